//! The parts of a drawing, as every reader yields them. All share the drawing's coordinates.

use kurbo::{Affine, BezPath, Point, Rect, Shape as _, Vec2};
use mimic_model::Color;
use mimic_model::display::{Cap, FillRule, Hatch, Horizontal, Join, Spread};

use super::fonts::{Font, Metrics};
use super::geometry::{UNIT_SQUARE, mean_scale};
use crate::limits;

/// What an object can have.
pub const WIDEST_LINE: f64 = 1000.0;

pub struct Item {
    pub name: String,
    pub layer: String,
    pub opacity: f64,
    pub is_visible: bool,
    pub body: Body,
}

pub enum Body {
    Shape(Shape),
    Text(Text),
    /// `place` maps the unit square onto it.
    Image {
        file: String,
        place: Affine,
    },
    /// The clip is filled by the non-zero rule.
    Group {
        clip: Option<BezPath>,
        members: Vec<Item>,
    },
    /// An `area` without size gives only the place, and none leaves that open too.
    Placeholder {
        area: Option<Rect>,
        label: String,
        source: String,
    },
}

pub struct Shape {
    pub path: BezPath,
    pub fill: Option<Paint>,
    pub rule: FillRule,
    pub pen: Option<Pen>,
}

#[derive(Clone)]
pub enum Paint {
    Solid(Color),
    /// `place` maps the unit line or, with a `focus` in it, the unit circle.
    Gradient {
        focus: Option<Point>,
        stops: Vec<(f64, Color)>,
        spread: Spread,
        place: Affine,
    },
    Hatch {
        hatch: Hatch,
        lines: Color,
        ground: Color,
    },
    /// `place` maps the image's pixels.
    Tiles {
        file: String,
        place: Affine,
    },
}

#[derive(Clone, PartialEq)]
pub struct Pen {
    pub color: Color,
    pub width: f64,
    /// The width is in display units, whatever the drawing's scale.
    pub is_fixed: bool,
    pub dashes: Vec<f64>,
    pub cap: Cap,
    pub join: Join,
    pub mitre_limit: f64,
}

/// One line of text.
#[derive(Clone)]
pub struct Text {
    pub words: String,
    pub font: Font,
    pub color: Color,
    pub align: Horizontal,
    /// From ems, with the origin where the baseline is aligned.
    pub place: Affine,
    pub is_underlined: bool,
    pub is_struck_out: bool,
}

impl Pen {
    pub fn new(color: Color, width: f64) -> Self {
        Self {
            color,
            width,
            is_fixed: false,
            dashes: Vec::new(),
            cap: Cap::Flat,
            join: Join::Mitre,
            mitre_limit: 4.0,
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.width *= if self.is_fixed { 1.0 } else { factor };
        self.dashes.iter_mut().for_each(|length| *length *= factor);
    }
}

impl Text {
    pub fn new(words: String, font: Font, color: Color, place: Affine) -> Self {
        let align = Horizontal::Left;
        Self { words, font, color, align, place, is_underlined: false, is_struck_out: false }
    }

    /// In ems from its origin.
    pub fn frame(&self) -> Rect {
        let Metrics { width, ascent, height } = self.font.measure(&self.words);
        Rect::from_origin_size((-width * self.align.share(), -ascent), (width, height))
    }
}

impl From<Body> for Item {
    fn from(body: Body) -> Self {
        Self { name: String::new(), layer: String::new(), opacity: 1.0, is_visible: true, body }
    }
}

impl Item {
    pub fn shape(path: BezPath, fill: Option<Paint>, rule: FillRule, pen: Option<Pen>) -> Self {
        Body::Shape(Shape { path, fill, rule, pen }).into()
    }

    pub fn filled(path: BezPath, paint: Paint, rule: FillRule) -> Self {
        Self::shape(path, Some(paint), rule, None)
    }

    pub fn stroked(path: BezPath, pen: Pen) -> Self {
        Self::shape(path, None, FillRule::NonZero, Some(pen))
    }

    pub fn group(members: Vec<Self>) -> Self {
        Body::Group { clip: None, members }.into()
    }

    pub fn clipped(clip: BezPath, members: Vec<Self>) -> Self {
        Body::Group { clip: Some(clip), members }.into()
    }

    /// One item stays itself, and several become a group.
    pub fn joined(mut items: Vec<Self>) -> Option<Self> {
        if items.len() > 1 { Some(Self::group(items)) } else { items.pop() }
    }

    pub fn placeholder(area: Option<Rect>, label: &str, source: &str) -> Self {
        let source = source[..source.floor_char_boundary(limits::PLACEHOLDER_BYTES)].to_owned();
        Body::Placeholder { area, label: label.to_owned(), source }.into()
    }

    /// It and all that it holds.
    pub fn visit(&self, look: &mut impl FnMut(&Self)) {
        look(self);
        if let Body::Group { members, .. } = &self.body {
            members.iter().for_each(|member| member.visit(look));
        }
    }

    pub fn segments(&self) -> usize {
        match &self.body {
            Body::Shape(shape) => shape.path.segments().count(),
            Body::Group { members, .. } => members.iter().map(Self::segments).sum(),
            _ => 0,
        }
    }

    /// Without the width of lines.
    pub fn bounds(&self) -> Option<Rect> {
        let bounds = match &self.body {
            Body::Shape(shape) => shape.path.bounding_box(),
            Body::Text(text) => text.place.transform_rect_bbox(text.frame()),
            Body::Image { place, .. } => place.transform_rect_bbox(UNIT_SQUARE),
            Body::Group { clip: None, members } => bounds_of(members)?,
            Body::Group { clip: Some(clip), members } => {
                bounds_of(members)?.intersect(clip.bounding_box())
            }
            Body::Placeholder { area, .. } => (*area)?,
        };
        bounds.is_finite().then_some(bounds)
    }

    pub fn transform(&mut self, by: Affine) {
        match &mut self.body {
            Body::Shape(Shape { path, fill, pen, .. }) => {
                path.apply_affine(by);
                pen.iter_mut().for_each(|pen| pen.scale(mean_scale(by)));
                if let Some(Paint::Gradient { place, .. } | Paint::Tiles { place, .. }) = fill {
                    *place = by * *place;
                }
            }
            Body::Text(Text { place, .. }) | Body::Image { place, .. } => *place = by * *place,
            Body::Group { clip, members } => {
                clip.iter_mut().for_each(|clip| clip.apply_affine(by));
                members.iter_mut().for_each(|member| member.transform(by));
            }
            Body::Placeholder { area, .. } => *area = area.map(|area| by.transform_rect_bbox(area)),
        }
    }
}

pub fn bounds_of<'a>(items: impl IntoIterator<Item = &'a Item>) -> Option<Rect> {
    items.into_iter().filter_map(Item::bounds).reduce(|all, next| all.union(next))
}

/// Maps the unit line onto the one from `start` to `end`.
pub fn along(start: Point, end: Point) -> Affine {
    let Vec2 { x, y } = end - start;
    Affine::new([x, y, -y, x, start.x, start.y])
}
