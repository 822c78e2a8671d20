//! From changed inputs to changed pixels.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use kurbo::{Affine, Rect};
use mimic_model::display::{DEEPEST_NESTING, FillRule, Kind, Prop, PropValue, When};
use mimic_model::{Quality, format};

use super::inputs::Reading;
use super::node::{Clip, Target};
use super::{NetworkState, Scene};
use crate::draw::{Figure, Outline};
use crate::lower::{self, FLASH_STEP_MS, Props, State};

const FLOW_STEP_MS: i64 = 125;

impl Scene {
    /// Runs the bindings whose inputs changed, and moves flashes and flow on to `now`. Flashes
    /// follow the wall clock, so that all heads and stations flash together.
    pub fn update(&mut self, now: Timestamp) {
        self.advance_to(now);
        // A symbol that a binding brought in may hold another such symbol.
        for _ in 0..DEEPEST_NESTING {
            let mut has_new_symbol = false;
            while let Some(binding) = self.inputs.stale.pop_first() {
                has_new_symbol |= self.run_binding(binding);
            }
            if !has_new_symbol {
                break;
            }
            self.build();
        }
        self.refresh_nodes();
        self.refresh_network();
        self.refresh_nodes();
        while let Some(index) = self.stale_marks.pop_first() {
            self.refresh_mark(index);
        }
    }

    fn refresh_nodes(&mut self) {
        while let Some(index) = self.stale_nodes.pop_first() {
            let needs_figure = self.stale_figures.remove(index);
            self.refresh(index, needs_figure);
        }
    }

    /// How long it stays as it is when no input changes; `None` is for ever.
    pub fn next_change(&self) -> Option<Duration> {
        let animations = [(&self.flashing, FLASH_STEP_MS), (&self.flowing, FLOW_STEP_MS)];
        let steps = animations
            .into_iter()
            .filter(|(nodes, _)| !nodes.is_empty())
            .map(|(_, step)| step)
            .chain(self.inputs.clock_steps());
        steps
            .map(|step| {
                Duration::from_millis(
                    (step - self.now.as_millisecond().rem_euclid(step)).unsigned_abs(),
                )
            })
            .min()
    }

    fn advance_to(&mut self, now: Timestamp) {
        let before = std::mem::replace(&mut self.now, now);
        let steps = |step_ms: i64| {
            now.as_millisecond().div_euclid(step_ms) - before.as_millisecond().div_euclid(step_ms)
        };
        self.inputs.set_clock(now);
        if steps(FLASH_STEP_MS) != 0 {
            self.stale_nodes.extend(&self.flashing);
            self.stale_figures.extend(&self.flashing);
        }
        if steps(FLOW_STEP_MS) != 0 {
            let seconds = (steps(FLOW_STEP_MS).clamp(1, 8) * FLOW_STEP_MS) as f64 / 1000.0;
            for index in self.flowing.clone() {
                self.nodes[index].flow_travelled += self.props(index).number(Prop::Flow) * seconds;
                self.replace(index);
            }
        }
    }

    /// True when it chose another symbol.
    fn run_binding(&mut self, at: usize) -> bool {
        let binding = &self.bindings[at];
        let (index, target, node) = (binding.node, binding.target, &self.nodes[binding.node]);
        let is_active = match binding.when {
            When::Always => true,
            When::Hover => node.is_hovered,
            When::Press => node.is_pressed,
        };
        let reading = match &binding.rule {
            Ok(rule) if is_active => rule.evaluate(&self.inputs),
            Ok(_) => Ok((None, Quality::Good)),
            Err(fault) => Err(fault.clone()),
        };
        let reading = match target {
            Target::Prop(Prop::Conducts) => {
                self.network.is_stale = true;
                reading.map(|reading| self.as_conduction(at, reading))
            }
            _ => reading,
        };
        let outcome = match target {
            Target::Argument(slot, kind) => {
                let typed = reading.and_then(|(value, quality)| {
                    Ok((value.map(|value| kind.accept(&value)).transpose()?, quality))
                });
                self.inputs.set_slot(slot, typed.clone().unwrap_or((None, Quality::Bad)));
                // Its quality marks whatever reads it, inside the symbol.
                typed.map(|_| Quality::Good)
            }
            Target::Prop(prop) => {
                let shown = if prop == Prop::Text {
                    self.as_words(at, reading.as_ref().ok())
                } else {
                    None
                };
                let typed = reading.and_then(|(value, quality)| {
                    Ok((value.map(|value| prop.info().kind.coerce(&value)).transpose()?, quality))
                });
                if self.nodes[index].tint.as_ref().is_none_or(|tint| tint.prop != prop) {
                    self.set_live(index, prop, shown.or_else(|| typed.clone().ok()?.0));
                }
                typed.map(|(_, quality)| quality)
            }
        };
        if self.bindings[at].outcome != outcome {
            self.bindings[at].outcome = outcome;
            self.replace(index);
        }
        let has_chosen = target == Target::Prop(Prop::Symbol)
            && self.props(index).text(Prop::Symbol) != self.chosen_symbol(index);
        if has_chosen {
            self.symbol_choices
                .insert(self.route(index), self.props(index).text(Prop::Symbol).to_owned());
        }
        has_chosen
    }

