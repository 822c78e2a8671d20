//! From items to a display's objects, each with its origin at its own top left.

use kurbo::{Affine, BezPath, PathEl, Point, Rect, Size, Vec2};
use mimic_model::Color;
use mimic_model::display::{
    DEEPEST_NESTING, FillRule, FillStyle, Kind, Object, ObjectId, Prop, PropValue,
};

use super::context::{Context, WHOLE_FILE};
use super::form::{self, Form};
use super::geometry::{UNIT_SQUARE, axes, is_skewed, outline};
use super::item::{Body, Item, Paint, Pen, Shape, Text};
use crate::report::Fault;

/// Any two points within this reach are as near to each other as a display demands.
const REACH: f64 = 400_000.0;
/// Deeper groups are dissolved, unless they clip, fade or hide. The rest is room for those that do.
const PLAIN_GROUP_DEPTH: usize = 40;
const PLACEHOLDER_SIZE: Size = Size::new(96.0, 48.0);

pub fn of(items: &[Item], page: Size, context: &mut Context) -> Result<Vec<Object>, Fault> {
    // Small drawings are symbols, which get enlarged.
    let steps = if page.max_side() < 200.0 { 1000.0 } else { 100.0 };
    let mut writer = Writer { objects: Vec::new(), page, steps, context };
    items.iter().try_for_each(|item| writer.add(item, Holder::default()))?;
    Ok(writer.objects)
}

#[derive(Clone, Copy, Default)]
struct Holder {
    id: Option<ObjectId>,
    origin: Point,
    depth: usize,
}

struct Writer<'a> {
    objects: Vec<Object>,
    page: Size,
    /// Coordinates are rounded to so many in a display unit.
    steps: f64,
    context: &'a mut Context,
}

fn rounded(number: f64, steps: f64) -> f64 {
    // Adding zero turns -0 into 0.
    if number.is_finite() { (number * steps).round() / steps + 0.0 } else { 0.0 }
}

fn within_reach(point: Point) -> Point {
    Point::new(point.x.clamp(-REACH, REACH), point.y.clamp(-REACH, REACH))
}

