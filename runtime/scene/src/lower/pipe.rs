//! Pipes: ever narrower and lighter strokes, which stay shaded across their width through bends.

use std::sync::Arc;

use kurbo::{Affine, BezPath, PathEl, Point, Rect, Stroke};
use mimic_model::Color;
use mimic_model::display::{PipeEnd, Prop};

use super::geometry::through;
use super::polyline::Polyline;
use super::stroke::outline_of;
use super::{Lowering, Props};
use crate::draw::{Figure, HitShape};

const MOST_BANDS: f64 = 16.0;
const MOST_FLOW_MARKS: usize = 2000;

impl Lowering<'_> {
    pub(super) fn pipe(&mut self) {
        let path = with_bends(&self.centre_line(), self.props.number(Prop::Radius));
        let (width, wall) = (self.props.number(Prop::PipeWidth), self.flashed(Prop::Line));
        let wall_width = if self.props.color(Prop::Line).is_none() {
            0.0
        } else {
            self.props.number(Prop::LineWidth)
        };
        let bore = (width - 2.0 * wall_width).max(0.0);
        let (rim, highlight) = (self.flashed(Prop::Fill), self.flashed(Prop::Fill2));
        let bands = bore.clamp(1.0, MOST_BANDS).ceil();
        let shading = (0..bands as u8).map(|band| {
            let across = 1.0 - f64::from(band) / bands;
            (bore * across, rim.mix(highlight, 0.85 * (1.0 - across * across)))
        });
        let (lines, ends) = (
            Polyline::all(&path),
            [Prop::PipeStart, Prop::PipeEnd].map(|end| self.props.choice::<PipeEnd>(end)),
        );
        for (band_width, color) in
            [(width, wall)].into_iter().chain(shading).filter(|(width, _)| *width > 0.0)
        {
            self.figure.solid(band(&lines, ends, band_width), color);
        }
        for line in lines.iter().filter(|line| !line.is_closed) {
            for (_, (at, inward)) in ends
                .iter()
                .zip([(0.0, 1.0), (line.length(), -1.0)])
                .filter(|(end, _)| **end == PipeEnd::Flange)
            {
                let (point, direction) = line.at(at);
                self.flange_end(
                    Affine::translate(point.to_vec2())
                        * Affine::rotate((direction * inward).angle()),
                    width,
                    [wall, rim],
                );
            }
        }
        self.figure.hit = HitShape { inside: None, line: Some((path, width)) };
    }

    fn flange_end(&mut self, place: Affine, width: f64, [wall, face]: [Color; 2]) {
        let plate = Rect::new(0.0, -0.8 * width, 0.35 * width, 0.8 * width);
        for (shape, color) in [(plate, wall), (plate.inset(-0.08 * width), face)] {
            self.figure.solid(place * kurbo::Shape::to_path(&shape, 0.1), color);
        }
    }
}

/// At a tee each band stops where the same band of the other pipe begins, which mitres the two.
fn band(lines: &[Polyline], ends: [PipeEnd; 2], width: f64) -> BezPath {
    let [start_cap, end_cap] =
        ends.map(|end| if end == PipeEnd::Round { kurbo::Cap::Round } else { kurbo::Cap::Butt });
    let [start, end] =
        ends.map(|end| if end == PipeEnd::Tee { (width / 2.0 - 0.5).max(0.0) } else { 0.0 });
    let stroke = Stroke::new(width)
        .with_start_cap(start_cap)
        .with_end_cap(end_cap)
        .with_join(kurbo::Join::Round);
    let shortened = lines.iter().filter_map(|line| {
        if line.is_closed { Some(line.clone()) } else { line.shortened(start, end) }
    });
    shortened.flat_map(|line| outline_of(&line.to_path(), &stroke)).collect()
}

/// Rounds each corner between two straight pieces.
fn with_bends(path: &BezPath, radius: f64) -> BezPath {
    let (elements, mut bent) = (path.elements(), BezPath::new());
    for (at, &element) in elements.iter().enumerate() {
        match (
            at.checked_sub(1).and_then(|before| elements[before].end_point()),
            element,
            elements.get(at + 1),
        ) {
            (Some(from), PathEl::LineTo(corner), Some(&PathEl::LineTo(to)))
                if radius > 0.0 && from != corner && to != corner =>
            {
                let reach = radius.min(corner.distance(from) / 2.0).min(corner.distance(to) / 2.0);
                let towards = |other: Point, share: f64| {
                    corner + (other - corner).normalize() * reach * share
                };
                bent.line_to(towards(from, 1.0));
                // These handles make a right angle into a quarter circle.
                bent.curve_to(towards(from, 0.448), towards(to, 0.448), towards(to, 1.0));
            }
            _ => bent.push(element),
        }
    }
    bent
}

/// Chevrons along `pipe`, after its contents have moved by `travelled`. `flows_at` is given a line and a distance.
pub(crate) fn flow_marks(
    props: Props<'_>,
    pipe: &Figure,
    travelled: f64,
    flows_at: impl Fn(usize, f64) -> bool,
) -> Option<Arc<Figure>> {
    let ((path, width), flow) = (pipe.hit.line.as_ref()?, props.number(Prop::Flow));
    if flow == 0.0 || *width <= 0.0 {
        return None;
    }
    let corners =
        [(0.26, 0.0), (-0.06, 0.28), (-0.26, 0.28), (0.06, 0.0), (-0.26, -0.28), (-0.06, -0.28)];
    let chevron = Affine::scale(width * flow.signum()) * through(&corners.map(Point::from), true);
    let (spacing, mut marks) = ((3.0 * width).max(24.0), Figure::default());
    for (number, line) in Polyline::all(path).into_iter().enumerate() {
        let places = (0..MOST_FLOW_MARKS)
            .map(|index| travelled.rem_euclid(spacing) + spacing * index as f64);
        for distance in places
            .take_while(|distance| *distance < line.length() - width / 3.0)
            .filter(|distance| *distance > width / 3.0 && flows_at(number, *distance))
        {
            let (point, direction) = line.at(distance);
            marks.solid(
                Affine::translate(point.to_vec2()) * Affine::rotate(direction.angle()) * &chevron,
                props.color(Prop::FlowColor),
            );
        }
    }
    Some(marks.finish())
}
