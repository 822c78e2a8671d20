//! Cross references: what uses each tag, and what leads to each display.

mod displays;
mod house;
mod mentions;
mod plant;
mod report;

use std::collections::HashSet;
use std::sync::Arc;

use crate::check::{Place, Problem};
use crate::{Project, TagPath};
pub use house::HouseChecks;
pub use report::{Column, Query, Report};

crate::word_enum! {
    /// What a tag is used for.
    Usage {
        Binding = "binding",
        Command = "command",
        /// Any other part of an action.
        Action = "action",
        Script = "script",
        Chart = "chart",
        Calculation = "calculation",
        Alarm = "alarm",
        Interlock = "interlock",
        /// The feedback or the result of a signalling check.
        Control = "control",
        Maneuver = "maneuver",
        /// It locks a maneuver's equipment.
        Lock = "lock",
        Log = "log",
    }
}

crate::word_enum! {
    /// How something leads to a display.
    Way {
        Placed = "placed",
        Opened = "opened",
        Closed = "closed",
        Script = "script",
        Start = "start",
        Head = "head",
        Default = "default",
        Help = "help",
        Alarm = "alarm",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TagUse {
    pub tag: TagPath,
    pub exists: bool,
    pub place: Arc<Place>,
    pub usage: Usage,
    /// The symbol, or the display opened with arguments, that names it for `place`.
    pub through: Option<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DisplayUse {
    pub display: Arc<str>,
    pub exists: bool,
    pub place: Arc<Place>,
    pub way: Way,
    pub through: Option<Arc<str>>,
}

#[derive(Default)]
pub struct CrossReferences {
    pub project: Project,
    /// Those of displays first, by display and object.
    pub tags: Vec<TagUse>,
    pub displays: Vec<DisplayUse>,
    pub unused: Vec<TagPath>,
    /// They are on no display, whatever else uses them.
    pub undisplayed: Vec<TagPath>,
    /// What could not be followed, and what house checks found.
    pub findings: Vec<Problem>,
}

impl CrossReferences {
    pub fn of(project: &Project) -> Self {
        let mut found = Self { project: project.clone(), ..Self::default() };
        displays::gather(project, &mut found);
        let displayed = found.tags.len();
        plant::gather(project, &mut found);
        let mut used: HashSet<_> = found.tags[..displayed].iter().map(|each| &each.tag).collect();
        found.undisplayed =
            project.tags.keys().filter(|tag| !used.contains(tag)).cloned().collect();
        used.extend(found.tags[displayed..].iter().map(|each| &each.tag));
        found.unused =
            found.undisplayed.iter().filter(|tag| !used.contains(tag)).cloned().collect();
        found
    }
}

#[cfg(test)]
pub(crate) mod tests;
