//! The tags that the engine keeps for every project, under `/$system`.

use crate::{Tag, TagPath, TagType};

pub const FOLDER: &str = "$system";

/// The values of a device's status tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeviceStatus {
    Connecting = 0,
    Online = 1,
    Offline = 2,
    Disabled = 3,
}

impl DeviceStatus {
    const WORDS: [&str; 4] = ["Connecting", "Online", "Offline", "Disabled"];

    pub fn from_value(value: &crate::Value) -> Option<Self> {
        let all = [Self::Connecting, Self::Online, Self::Offline, Self::Disabled];
        all.into_iter().find(|status| value.as_integer() == Some(*status as i128))
    }

    pub fn word(self) -> &'static str {
        Self::WORDS[self as usize]
    }

    pub fn tag() -> Tag {
        Tag { states: Self::WORDS.map(str::to_owned).into(), ..Tag::new(TagType::Int) }
    }
}

pub fn is_system(path: &TagPath) -> bool {
    path.levels().next() == Some(FOLDER)
}

pub fn device_status(device: &str) -> Option<TagPath> {
    TagPath::from_levels([FOLDER, "devices", device, "status"]).ok()
}

/// Why the device was last offline.
pub fn device_error(device: &str) -> Option<TagPath> {
    TagPath::from_levels([FOLDER, "devices", device, "error"]).ok()
}

pub fn of_device(device: &str) -> impl Iterator<Item = (TagPath, Tag)> {
    let status = Tag { description: format!("Link to {device}"), ..DeviceStatus::tag() };
    let error = Tag {
        description: format!("Last fault of the link to {device}"),
        ..Tag::new(TagType::Text)
    };
    [(device_status(device), status), (device_error(device), error)]
        .into_iter()
        .filter_map(|(path, tag)| Some((path?, tag)))
}
