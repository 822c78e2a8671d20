//! What an editor needs of a scene: where objects are, and changing them without a rebuild.

use std::collections::HashMap;

use kurbo::{Affine, BezPath, Point, Rect};
use mimic_model::display::{Binding, Kind, Object, ObjectId, Prop, Section};
use mimic_model::{Color, Quality, TagPath, Value};

use super::inputs::Wire;
use super::rule::Rule;
use super::{Damage, Scene};
use crate::lower::{self, Props, State};

pub(super) struct Editing {
    pub(super) pasteboard: Color,
    /// The display's own objects, without those inside its symbols.
    nodes: HashMap<ObjectId, usize>,
}

/// An object's box in its own coordinates, and the way from those to others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub transform: Affine,
    pub frame: Rect,
}

impl Placement {
    pub fn bounds(&self) -> Rect {
        self.transform.transform_rect_bbox(self.frame)
    }

    pub fn centre(&self) -> Point {
        self.transform * self.frame.center()
    }
}

impl Scene {
    /// Call it before the first update. The page lies on `pasteboard`, hidden objects show faintly,
    /// and bindings do not move, size or hide the display's own objects.
    pub fn begin_editing(&mut self, pasteboard: Color) {
        (self.editing, self.damage) =
            (Some(Editing { pasteboard, nodes: HashMap::new() }), Damage::All);
        self.index_objects();
    }

    /// For a thumbnail, which shows no plant.
    pub fn hide_marks(&mut self) {
        self.shows_marks = false;
    }

    /// For trying a design, where every value is simulated and the marks would hide the work.
    pub fn leave_simulated_unmarked(&mut self) {
        self.marks_simulated = false;
    }

    pub(super) fn index_objects(&mut self) {
        let nodes = (1..self.nodes.len())
            .filter(|&index| self.is_object(index))
            .map(|index| (self.props(index).object.id, index))
            .collect();
        if let Some(editing) = &mut self.editing {
            editing.nodes = nodes;
        }
    }

    /// One of the display's own, and not a layer.
    fn is_object(&self, index: usize) -> bool {
        self.is_edited(index) && self.templates.all[self.nodes[index].template].layer().is_none()
    }

    pub(super) fn is_edited(&self, index: usize) -> bool {
        self.editing.is_some() && std::sync::Arc::ptr_eq(self.scope_of(index), &self.scope)
    }

    pub(super) fn is_held_still(&self, index: usize, prop: Prop) -> bool {
        self.is_edited(index)
            && (prop.info().section == Section::Placement
                || matches!(prop, Prop::Visible | Prop::Opacity | Prop::Points | Prop::Path))
    }

    fn node_of(&self, id: ObjectId) -> Option<usize> {
        self.editing.as_ref()?.nodes.get(&id).copied()
    }

    /// Shows other properties for one of the display's objects. All else about it must be as it was.
    pub fn restyle(&mut self, object: Object) {
        let Some(index) = self.node_of(object.id) else { return };
        self.forget_network();
        self.templates.all[self.nodes[index].template].replace(object);
        self.inputs.stale.extend(self.nodes[index].bindings.clone());
        self.redraw(index);
        // A layer has no box that matters, and may hold thousands.
        for holder in self.lineage(index).skip(1).filter(|&outer| outer > 0).collect::<Vec<_>>() {
            let template = &mut self.templates.all[self.nodes[holder].template];
            if template.layer().is_none() {
                template.forget_box();
                self.redraw(holder);
            }
        }
    }

    /// On the display; `None` while its layer is off.
    pub fn placement(&self, id: ObjectId) -> Option<Placement> {
        let node = Some(&self.nodes[self.node_of(id)?]).filter(|node| node.is_visible)?;
        // The way through the camera and back leaves noise, which would differ with the zoom.
        let coefficients = (self.camera.transform().inverse() * node.transform).as_coeffs();
        Some(Placement {
            transform: Affine::new(coefficients.map(|each| (each * 1e9).round() / 1e9)),
            frame: node.frame,
        })
    }

    /// The bounds on the display of each member of `group` that shows. It is quick for thousands.
    pub fn member_bounds(&self, group: Option<ObjectId>) -> impl Iterator<Item = (ObjectId, Rect)> {
        let to_display = self.camera.transform().inverse();
        let shown = (1..self.nodes.len())
            .filter(|&index| self.nodes[index].is_visible && self.is_object(index));
        shown.filter_map(move |index| {
            let (object, node) = (self.props(index).object, &self.nodes[index]);
            (object.parent == group)
                .then(|| (object.id, (to_display * node.transform).transform_rect_bbox(node.frame)))
        })
    }

