//! Hit tests, hover and press, and the actions that objects offer.

use std::collections::BTreeMap;
use std::time::Duration;

use kurbo::{ParamCurveNearest, Point};
use mimic_model::display::{Action, Binding, ButtonStyle, Kind, Prop, Trigger, When};
use mimic_model::{Quality, TagPath, Value};

use super::node::Clip;
use super::rule::Rule;
use super::{NodeId, Scene};
use crate::draw::scale_of;

/// How near a line a click counts, in points.
const REACH: f64 = 4.0;

/// What an operator can do with an object.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    pub node: NodeId,
    pub name: String,
    pub tooltip: String,
    /// Only those that respond now. A button's style has been applied to their triggers.
    pub actions: Vec<Action>,
}

impl Scene {
    /// Whether `pixel` is on the node's own figure, or anywhere in a symbol's box.
    pub(super) fn is_on(&self, index: usize, pixel: Point) -> bool {
        let (node, reach) = (&self.nodes[index], REACH * self.camera.density);
        let is_unclipped = || {
            Clip::chain(&node.clip)
                .all(|clip| clip.outline.contains(clip.transform.inverse() * pixel))
        };
        if !self.extents[index].inflate(reach, reach).contains(pixel)
            || !node.is_visible
            || node.transform.determinant() == 0.0
        {
            return false;
        }
        let Some(figure) = &node.figure else {
            return index > 0
                && node.embedded.is_some()
                && node.frame.contains(node.transform.inverse() * pixel)
                && is_unclipped();
        };
        let is_inside = figure
            .hit
            .inside
            .as_ref()
            .map(|inside| inside.contains(node.transform.inverse() * pixel));
        // Round an operator's button, the line's reach would steal clicks from its neighbours.
        let counts_line = is_inside.is_none() || self.editing.is_some();
        (is_inside == Some(true) || (counts_line && self.is_on_line(index, pixel)))
            && is_unclipped()
    }

    pub(super) fn is_on_line(&self, index: usize, pixel: Point) -> bool {
        let node = &self.nodes[index];
        node.figure.as_ref().and_then(|figure| figure.hit.line.as_ref()).is_some_and(
            |(line, width)| {
                let (point, reach) = (
                    node.transform.inverse() * pixel,
                    (width / 2.0).max(REACH * self.camera.density / scale_of(node.transform)),
                );
                line.segments().any(|piece| piece.nearest(point, 0.01).distance_sq <= reach * reach)
            },
        )
    }

    /// Moves the pointer, which is `None` outside the window.
    pub fn set_pointer(&mut self, pixel: Option<Point>, is_down: bool) {
        let has_just_pressed = is_down && !self.is_pointer_down;
        self.is_pointer_down = is_down;
        for index in self.pointer_aware.clone() {
            let node = &self.nodes[index];
            let is_hovered = node.is_enabled
                && pixel.is_some_and(|pixel| (index..node.end).any(|part| self.is_on(part, pixel)));
            let is_pressed = is_down && is_hovered && (node.is_pressed || has_just_pressed);
            if (is_hovered, is_pressed) != (node.is_hovered, node.is_pressed) {
                self.inputs.stale.extend(
                    node.bindings.clone().filter(|&at| self.bindings[at].when != When::Always),
                );
                (self.nodes[index].is_hovered, self.nodes[index].is_pressed) =
                    (is_hovered, is_pressed);
                self.redraw(index);
            }
        }
    }

    /// The topmost object at `pixel` that has actions, or else one with a tooltip. Plain drawing
    /// lets clicks through; a disabled control does not.
    pub fn pick(&mut self, pixel: Point) -> Option<Offer> {
        let under: Vec<usize> = (0..self.nodes.len())
            .rev()
            .filter(|&index| self.is_on(index, pixel))
            .flat_map(|index| self.lineage(index))
            .collect();
        let with_tooltip =
            under.iter().copied().find(|&index| !self.props(index).text(Prop::Tooltip).is_empty());
        let with_actions = under.into_iter().find(|&index| {
            self.props(index).object.actions.iter().any(|action| self.applies(index, action))
        });
        let tooltip = with_tooltip
            .map(|index| self.props(index).text(Prop::Tooltip).to_owned())
            .unwrap_or_default();
        with_actions.or(with_tooltip).map(|index| Offer { tooltip, ..self.offer(index) })
    }