    /// A text that has no value shows dashes, since its own words could be taken for one.
    fn as_words(&self, at: usize, reading: Option<&Reading>) -> Option<PropValue> {
        let binding = &self.bindings[at];
        let own_format = self.props(binding.node).text(Prop::Format);
        let tag = binding
            .rule
            .as_ref()
            .ok()
            .and_then(|rule| rule.bare_tag(&self.inputs))
            .filter(|tag| own_format.is_empty() || tag.secret);
        let words = match (reading, tag) {
            (Some((Some(value), _)), Some(tag)) => tag.formatted(value),
            (Some((Some(value), _)), None) => format::value(value, own_format),
            (Some((None, Quality::Good)), _) => return None,
            _ => format::missing(own_format),
        };
        Some(PropValue::Text(words.into()))
    }

    pub(super) fn set_live(&mut self, index: usize, prop: Prop, value: Option<PropValue>) {
        if self.props(index).bound(prop) == value.as_ref() || self.is_held_still(index, prop) {
            return;
        }
        let live = &mut self.nodes[index].live;
        live.retain(|(each, _)| *each != prop);
        if let Some(value) = value {
            live.reserve_exact(1);
            live.insert(live.partition_point(|(each, _)| *each < prop), (prop, value));
        }
        if prop == Prop::Format {
            let text = self.nodes[index]
                .bindings
                .clone()
                .find(|&at| self.bindings[at].target == Target::Prop(Prop::Text));
            self.inputs.stale.extend(text);
        }
        if let Some(pie) = self.nodes[index].parent.filter(|_| self.kind(index) == Kind::Slice) {
            self.redraw(pie);
        }
        if lower::only_places(prop) { self.replace(index) } else { self.redraw(index) }
    }

