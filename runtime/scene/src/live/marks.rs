//! What is wrong with each object, and the marks that say so. A display cannot switch them off.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use kurbo::{Affine, Rect, Size};
use mimic_model::Quality;
use mimic_model::display::{Kind, Prop};

use super::Scene;
use super::node::Target;
use crate::draw::{Canvas, Figure};
use crate::lower::{BADGE_SIDE, badge, dashed_frame};

/// Between an object and its mark, in points.
const MARGIN: f64 = 3.0;
const MOST_FRAMES_KEPT: usize = 1024;

/// From the least to the most serious.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    /// An import left part of its behaviour behind.
    Unconverted,
    Untrusted(Quality),
    /// A binding, script, symbol or image failed.
    Failed,
}

impl Cause {
    pub fn letter(self) -> char {
        match self {
            Self::Unconverted => 'X',
            Self::Untrusted(Quality::Forced) => 'F',
            Self::Untrusted(Quality::Simulated) => 'M',
            Self::Untrusted(Quality::Stale) => 'S',
            Self::Untrusted(Quality::Unknown | Quality::Good) => 'U',
            Self::Untrusted(Quality::Invalid) => 'I',
            Self::Untrusted(Quality::Bad) => 'B',
            Self::Failed => 'E',
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Unconverted => "Not fully converted by the import",
            Self::Untrusted(Quality::Forced) => "Forced: set by hand, not measured",
            Self::Untrusted(Quality::Simulated) => "Simulated: not from the plant",
            Self::Untrusted(Quality::Stale) => "Stale: no longer being refreshed",
            Self::Untrusted(Quality::Unknown | Quality::Good) => "Unknown: no value has arrived",
            Self::Untrusted(Quality::Invalid) => "Invalid: the device has no usable value here",
            Self::Untrusted(Quality::Bad) => "Bad: the link is down or the source is faulty",
            Self::Failed => "Failed",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trouble {
    /// The object that carries the mark, as messages name it.
    pub object: String,
    pub cause: Cause,
    pub detail: String,
}

struct Mark {
    cause: Cause,
    /// The node whose trouble it is.
    source: usize,
    /// In pixels: the dashed frame, and that with its badge.
    frame: Rect,
    bounds: Rect,
    parts: [(Arc<Figure>, Affine); 2],
}

#[derive(Default)]
pub(super) struct Marks {
    by_node: BTreeMap<usize, Mark>,
    frames: HashMap<[u64; 2], Arc<Figure>>,
    badges: HashMap<Cause, Arc<Figure>>,
}

impl Marks {
    pub(super) fn draw(&self, canvas: &mut impl Canvas, area: Rect) {
        for part in 0..2 {
            for (figure, transform) in self
                .by_node
                .values()
                .filter(|mark| mark.bounds.overlaps(area))
                .map(|mark| &mark.parts[part])
            {
                figure.draw(canvas, *transform, 1.0);
            }
        }
    }

    fn make(
        &mut self,
        cause: Cause,
        source: usize,
        frame: Rect,
        window: Rect,
        density: f64,
    ) -> Mark {
        if self.frames.len() >= MOST_FRAMES_KEPT {
            self.frames.clear();
        }
        let size = Size::new(frame.width() / density, frame.height() / density);
        let dashes = self
            .frames
            .entry([size.width, size.height].map(f64::to_bits))
            .or_insert_with(|| dashed_frame(size))
            .clone();
        let letter = self.badges.entry(cause).or_insert_with(|| badge(cause.letter())).clone();
        // On the top left corner, mostly outside so that it hides little, and always in the window.
        let side = BADGE_SIDE * density;
        let held = |edge: f64, limit: f64| (edge - 0.7 * side).min(limit - side).max(0.0).round();
        let corner = Rect::from_origin_size(
            (held(frame.x0, window.x1), held(frame.y0, window.y1)),
            (side, side),
        );
        let at = |place: Rect| Affine::translate(place.origin().to_vec2()) * Affine::scale(density);
        let bounds = if frame.overlaps(window) { frame.union(corner) } else { frame };
        Mark { cause, source, frame, bounds, parts: [(dashes, at(frame)), (letter, at(corner))] }
    }
}

impl Scene {
    /// Every marked object, back to front.
    pub fn troubles(&self) -> impl Iterator<Item = Trouble> {
        self.marks.by_node.iter().map(|(&index, mark)| self.describe(index, mark))
    }

    pub fn marked_count(&self) -> usize {
        self.marks.by_node.len()
    }

    /// What the topmost mark at `pixel` stands for.
    pub fn trouble_at(&self, pixel: kurbo::Point) -> Option<Trouble> {
        self.marks
            .by_node
            .iter()
            .rev()
            .find(|(_, mark)| mark.bounds.contains(pixel))
            .map(|(&index, mark)| self.describe(index, mark))
    }

    fn describe(&self, index: usize, mark: &Mark) -> Trouble {
        let object = match self.templates.all[self.nodes[index].template].layer() {
            _ if index == 0 => "the display".to_owned(),
            Some(layer) => format!("layer {}", mimic_model::quote(&layer.name)),
            None => self.props(index).object.label(),
        };
        let detail = self
            .failure(mark.source)
            .filter(|_| mark.cause == Cause::Failed)
            .unwrap_or_else(|| mark.cause.meaning().to_owned());
        Trouble { object, cause: mark.cause, detail }
    }

    fn failure(&self, index: usize) -> Option<String> {
        let node = &self.nodes[index];
        let of_binding = self.bindings[node.bindings.clone()].iter().find_map(|binding| {
            match (binding.target, &binding.outcome) {
                (_, Ok(_)) => None,
                (Target::Prop(prop), Err(fault)) => Some(format!("bind.{}: {fault}", prop.name())),
                (Target::Argument(..), Err(fault)) => Some(format!("args: {fault}")),
            }
        });
        let of_script = || {
            node.script_faults.first().map(|(moment, fault)| {
                format!("{}: {fault}", moment.map_or("script", |moment| moment.word()))
            })
        };
        of_binding
            .or_else(|| node.fault.clone())
            .or_else(of_script)
            .or_else(|| node.figure.as_ref()?.fault.clone())
    }

    /// An object that is hidden has none, unless what hides it cannot be trusted.
    pub(super) fn own_cause(&self, index: usize) -> Option<Cause> {
        let (node, props) = (&self.nodes[index], self.props(index));
        if node.parent.is_some_and(|parent| !self.nodes[parent].is_visible)
            || !self.layer_allows(index)
        {
            return None;
        }
        let counted = self.bindings[node.bindings.clone()]
            .iter()
            .filter(|binding| node.is_visible || binding.target == Target::Prop(Prop::Visible));
        let of_bindings = counted.map(|binding| {
            binding.outcome.as_ref().map_or(Cause::Failed, |quality| Cause::Untrusted(*quality))
        });
        let has_failed = node.fault.is_some()
            || !node.script_faults.is_empty()
            || node.figure.as_ref().is_some_and(|figure| figure.fault.is_some());
        let of_its_own = [
            has_failed.then_some(Cause::Failed),
            (props.object.kind == Kind::RemoteImage)
                .then(|| Cause::Untrusted(self.images.remote_quality(props.text(Prop::Source)))),
            (props.object.kind == Kind::Placeholder || !props.object.unconverted.is_empty())
                .then_some(Cause::Unconverted),
        ];
        let all = of_bindings.chain(of_its_own.into_iter().flatten().filter(|_| node.is_visible));
        let is_marked = |cause: &Cause| match cause {
            Cause::Untrusted(Quality::Good) => false,
            Cause::Untrusted(Quality::Simulated) => self.marks_simulated,
            _ => true,
        };
        all.filter(is_marked).max()
    }

    pub(super) fn refresh_mark(&mut self, index: usize) {
        let carries_members = index > 0 && matches!(self.kind(index), Kind::Symbol | Kind::Pie);
        let sources = (index..if carries_members { self.nodes[index].end } else { index + 1 })
            .filter(|&each| self.nodes[each].marked_on == index);
        let worst = sources.filter_map(|source| Some((self.own_cause(source)?, source))).max();
        let wanted = worst.map(|(cause, source)| (cause, source, self.mark_frame(index)));
        if wanted
            == self.marks.by_node.get(&index).map(|mark| (mark.cause, mark.source, mark.frame))
            && self.damage != super::Damage::All
        {
            return;
        }
        let new = wanted.map(|(cause, source, frame)| {
            self.marks.make(cause, source, frame, self.camera.area(), self.camera.density)
        });
        self.marks
            .by_node
            .remove(&index)
            .iter()
            .chain(&new)
            .for_each(|mark| self.damage.add(mark.bounds));
        self.marks.by_node.extend(new.map(|mark| (index, mark)));
    }

    /// Round the box as drawn too, since a bar at zero has no other.
    fn mark_frame(&self, index: usize) -> Rect {
        let (node, window) = (&self.nodes[index], self.camera.area());
        let own = node
            .figure
            .as_ref()
            .map_or(node.frame, |figure| figure.frame.union(figure.home).union(figure.bounds));
        let margin = MARGIN * self.camera.density;
        let frame = node.transform.transform_rect_bbox(own).inflate(margin, margin).round();
        // Held in the window, so that the mark shows even when the object fills it.
        let held = frame.intersect(window);
        if frame.is_finite() && held.size().min_side() >= margin {
            held
        } else {
            Rect::new(-20.0, -20.0, -10.0, -10.0)
        }
    }
}
