//! HATCH: an area that is filled, or ruled with a pattern's lines.

use kurbo::{Affine, BezPath, Point, Rect, Shape, Vec2};
use mimic_model::display::FillRule;

use super::record::{Groups, Record};
use super::style::{Style, dashes};
use super::{curves, spline};
use crate::drawing::context::Context;
use crate::drawing::geometry::{continue_with, polyline, sweep_between, unit_arc, wound_clockwise};
use crate::drawing::item::{Item, Paint, Pen};
use crate::limits;
use crate::report::Fault;

/// Of the tint that stands for a pattern which is not drawn.
const TINT: f64 = 0.3;

pub fn read(entity: &Record<'_>, style: &Style, context: &mut Context) -> Result<Vec<Item>, Fault> {
    let (head, rest) = entity.groups.cut_at(&[91]);
    let (boundaries, pattern) = rest.cut_at(&[75]);
    let mut area = BezPath::new();
    for boundary in boundaries.split(92) {
        // The outer style leaves out the islands within islands, and the last style all islands.
        const EXTERNAL: i32 = 1;
        const OUTERMOST: i32 = 16;
        let is_drawn = match pattern.integer(75, 0)? {
            1 => boundary.has_flag(92, EXTERNAL | OUTERMOST)?,
            2 => boundary.has_flag(92, EXTERNAL)?,
            _ => true,
        };
        if is_drawn || area.elements().is_empty() {
            area.extend(ring(boundary, entity.line)?);
        }
    }
    if area.is_empty() {
        return Err(Fault::at(entity.line, "it has no boundary"));
    }
    if pattern.has_flag(450, 1)? {
        context
            .warn(entity.line, "a hatch's gradient is not supported; it is filled with one colour");
    }
    let filled = |area, color| Item::filled(area, Paint::Solid(color), FillRule::EvenOdd);
    let mut item = if head.has_flag(70, 1)? {
        filled(area, style.color)
    } else if let Some(lines) = ruled(pattern, area.bounding_box(), &style.solid_pen())? {
        Item::clipped(wound_clockwise(&area, FillRule::EvenOdd), lines)
    } else {
        let message = format!(
            "a hatch's pattern is not in the file or needs over {} lines, so it becomes a tint",
            limits::HATCH_LINES
        );
        context.warn(entity.line, message);
        filled(area, style.color.faded(TINT))
    };
    item.transform(head.plane()?);
    Ok(vec![item])
}

fn ring(boundary: Groups<'_>, line: usize) -> Result<BezPath, Fault> {
    const IS_POLYLINE: i32 = 2;
    if boundary.has_flag(92, IS_POLYLINE)? {
        return curves::ring(boundary);
    }
    let mut path = BezPath::new();
    for edge in boundary.split(72) {
        let more = match edge.integer(72, 0)? {
            1 => polyline(&[edge.point(10)?, edge.point(11)?], false),
            2 => curves::circle_of(edge)? * edge_arc(edge, 1.0)?,
            3 => curves::ellipse_of(edge)? * edge_arc(edge, edge.number(40, 1.0)?)?,
            4 => spline::read(edge, 94, 42, line)?,
            other => return Err(Fault::at(line, format!("{other} is not a type of edge"))),
        };
        continue_with(&mut path, &more, 1e-6);
    }
    if !path.elements().is_empty() {
        path.close_path();
    }
    Ok(path)
}

/// A clockwise edge counts its angles clockwise too. An ellipse's are as seen, after its squashing.
fn edge_arc(edge: Groups<'_>, ratio: f64) -> Result<BezPath, Fault> {
    let [start, end] =
        [edge.angle(50)?, edge.angle(51)?].map(|angle| angle.sin().atan2(angle.cos() * ratio));
    let direction = if edge.integer(73, 1)? == 0 { -1.0 } else { 1.0 };
    Ok(unit_arc(direction * start, direction * sweep_between(start, end)))
}

/// A path for each family of parallel lines, long enough to cover `bounds`.
fn ruled(pattern: Groups<'_>, bounds: Rect, pen: &Pen) -> Result<Option<Vec<Item>>, Fault> {
    let (mut items, mut count) = (Vec::new(), 0.0);
    for family in pattern.split(53) {
        let base = Vec2::new(family.number(43, 0.0)?, family.number(44, 0.0)?);
        let turn = Affine::rotate(family.angle(53)?);
        let place = turn.then_translate(base);
        // Here the lines run along x, and the first passes through the origin.
        let cover = place.inverse().transform_rect_bbox(bounds);
        let step = turn.inverse() * Point::new(family.number(45, 0.0)?, family.number(46, 0.0)?);
        let step = step.to_vec2() * step.y.signum();
        let (first, last) = ((cover.y0 / step.y).ceil(), (cover.y1 / step.y).floor());
        count += last - first + 1.0;
        if !count.is_finite() || count > limits::HATCH_LINES as f64 {
            return Ok(None);
        }
        let (lead, dashes) = dashes(&family.numbers(49)?);
        let period: f64 = dashes.iter().sum();
        let mut path = BezPath::new();
        for index in 0..(last - first + 1.0) as usize {
            let origin = step * (first + index as f64);
            let into_dashes =
                if period > 0.0 { (cover.x0 - origin.x - lead).rem_euclid(period) } else { 0.0 };
            path.move_to((cover.x0 - into_dashes, origin.y));
            path.line_to((cover.x1, origin.y));
        }
        items.extend(
            (!path.is_empty()).then(|| Item::stroked(place * path, Pen { dashes, ..pen.clone() })),
        );
    }
    Ok(Some(items).filter(|items| !items.is_empty()))
}
