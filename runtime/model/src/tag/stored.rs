//! A tag as one flat table in a file, and the sharing of equal settings among the tags that are read.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};

use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Tag, TagParticulars, TagSettings};
use crate::{Shared, TagType};

#[derive(Serialize)]
struct Flat<'a> {
    #[serde(rename = "type")]
    kind: TagType,
    #[serde(skip_serializing_if = "str::is_empty")]
    description: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    device: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    read: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    write: &'a str,
    #[serde(flatten)]
    settings: &'a TagSettings,
}

impl Serialize for Tag {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let TagParticulars { description, read, write, settings } = &**self;
        Flat { kind: self.kind, description, device: &self.device, read, write, settings }
            .serialize(out)
    }
}

/// Keeps the particulars and passes the other keys on. With serde's `flatten`, a fault would lose its line.
struct Sieve<A> {
    entries: A,
    particulars: [String; 3],
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Sieve<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.entries.next_key::<String>()? {
            match ["description", "read", "write"].iter().position(|own| *own == key) {
                Some(at) => self.particulars[at] = self.entries.next_value()?,
                None => return seed.deserialize(key.into_deserializer()).map(Some),
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.entries.next_value_seed(seed)
    }
}

struct TagVisitor;

impl<'de> Visitor<'de> for TagVisitor {
    type Value = Tag;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a tag's settings in braces")
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Tag, A::Error> {
        let mut sieve = Sieve { entries, particulars: Default::default() };
        let mut settings = TagSettings::deserialize(MapAccessDeserializer::new(&mut sieve))?;
        // Times and very large numbers are stored as text.
        if let Some(Ok(typed)) = settings.initial.as_ref().map(|value| value.convert(settings.kind))
        {
            settings.initial = Some(typed);
        }
        let [description, read, write] = sieve.particulars;
        Ok(Tag(TagParticulars { description, read, write, settings: settings.into() }.into()))
    }
}

impl<'de> Deserialize<'de> for Tag {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(TagVisitor)
    }
}

/// The settings seen lately. Tags that are alike mostly stand near each other, so it may forget.
pub(crate) struct SettingsPool(Vec<Option<Shared<TagSettings>>>);

impl Default for SettingsPool {
    fn default() -> Self {
        Self(vec![None; 4096])
    }
}

impl SettingsPool {
    pub(crate) fn share(&mut self, tag: &mut Tag) {
        let mut hasher = DefaultHasher::new();
        let numbers = [tag.min, tag.max, tag.scale].map(|number| number.map(f64::to_bits));
        (tag.kind as u8, &tag.device, &tag.unit, &tag.format, &tag.states, &tag.calc)
            .hash(&mut hasher);
        (numbers, tag.log, tag.alarms.len()).hash(&mut hasher);
        let slot = hasher.finish() as usize % self.0.len();
        match &self.0[slot] {
            Some(known) if *known == tag.settings => tag.settings = known.clone(),
            _ => self.0[slot] = Some(tag.settings.clone()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_settings_are_held_once_until_one_tag_changes() {
        let mut pool = SettingsPool::default();
        let [mut one, other, unlike] = ["read = 'a'", "read = 'b'", "read = 'c'\nsecret = true"]
            .map(|more| {
                let tag: Tag = toml::from_str(&format!("unit = 'm'\n{more}")).unwrap();
                tag.with(|tag| pool.share(tag))
            });
        assert!(one.settings.is(&other.settings) && unlike.secret && !other.secret);
        one.unit = "bar".to_owned();
        assert_eq!([&one.unit, &one.read, &other.unit, &other.read], ["bar", "a", "m", "b"]);
    }
}
