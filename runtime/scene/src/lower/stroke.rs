//! Lines as filled outlines: dashes, caps, joins, compound strokes and heads.

use kurbo::{Affine, BezPath, Circle, Point, Rect, Shape, Stroke, StrokeOpts, Vec2};
use mimic_model::display::{Cap, Compound, Dash, Head, Join, Prop};

use super::Lowering;
use super::geometry::through;
use super::polyline::Polyline;
use crate::draw::TOLERANCE;

/// With more, a line is drawn solid; it would look so anyway.
const MOST_DASHES: f64 = 20_000.0;

pub(super) fn outline_of(path: &BezPath, stroke: &Stroke) -> BezPath {
    kurbo::stroke(
        path,
        stroke,
        &StrokeOpts::default(),
        TOLERANCE.min(stroke.width / 50.0).max(1e-4),
    )
}

/// Square ends, mitred corners.
pub(super) fn plain(shape: impl Shape, width: f64) -> BezPath {
    outline_of(
        &shape.into_path(TOLERANCE),
        &Stroke::new(width).with_caps(kurbo::Cap::Butt).with_join(kurbo::Join::Miter),
    )
}

impl Lowering<'_> {
    pub(super) fn stroke(&mut self, path: &BezPath) {
        let (color, width) = (self.flashed(Prop::Line), self.props.number(Prop::LineWidth));
        if color.is_none() || width <= 0.0 || path.elements().len() < 2 {
            return;
        }
        let pen = self.pen(path, width);
        let strands = strands(self.props.choice(Prop::Compound));
        let heads = [(Prop::StartHead, Prop::StartHeadSize), (Prop::EndHead, Prop::EndHeadSize)]
            .map(|(head, size)| (self.props.choice::<Head>(head), self.props.number(size) * width));
        if strands.len() == 1 && heads.iter().all(|(head, _)| *head == Head::None) {
            return self.figure.solid(outline_of(path, &pen), color);
        }
        let mut ink = BezPath::new();
        for line in Polyline::all(path) {
            let mut covered = [0.0; 2];
            if !line.is_closed {
                let ends = [(0.0, 1.0), (line.length(), -1.0)];
                for (((head, size), (at, inward)), covered) in
                    heads.into_iter().zip(ends).zip(&mut covered)
                {
                    // On a curve, a head points along the stretch that it covers, not the last tangent.
                    let (tip, behind) =
                        (line.at(at).0, line.at(at + inward * size.min(line.length())).0);
                    let shape;
                    (shape, *covered) = head_shape(head, size, width);
                    self.figure.solid(
                        Affine::translate(tip.to_vec2())
                            * Affine::rotate((tip - behind).angle())
                            * shape,
                        color,
                    );
                }
            }
            for line in line.shortened(covered[0], covered[1]).iter() {
                for (side, share) in strands {
                    let strand = line
                        .offset(side * width)
                        .map(|strand| strand.to_path())
                        .unwrap_or_default();
                    ink.extend(outline_of(
                        &strand,
                        &Stroke { width: share * width, ..pen.clone() },
                    ));
                }
            }
        }
        self.figure.solid(ink, color);
    }

    fn pen(&self, path: &BezPath, width: f64) -> Stroke {
        let cap = match self.props.choice(Prop::Cap) {
            Cap::Flat => kurbo::Cap::Butt,
            Cap::Round => kurbo::Cap::Round,
            Cap::Square => kurbo::Cap::Square,
        };
        let join = match self.props.choice(Prop::Join) {
            Join::Mitre => kurbo::Join::Miter,
            Join::Round => kurbo::Join::Round,
            Join::Bevel => kurbo::Join::Bevel,
        };
        let pen = Stroke::new(width)
            .with_caps(cap)
            .with_join(join)
            .with_miter_limit(self.props.number(Prop::MitreLimit));
        let dashes = self.dashes(width, cap != kurbo::Cap::Butt);
        let period: f64 = dashes.iter().sum();
        if period > 0.0 && path.perimeter(1.0) / period * (dashes.len() as f64) < 2.0 * MOST_DASHES
        {
            pen.with_dashes(0.0, dashes)
        } else {
            pen
        }
    }

    fn dashes(&self, width: f64, caps_protrude: bool) -> Vec<f64> {
        let own = self.props.get(Prop::DashPattern).numbers();
        if own.iter().any(|&length| length > 0.0) {
            return own
                .repeat(1 + own.len() % 2)
                .into_iter()
                .map(|length| length.max(1e-3))
                .collect();
        }
        let marks: &[f64] = match self.props.choice(Prop::Dash) {
            Dash::Solid => &[],
            Dash::Dash => &[4.0],
            Dash::Dot => &[1.0],
            Dash::DashDot => &[4.0, 1.0],
            Dash::DashDotDot => &[4.0, 1.0, 1.0],
        };
        // Caps add half a width at each end, which the gap gives back.
        let (unit, caps) = (width.max(1.0), if caps_protrude { width * 0.99 } else { 0.0 });
        marks.iter().flat_map(|mark| [mark * unit - caps, 2.0 * unit + caps]).collect()
    }
}

/// Each strand's distance from the centre and its width, in line widths.
fn strands(compound: Compound) -> &'static [(f64, f64)] {
    const THIRD: f64 = 1.0 / 3.0;
    match compound {
        Compound::Single => &[(0.0, 1.0)],
        Compound::Double => &[(-THIRD, THIRD), (THIRD, THIRD)],
        Compound::ThickThin => &[(-0.25, 0.5), (0.4, 0.2)],
        Compound::ThinThick => &[(-0.4, 0.2), (0.25, 0.5)],
        Compound::Triple => &[(-0.425, 0.15), (0.0, 0.34), (0.425, 0.15)],
    }
}

/// Pointing right with its tip at the origin, and how much of the line's end it replaces.
fn head_shape(head: Head, size: f64, width: f64) -> (BezPath, f64) {
    let points = |points: &[(f64, f64)], is_closed| {
        through(
            &points.iter().map(|&(x, y)| Point::new(x * size, y * size)).collect::<Vec<_>>(),
            is_closed,
        )
    };
    match head {
        Head::None => (BezPath::new(), 0.0),
        Head::Arrow => (points(&[(0.0, 0.0), (-1.0, 0.4), (-1.0, -0.4)], true), 0.9 * size),
        Head::Stealth => {
            (points(&[(0.0, 0.0), (-1.0, 0.45), (-0.7, 0.0), (-1.0, -0.45)], true), 0.6 * size)
        }
        Head::OpenArrow => {
            let barbs = Affine::translate(Vec2::new(-width, 0.0))
                * points(&[(-0.8, 0.45), (0.0, 0.0), (-0.8, -0.45)], false);
            (plain(barbs, width), width)
        }
        Head::Diamond => (points(&[(0.5, 0.0), (0.0, 0.4), (-0.5, 0.0), (0.0, -0.4)], true), 0.0),
        Head::Circle => (Circle::new(Point::ZERO, 0.4 * size).to_path(TOLERANCE), 0.0),
        Head::Square => {
            (Rect::from_center_size(Point::ZERO, (0.7 * size, 0.7 * size)).to_path(TOLERANCE), 0.0)
        }
        Head::Bar => (Rect::new(-width, -size / 2.0, 0.0, size / 2.0).to_path(TOLERANCE), 0.0),
    }
}
