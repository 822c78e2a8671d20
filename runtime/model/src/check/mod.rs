//! Finds every broken reference, expression, address and setting in a project that loads.

mod displays;
mod monitoring;
mod operating;
mod references;
mod tags;

use std::collections::HashSet;

use crate::store::Sources;
use crate::{Finding, Project, Severity, TagPath, UnknownKeys, file, quote};

/// The part of a project that a problem is in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Settings,
    Tag(TagPath),
    Device(String),
    User(String),
    Access,
    Chart(String),
    Maneuver(String),
    Display(String),
    /// By its position in the display.
    Object(String, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub severity: Severity,
    pub place: Place,
    pub message: String,
}

#[derive(Default)]
struct Problems {
    list: Vec<Problem>,
    seen: HashSet<Problem>,
}

impl Problems {
    fn add(&mut self, severity: Severity, place: &Place, message: String) {
        let problem = Problem { severity, place: place.clone(), message };
        if self.seen.insert(problem.clone()) {
            self.list.push(problem);
        }
    }

    fn unknown_keys(&mut self, place: &Place, subject: &str, keys: &UnknownKeys) {
        for key in keys.keys() {
            self.add(
                Severity::Warning,
                place,
                format!(
                    "{subject}: the key {} is unknown; it is kept, and has no effect",
                    quote(key)
                ),
            );
        }
    }
}

pub fn problems(project: &Project) -> Vec<Problem> {
    let mut problems = Problems::default();
    let start = &project.settings.start_display;
    if !start.is_empty() && !project.displays.contains_key(start) {
        problems.add(
            Severity::Error,
            &Place::Settings,
            format!("start_display: {}", project.no_such_display(start)),
        );
    }
    problems.unknown_keys(&Place::Settings, "settings", &project.settings.unknown);
    for (name, user) in &project.users {
        let (place, subject) = (Place::User(name.clone()), format!("user {name}"));
        if !user.password_hash.starts_with("$argon2") {
            problems.add(
                Severity::Error,
                &place,
                format!(
                    "{subject}: password_hash is not an Argon2 hash; use `mimicboard user add`"
                ),
            );
        }
        problems.unknown_keys(&place, &subject, &user.unknown);
    }
    tags::check(project, &mut problems);
    monitoring::check(project, &mut problems);
    operating::check(project, &mut problems);
    displays::check(project, &mut problems);
    problems.list
}

/// What would be wrong with `object` on a display that has no folder and no parameters.
pub fn object_faults(project: &Project, object: &crate::display::Object) -> Vec<String> {
    let (mut walk, scope) = (references::Walk::new(project), crate::expr::Scope::outermost());
    walk.start("", &Default::default(), &scope);
    walk.object_faults(object, &scope)
}

/// The problems of a loaded project, each with its file and line.
pub fn findings(project: &Project, sources: &Sources) -> Vec<Finding> {
    let locate = |problem: Problem| {
        let display = |name: &str| sources.displays.get(name);
        let display_file = |name| display(name).map_or(name, |source| source.file.as_str());
        let (file, line) = match &problem.place {
            Place::Settings | Place::Chart(_) | Place::Maneuver(_) | Place::Access => {
                (file::SETTINGS, Some(&1))
            }
            Place::Tag(path) => (file::TAGS, sources.tags.get(path)),
            Place::Device(name) => (file::DEVICES, sources.devices.get(name)),
            Place::User(name) => (file::USERS, sources.users.get(name)),
            Place::Display(name) => (display_file(name), Some(&1)),
            Place::Object(name, position) => {
                (display_file(name), display(name).and_then(|source| source.lines.get(*position)))
            }
        };
        Finding::new(problem.severity, file, line.copied(), problem.message.as_str())
    };
    problems(project).into_iter().map(locate).collect()
}

#[cfg(test)]
mod tests;