    /// From the coordinates that the members of `group` are placed in to the display's.
    pub fn member_space(&self, group: Option<ObjectId>) -> Affine {
        group
            .and_then(|group| self.placement(group))
            .map_or(Affine::IDENTITY, |placement| placement.transform)
    }

    /// Where one of the display's objects would be in its parent, were it `object`.
    pub fn measure(&mut self, object: &Object) -> Placement {
        let index = self.node_of(object.id).filter(|&index| self.kind(index) == object.kind);
        let live = index.map(|index| self.nodes[index].live.clone()).unwrap_or_default();
        let props = Props { object, live: &live };
        match index.filter(|&index| self.nodes[index].figure.is_none()) {
            Some(holder) => {
                let natural = self.holder_box(holder);
                let (home, frame) = lower::boxes(props, natural);
                Placement {
                    transform: lower::placement(props, home, frame)
                        * lower::stretch(natural, frame),
                    frame: natural,
                }
            }
            None => {
                let figure = lower::figure(props, State::default(), &[], &mut self.images);
                Placement {
                    transform: lower::placement(props, figure.home, figure.frame),
                    frame: figure.frame,
                }
            }
        }
    }

    /// The line that a shape is drawn along, in its parent's coordinates.
    pub fn centre_line(&mut self, object: &Object) -> Option<BezPath> {
        let is_shape =
            matches!(object.kind, Kind::Rectangle | Kind::Ellipse | Kind::Arc | Kind::Path)
                || Prop::Points.applies_to(object.kind);
        // A pipe's bends are a property, not points.
        let plain = if object.kind == Kind::Pipe {
            object.clone().with(Prop::Radius, 0.0)
        } else {
            object.clone()
        };
        let props = Props { object: &plain, live: &[] };
        let figure = lower::figure(props, State::default(), &[], &mut self.images);
        let (line, _) = figure.hit.line.as_ref().filter(|_| is_shape)?;
        Some(lower::placement(props, figure.home, figure.frame) * line)
    }

    /// The display's objects under `pixel`, front to back, without the groups round them. A shape
    /// with no fill is found by its line, so that a frame does not hide what is inside it.
    pub fn objects_at(&self, pixel: Point) -> Vec<ObjectId> {
        let is_hollow = |index: usize| {
            let props = self.props(index);
            let is_bare = props.color(Prop::Fill).is_none()
                && !props.color(Prop::Line).is_none()
                && props.object.kind != Kind::Text;
            is_bare && !self.is_on_line(index, pixel)
        };
        let under = (1..self.nodes.len()).rev().filter(|&index| {
            self.is_edited(index) && self.is_on(index, pixel) && !is_hollow(index)
        });
        under.map(|index| self.props(index).object.id).collect()
    }

    /// What a binding of the display's own would give now.
    pub fn try_binding(&mut self, binding: &Binding) -> Result<(Option<Value>, Quality), String> {
        self.wire_up(binding)?.evaluate(&self.inputs)
    }

    /// The tags whose samples it reads, each once.
    pub fn tags_read_by(&mut self, binding: &Binding) -> Vec<TagPath> {
        let mut positions = std::collections::BTreeSet::new();
        if let Ok(rule) = self.wire_up(binding) {
            rule.each_wire(&mut |wire| {
                if let Wire::Tag(position, _) = wire {
                    positions.insert(*position);
                }
            });
        }
        positions.into_iter().map(|position| self.tags()[position].clone()).collect()
    }

    /// Tags that are new to the scene get their initial values.
    fn wire_up(&mut self, binding: &Binding) -> Result<Rule, String> {
        let known = self.tags().len();
        let rule = Rule::new(
            binding,
            &self.scope.clone(),
            &mut self.templates.compiler,
            &mut self.inputs,
        )?;
        for position in known..self.tags().len() {
            let initial = self
                .project
                .tag(&self.tags()[position])
                .map(|tag| mimic_model::Sample::good(tag.initial_value(), self.now));
            self.set_tag(position, initial.unwrap_or(mimic_model::Sample::UNKNOWN).into());
        }
        Ok(rule)
    }
}