impl Writer<'_> {
    fn add(&mut self, item: &Item, holder: Holder) -> Result<(), Fault> {
        let bounds = match (&item.body, item.bounds()) {
            (Body::Placeholder { area, .. }, _) => self.placeholder_area(*area),
            (Body::Group { .. }, bounds) => bounds.unwrap_or_default(),
            (_, Some(bounds)) => bounds,
            (_, None) => {
                self.context.warn(
                    WHOLE_FILE,
                    "an object has no finite place and is left out; mend its numbers",
                );
                return Ok(());
            }
        };
        if !Rect::new(-REACH, -REACH, REACH, REACH).contains_rect(bounds) {
            let message = format!("an object reaches beyond ±{REACH}, and is bent to stay within");
            self.context.warn(WHOLE_FILE, message);
        }
        let corner = self.point(bounds.origin());
        let (mut object, origin) = match &item.body {
            Body::Shape(shape) => self.shape(shape, bounds),
            Body::Text(text) => self.text(text),
            Body::Image { file, place } => self.image(file, *place, bounds),
            Body::Placeholder { label, source, .. } => {
                let mut object = self.boxed(Kind::Placeholder, bounds).with(Prop::Text, &**label);
                object.unconverted.insert(label.clone(), source.clone());
                (object, corner)
            }
            Body::Group { clip: None, members }
                if holder.depth >= PLAIN_GROUP_DEPTH && item.opacity == 1.0 && item.is_visible =>
            {
                let message =
                    format!("groups nested more than {PLAIN_GROUP_DEPTH} deep are dissolved");
                self.context.note(WHOLE_FILE, message);
                return members.iter().try_for_each(|member| self.add(member, holder));
            }
            Body::Group { clip, .. } => {
                let clip = clip.as_ref().map(|clip| self.path(clip, corner)).unwrap_or_default();
                (self.object(Kind::Group).with(Prop::Clip, clip), corner)
            }
        };
        if holder.depth >= DEEPEST_NESTING {
            return Err(Fault::whole(format!(
                "groups and clips nest at most {DEEPEST_NESTING} deep; ungroup some"
            )));
        }
        let place = self.relative(origin, holder.origin);
        object.set(Prop::X, place.x);
        object.set(Prop::Y, place.y);
        object.set(Prop::Opacity, rounded(100.0 * item.opacity, 100.0));
        object.set(Prop::Visible, item.is_visible);
        (object.name, object.parent) = (item.name.clone(), holder.id);
        if holder.id.is_none() {
            object.layer.clone_from(&item.layer);
        }
        let inner = Holder { id: Some(object.id), origin, depth: holder.depth + 1 };
        self.objects.push(object);
        match &item.body {
            Body::Group { members, .. } => {
                members.iter().try_for_each(|each| self.add(each, inner))
            }
            _ => Ok(()),
        }
    }

    fn object(&self, kind: Kind) -> Object {
        Object::new(ObjectId(self.objects.len() as u32 + 1), kind)
    }

    fn boxed(&self, kind: Kind, frame: Rect) -> Object {
        let size = self.relative(Point::new(frame.x1, frame.y1), within_reach(frame.origin()));
        // A side of 0 would stand for the natural size.
        let least = 1.0 / self.steps;
        self.object(kind).with(Prop::Width, size.x.max(least)).with(Prop::Height, size.y.max(least))
    }

    fn point(&self, point: Point) -> Point {
        self.relative(point, Point::ZERO)
    }

    fn relative(&self, point: Point, origin: Point) -> Point {
        let Vec2 { x, y } = within_reach(point) - origin;
        Point::new(rounded(x, self.steps), rounded(y, self.steps))
    }

    fn path(&self, path: &BezPath, origin: Point) -> BezPath {
        let at = |point| self.relative(point, origin);
        let (mut moved, mut start) = (BezPath::new(), Point::ZERO);
        for element in path {
            // As the path is read back from its file.
            let follows_close = matches!(moved.elements().last(), None | Some(PathEl::ClosePath));
            match element {
                PathEl::MoveTo(point) => start = point,
                PathEl::ClosePath if follows_close => continue,
                _ if follows_close => moved.move_to(at(start)),
                _ => {}
            }
            moved.push(match element {
                PathEl::MoveTo(a) => PathEl::MoveTo(at(a)),
                PathEl::LineTo(a) => PathEl::LineTo(at(a)),
                PathEl::QuadTo(a, b) => PathEl::QuadTo(at(a), at(b)),
                PathEl::CurveTo(a, b, c) => PathEl::CurveTo(at(a), at(b), at(c)),
                PathEl::ClosePath => PathEl::ClosePath,
            });
        }
        moved
    }

    /// On the page, where it is seen.
    fn placeholder_area(&self, area: Option<Rect>) -> Rect {
        let area = area.filter(Rect::is_finite).unwrap_or_default();
        if area.size().min_side() >= 1.0 {
            return area;
        }
        let size = PLACEHOLDER_SIZE * (self.page.max_side() / 800.0).min(1.0);
        let room = self.page - size;
        Rect::from_origin_size(
            (area.x0.min(room.width).max(0.0), area.y0.min(room.height).max(0.0)),
            size,
        )
    }

    fn shape(&self, shape: &Shape, bounds: Rect) -> (Object, Point) {
        let mut origin = self.point(bounds.origin());
        let is_dashed = shape.pen.as_ref().is_some_and(|pen| !pen.dashes.is_empty());
        let is_filled = shape.fill.is_some();
        let mut object = match form::of(&shape.path, is_dashed, 0.5 / self.steps) {
            Form::Rectangle { radii } => {
                let [across, down] = [radii.x, radii.y].map(|radius| rounded(radius, self.steps));
                let object = self.boxed(Kind::Rectangle, bounds).with(Prop::Radius, across);
                object.with(Prop::RadiusY, if down == across { 0.0 } else { down })
            }
            Form::Ellipse => self.boxed(Kind::Ellipse, bounds),
            Form::Arc { circle, start, sweep } if !is_filled => {
                origin = self.point(circle.origin());
                let object = self.boxed(Kind::Arc, circle);
                object
                    .with(Prop::ArcStart, rounded(start, 1000.0))
                    .with(Prop::ArcSweep, rounded(sweep, 1000.0))
            }
            Form::Points { points, is_closed } if is_closed || !is_filled || points.len() == 2 => {
                let kind = match points.len() {
                    _ if is_closed => Kind::Polygon,
                    2 => Kind::Line,
                    _ => Kind::Polyline,
                };
                let points: Vec<_> = points.iter().map(|&at| self.relative(at, origin)).collect();
                self.object(kind).with(Prop::Points, points)
            }
            _ => self.object(Kind::Path).with(Prop::Path, self.path(&shape.path, origin)),
        };
        object.set(Prop::FillRule, if is_filled { shape.rule } else { FillRule::NonZero });
        set_fill(&mut object, shape.fill.as_ref().unwrap_or(&Paint::Solid(Color::NONE)), origin);
        set_line(&mut object, shape.pen.as_ref().unwrap_or(&Pen::new(Color::NONE, 1.0)));
        (object, origin)
    }

    fn text(&self, text: &Text) -> (Object, Point) {
        let (across, _) = axes(text.place);
        let size = text.place.determinant().abs() / across.length();
        let is_mirrored = text.place.determinant() < 0.0;
        let stretch = rounded(100.0 * across.length() / size, 10.0);
        let mut object = self
            .object(Kind::Text)
            .with(Prop::Text, &*text.words)
            .with(Prop::TextColor, text.color)
            .with(Prop::Font, &*text.font.family)
            .with(Prop::FontSize, rounded(size, 1000.0))
            .with(Prop::Bold, text.font.is_bold)
            .with(Prop::Italic, text.font.is_italic)
            .with(Prop::Underline, text.is_underlined)
            .with(Prop::Strikeout, text.is_struck_out)
            .with(Prop::Align, text.align)
            .with(Prop::SizeX, stretch)
            .with(Prop::FlipY, is_mirrored)
            .with(Prop::Rotation, rounded(across.angle().to_degrees(), 1000.0));
        if stretch != 100.0 {
            object.set(Prop::AnchorX, text.align);
        }
        // The object turns about the centre of its box, and the text about its origin.
        let frame = text.frame().scale_from_origin(size);
        let to_centre = frame.center().to_vec2();
        let turned = Affine::rotate(across.angle())
            * Point::new(to_centre.x, if is_mirrored { -to_centre.y } else { to_centre.y });
        let centre = turned + text.place.translation();
        (object, self.point(centre - Vec2::new(to_centre.x, frame.height() / 2.0)))
    }

    fn image(&mut self, file: &str, place: Affine, bounds: Rect) -> (Object, Point) {
        if is_skewed(place)
            && let Some((width, height)) = self.pixels_of(file)
        {
            let from_pixels =
                Affine::scale_non_uniform(1.0 / f64::from(width), 1.0 / f64::from(height));
            let fill = Some(Paint::Tiles { file: file.to_owned(), place: place * from_pixels });
            let path = place * outline(UNIT_SQUARE);
            return self.shape(&Shape { path, fill, rule: FillRule::NonZero, pen: None }, bounds);
        }
        let (across, down) = axes(place);
        let frame = Rect::from_center_size(bounds.center(), (across.length(), down.length()));
        let object = self
            .boxed(Kind::Image, frame)
            .with(Prop::Source, file)
            .with(Prop::FlipY, place.determinant() < 0.0)
            .with(Prop::Rotation, rounded(across.angle().to_degrees(), 1000.0));
        (object, self.point(frame.origin()))
    }

    fn pixels_of(&self, file: &str) -> Option<(u32, u32)> {
        let reader = image::ImageReader::new(std::io::Cursor::new(self.context.images.get(file)?));
        reader.with_guessed_format().ok()?.into_dimensions().ok()
    }
}

