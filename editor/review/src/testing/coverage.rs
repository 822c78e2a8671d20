//! The bindings and actions that no test reached.

use std::collections::HashSet;

use mimic_model::Project;
use mimic_model::check::Place;
use mimic_model::display::{Action, Effect, Object, ParameterType, Prop};
use mimic_model::display_test::{Facet, Spot};
use serde::Serialize;

use crate::diff::{action_words, label};

#[derive(Serialize)]
pub struct Unreached {
    pub display: String,
    pub object: String,
    /// `binding` or `action`.
    pub kind: &'static str,
    pub what: String,
    #[serde(skip)]
    pub place: Place,
}

#[derive(Default, Serialize)]
pub struct Coverage {
    pub bindings: usize,
    pub bindings_reached: usize,
    pub actions: usize,
    pub actions_reached: usize,
    pub unreached: Vec<Unreached>,
}

/// A tag that is given to a symbol counts as a binding: it is as easy to get wrong.
fn facets(project: &Project, object: &Object) -> Vec<(Facet, String)> {
    let bindings = object
        .bindings
        .iter()
        .map(|(prop, it)| (Facet::Binding(*prop), format!("{} = {}", prop.name(), it.value)));
    let symbol = project.display(object.get(Prop::Symbol).text());
    let is_tag = |name: &str| {
        symbol
            .iter()
            .flat_map(|it| &it.parameters)
            .any(|it| it.name == name && it.kind == ParameterType::Tag)
    };
    let arguments = object.arguments.iter().filter_map(|(name, argument)| {
        let tag = argument
            .fixed()
            .filter(|_| is_tag(name))
            .map(ToString::to_string)
            .filter(|it| !it.is_empty());
        Some((
            Facet::Argument(name.clone()),
            format!("{name} = {}", tag.or(argument.bound().map(|it| it.value.clone()))?),
        ))
    });
    let actions = object.actions.iter().flat_map(Action::with_menu_actions).enumerate();
    let actions = actions.filter(|(_, it)| !matches!(it.effect, Effect::Menu { .. }));
    bindings
        .chain(arguments)
        .chain(actions.map(|(at, it)| (Facet::Action(at), action_words(it))))
        .collect()
}

impl Coverage {
    pub(super) fn of(project: &Project, reached: &HashSet<Spot>) -> Self {
        let mut coverage = Self::default();
        for (name, display) in &project.displays {
            for (at, object) in display.objects.iter().enumerate() {
                for (facet, what) in facets(project, object) {
                    let (kind, all, done) = match facet {
                        Facet::Action(_) => {
                            ("action", &mut coverage.actions, &mut coverage.actions_reached)
                        }
                        _ => ("binding", &mut coverage.bindings, &mut coverage.bindings_reached),
                    };
                    *all += 1;
                    if reached.contains(&(name.clone(), object.id, facet)) {
                        *done += 1;
                    } else {
                        let place = Place::Object(name.clone(), at);
                        coverage.unreached.push(Unreached {
                            display: name.clone(),
                            object: label(object),
                            kind,
                            what,
                            place,
                        });
                    }
                }
            }
        }
        coverage
    }

    pub fn tally(&self) -> String {
        format!(
            "Reached {} of {} bindings and {} of {} actions",
            self.bindings_reached, self.bindings, self.actions_reached, self.actions
        )
    }
}
