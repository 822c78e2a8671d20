//! Paths with their fills and strokes.

use kurbo::{Affine, Point, Shape};
use mimic_model::Color;
use mimic_model::display::{Cap, FillRule, Join, Spread};
use resvg::usvg::{self, BaseGradient, LineCap, LineJoin, PaintOrder, SpreadMethod};

use super::walk::Walk;
use super::{affine, bezier, raster};
use crate::drawing::geometry::{axes, is_uniform, mean_scale};
use crate::drawing::item::{Item, Paint, Pen, WIDEST_LINE, along};
use crate::report::Fault;

const MOST_OUTLINED_DASHES: f64 = 20_000.0;
/// Between two stops that differ in both colour and opacity.
const FADE_STEPS: u8 = 6;

pub fn color(color: usvg::Color, opacity: usvg::Opacity) -> Color {
    Color([color.red, color.green, color.blue, opacity.to_u8()])
}

pub fn rule(rule: usvg::FillRule) -> FillRule {
    match rule {
        usvg::FillRule::NonZero => FillRule::NonZero,
        usvg::FillRule::EvenOdd => FillRule::EvenOdd,
    }
}

impl Walk<'_> {
    /// One shape, or two where the stroke is a shape of its own.
    pub fn path(
        &mut self,
        path: &usvg::Path,
        place: Affine,
        line: usize,
    ) -> Result<Vec<Item>, Fault> {
        let outline = bezier(path.data(), place);
        self.context.spend(line, outline.elements().len())?;
        let fill = path.fill().map(|fill| self.paint(fill.paint(), fill.opacity(), place, line));
        let rule = path.fill().map_or(FillRule::NonZero, |fill| rule(fill.rule()));
        let Some(stroke) = path.stroke() else {
            return Ok(vec![Item::shape(outline, fill, rule, None)]);
        };
        let is_beneath = path.paint_order() == PaintOrder::StrokeAndFill && fill.is_some();
        let is_dot = outline.bounding_box().size().max_side() == 0.0;
        let stroked = match pen(stroke, place).filter(|_| !is_dot) {
            Some(pen) if !is_beneath => {
                return Ok(vec![Item::shape(outline, fill, rule, Some(pen))]);
            }
            Some(pen) => Some(Item::stroked(outline.clone(), pen)),
            None => self.outlined_stroke(path, stroke, place, line)?,
        };
        let filled = fill.map(|paint| Item::filled(outline, paint, rule));
        let parts = if is_beneath { [stroked, filled] } else { [filled, stroked] };
        Ok(parts.into_iter().flatten().collect())
    }

    fn outlined_stroke(
        &mut self,
        path: &usvg::Path,
        stroke: &usvg::Stroke,
        place: Affine,
        line: usize,
    ) -> Result<Option<Item>, Fault> {
        let (across, down) = axes(place);
        let detail = (16.0 * across.length().max(down.length())).min(1e4) as f32;
        let style = stroke.to_tiny_skia();
        let period: f32 = stroke.dasharray().unwrap_or_default().iter().sum();
        let dashes = bezier(path.data(), Affine::IDENTITY).perimeter(1.0) / f64::from(period);
        let dash = style.dash.as_ref().filter(|_| dashes < MOST_OUTLINED_DASHES);
        let dashed = dash.and_then(|dash| path.data().dash(dash, detail));
        let Some(outline) = dashed.as_ref().unwrap_or(path.data()).stroke(&style, detail) else {
            return Ok(None);
        };
        self.context.spend(line, outline.len())?;
        self.context.note(line, "a stroke that is graded, patterned, unevenly scaled or has a dash offset becomes a filled outline");
        let paint = self.paint(stroke.paint(), stroke.opacity(), place, line);
        Ok(Some(Item::filled(bezier(&outline, place), paint, FillRule::NonZero)))
    }

    fn paint(
        &mut self,
        paint: &usvg::Paint,
        opacity: usvg::Opacity,
        place: Affine,
        line: usize,
    ) -> Paint {
        let point = |x: f32, y: f32| Point::new(x.into(), y.into());
        match paint {
            usvg::Paint::Color(solid) => Paint::Solid(color(*solid, opacity)),
            usvg::Paint::LinearGradient(linear) => {
                let unit = along(point(linear.x1(), linear.y1()), point(linear.x2(), linear.y2()));
                gradient(linear, opacity, None, 0.0, place * affine(linear.transform()) * unit)
            }
            usvg::Paint::RadialGradient(radial) => {
                let centre = point(radial.cx(), radial.cy()).to_vec2();
                let unit = Affine::scale(radial.r().get().into()).then_translate(centre);
                let focus = unit.inverse() * point(radial.fx(), radial.fy());
                let inner = f64::from(radial.fr().get() / radial.r().get()).min(1.0);
                gradient(
                    radial,
                    opacity,
                    Some(focus),
                    inner,
                    place * affine(radial.transform()) * unit,
                )
            }
            usvg::Paint::Pattern(pattern) => {
                raster::tiles(pattern, place, opacity.get(), &mut self.tiles, self.context)
                    .unwrap_or_else(|| {
                        self.context.warn(
                            line,
                            "a pattern is too large to paint, so its shape is grey; simplify it",
                        );
                        Paint::Solid(Color::hex(0xC0C0C0))
                    })
            }
        }
    }
}

