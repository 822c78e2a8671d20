//! The tools, and the objects that they make.

use kurbo::{Affine, Point, Rect, Vec2};
use mimic_model::Color;
use mimic_model::display::{Kind, Object, ObjectId, Prop};

use super::contours::{self, Contour, Knot};
use super::transform::tidy;
use super::{Edit, tree};

const SLICE_COLORS: [u32; 6] = [0x12406B, 0x7C9CBA, 0x5C636B, 0xBCD3E6, 0x35608B, 0xB9B4A8];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tool {
    Select,
    Points,
    Pan,
    Draw(Kind),
    /// Draws the path that the selected object moves along.
    Track,
}

impl Tool {
    /// Whether it takes a click for each point, not one drag.
    pub(super) fn traces(self) -> bool {
        matches!(
            self,
            Self::Track | Self::Draw(Kind::Polyline | Kind::Polygon | Kind::Path | Kind::Pipe)
        )
    }

    /// Whether its ends snap to ports.
    pub(super) fn joins(self) -> bool {
        matches!(self, Self::Draw(Kind::Line | Kind::Polyline | Kind::Pipe))
    }

    pub(crate) fn hint(self) -> &'static str {
        match self {
            Self::Select => {
                "Click or drag to select; Shift adds, Ctrl toggles. Double-click enters a group, a text or a shape. Alt suspends snapping."
            }
            Self::Points => {
                "Drag a point or a handle. Double-click the line to add a point. Right-click a point for more."
            }
            Self::Pan => "Drag to pan. The middle button and the space bar pan with any tool.",
            Self::Draw(Kind::Path) | Self::Track => {
                "Click for a corner, drag for a curve. Enter or a double click ends it; Escape gives up."
            }
            _ if self.traces() => {
                "Click each corner; Shift keeps 15° steps. Enter or a double click ends it; Escape gives up."
            }
            Self::Draw(Kind::Text) => "Click where the text starts, or drag a box for it.",
            Self::Draw(_) => {
                "Drag to draw, or click for the usual size. Shift keeps it square or in 15° steps; Alt suspends snapping."
            }
        }
    }
}

fn usual_size(kind: Kind) -> Vec2 {
    match kind {
        Kind::Text | Kind::Image => Vec2::ZERO,
        Kind::Button => Vec2::new(120.0, 40.0),
        Kind::Rectangle | Kind::Ellipse | Kind::Arc => Vec2::new(100.0, 100.0),
        Kind::Pie | Kind::RemoteImage => Vec2::new(320.0, 180.0),
        _ => Vec2::new(560.0, 300.0),
    }
}

fn slice(pie: ObjectId, id: ObjectId, position: usize) -> Object {
    let mut slice = Object::new(id, Kind::Slice)
        .with(Prop::Fill, Color::hex(SLICE_COLORS[position % SLICE_COLORS.len()]));
    slice.parent = Some(pie);
    slice.with(Prop::Text, format!("Slice {}", position + 1).as_str())
}

impl Edit<'_> {
    /// In the display's default styles.
    fn blank(&self, kind: Kind) -> Object {
        let mut object = Object::new(ObjectId(0), kind);
        let is_for_shapes = |prop| {
            matches!(prop, Prop::Fill | Prop::Line)
                && matches!(kind, Kind::Text | Kind::Image | Kind::RemoteImage)
        };
        for (prop, value) in self
            .sheet
            .display
            .defaults
            .iter()
            .filter_map(|(name, value)| Some((Prop::named(name)?, value)))
        {
            prop.info()
                .kind
                .read(value)
                .into_iter()
                .filter(|_| !is_for_shapes(prop))
                .for_each(|value| object.set(prop, value));
        }
        object
    }

    fn inwards(&self) -> Affine {
        self.sheet.scene.member_space(self.sheet.entered).inverse()
    }

    fn add(&mut self, objects: Vec<Object>) {
        let step = format!("Draw {}", objects[0].kind);
        self.insert(&step, objects, Vec2::ZERO);
        self.sheet.tool = Tool::Select;
    }

    /// `to` is `None` for a click.
    pub(super) fn create_dragged(&mut self, kind: Kind, from: Point, to: Option<Point>) {
        if kind == Kind::Line {
            return self.create_traced(
                Tool::Draw(kind),
                [from, to.unwrap_or(from + Vec2::new(100.0, 0.0))].map(Knot::corner).into(),
                false,
            );
        }
        let area = self
            .inwards()
            .transform_rect_bbox(Rect::from_points(from, to.unwrap_or(from + usual_size(kind))));
        let mut object = self.blank(kind);
        [
            (Prop::X, area.x0),
            (Prop::Y, area.y0),
            (Prop::Width, area.width()),
            (Prop::Height, area.height()),
        ]
        .into_iter()
        .for_each(|(prop, value)| object.set(prop, tidy(value)));
        match kind {
            Kind::Text => object = object.with(Prop::Text, "Text").with(Prop::Wrap, to.is_some()),
            Kind::Button => object.set(Prop::Text, "Button"),
            Kind::Arc => object.set(Prop::ArcSweep, 270.0),
            _ => {}
        }
        let slices = (0..3)
            .filter(|_| kind == Kind::Pie)
            .map(|position| slice(ObjectId(0), ObjectId(position as u32 + 1), position));
        self.add([object].into_iter().chain(slices).collect());
        self.sheet.typing = self.sheet.selection.first().copied().filter(|_| kind == Kind::Text);
    }

    /// The knots are on the display.
    pub(super) fn create_traced(&mut self, tool: Tool, mut knots: Vec<Knot>, is_closed: bool) {
        knots.dedup_by(|a, b| a.at.distance(b.at) < 0.01);
        if knots.len() < 2 {
            return;
        }
        let contour = Contour { knots, is_closed: is_closed || tool == Tool::Draw(Kind::Polygon) };
        let path = self.inwards() * contours::path(&[contour]);
        let Tool::Draw(kind) = tool else {
            let from_start =
                contours::reshaped(&Object::new(ObjectId(0), Kind::Path), &contours::of(&path));
            self.change_selected("Draw a motion path", |object| {
                object.set(Prop::Track, from_start.get(Prop::Path).clone())
            });
            self.sheet.tool = Tool::Select;
            return;
        };
        let mut object = self.blank(kind);
        match kind {
            Kind::Path if !is_closed => object.set(Prop::Fill, Color::NONE),
            Kind::Pipe => object.set(Prop::Radius, 16.0),
            _ => {}
        }
        self.add(vec![contours::reshaped(&object, &contours::of(&path))]);
    }

    pub(crate) fn add_slice(&mut self, pie: ObjectId) {
        self.change("Add a slice", |display| {
            let position =
                display.objects.iter().filter(|object| object.parent == Some(pie)).count();
            display.objects.push(slice(pie, tree::fresh_id(display), position));
            tree::tidy(display);
        });
    }
}