    /// The visible objects that have an action on a key.
    pub fn key_offers(&mut self) -> Vec<Offer> {
        let has_key = |index: &usize| {
            self.nodes[*index].is_visible
                && self.props(*index).object.actions.iter().any(|action| !action.key.is_empty())
        };
        (0..self.nodes.len())
            .filter(has_key)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|index| self.offer(index))
            .collect()
    }

    /// False for an action on an optional tag that is not there to command.
    fn applies(&self, index: usize, action: &Action) -> bool {
        let is_there = |tag: &str| {
            self.scope_of(index)
                .path(tag)
                .ok()
                .and_then(|path| self.project.tag(&path))
                .is_some_and(|tag| tag.is_writable())
        };
        action.effect.tag().is_none_or(|tag| !tag.starts_with('?') || is_there(tag))
    }

    pub(super) fn offer(&mut self, index: usize) -> Offer {
        let (props, node) = (self.props(index), self.id_of(index));
        let (name, tooltip, mut actions) = (
            props.object.name.clone(),
            props.text(Prop::Tooltip).to_owned(),
            props.object.actions.clone(),
        );
        let repeat = Duration::from_secs_f64(props.number(Prop::RepeatMs) / 1000.0);
        for action in actions
            .iter_mut()
            .filter(|action| action.on == Trigger::Click && props.object.kind == Kind::Button)
        {
            match props.choice(Prop::ButtonStyle) {
                ButtonStyle::Repeat => {
                    (action.on, action.every_ms) = (Trigger::Hold, Some(repeat.as_millis() as u32))
                }
                ButtonStyle::Momentary => action.on = Trigger::Press,
                ButtonStyle::Normal | ButtonStyle::Latch | ButtonStyle::LatchFeedback => {}
            }
        }
        actions.retain(|action| self.is_available(node, action));
        Offer { node, name, tooltip, actions }
    }

    /// Whether an action of the object, or of its menu, responds now. What might disable it must
    /// be known not to.
    pub fn is_available(&mut self, node: NodeId, action: &Action) -> bool {
        let Ok(index) = self.index_of(node) else { return false };
        let is_sure = |at: usize| {
            let binding = &self.bindings[at];
            binding.target != super::node::Target::Prop(Prop::Enabled)
                || binding.outcome.as_ref().is_ok_and(|quality| quality.is_current())
        };
        let is_enabled = self.nodes[index].is_enabled
            && self.lineage(index).all(|outer| self.nodes[outer].bindings.clone().all(is_sure));
        let is_allowed =
            |(value, quality): (Value, Quality)| quality.is_current() && !value.is_on();
        is_enabled
            && self.applies(index, action)
            && (action.disabled.is_empty()
                || self.evaluate(node, &action.disabled).is_ok_and(is_allowed))
    }

    /// An expression of one of the object's actions.
    pub fn evaluate(&mut self, node: NodeId, source: &str) -> Result<(Value, Quality), String> {
        let scope = self.scope_of(self.index_of(node)?).clone();
        let rule = Rule::new(
            &Binding { fast: true, ..Binding::direct(source) },
            &scope,
            &mut self.templates.compiler,
            &mut self.inputs,
        )?;
        let (value, quality) = rule.evaluate(&self.inputs)?;
        Ok((value.ok_or_else(|| format!("{} has no value", mimic_model::quote(source)))?, quality))
    }

    /// The tag that one of the object's actions names.
    pub fn tag_path(&self, node: NodeId, tag: &str) -> Result<TagPath, String> {
        self.inputs.commanded(self.scope_of(self.index_of(node)?).path(tag)?)
    }

    /// A name as one of the object's actions writes it. A `{$parameter}` in it stands for its text, or for the
    /// last level of its tag.
    pub fn text(&self, node: NodeId, written: &str) -> Result<String, String> {
        let (scope, mut parts) = (self.scope_of(self.index_of(node)?), written.split("{$"));
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (name, rest) =
                part.split_once('}').ok_or_else(|| format!("{written} lacks a closing brace"))?;
            let own = scope.path(&format!("${name}")).map(|path| Some(path.name().to_owned()));
            let own = own.or_else(|_| scope.text(&format!("{{${name}}}")))?;
            text.extend([&own.ok_or_else(|| format!("${name} was given nothing"))?, rest]);
        }
        Ok(text)
    }

    /// The display that one of the object's links opens, and its arguments.
    pub fn link(
        &self,
        node: NodeId,
        display: &str,
        arguments: &BTreeMap<String, Value>,
    ) -> Result<(String, BTreeMap<String, Value>), String> {
        let scope = self.scope_of(self.index_of(node)?);
        let name = scope.text(display)?.ok_or_else(|| format!("{display} names no display"))?;
        let display =
            self.project.display(&name).ok_or_else(|| self.project.no_such_display(&name))?;
        Ok((name, scope.link_arguments(&display, arguments)?))
    }
}
