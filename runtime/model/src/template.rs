//! Folder templates: a set of tags, defined once and kept up in many folders.
//!
//! The tags of each use are ordinary tags, so nothing else needs to know of templates. A field that
//! differs from what the template gives is an override, and a change of the template leaves it alone.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::{Project, Tag, TagPath, UnknownKeys};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Template {
    /// By their path inside the folder. `{name}` in a description is the folder's name.
    pub tags: BTreeMap<TagPath, Tag>,
    pub uses: BTreeMap<TagPath, TemplateUse>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TemplateUse {
    /// In place of the device of each tag that has an address.
    #[serde(skip_serializing_if = "is_default")]
    pub device: String,
    /// Added to each address.
    #[serde(skip_serializing_if = "is_default")]
    pub offset: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// `address` with its first number made larger.
pub fn shifted_address(address: &str, by: u32) -> String {
    let mut is_done = by == 0;
    let shift = |word: &str| match word.parse::<u64>() {
        Ok(number) if !std::mem::replace(&mut is_done, true) => {
            number.saturating_add(by.into()).to_string()
        }
        _ => word.to_owned(),
    };
    address.split(' ').map(shift).collect::<Vec<_>>().join(" ")
}

impl Template {
    /// The tags that it stands for.
    pub fn expand(&self) -> BTreeMap<TagPath, Tag> {
        let one = |folder: &TagPath, usage: &TemplateUse, inner: &TagPath, tag: &Tag| {
            let has_address = !tag.read.is_empty() || !tag.write.is_empty();
            let tag = tag.clone().with(|new| {
                new.description = tag.description.replace("{name}", folder.name());
                new.device = if has_address && !usage.device.is_empty() {
                    &usage.device
                } else {
                    &tag.device
                }
                .clone();
                new.read = shifted_address(&tag.read, usage.offset);
                new.write = shifted_address(&tag.write, usage.offset);
            });
            Some((folder.join(inner.as_str()).ok()?, tag))
        };
        self.uses
            .iter()
            .flat_map(|(folder, usage)| {
                self.tags.iter().filter_map(move |(inner, tag)| one(folder, usage, inner, tag))
            })
            .collect()
    }
}

/// Each field from `new`, but for those in which `own` differs from `old`.
pub fn keeping_overrides(own: &Tag, old: &Tag, new: &Tag) -> Tag {
    macro_rules! merged {
        ($field:ident) => { if own.$field == old.$field { &new.$field } else { &own.$field }.clone() };
        ($($field:ident)+) => { crate::TagSettings { $($field: merged!($field)),+ } };
    }
    Tag::default().with(|tag| {
        (tag.description, tag.read, tag.write) = (merged!(description), merged!(read), merged!(write));
        *tag.settings_mut() = merged!(kind initial unit min max format states device scale offset calc calc_s alarms interlocks control serve webhook display help log log_deadband keep_days area retain secret indirect on_demand disabled placeholder unconverted unknown);
    })
}

impl Project {
    /// Stores the template, and brings the tags of its uses up to date. A tag that it no longer
    /// stands for goes, unless it has an override; one that was deleted by hand stays deleted.
    pub fn set_template(&mut self, name: &str, template: Template) {
        let (old, new) =
            (self.templates.get(name).map(Template::expand).unwrap_or_default(), template.expand());
        for (path, tag) in old.iter().filter(|(path, _)| !new.contains_key(*path)) {
            if self.tags.get(path) == Some(tag) {
                self.tags.remove(path);
            }
        }
        for (path, tag) in new {
            let merged = match (self.tags.get(&path), old.get(&path)) {
                (Some(own), old) => keeping_overrides(own, old.unwrap_or(&tag), &tag),
                (None, Some(_)) => continue,
                (None, None) => tag,
            };
            self.tags.insert(path, merged);
        }
        self.templates.insert(name.to_owned(), template);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_reaches_forty_uses_but_not_an_override() {
        let path = |text: &str| text.parse::<TagPath>().unwrap();
        let speed = Tag::default().with(|tag| {
            tag.description = "{name} speed".into();
            tag.unit = "rpm".into();
            tag.read = "holding 3 int16 bit 2".into();
        });
        let usage = |number: u32| {
            (
                path(&format!("/p{number}")),
                TemplateUse { device: "plc".into(), offset: 10 * number, ..Default::default() },
            )
        };
        let mut template = Template {
            tags: [(path("/speed"), speed)].into(),
            uses: (0..40).map(usage).collect(),
            ..Template::default()
        };
        let mut project = Project::default();
        project.set_template("Pump", template.clone());
        project.tags.get_mut("/p7/speed").unwrap().unit = "%".into();

        let speed = template.tags.get_mut("/speed").unwrap();
        (speed.unit, speed.max) = ("1/min".into(), Some(3000.0));
        template.uses.remove("/p39");
        project.set_template("Pump", template);
        let seventh = &project.tags["/p7/speed"];
        assert_eq!(
            [&seventh.unit, &seventh.description, &seventh.device, &seventh.read],
            ["%", "p7 speed", "plc", "holding 73 int16 bit 2"]
        );
        assert_eq!(project.tags.values().filter(|tag| tag.max == Some(3000.0)).count(), 39);
        assert_eq!(
            (project.tags.values().filter(|tag| tag.unit == "1/min").count(), project.tags.len()),
            (38, 39)
        );
    }
}
