//! Notes what is done at a station, as the steps of a display test.

use kurbo::Point;
use mimic_engine::alarms::Handling;
use mimic_model::display::{Action, Kind, Prop};
use mimic_model::display_test::{Aspect, Expectation, Facet, Gesture, Spot, Step};
use mimic_model::{Project, TagPath, Value};
use mimic_scene::{Cause, NodeId, Scene, Seen};

use crate::Station;
use crate::panels::Request;
use crate::showing::Location;

#[derive(Default)]
pub struct Witness {
    pub steps: Vec<Step>,
    /// A click then notes how its object looks, and does nothing else.
    pub is_inspecting: bool,
    pub(crate) reached: Vec<Spot>,
    location: Option<Location>,
    /// Another display that shows next is the doing of an action.
    has_acted: bool,
}

/// By the word of its state, where that is clear.
pub fn value_for_test(project: &Project, path: &TagPath, value: &Value) -> String {
    let tag = project.tag(path).unwrap_or_default();
    let word = tag
        .state_text(value)
        .filter(|word| tag.accept(&(*word).into()).is_ok_and(|meant| meant == *value));
    word.map_or_else(|| value.to_string(), str::to_owned)
}

fn looks_of(scene: &Scene, seen: Seen<'_>) -> Vec<Step> {
    let property = |it: Seen<'_>, prop: Prop| match (prop, prop.info().kind.write(it.get(prop))) {
        (Prop::Visible, _) => Aspect::Visible(it.is_visible()),
        (Prop::Enabled, _) => Aspect::Enabled(it.is_enabled()),
        (Prop::Text, _) => Aspect::Property(prop, it.words()),
        (_, Value::Float(number)) => Aspect::Property(prop, format!("{number:.1}")),
        (_, value) => Aspect::Property(prop, value.to_string()),
    };
    let is_telling =
        |prop: &Prop| !matches!(prop, Prop::Tooltip | Prop::Conducts | Prop::Points | Prop::Path);
    let bound = |it: Seen<'_>| {
        it.object()
            .bindings
            .keys()
            .copied()
            .filter(is_telling)
            .map(|prop| (it.path(), property(it, prop)))
            .collect::<Vec<_>>()
    };
    let (mut looks, states) = (bound(seen), scene.network_states(seen.node()));
    if seen.object().kind == Kind::Symbol {
        let named = seen.parts().skip(1).filter(|it| {
            it.is_visible() && !it.object().name.is_empty() && it.object().kind != Kind::Text
        });
        looks.extend((!seen.words().is_empty()).then(|| (seen.path(), property(seen, Prop::Text))));
        looks.extend(named.take(4).flat_map(bound));
    }
    looks.extend(
        states
            .iter()
            .map(|state| (seen.path(), Aspect::Network(state.to_string(), states.len() > 1))),
    );
    looks.extend(seen.mark().map(|cause| {
        (
            seen.path(),
            Aspect::Marked(if let Cause::Untrusted(quality) = cause {
                Some(quality)
            } else {
                None
            }),
        )
    }));
    looks
        .into_iter()
        .map(|(object, aspect)| Step::Expect(Expectation::Object(object, aspect)))
        .collect()
}

impl Station {
    /// From the first call on, it notes what is done.
    pub fn witness(&mut self) -> &mut Witness {
        self.witness.get_or_insert_default()
    }

    /// As by a log-on, with no password.
    pub fn hand_to(&mut self, user: mimic_engine::Identity) {
        self.note(Step::LogOn(user.name.clone()));
        self.change_user(Some(user), "");
    }

    pub(crate) fn note(&mut self, step: Step) {
        self.witness.iter_mut().for_each(|witness| witness.steps.push(step.clone()));
    }

    pub(crate) fn is_inspecting(&self) -> bool {
        self.witness.as_ref().is_some_and(|witness| witness.is_inspecting)
    }

    fn with_witness(&mut self, work: impl FnOnce(&mut Witness, &Scene)) {
        if let Some((witness, showing)) =
            self.witness.as_mut().zip(self.panes[self.at].showing.as_ref())
        {
            work(witness, &showing.scene);
        }
    }

