//! A whole project in memory.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::automation::{Grant, ReportSettings, ScriptSettings};
use crate::chart::Chart;
use crate::device::Device;
use crate::display::Display;
use crate::maneuver::{Maneuver, Switching};
use crate::rename::Move;
use crate::station::{Access, Head};
use crate::tag_view::TagView;
use crate::template::Template;
use crate::words::is_default;
use crate::{Color, Role, Shared, Tag, TagPath, UnknownKeys, User, library, system_tags};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub name: String,
    /// The display that a station opens first. Empty means the first by name.
    #[serde(skip_serializing_if = "is_default")]
    pub start_display: String,
    /// An IANA name, such as Europe/Berlin. Empty means each machine's own.
    #[serde(skip_serializing_if = "is_default")]
    pub time_zone: String,
    /// How long samples are kept, and how long events.
    pub keep_days: Option<u32>,
    pub keep_events_days: Option<u32>,
    /// The colours that the designer offers first.
    #[serde(skip_serializing_if = "is_default")]
    pub palette: Vec<Color>,
    #[serde(skip_serializing_if = "is_default")]
    pub network: NetworkColors,
    /// The programs that a display may start, by the name that it uses for each.
    #[serde(skip_serializing_if = "is_default")]
    pub programs: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "is_default")]
    pub heads: Vec<Head>,
    #[serde(skip_serializing_if = "is_default")]
    pub access: Access,
    #[serde(skip_serializing_if = "is_default")]
    pub switching: Switching,
    #[serde(skip_serializing_if = "is_default")]
    pub maneuvers: BTreeMap<String, Maneuver>,
    #[serde(skip_serializing_if = "is_default")]
    pub charts: BTreeMap<String, Chart>,
    #[serde(skip_serializing_if = "is_default")]
    pub areas: BTreeMap<String, crate::alarm::Area>,
    /// What a node list said of its folders and objects, by column, so that an export says it again.
    #[serde(skip_serializing_if = "is_default")]
    pub folders: BTreeMap<TagPath, BTreeMap<String, String>>,
    #[serde(skip_serializing_if = "is_default")]
    pub tag_views: BTreeMap<String, TagView>,
    #[serde(skip_serializing_if = "is_default")]
    pub scripts: BTreeMap<String, ScriptSettings>,
    #[serde(skip_serializing_if = "is_default")]
    pub script_folders: BTreeMap<String, Grant>,
    #[serde(skip_serializing_if = "is_default")]
    pub reports: BTreeMap<String, ReportSettings>,
    /// The tags and folders that were renamed, oldest first.
    #[serde(skip_serializing_if = "is_default")]
    pub moves: Vec<Move>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// What is unknown always has the colour of the marks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NetworkColors {
    pub live: Color,
    pub dead: Color,
    pub earthed: Color,
    pub flowing: Color,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for NetworkColors {
    fn default() -> Self {
        let [live, dead, earthed, flowing] =
            [0x1277E8, 0x23282E, 0x1F8A4C, 0x9CC3E8].map(Color::hex);
        Self { live, dead, earthed, flowing, unknown: UnknownKeys::new() }
    }
}

impl Settings {
    pub const USUAL_KEEP_DAYS: u32 = 400;

    pub fn zone(&self) -> Result<TimeZone, String> {
        match self.time_zone.trim() {
            "" => Ok(TimeZone::system()),
            name => TimeZone::get(name).map_err(|_| {
                format!(
                    "time_zone: {} is not a zone such as Europe/Berlin or UTC",
                    crate::quote(name)
                )
            }),
        }
    }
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
    /// The sources of the engine's scripts, by name.
    pub scripts: BTreeMap<String, Arc<str>>,
    /// The workbooks that are the templates of reports, by name.
    pub reports: BTreeMap<String, Arc<[u8]>>,
    /// The files of display tests, and the pictures that those expect, by name.
    pub tests: BTreeMap<String, Arc<str>>,
    pub test_pictures: BTreeMap<String, Arc<[u8]>>,
}

fn is_alike(one: &str, other: &str) -> bool {
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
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
        let device = path.levels().nth(2).and_then(|name| self.devices.get_key_value(name));
        let of_device =
            device.into_iter().flat_map(|(name, device)| system_tags::of_device(name, device));
        of_device
            .chain(system_tags::of_engine())
            .find(|(each, _)| each == path)
            .map(|(_, tag)| Cow::Owned(tag))
    }

    /// The tag that a script names: by its path, or with `\` between levels, in any letter case.
    pub fn tag_called(&self, name: &str) -> Option<&TagPath> {
        let path = format!("/{}", name.trim().trim_start_matches('/').replace('\\', "/"));
        let in_any_case = || self.tags.keys().find(|each| is_alike(each.as_str(), &path));
        self.tags.get_key_value(path.as_str()).map(|(path, _)| path).or_else(in_any_case)
    }

    /// The name of the display that a script names, in any letter case.
    pub fn display_called<'a>(&'a self, name: &'a str) -> &'a str {
        let in_any_case = || self.screens().find(|each| is_alike(each, name.trim()));
        self.displays.contains_key(name).then_some(name).or_else(in_any_case).unwrap_or(name)
    }

    /// The tag at `folder` and all under it, in order.
    pub fn tags_in(&self, folder: &TagPath) -> impl Iterator<Item = (&TagPath, &Tag)> + use<'_> {
        // The character after the slash is 0.
        let [first, end] =
            ['/', '0'].map(|c| format!("{}{c}", folder.as_str().trim_end_matches('/')));
        let under = self.tags.range::<str, _>((Bound::Included(&*first), Bound::Excluded(&*end)));
        self.tags.get_key_value(folder).into_iter().chain(under)
    }

    pub fn has_tags_in(&self, folder: &TagPath) -> bool {
        self.tags_in(folder).next().is_some()
    }

    /// A tag's name for operators.
    pub fn subject(&self, path: &TagPath) -> String {
        self.tag(path).unwrap_or_default().subject(path).to_owned()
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

    pub fn can_leave_kiosk(&self, least: Role) -> Result<(), String> {
        let is_possible = self.users.values().any(|user| user.role >= least);
        is_possible.then_some(()).ok_or_else(|| {
            format!("nobody could leave the kiosk; add a user with the role {least}")
        })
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
