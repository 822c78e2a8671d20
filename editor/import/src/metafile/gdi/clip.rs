//! The clipping region, and the groups that it makes.

use std::rc::Rc;

use kurbo::{Affine, BezPath, Rect, Shape, Vec2};
use mimic_model::display::FillRule;

use super::Device;
use crate::drawing::geometry::{outline, wound_clockwise};
use crate::drawing::item::{Body, Item};
use crate::limits;

const AND: u32 = 1;
const OR: u32 = 2;
const DIFFERENCE: u32 = 4;
pub const COPY: u32 = 5;
/// Larger than any page.
const EVERYWHERE: Rect = Rect::new(-1e5, -1e5, 1e5, 1e5);

fn as_rectangle(path: &BezPath) -> Option<Rect> {
    let bounds = (path.elements().len() <= 6).then(|| path.bounding_box())?;
    (path.area().abs() >= bounds.area() * (1.0 - 1e-9)).then_some(bounds)
}

impl Device<'_> {
    /// `area` is on the page, and wound clockwise.
    fn combine(&mut self, area: BezPath, mode: u32) {
        if mode == COPY {
            self.reset_clip();
        }
        let (own, record) = (self.state.clips.len() - self.state.fixed_clips, self.record);
        let clips = &mut self.state.clips;
        let last = clips.last().filter(|_| own > 0).cloned();
        let area = match mode {
            DIFFERENCE => outline(EVERYWHERE).into_iter().chain(area.reverse_subpaths()).collect(),
            _ => area,
        };
        let overlap = last.as_deref().and_then(as_rectangle).zip(as_rectangle(&area));
        match (mode, last, overlap) {
            (AND, _, Some((old, new))) => {
                clips.pop();
                clips.push(outline(old.intersect(new)).into());
            }
            (AND | COPY | DIFFERENCE, ..) if clips.len() < limits::CLIPS => clips.push(area.into()),
            (OR, None, _) => {}
            (OR, Some(last), _) if own == 1 && last.elements().len() < 10_000 => {
                clips.pop();
                clips.push(Rc::new(last.iter().chain(area).collect()));
            }
            _ => self
                .context
                .warn(record, "a clipping region is too involved, and part of it is ignored"),
        }
    }

    pub fn reset_clip(&mut self) {
        self.state.clips.truncate(self.state.fixed_clips);
    }

    /// Makes the present clips the bounds of all later ones.
    pub fn fix_clip(&mut self) {
        self.state.fixed_clips = self.state.clips.len();
    }

    pub fn clip_to_rectangle(&mut self, frame: Rect, keeps_inside: bool) {
        let area = wound_clockwise(&(self.place() * outline(frame)), FillRule::NonZero);
        self.combine(area, if keeps_inside { AND } else { DIFFERENCE });
    }

    /// A region is in the device's pixels.
    pub fn clip_to_region(&mut self, rectangles: &[Rect], mode: u32) {
        let area: BezPath = rectangles.iter().flat_map(|each| outline(each.abs())).collect();
        self.combine(self.state.mapping.device_to_page * area, mode);
    }

    pub fn clip_to_path(&mut self, mode: u32) {
        let area = wound_clockwise(&self.take_path(), self.state.rule);
        self.combine(area, mode);
    }

    pub fn move_clip(&mut self, by: Vec2) {
        let shift = Affine::translate(
            (self.place() * by.to_point()).to_vec2() - self.place().translation(),
        );
        for clip in &mut self.state.clips[self.state.fixed_clips..] {
            *clip = Rc::new(shift * &**clip);
        }
    }

    /// Most programs clip to a rectangle around everything, which would only add a group.
    pub(super) fn clips_that_cut(&self, item: &Item) -> Vec<Rc<BezPath>> {
        let reach = match &item.body {
            Body::Shape(shape) => shape.pen.as_ref().map_or(0.0, |pen| pen.width / 2.0),
            _ => 0.0,
        };
        let cuts = |clip: &&Rc<BezPath>| match (as_rectangle(clip), item.bounds()) {
            (Some(clip), Some(bounds)) => {
                !clip.inflate(0.5, 0.5).contains_rect(bounds.inflate(reach, reach))
            }
            _ => true,
        };
        self.state.clips.iter().filter(cuts).cloned().collect()
    }
}

/// Neighbours with the same clip at `depth` share a group.
pub fn grouped(drawn: Vec<(Vec<Rc<BezPath>>, Item)>, depth: usize) -> Vec<Item> {
    let (mut items, mut rest) = (Vec::new(), drawn.into_iter().peekable());
    while let Some((clips, item)) = rest.next() {
        let Some(clip) = clips.get(depth).cloned() else {
            items.push(item);
            continue;
        };
        let mut members = vec![(clips, item)];
        members.extend(std::iter::from_fn(|| {
            rest.next_if(|(clips, _)| clips.get(depth) == Some(&clip))
        }));
        let group = Item::clipped((*clip).clone(), grouped(members, depth + 1));
        items.push(Item { is_visible: !clip.is_empty(), ..group });
    }
    items
}