/// `None` for a stroke that no object's line can draw.
fn pen(stroke: &usvg::Stroke, place: Affine) -> Option<Pen> {
    let usvg::Paint::Color(solid) = stroke.paint() else { return None };
    let mut pen = Pen {
        dashes: stroke.dasharray().unwrap_or_default().iter().copied().map(f64::from).collect(),
        cap: match stroke.linecap() {
            LineCap::Butt => Cap::Flat,
            LineCap::Round => Cap::Round,
            LineCap::Square => Cap::Square,
        },
        join: match stroke.linejoin() {
            LineJoin::Miter | LineJoin::MiterClip => Join::Mitre,
            LineJoin::Round => Join::Round,
            LineJoin::Bevel => Join::Bevel,
        },
        mitre_limit: stroke.miterlimit().get().into(),
        ..Pen::new(color(*solid, stroke.opacity()), stroke.width().get().into())
    };
    pen.scale(mean_scale(place));
    let starts_on_a_dash = pen.dashes.is_empty() || stroke.dashoffset() == 0.0;
    (is_uniform(place) && starts_on_a_dash && pen.width <= WIDEST_LINE).then_some(pen)
}

/// The stops start `inner` of the way along.
fn gradient(
    base: &BaseGradient,
    opacity: usvg::Opacity,
    focus: Option<Point>,
    inner: f64,
    place: Affine,
) -> Paint {
    let mut stops: Vec<(f64, Color)> = Vec::new();
    for stop in base.stops() {
        let at = inner + (1.0 - inner) * f64::from(stop.offset().get());
        let to = color(stop.color(), stop.opacity() * opacity);
        // SVG mixes colour and opacity apart, where a display weighs the one by the other.
        if let Some(&(start, from)) = stops.last()
            && from.0[..3] != to.0[..3]
            && from.0[3].abs_diff(to.0[3]) > 16
        {
            stops.extend((1..FADE_STEPS).map(|step| {
                let share = f64::from(step) / f64::from(FADE_STEPS);
                let mix = |from: f64, to: f64| from + (to - from) * share;
                let channel =
                    |index: usize| mix(from.0[index].into(), to.0[index].into()).round() as u8;
                (mix(start, at), Color(std::array::from_fn(channel)))
            }));
        }
        stops.push((at, to));
    }
    let spread = match base.spread_method() {
        SpreadMethod::Pad => Spread::Pad,
        SpreadMethod::Reflect => Spread::Reflect,
        SpreadMethod::Repeat => Spread::Repeat,
    };
    match stops.last() {
        Some(&(_, last)) if place.determinant().abs() < 1e-9 => Paint::Solid(last),
        _ => Paint::Gradient { focus, stops, spread, place },
    }
}
