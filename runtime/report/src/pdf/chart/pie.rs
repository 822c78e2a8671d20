//! Pies and doughnuts.

use std::f64::consts::TAU;

use kurbo::{Point, Rect, Vec2};

use super::{Group, Key, Kind};
use crate::book::Scalar;
use crate::format::Formatter;
use crate::pdf::canvas::{Canvas, MIDDLE, Pen};
use crate::pdf::colors::WHITE;
use crate::pdf::text::one_line;

/// Turns count clockwise from the top.
fn on_circle(middle: Point, radius: f64, turn: f64) -> Point {
    middle + Vec2::from_angle((turn - 0.25) * TAU) * radius
}

pub fn arc(middle: Point, radius: f64, from: f64, to: f64) -> Vec<Point> {
    let steps = ((to - from) * (12.0 + radius)).clamp(1.0, 200.0) as u32;
    let turn = |step: u32| from + (to - from) * f64::from(step) / f64::from(steps);
    (0..=steps).map(|step| on_circle(middle, radius, turn(step))).collect()
}

pub(super) fn keys(pie: &Group, formatter: Formatter<'_>) -> Vec<Key> {
    let Some(series) = pie.series.first() else { return Vec::new() };
    let key = |index: usize| {
        let number = Scalar::Number(index as f64 + 1.0);
        let name = formatter
            .text(series.categories.get(index).unwrap_or(&number), &series.category_format);
        Key {
            name: one_line(&name),
            fill: series.point_fills.get(&index).copied(),
            pen: None,
            marker: None,
        }
    };
    (0..series.values.len().min(100)).map(key).collect()
}

pub(super) fn draw(canvas: &mut Canvas<'_>, pie: &Group, room: Rect, formatter: Formatter<'_>) {
    let (middle, radius) = (room.center(), room.size().min_side().max(0.0) / 2.0);
    let (hole, rings) =
        if pie.kind == Kind::Doughnut { (radius / 2.0, pie.series.len()) } else { (0.0, 1) };
    let thickness = (radius - hole) / rings as f64;
    for (ring, series) in pie.series.iter().take(rings).enumerate() {
        let inner = hole + ring as f64 * thickness;
        let total: f64 = series.values.iter().flatten().map(|value| value.abs()).sum();
        let (mut turn, mut labels) = (0.0, Vec::new());
        for (index, value) in series.values.iter().enumerate() {
            let Some(value) = value.filter(|value| *value != 0.0) else { continue };
            let share = value.abs() / total;
            let mut outline = arc(middle, inner + thickness, turn, turn + share);
            outline.extend(arc(middle, inner, turn, turn + share).into_iter().rev());
            series.point_fills.get(&index).inspect(|color| canvas.fill(&outline, **color));
            canvas.outline(&outline, series.pen.unwrap_or(Pen::solid(WHITE, 0.75)));
            let at = on_circle(
                middle,
                inner + thickness * if hole > 0.0 { 0.5 } else { 0.68 },
                turn + share / 2.0,
            );
            labels.push((at, Scalar::Number(if series.shows_shares { share } else { value })));
            turn += share;
        }
        if let Some((font, format)) = &series.labels {
            labels.iter().for_each(|(at, value)| {
                canvas.text(&formatter.text(value, format), font, *at, (MIDDLE, MIDDLE))
            });
        }
    }
}
