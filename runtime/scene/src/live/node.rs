//! One use of an object, and the tree of them.

use std::ops::Range;
use std::sync::Arc;

use kurbo::{Affine, Rect};
use mimic_model::Quality;
use mimic_model::display::{Display, Kind, Moment, ParameterType, Prop, PropValue, When};

use super::rule::Rule;
use super::{LiveScope, NodeId, Scene};
use crate::draw::{Canvas, Figure, Outline, Paint};
use crate::lower::Props;

/// Nothing that reaches this many pixels out is drawn: the painters' arithmetic would overflow.
const FARTHEST_PIXEL: f64 = 1e8;

/// A group's clip, and those of the groups around it.
pub(super) struct Clip {
    pub(super) outline: Arc<Outline>,
    pub(super) transform: Affine,
    pub(super) outer: Option<Arc<Clip>>,
}

impl Clip {
    pub(super) fn chain(clip: &Option<Arc<Self>>) -> impl Iterator<Item = &Self> {
        std::iter::successors(clip.as_deref(), |clip| clip.outer.as_deref())
    }
}

pub(super) struct Embedded {
    pub(super) name: String,
    pub(super) display: Arc<Display>,
    pub(super) scope: Arc<LiveScope>,
}

#[derive(Default)]
pub(super) struct Node {
    pub(super) template: usize,
    pub(super) parent: Option<usize>,
    /// Its members, at every depth, are the nodes after it up to here.
    pub(super) end: usize,
    /// The node that carries the mark for its troubles.
    pub(super) marked_on: usize,
    pub(super) scope: Option<Arc<LiveScope>>,
    pub(super) embedded: Option<Box<Embedded>>,
    pub(super) bindings: Range<usize>,
    /// Why it could not be set up, such as a symbol that contains itself.
    pub(super) fault: Option<String>,
    /// The last failure of each of its scripts; `None` is an action's.
    pub(super) script_faults: Vec<(Option<Moment>, String)>,

    /// What its bindings say now.
    pub(super) live: Vec<(Prop, PropValue)>,
    pub(super) is_hovered: bool,
    pub(super) is_pressed: bool,
    pub(super) figure: Option<Arc<Figure>>,
    pub(super) tint: Option<Box<super::network::Tint>>,
    pub(super) flow_marks: Option<Arc<Figure>>,
    pub(super) flow_travelled: f64,

    /// From its figure, or its members, to pixels. What follows takes in its ancestors too.
    pub(super) transform: Affine,
    /// Its box, before `transform`.
    pub(super) frame: Rect,
    /// The pixels of its own figure.
    pub(super) bounds: Rect,
    pub(super) opacity: f64,
    pub(super) is_visible: bool,
    pub(super) is_enabled: bool,
    pub(super) clip: Option<Arc<Clip>>,
}

impl Node {
    pub(super) fn shows(&self) -> Option<&Figure> {
        let reach = [self.bounds.x0, self.bounds.y0, self.bounds.x1, self.bounds.y1];
        let is_drawable = reach.iter().all(|edge| edge.abs() < FARTHEST_PIXEL)
            && self.transform.determinant().abs() > 1e-14;
        self.figure.as_deref().filter(|_| self.is_visible && self.opacity > 0.0 && is_drawable)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Prop(Prop),
    /// The slot that the embedded display reads a parameter from.
    Argument(usize, ParameterType),
}

pub(super) struct LiveBinding {
    pub(super) node: usize,
    pub(super) target: Target,
    pub(super) when: When,
    pub(super) rule: Result<Rule, String>,
    /// Of the last evaluation.
    pub(super) outcome: Result<Quality, String>,
}

impl Scene {
    pub(super) fn props(&self, index: usize) -> Props<'_> {
        let node = &self.nodes[index];
        Props { object: self.templates.all[node.template].object(), live: &node.live }
    }

    pub(super) fn kind(&self, index: usize) -> Kind {
        self.props(index).object.kind
    }

    pub(super) fn is_inset(&self, index: usize) -> bool {
        matches!(self.kind(index), Kind::Trend | Kind::XyPlot | Kind::List | Kind::AlarmList)
    }

    pub(super) fn remote_image_nodes(&self) -> impl Iterator<Item = usize> {
        self.tended.iter().copied().filter(|&index| self.kind(index) == Kind::RemoteImage)
    }

    /// Its direct members.
    pub(super) fn members(&self, index: usize) -> impl Iterator<Item = usize> {
        let within =
            move |member: usize| Some(member).filter(|&member| member < self.nodes[index].end);
        std::iter::successors(within(index + 1), move |&member| within(self.nodes[member].end))
    }

    /// Itself, then its parent, and so on up.
    pub(super) fn lineage(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.nodes[index].parent)
    }

    pub(super) fn scope_of(&self, index: usize) -> &Arc<LiveScope> {
        self.nodes[index].scope.as_ref().unwrap_or(&self.scope)
    }

    pub(super) fn id_of(&self, index: usize) -> NodeId {
        NodeId { generation: self.generation, index }
    }

    pub(super) fn index_of(&self, id: NodeId) -> Result<usize, String> {
        if id.generation == self.generation {
            Ok(id.index)
        } else {
            Err("the display changed meanwhile".to_owned())
        }
    }

    /// Asks for its placement to be worked out again.
    pub(super) fn replace(&mut self, index: usize) {
        self.stale_nodes.insert(index);
    }

    /// Asks for a new figure as well.
    pub(super) fn redraw(&mut self, index: usize) {
        self.stale_nodes.insert(index);
        self.stale_figures.insert(index);
    }

    /// Draws all that touches `area`, with the marks on top, where nothing can cover them.
    pub(crate) fn draw(&self, canvas: &mut impl Canvas, area: Rect) {
        let touches = |&index: &usize| self.nodes[index].bounds.overlaps(area.inflate(1.0, 1.0));
        self.draw_nodes(canvas, (0..self.nodes.len()).filter(touches), area);
    }

    /// The same, for a caller that knows which nodes those are.
    pub(crate) fn draw_nodes(
        &self,
        canvas: &mut impl Canvas,
        nodes: impl IntoIterator<Item = usize>,
        area: Rect,
    ) {
        let area = area.inflate(1.0, 1.0);
        if self.editing.is_some() {
            canvas.fill(
                &Outline::of(self.page().to_rect()),
                self.camera.transform(),
                &Paint::Solid(self.display.background),
                1.0,
            );
        }
        let mut active: &Option<Arc<Clip>> = &None;
        for node in nodes.into_iter().map(|index| &self.nodes[index]) {
            let Some(figure) = node.shows() else { continue };
            if node.clip.as_ref().map(Arc::as_ptr) != active.as_ref().map(Arc::as_ptr) {
                Clip::chain(active).for_each(|_| canvas.unclip());
                active = &node.clip;
                Clip::chain(active).for_each(|clip| canvas.clip(&clip.outline, clip.transform));
            }
            let tint = node.tint.as_ref().and_then(|tint| tint.figure.as_deref());
            for figure in [Some(figure), tint, node.flow_marks.as_deref()].into_iter().flatten() {
                figure.draw(canvas, node.transform, node.opacity);
            }
        }
        Clip::chain(active).for_each(|_| canvas.unclip());
        if self.shows_marks {
            self.marks.draw(canvas, area);
        }
    }
}
