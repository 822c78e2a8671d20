//! A whole project in memory.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::device::Device;
use crate::display::Display;
use crate::template::Template;
use crate::words::is_default;
use crate::{Color, Shared, Tag, TagPath, UnknownKeys, User, library, system_tags};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub name: String,
    /// The display that a station opens first. Empty means the first by name.
    #[serde(skip_serializing_if = "is_default")]
    pub start_display: String,
    /// The colours that the designer offers first.
    #[serde(skip_serializing_if = "is_default")]
    pub palette: Vec<Color>,
    /// The programs that a display may start, by the name that it uses for each.
    #[serde(skip_serializing_if = "is_default")]
    pub programs: BTreeMap<String, String>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Project {
    pub settings: Settings,
    pub tags: Shared<BTreeMap<TagPath, Tag>>,
    pub templates: BTreeMap<String, Template>,
    pub devices: BTreeMap<String, Device>,
    pub users: BTreeMap<String, User>,
    pub displays: BTreeMap<String, Arc<Display>>,
    /// The files in `images`, by name.
    pub images: BTreeMap<String, Arc<[u8]>>,
}

impl Project {
    pub fn named(name: &str) -> Self {
        Self {
            settings: Settings { name: name.to_owned(), ..Settings::default() },
            ..Self::default()
        }
    }

    /// A tag of the project, or a system tag.
    pub fn tag(&self, path: &TagPath) -> Option<Cow<'_, Tag>> {
        if !system_tags::is_system(path) {
            return self.tags.get(path).map(Cow::Borrowed);
        }
        let (device, _) = self.devices.get_key_value(path.levels().nth(2)?)?;
        system_tags::of_device(device)
            .find(|(each, _)| each == path)
            .map(|(_, tag)| Cow::Owned(tag))
    }

    /// A display of the project, or else a symbol of the library.
    pub fn display(&self, name: &str) -> Option<Arc<Display>> {
        self.displays.get(name).cloned().or_else(|| library::symbol(name))
    }

    /// The displays that an operator can open, by name.
    pub fn screens(&self) -> impl Iterator<Item = &str> {
        self.displays
            .iter()
            .filter(|(_, display)| !display.is_symbol)
            .map(|(name, _)| name.as_str())
    }

    pub fn start_display(&self) -> Option<&str> {
        let chosen = self.displays.get_key_value(&self.settings.start_display);
        chosen.map(|(name, _)| name.as_str()).or_else(|| self.screens().next())
    }

    pub fn no_such_display(&self, name: &str) -> String {
        let hint = crate::did_you_mean(
            name,
            self.displays
                .keys()
                .map(String::as_str)
                .chain(library::names().map(|name| -> &str { name })),
        );
        format!("there is no display {}{hint}", crate::quote(name))
    }

    pub fn no_such_image(&self, name: &str) -> String {
        let hint = crate::did_you_mean(name, self.images.keys().map(String::as_str));
        format!("the images folder has no file {}{hint}", crate::quote(name))
    }

    pub fn no_such_tag(&self, path: &TagPath) -> String {
        // Tags that sort near the wanted one come first, since only so many are compared.
        let near = self
            .tags
            .range::<TagPath, _>(path..)
            .take(100)
            .chain(self.tags.range::<TagPath, _>(..path).rev().take(100));
        let hint = crate::did_you_mean(path.as_str(), near.map(|(path, _)| path.as_str()));
        format!("there is no tag {path}{hint}")
    }
}
