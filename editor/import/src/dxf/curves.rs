//! The entities that are lines, curves and flat shapes.

use std::f64::consts::TAU;

use kurbo::{Affine, BezPath, ParamCurve, ParamCurveDeriv, Point, Vec2};
use mimic_model::display::{Cap, FillRule, Join};

use super::record::{Groups, Record, cross};
use crate::drawing::geometry::{continue_with, polyline, sweep_between, unit_arc};
use crate::drawing::item::{Item, Paint, Pen, along};
use crate::report::Fault;

pub fn circle_of(groups: Groups<'_>) -> Result<Affine, Fault> {
    Ok(Affine::scale(groups.number(40, 0.0)?.abs()).then_translate(groups.vector(10)?))
}

/// A circle has no angles, which makes it a whole turn.
pub fn arc(groups: Groups<'_>) -> Result<BezPath, Fault> {
    let start = groups.angle(50)?;
    Ok(groups.plane()?
        * circle_of(groups)?
        * unit_arc(start, sweep_between(start, groups.angle(51)?)))
}

pub fn ellipse_of(groups: Groups<'_>) -> Result<Affine, Fault> {
    let (major, centre) = (groups.vector(11)?, groups.point(10)?);
    let ratio = groups.number(40, 1.0)?;
    let [x, y, _] = cross(groups.normal()?, [major.x, major.y, groups.number(31, 0.0)?]);
    Ok(Affine::new([major.x, major.y, x * ratio, y * ratio, centre.x, centre.y]))
}

pub fn ellipse(groups: Groups<'_>) -> Result<BezPath, Fault> {
    let (start, end) = (groups.number(41, 0.0)?, groups.number(42, TAU)?);
    // Writers round a whole turn up as well as down.
    let sweep = if (end - start - TAU).abs() < 1e-3 { TAU } else { sweep_between(start, end) };
    Ok(ellipse_of(groups)? * unit_arc(start % TAU, sweep))
}

/// The corners of a SOLID, TRACE or 3DFACE. A triangle may lack the last.
pub fn corners(groups: Groups<'_>, order: [i32; 4]) -> Result<BezPath, Fault> {
    let given = order.into_iter().filter(|&code| groups.word(code).is_some());
    let mut points = given.map(|code| groups.point(code)).collect::<Result<Vec<_>, _>>()?;
    points.dedup();
    Ok(polyline(&points, true))
}

/// The line, and its arrow.
pub fn leader(groups: Groups<'_>, arrow_size: f64, pen: Pen) -> Result<Vec<Item>, Fault> {
    let (points, paint) = (groups.points(10)?, Paint::Solid(pen.color));
    let mut items = vec![Item::stroked(polyline(&points, false), pen)];
    if let [tip, next, ..] = points[..]
        && tip != next
        && groups.integer(71, 1)? != 0
    {
        let head = [(0.0, 0.0), (1.0, 1.0 / 6.0), (1.0, -1.0 / 6.0)].map(Point::from);
        let place = along(tip, tip + (next - tip).normalize() * arrow_size);
        items.push(Item::filled(place * polyline(&head, true), paint, FillRule::NonZero));
    }
    Ok(items)
}

/// From one vertex of a polyline to the next.
struct Stretch {
    path: BezPath,
    widths: [f64; 2],
}

/// A bulge is the tangent of a quarter of the angle that the arc spans.
fn bulged(from: Point, to: Point, bulge: f64) -> BezPath {
    if bulge.abs() < 1e-6 || from == to {
        return polyline(&[from, to], false);
    }
    let centre = from.midpoint(to) + (to - from).turn_90() * ((1.0 / bulge - bulge) / 4.0);
    along(centre, from) * unit_arc(0.0, 4.0 * bulge.atan())
}