    /// Of the foremost thing at `pixel` that can change: a symbol of the library counts as one.
    pub(crate) fn note_looks(&mut self, pixel: Point) {
        let project = self.project.clone();
        self.with_witness(|witness, scene| {
            let under = scene.all_seen().rev().filter(|it| it.covers(pixel));
            let own = under.filter_map(|it| {
                it.lineage().find(|it| project.displays.contains_key(it.display()))
            });
            witness.steps.extend(
                own.map(|it| looks_of(scene, it))
                    .find(|looks| !looks.is_empty())
                    .unwrap_or_default(),
            );
        });
    }

    pub(crate) fn note_gesture(&mut self, gesture: Gesture, node: NodeId) {
        self.with_witness(|witness, scene| {
            witness.steps.extend(scene.seen(node).map(|it| Step::Gesture(gesture, it.path())))
        });
    }

    /// The last gesture has turned out to be another. A double click takes the place of two.
    pub(crate) fn amend_gesture(&mut self, count: usize, new: impl FnOnce(String) -> Step) {
        let Some(Witness { steps, .. }) = &mut self.witness else { return };
        let last: Vec<_> = (0..steps.len())
            .rev()
            .filter(|at| matches!(steps[*at], Step::Gesture(Gesture::Click, _)))
            .take(count)
            .collect();
        if let Some((&first, later)) = last.split_last().filter(|_| last.len() == count)
            && let Step::Gesture(_, object) = steps[first].clone()
        {
            later.iter().for_each(|at| drop(steps.remove(*at)));
            steps[first] = new(object);
        }
    }

    pub(crate) fn note_action(&mut self, node: NodeId, action: &Action) {
        self.with_witness(|witness, scene| {
            let Some(seen) = scene.seen(node) else { return };
            let all = seen.object().actions.iter().flat_map(Action::with_menu_actions);
            let places: Vec<_> = all
                .enumerate()
                .filter(|(_, own)| own.effect == action.effect && own.button == action.button)
                .collect();
            let place = places.iter().find(|(_, own)| own.on == action.on).or(places.first());
            let tag = action.effect.tag().and_then(|tag| scene.tag_path(node, tag).ok());
            witness.reached.extend(
                place.into_iter().flat_map(|(at, _)| {
                    seen.spots_reached(Facet::Action(*at), &Vec::from_iter(&tag))
                }),
            );
            witness.has_acted = true;
        });
    }

    /// Of a faceplate or a list.
    pub(crate) fn note_request(&mut self, request: &Request) {
        match request {
            _ if self.witness.is_none() => {}
            Request::Send(order) => self.note(Step::Command(
                order.path.clone(),
                value_for_test(&self.project, &order.path, &order.value),
            )),
            Request::Handle(Handling::Acknowledge, alarms, _) => {
                let tags: std::collections::BTreeSet<_> =
                    alarms.iter().map(|row| row.tag.clone()).collect();
                tags.into_iter().for_each(|tag| self.note(Step::Acknowledge(tag)));
            }
            _ => {}
        }
    }

    /// At the end of a frame, in the head's own pane.
    pub(crate) fn note_outcomes(&mut self) {
        let (location, is_idle) =
            (self.pane().showing.as_ref().map(|it| &it.location).cloned(), self.scripts.is_idle());
        let Some(witness) = &mut self.witness else { return };
        let refusals = self.commands.new_failures().into_iter().map(Expectation::Refusal);
        witness.steps.extend(refusals.map(Step::Expect));
        if std::mem::replace(&mut witness.location, location.clone()) != location
            && let Some(Location { display, arguments, .. }) = location
        {
            witness.steps.push(match witness.has_acted {
                true => Step::Expect(Expectation::Display(display)),
                false => Step::Open(
                    display,
                    arguments.into_iter().map(|(name, value)| (name, value.to_string())).collect(),
                ),
            });
        }
        witness.has_acted &= !is_idle;
    }
}
