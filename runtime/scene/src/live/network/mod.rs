//! Lines and pipes that take their look from the sources, switches and valves that they are joined to.

mod graph;
mod parts;
mod wiring;

use std::collections::BTreeMap;
use std::sync::Arc;

use mimic_model::display::{Conduction, Dash, Kind, Part, Prop, PropValue};
use mimic_model::{Color, Value};

use super::inputs::{Reading, Wire};
use super::node::Target;
use super::{NodeId, Scene};
use crate::draw::Figure;
use crate::lower::{self, MARK_COLOR, Run};
pub use graph::NetworkState;
use wiring::Wiring;

/// Of the marks in a pipe that has no `flow` of its own.
const USUAL_FLOW: f64 = 28.0;
const LOOKS: [Prop; 4] = [Prop::Line, Prop::Fill, Prop::Dash, Prop::Flow];

/// What the network makes of one object.
pub(super) struct Tint {
    /// The one that it has taken over, from any binding too.
    pub(super) prop: Prop,
    pub(super) runs: Vec<(Run, NetworkState)>,
    /// Drawn over it, for the runs that its own colour does not show.
    pub(super) figure: Option<Arc<Figure>>,
}

#[derive(Default)]
pub(super) struct Network {
    /// Of lines, and of pipes. `None` until the objects have their places.
    wiring: Option<[Wiring; 2]>,
    pub(super) is_stale: bool,
}

impl Scene {
    /// A double point's numbers are not those of `conducts`.
    pub(super) fn as_conduction(&self, at: usize, (value, quality): Reading) -> Reading {
        let tag = self.bindings[at].rule.as_ref().ok().and_then(|rule| rule.bare_tag(&self.inputs));
        let conduction = |position: Value| match position.as_integer() {
            Some(1) => Conduction::Off,
            Some(2) => Conduction::On,
            _ => Conduction::Unknown,
        };
        let is_double = tag.is_some_and(|tag| tag.is_double_point());
        (value.map(|it| if is_double { conduction(it).word().into() } else { it }), quality)
    }

    fn binding_of(&self, index: usize, prop: Prop) -> Option<&super::LiveBinding> {
        self.bindings[self.nodes[index].bindings.clone()]
            .iter()
            .find(|it| it.target == Target::Prop(prop))
    }

    /// A forced position is no measurement, and a double point between its ends is neither open nor
    /// closed, whatever an expression makes of it. A body that is measured live may be so.
    fn conducts(&self, index: usize) -> Conduction {
        let (binding, is_body) =
            (self.binding_of(index, Prop::Conducts), self.part(index) == Part::Body);
        let mut is_trusted =
            binding.is_none_or(|it| it.outcome.as_ref().is_ok_and(|quality| quality.is_measured()));
        for rule in binding.iter().flat_map(|it| &it.rule) {
            rule.each_wire(&mut |wire| {
                let is_double = self.inputs.tag_of(wire).is_some_and(|tag| tag.is_double_point());
                is_trusted &= !is_double
                    || self
                        .inputs
                        .read(wire)
                        .0
                        .is_some_and(|it| matches!(it.as_integer(), Some(1 | 2)));
            });
        }
        match self.props(index).choice(Prop::Conducts) {
            _ if is_body && binding.is_none() => Conduction::Off,
            Conduction::On if is_body => Conduction::Unknown,
            own if is_trusted => own,
            _ => Conduction::Unknown,
        }
    }

    fn is_measured(&self, index: usize, prop: Prop) -> bool {
        let mut has_input = false;
        let rule = self.binding_of(index, prop).and_then(|it| it.rule.as_ref().ok());
        rule.into_iter().for_each(|rule| {
            rule.each_wire(&mut |wire| has_input |= !matches!(wire, Wire::Fixed(_)))
        });
        has_input
    }

    fn color_of(&self, state: NetworkState) -> Color {
        let colors = &self.project.settings.network;
        match state {
            NetworkState::Live => colors.live,
            NetworkState::Dead => colors.dead,
            NetworkState::Earthed => colors.earthed,
            NetworkState::Flowing => colors.flowing,
            NetworkState::Still => Color::NONE,
            NetworkState::Unknown => MARK_COLOR,
        }
    }