fn stretches(
    vertices: &[Groups<'_>],
    is_closed: bool,
    widths: [f64; 2],
) -> Result<Vec<Stretch>, Fault> {
    let next = vertices.iter().skip(1).chain(vertices.first().filter(|_| is_closed));
    let stretch = |(from, to): (&Groups<'_>, &Groups<'_>)| {
        Ok(Stretch {
            path: bulged(from.point(10)?, to.point(10)?, from.number(42, 0.0)?),
            widths: [from.number(40, widths[0])?.abs(), from.number(41, widths[1])?.abs()],
        })
    };
    vertices.iter().zip(next).map(stretch).collect()
}

fn centre_line(stretches: &[Stretch], is_closed: bool) -> BezPath {
    let mut path = BezPath::new();
    stretches.iter().for_each(|stretch| continue_with(&mut path, &stretch.path, f64::INFINITY));
    if is_closed && !stretches.is_empty() {
        path.close_path();
    }
    path
}

/// The closed polyline of a hatch's boundary.
pub fn ring(groups: Groups<'_>) -> Result<BezPath, Fault> {
    Ok(centre_line(&stretches(&groups.split(10).collect::<Vec<_>>(), true, [0.0; 2])?, true))
}

pub fn any_polyline(entity: &Record<'_>, pen: Pen) -> Result<Vec<Item>, Fault> {
    const IS_3D: i32 = 8;
    const IS_SPLINE_FRAME: i32 = 16;
    let groups = entity.groups;
    let (vertices, widths): (Vec<_>, _) = if entity.kind == "LWPOLYLINE" {
        (groups.split(10).collect(), [groups.number(43, 0.0)?; 2])
    } else {
        let all = entity.followers.iter().map(|vertex| vertex.groups);
        let drawn = all.filter(|vertex| vertex.has_flag(70, IS_SPLINE_FRAME) != Ok(true));
        (drawn.collect(), [groups.number(40, 0.0)?, groups.number(41, 0.0)?])
    };
    let is_closed = groups.has_flag(70, 1)?;
    let stretches = stretches(&vertices, is_closed, widths)?;
    let line = |stretches: &[Stretch], is_closed| match stretches[0].widths {
        [0.0, 0.0] => Item::stroked(centre_line(stretches, is_closed), pen.clone()),
        [width, end] if width == end => {
            let wide =
                Pen { width, is_fixed: false, cap: Cap::Flat, join: Join::Mitre, ..pen.clone() };
            Item::stroked(centre_line(stretches, is_closed), wide)
        }
        _ => Item::filled(tapered(&stretches[0]), Paint::Solid(pen.color), FillRule::NonZero),
    };
    let runs = stretches.chunk_by(|a, b| a.widths == b.widths && a.widths[0] == a.widths[1]);
    let mut items: Vec<_> =
        runs.map(|run| line(run, is_closed && run.len() == stretches.len())).collect();
    let plane = if groups.has_flag(70, IS_3D)? { Affine::IDENTITY } else { groups.plane()? };
    items.iter_mut().for_each(|item| item.transform(plane));
    Ok(items)
}

fn tapered(Stretch { path, widths: [start, end] }: &Stretch) -> BezPath {
    let curves: Vec<_> = path.segments().collect();
    let steps = if matches!(curves[..], [kurbo::PathSeg::Line(_)]) { 1 } else { 8 };
    let (mut left, mut right) = (Vec::new(), Vec::new());
    for (index, curve) in curves.iter().enumerate() {
        for step in usize::from(index > 0)..=steps {
            let t = step as f64 / steps as f64;
            let width = start + (end - start) * (index as f64 + t) / curves.len() as f64;
            let heading = match curve {
                kurbo::PathSeg::Line(line) => line.p1 - line.p0,
                _ => curve.to_cubic().deriv().eval(t).to_vec2(),
            };
            let side = Vec2::from_angle(heading.angle()).turn_90() * width / 2.0;
            left.push(curve.eval(t) + side);
            right.push(curve.eval(t) - side);
        }
    }
    left.extend(right.into_iter().rev());
    left.dedup();
    polyline(&left, true)
}