    fn refresh(&mut self, index: usize, mut needs_figure: bool) {
        let damage_before = self.nodes[index].shows().map(|_| self.nodes[index].bounds);
        let (is_visible, is_enabled, opacity, outer, outer_clip) = self.inherited(index);
        needs_figure |= is_enabled != self.nodes[index].is_enabled;
        self.nodes[index].is_enabled = is_enabled;
        let is_holder = self.nodes[index].embedded.is_some()
            || matches!(self.kind(index), Kind::Group | Kind::Slice);
        let figure = if needs_figure && !is_holder {
            Some(self.make_figure(index))
        } else {
            self.nodes[index].figure.clone()
        };
        let (transform, frame) = match &figure {
            Some(figure) => (
                self.readable(
                    index,
                    outer * lower::placement(self.props(index), figure.home, figure.frame),
                    outer,
                    figure.frame,
                ),
                figure.frame,
            ),
            None => self.place_holder(index, outer),
        };
        let clip = match self.props(index).path(Prop::Clip) {
            Some(path) => Some(Arc::new(Clip {
                outline: Outline::new(path.clone(), FillRule::NonZero),
                transform,
                outer: outer_clip,
            })),
            None => outer_clip,
        };

        let node = &mut self.nodes[index];
        let is_moved = (node.transform, node.opacity, node.is_visible)
            != (transform, opacity, is_visible)
            || !same(&node.clip, &clip);
        let is_changed = is_moved || !same(&node.figure, &figure);
        node.bounds = figure
            .as_ref()
            .map_or(Rect::ZERO, |figure| transform.transform_rect_bbox(figure.bounds));
        (node.figure, node.transform, node.frame, node.opacity, node.is_visible, node.clip) =
            (figure, transform, frame, opacity, is_visible, clip);
        let own_box = transform.transform_rect_bbox(frame);
        self.extents[index] =
            if node.figure.is_some() { own_box.union(node.bounds) } else { own_box };
        if is_changed {
            damage_before
                .into_iter()
                .chain(node.shows().map(|_| node.bounds))
                .for_each(|part| self.damage.add(part));
        }
        self.stale_marks
            .extend([node.marked_on].into_iter().chain(node.embedded.is_some().then_some(index)));
        if is_moved || needs_figure {
            self.members(index)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|member| self.replace(member));
        }
        let flashes = is_visible && lower::flashes(self.props(index));
        if flashes && self.flashing.insert(index) && !needs_figure {
            // It was hidden, and kept the figure of that moment.
            self.redraw(index);
        } else if !flashes {
            self.flashing.remove(&index);
        }
        if self.kind(index) == Kind::Pipe {
            self.refresh_flow(index);
        }
    }

    /// Visibility, whether it responds, opacity, and its parent's transform and clip.
    fn inherited(&self, index: usize) -> (bool, bool, f64, Affine, Option<Arc<Clip>>) {
        let Some(parent) = self.nodes[index].parent.map(|parent| &self.nodes[parent]) else {
            return (true, true, 1.0, self.camera.transform(), None);
        };
        let (props, layer) =
            (self.props(index), self.templates.all[self.nodes[index].template].layer());
        let is_fixed = layer.is_some_and(|layer| layer.fixed)
            && parent.parent.is_none()
            && self.editing.is_none();
        // What is hidden must still be found to be edited.
        let is_ghost = !props.is_on(Prop::Visible) && self.is_edited(index);
        (
            parent.is_visible
                && (props.is_on(Prop::Visible) || is_ghost)
                && self.layer_allows(index),
            parent.is_enabled && props.is_on(Prop::Enabled),
            parent.opacity * if is_ghost { 0.3 } else { props.share(Prop::Opacity) },
            if is_fixed { self.camera.whole().transform() } else { parent.transform },
            parent.clip.clone(),
        )
    }

    /// False for a layer that is switched off, or out of its zoom range.
    pub(super) fn layer_allows(&self, index: usize) -> bool {
        self.templates.all[self.nodes[index].template].layer().is_none_or(|layer| {
            let is_on = if self.nodes[index].parent == Some(0) {
                self.is_layer_on(layer)
            } else {
                !layer.disabled
            };
            is_on && (layer.shows_at(self.camera.zoom_percent()) || self.editing.is_some())
        })
    }

    fn make_figure(&mut self, index: usize) -> Arc<Figure> {
        let (node, kind) = (&self.nodes[index], self.kind(index));
        let flash_step = if lower::flashes(self.props(index)) {
            self.now.as_millisecond().div_euclid(FLASH_STEP_MS).rem_euclid(4) as u8
        } else {
            0
        };
        let state = match kind {
            Kind::Button => State {
                flash_step,
                is_hovered: node.is_hovered,
                is_pressed: node.is_pressed,
                is_disabled: !node.is_enabled,
            },
            _ => State { flash_step, ..State::default() },
        };
        if !matches!(kind, Kind::Pie | Kind::RemoteImage) {
            return self.templates.all[node.template].figure(&node.live, state, &mut self.images);
        }
        // These depend on more than their own properties, so their figures cannot be shared.
        let props_of = |index: usize| Props {
            object: self.templates.all[self.nodes[index].template].object(),
            live: &self.nodes[index].live,
        };
        let slices: Vec<_> = (index + 1..node.end)
            .map(props_of)
            .filter(|slice| slice.is_on(Prop::Visible))
            .collect();
        lower::figure(props_of(index), state, &slices, &mut self.images)
    }

    /// Turns back the words that a mirrored group or symbol would make unreadable.
    fn readable(&self, index: usize, transform: Affine, outer: Affine, frame: Rect) -> Affine {
        if outer.determinant() >= 0.0 || !matches!(self.kind(index), Kind::Text | Kind::Button) {
            return transform;
        }
        let runs_backwards = transform.as_coeffs()[0] < 0.0;
        transform
            * Affine::reflect(frame.center(), if runs_backwards { (0.0, 1.0) } else { (1.0, 0.0) })
    }

    /// The transform for the members of a group or symbol, and their box.
    fn place_holder(&mut self, index: usize, outer: Affine) -> (Affine, Rect) {
        let natural = self.holder_box(index);
        let (home, frame) = lower::boxes(self.props(index), natural);
        (
            outer
                * lower::placement(self.props(index), home, frame)
                * lower::stretch(natural, frame),
            natural,
        )
    }

    /// A symbol's page, or the box of a group's members.
    pub(super) fn holder_box(&mut self, index: usize) -> Rect {
        let page = |display: &mimic_model::display::Display| {
            Rect::new(0.0, 0.0, display.width.into(), display.height.into())
        };
        match &self.nodes[index].embedded {
            Some(embedded) => page(&embedded.display),
            None => {
                self.templates.members_box(self.nodes[index].template, &mut self.images, &|name| {
                    self.project.display(name).as_deref().map(page)
                })
            }
        }
    }

    /// Marks that kept moving on a dead link would say that the flow is live.
    fn refresh_flow(&mut self, index: usize) {
        let node = &self.nodes[index];
        let flows_at = |line, distance| {
            let is_there = |(run, state): &(lower::Run, _)| {
                *state == NetworkState::Flowing && run.line == line && run.along.contains(&distance)
            };
            node.tint.as_ref().is_none_or(|tint| tint.runs.iter().any(is_there))
        };
        let marks = node.shows().and_then(|pipe| {
            lower::flow_marks(self.props(index), pipe, node.flow_travelled, flows_at)
        });
        let is_current = self.bindings[node.bindings.clone()]
            .iter()
            .all(|binding| binding.outcome.as_ref().is_ok_and(|quality| quality.is_current()));
        if marks.is_some() && is_current && node.bounds.overlaps(self.camera.area()) {
            self.flowing.insert(index);
        } else {
            self.flowing.remove(&index);
        }
        for item in [&node.flow_marks, &marks].into_iter().flatten().flat_map(|marks| &marks.items)
        {
            item.bounds()
                .into_iter()
                .for_each(|part| self.damage.add(node.transform.transform_rect_bbox(part)));
        }
        self.nodes[index].flow_marks = marks;
    }
}

fn same<T>(a: &Option<Arc<T>>, b: &Option<Arc<T>>) -> bool {
    a.as_ref().map(Arc::as_ptr) == b.as_ref().map(Arc::as_ptr)
}