    fn tint(&mut self, index: usize, runs: Vec<(Run, NetworkState)>) {
        let (props, is_pipe) = (self.props(index), self.kind(index) == Kind::Pipe);
        let has_line = !props.object.get(Prop::Line).color().is_none();
        let prop = if is_pipe {
            Prop::Flow
        } else if has_line {
            Prop::Line
        } else {
            Prop::Fill
        };
        let Some(main) = runs.iter().map(|it| it.1).max() else { return };
        if (is_pipe && self.is_measured(index, prop))
            || self.nodes[index].tint.as_ref().is_some_and(|old| old.runs == runs)
        {
            return;
        }
        let over = runs.iter().filter(|it| is_pipe || it.1 != main);
        let over =
            over.map(|(run, state)| (run, self.color_of(*state), *state == NetworkState::Unknown));
        let figure =
            self.nodes[index].figure.as_ref().and_then(|own| lower::tint(own, is_pipe, over));
        if is_pipe {
            let speed = Some(props.object.get(Prop::Flow).number())
                .filter(|own| *own != 0.0)
                .unwrap_or(USUAL_FLOW);
            self.set_live(
                index,
                prop,
                Some((if main == NetworkState::Flowing { speed } else { 0.0 }).into()),
            );
        } else {
            self.set_live(index, prop, Some(self.color_of(main).into()));
            self.set_live(
                index,
                Prop::Dash,
                (main == NetworkState::Unknown).then(|| PropValue::from(Dash::Dash)),
            );
        }
        self.nodes[index].tint = Some(Box::new(Tint { prop, runs, figure }));
        self.damage.add(self.nodes[index].bounds);
        self.replace(index);
    }

    /// After an edit, which may have moved anything.
    pub(super) fn forget_network(&mut self) {
        let stretches =
            self.network.wiring.take().into_iter().flatten().flat_map(|it| it.stretches);
        for index in stretches.map(|it| it.node) {
            if self.nodes[index].tint.take().is_some() {
                LOOKS.into_iter().for_each(|prop| self.set_live(index, prop, None));
                self.inputs.stale.extend(self.nodes[index].bindings.clone());
                self.damage.add(self.nodes[index].bounds);
            }
        }
    }

    /// Call it when every node has its place.
    pub(super) fn refresh_network(&mut self) {
        if !self.display.network
            || !(std::mem::take(&mut self.network.is_stale) || self.network.wiring.is_none())
        {
            return;
        }
        let wire_up = |is_of_pipes| {
            let (wires, pieces) = self.network_parts(is_of_pipes);
            Wiring::of(&wires, &pieces, is_of_pipes)
        };
        if self.network.wiring.is_none() {
            self.network.wiring = Some([false, true].map(wire_up));
        }
        let mut runs = BTreeMap::<_, Vec<_>>::new();
        for (wiring, is_of_pipes) in self.network.wiring.iter().flatten().zip([false, true]) {
            let solution = wiring.graph.solve(is_of_pipes, &|node| self.conducts(node));
            for it in &wiring.stretches {
                runs.entry(it.node).or_default().push((
                    Run { line: it.line, along: it.along.clone() },
                    solution.state(it.ends),
                ));
            }
        }
        runs.into_iter().for_each(|(index, runs)| self.tint(index, runs));
    }

    /// Each state that the object, or any part of it, shows.
    pub fn network_states(&self, node: NodeId) -> Vec<NetworkState> {
        let parts =
            self.index_of(node).map_or(&[][..], |index| &self.nodes[index..self.nodes[index].end]);
        let states = parts
            .iter()
            .flat_map(|part| &part.tint)
            .flat_map(|tint| tint.runs.iter().map(|it| it.1));
        states.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// What is probably not joined as its author meant.
    pub fn network_faults(&self) -> Vec<(NodeId, String)> {
        let mut faults = Vec::new();
        for (wiring, is_of_pipes) in self.network.wiring.iter().flatten().zip([false, true]) {
            let loose = |&(node, at): &(usize, kurbo::Point)| {
                (node, format!("its end at {:.0}, {:.0} joins nothing", at.x, at.y))
            };
            faults.extend(wiring.loose_ends.iter().map(loose));
            let solution = wiring.graph.solve(is_of_pipes, &|_| Conduction::Unknown);
            for it in &wiring.stretches {
                let fault = match solution.state(it.ends) {
                    _ if !solution.is_complete(it.ends[0]) && is_of_pipes => {
                        "its network lacks an inlet or an outlet"
                    }
                    _ if !solution.is_complete(it.ends[0]) => "its network has no source",
                    _ if self.binding_of(it.node, Prop::Conducts).is_none()
                        && self.nodes[it.node]
                            .tint
                            .as_ref()
                            .is_some_and(|tint| self.is_measured(it.node, tint.prop)) =>
                    {
                        "the network gives it its colour, so its own binding has no effect"
                    }
                    NetworkState::Still => {
                        "nothing can ever flow in a part of it; draw a pipe in the direction of its flow"
                    }
                    _ => continue,
                };
                faults.push((it.node, fault.to_owned()));
            }
        }
        faults.dedup();
        faults.into_iter().map(|(index, fault)| (self.id_of(index), fault)).collect()
    }
}
