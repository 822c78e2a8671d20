//! New names, with every reference following.

mod displays;
mod moves;
mod parts;
mod review;
mod tags;

use std::sync::Arc;

use crate::display::Display;
use crate::{Project, Tag, TagPath, quote, system_tags};
pub use displays::{rename_display, rename_displays};
pub use moves::{Move, Step, steps};
pub use parts::{rename_chart, rename_device, rename_maneuver, rename_report, rename_script};
pub use review::Review;
pub use tags::{follow_tags, move_tags};

#[derive(Clone, Debug, PartialEq)]
pub enum Rename {
    /// A tag or a folder, with all that is under it.
    Tags(TagPath, TagPath),
    Display(String, String),
}

impl Rename {
    /// Says why it cannot be done.
    pub fn check(&self, project: &Project) -> Result<(), String> {
        match self {
            Self::Tags(old, new) => check_move(project, old, new),
            Self::Display(old, _) if !project.displays.contains_key(old) => {
                Err(match project.display(old) {
                    Some(_) => format!("{} is built in, and keeps its name", quote(old)),
                    None => project.no_such_display(old),
                })
            }
            Self::Display(_, new) if project.display(new).is_some() => {
                Err(format!("the name {} is taken", quote(new)))
            }
            Self::Display(_, new) => Display::check_name(new),
        }
    }

    /// Gives notes on what else it had to change.
    pub fn apply(&self, project: &mut Project) -> Result<Vec<String>, String> {
        self.check(project)?;
        match self {
            Self::Tags(old, new) => Ok(move_tags(project, old, new)),
            Self::Display(old, new) => {
                rename_display(project, old, new);
                Ok(Vec::new())
            }
        }
    }
}

fn check_move(project: &Project, old: &TagPath, new: &TagPath) -> Result<(), String> {
    if let Some(path) = [old, new].iter().find(|it| it.is_root() || system_tags::is_system(it)) {
        return Err(format!("the path {path} is reserved"));
    } else if !project.has_tags_in(old) {
        return Err(project.no_such_tag(old));
    } else if old == new {
        return Err(format!("{old} has that name already"));
    }
    match project.tags_in(new).find(|(path, _)| !path.is_within(old)) {
        Some((path, _)) if path == new => Err(format!("the name {new} is taken")),
        Some((path, _)) => Err(format!("the name {new} is taken by the folder of {path}")),
        None => project.tags_in(old).try_for_each(|(path, _)| {
            let moved = new.join(&path.as_str()[old.as_str().len()..]);
            moved.map(drop).map_err(|cause| format!("{path} cannot move: {cause}"))
        }),
    }
}

/// A display that `change` leaves as it was stays shared.
fn each_display(project: &mut Project, mut change: impl FnMut(&mut Display)) {
    for display in project.displays.values_mut() {
        let mut changed = Display::clone(display);
        change(&mut changed);
        if changed != **display {
            *display = Arc::new(changed);
        }
    }
}

/// Those of templates too.
fn each_tag(project: &mut Project, change: impl FnMut(&mut Tag)) {
    project
        .tags
        .values_mut()
        .chain(project.templates.values_mut().flat_map(|template| template.tags.values_mut()))
        .for_each(change);
}

#[cfg(test)]
mod tests;
