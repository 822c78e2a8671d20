//! Saved views of tags. A view keeps its conditions, not its tags, so it is never out of date.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::xref::{CrossReferences, Usage};
use crate::{Project, Quality, Tag, TagPath, UnknownKeys, did_you_mean, quote};

crate::word_enum! {
    /// The qualities, in three groups.
    Grade { Good = "good", Uncertain = "uncertain", Bad = "bad" }
}

impl Grade {
    pub fn of(quality: Quality) -> Self {
        match quality {
            Quality::Good | Quality::Simulated => Self::Good,
            Quality::Forced | Quality::Stale | Quality::Unknown => Self::Uncertain,
            Quality::Invalid | Quality::Bad => Self::Bad,
        }
    }
}

/// A tag is in it when it meets every condition that is set.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TagView {
    pub folder: Option<TagPath>,
    #[serde(skip_serializing_if = "is_default")]
    pub alarms: bool,
    /// It is calculated, or a script or a calculation uses it.
    #[serde(skip_serializing_if = "is_default")]
    pub scripts: bool,
    /// It has an address on a device.
    #[serde(skip_serializing_if = "is_default")]
    pub mirrors: bool,
    /// Only a running engine can tell.
    pub quality: Option<Grade>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl TagView {
    pub fn check_name(name: &str) -> Result<(), String> {
        crate::maneuver::Maneuver::check_name(name)
    }

    /// Those that meet all but its quality, in order.
    pub fn tags(&self, project: &Project) -> Vec<TagPath> {
        let uses = if self.scripts { CrossReferences::of(project).tags } else { Vec::new() };
        let in_code =
            uses.iter().filter(|it| matches!(it.usage, Usage::Script | Usage::Calculation));
        let in_code: HashSet<_> = in_code.map(|each| &each.tag).collect();
        let admits = |(path, tag): &(&TagPath, &Tag)| {
            let has_address = !tag.read.is_empty() || !tag.write.is_empty();
            (!self.alarms || !tag.alarms.is_empty())
                && (!self.scripts || !tag.calc.is_empty() || in_code.contains(path))
                && (!self.mirrors || (!tag.device.is_empty() && has_address))
        };
        let folder = self.folder.clone().unwrap_or_else(TagPath::root);
        project.tags_in(&folder).filter(admits).map(|(path, _)| path.clone()).collect()
    }

    pub fn admits(&self, quality: Quality) -> bool {
        self.quality.is_none_or(|grade| grade == Grade::of(quality))
    }
}

impl Project {
    pub fn tag_view(&self, name: &str) -> Result<&TagView, String> {
        let views = &self.settings.tag_views;
        views.get(name).ok_or_else(|| {
            let hint = did_you_mean(name, views.keys().map(String::as_str));
            format!("there is no view of tags {}{hint}", quote(name))
        })
    }
}