fn set_fill(object: &mut Object, paint: &Paint, origin: Point) {
    let matrix = |place: Affine| {
        let numbers = place.then_translate(-origin.to_vec2()).as_coeffs();
        PropValue::Numbers(numbers.map(|number| rounded(number.clamp(-1e9, 1e9), 1e5)).into())
    };
    match paint {
        Paint::Solid(color) => object.set(Prop::Fill, *color),
        Paint::Hatch { hatch, lines, ground } => {
            object.set(Prop::FillStyle, FillStyle::Hatch);
            object.set(Prop::Hatch, *hatch);
            object.set(Prop::Fill, *ground);
            object.set(Prop::Fill2, *lines);
        }
        Paint::Tiles { file, place } => {
            object.set(Prop::FillStyle, FillStyle::Image);
            object.set(Prop::FillImage, &**file);
            object.set(Prop::FillTransform, matrix(*place));
        }
        Paint::Gradient { focus, stops, spread, place } => {
            let stops = stops.iter().map(|&(at, color)| (rounded(100.0 * at, 1000.0), color));
            object.set(Prop::FillStyle, focus.map_or(FillStyle::Linear, |_| FillStyle::Radial));
            object.set(Prop::FillStops, PropValue::Stops(stops.collect()));
            object.set(Prop::FillSpread, *spread);
            object.set(Prop::FillTransform, matrix(*place));
            let focus = focus.unwrap_or_default();
            object.set(Prop::FillX, rounded(50.0 + 50.0 * focus.x, 100.0));
            object.set(Prop::FillY, rounded(50.0 + 50.0 * focus.y, 100.0));
        }
    }
}

fn set_line(object: &mut Object, pen: &Pen) {
    let dashes = pen.dashes.iter().map(|length| rounded(length.clamp(0.0, REACH), 1000.0));
    object.set(Prop::Line, pen.color);
    object.set(Prop::LineWidth, rounded(pen.width, 1000.0));
    object.set(Prop::DashPattern, PropValue::Numbers(dashes.collect()));
    object.set(Prop::Cap, pen.cap);
    object.set(Prop::Join, pen.join);
    object.set(Prop::MitreLimit, rounded(pen.mitre_limit, 100.0));
}
