//! Finds every broken reference, expression, address and setting in a project that loads.

mod automation;
mod displays;
mod gateway;
mod monitoring;
mod operating;
mod place;
mod references;
mod tags;

use std::collections::HashSet;

use crate::store::Sources;
use crate::{Finding, Project, Severity, UnknownKeys, display_test, quote};
pub use place::Place;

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
    problems.unknown_keys(&Place::Settings, "network", &project.settings.network.unknown);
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
    for (name, view) in &project.settings.tag_views {
        let place = Place::TagView(name.clone());
        if let Some(folder) = view.folder.as_ref().filter(|folder| !project.has_tags_in(folder)) {
            problems.add(
                Severity::Warning,
                &place,
                format!("{place}: there is no tag in {folder}"),
            );
        }
        problems.unknown_keys(&place, &place.to_string(), &view.unknown);
    }
    tags::check(project, &mut problems);
    gateway::check(project, &mut problems);
    monitoring::check(project, &mut problems);
    operating::check(project, &mut problems);
    automation::check(project, &mut problems);
    displays::check(project, &mut problems);
    // A broken test must not keep a project from the plant.
    for (name, source) in &project.tests {
        for line in display_test::tests_in(name, source).iter().flat_map(|test| &test.lines) {
            let place = Place::Test(name.clone(), line.number);
            display_test::fault_of(project, line)
                .into_iter()
                .for_each(|fault| problems.add(Severity::Warning, &place, fault));
        }
    }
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
    problems(project).iter().map(|problem| problem.locate(sources)).collect()
}

impl Problem {
    pub fn locate(&self, sources: &Sources) -> Finding {
        let (file, line) = self.place.locate(sources);
        Finding::new(self.severity, &file, line, self.message.as_str())
    }
}

#[cfg(test)]
mod tests;
