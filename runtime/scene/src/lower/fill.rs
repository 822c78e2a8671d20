//! Fills: solid, hatched, graded or tiled, and part-filled to a level.

use std::sync::Arc;

use kurbo::{Affine, Point, Rect, Vec2};
use mimic_model::Color;
use mimic_model::display::{FillStyle, Prop, Side, Spread};

use super::geometry::{stretch, through};
use super::{Lowering, hatch};
use crate::draw::{Gradient, Outline, Paint, Texture};

const UNIT_BOX: Rect = Rect::new(0.0, 0.0, 1.0, 1.0);
const FLANGE_BANDS: u8 = 24;

impl Lowering<'_> {
    /// Gradients and the level are measured on `frame`. `shade` darkens it, as for a pressed button.
    pub(super) fn fill(&mut self, outline: &Arc<Outline>, frame: Rect, shade: f64) {
        let level = self.props.share(Prop::Level);
        if level >= 1.0 {
            self.fill_whole(outline, frame);
        } else {
            let (full, empty) = split(frame, self.props.choice(Prop::LevelFrom), level);
            let empty_color = self.props.color(Prop::EmptyColor);
            if !empty_color.is_none() {
                // Under an opaque fill it is drawn whole, so that no seam shows at the level.
                let is_covered = self.props.choice::<FillStyle>(Prop::FillStyle)
                    == FillStyle::Solid
                    && self.flashed(Prop::Fill).0[3] == 255;
                let area = if is_covered { empty.inflate(1.0, 1.0) } else { empty };
                self.figure.clipped(Outline::of(area), |figure| {
                    figure.fill(outline.clone(), Paint::Solid(empty_color))
                });
            }
            if level > 0.0 {
                self.figure.items.push(crate::draw::Item::Clip(Outline::of(full)));
                self.fill_whole(outline, frame);
                self.figure.items.push(crate::draw::Item::Unclip);
            }
        }
        self.figure.fill(outline.clone(), Paint::Solid(Color::BLACK.faded(shade)));
    }

    fn fill_whole(&mut self, outline: &Arc<Outline>, frame: Rect) {
        if self.flash_mix(Prop::FillFlash).is_none() {
            return;
        }
        let (first, second) = (self.flashed(Prop::Fill), self.flashed(Prop::Fill2));
        let (angle, highlight) =
            (self.props.number(Prop::FillAngle), self.props.share(Prop::FillX));
        let cylinder = vec![(0.0, first), (highlight, second), (1.0, first)];
        let paint = match self.props.choice(Prop::FillStyle) {
            FillStyle::Solid => Paint::Solid(first),
            FillStyle::Hatch => {
                let bitmap = Arc::new(hatch::tile(self.props.choice(Prop::Hatch), second, first));
                Paint::Texture(Texture {
                    bitmap,
                    transform: self.own_transform().unwrap_or_default(),
                    repeats: true,
                    smooth: false,
                })
            }
            FillStyle::Image => {
                match self.images.file(self.props.text(Prop::FillImage), Color::NONE) {
                    Ok(bitmap) => {
                        let transform = self
                            .own_transform()
                            .unwrap_or(Affine::translate(frame.origin().to_vec2()));
                        Paint::Texture(Texture { bitmap, transform, repeats: true, smooth: true })
                    }
                    Err(fault) => return self.figure.fault = Some(fault),
                }
            }
            FillStyle::Linear => {
                self.gradient(None, self.own_stops(first, second), across(frame, angle))
            }
            FillStyle::Radial => {
                let focus =
                    Vec2::new(2.0 * highlight - 1.0, 2.0 * self.props.share(Prop::FillY) - 1.0);
                // On or past the rim the gradient would turn into a cone.
                let focus = focus / (focus.length() / 0.98).max(1.0);
                self.gradient(
                    Some(focus.to_point()),
                    self.own_stops(second, first),
                    stretch(Rect::new(-1.0, -1.0, 1.0, 1.0), frame),
                )
            }
            FillStyle::Pipe => self.gradient(None, cylinder, across(frame, angle)),
            FillStyle::PipeCorner => self.gradient(
                Some(Point::ZERO),
                cylinder,
                stretch(UNIT_BOX, frame) * quarter_turns(angle),
            ),
            FillStyle::PipeFlange => {
                return self.flange(
                    outline,
                    stretch(UNIT_BOX, frame) * quarter_turns(angle),
                    [first, second],
                );
            }
        };
        self.figure.fill(outline.clone(), paint);
    }

    fn own_transform(&self) -> Option<Affine> {
        let transform = Affine::new(self.props.get(Prop::FillTransform).numbers().try_into().ok()?);
        (transform.determinant().abs() > 1e-12).then_some(transform)
    }

    /// In order, and reaching both ends.
    fn own_stops(&self, start: Color, end: Color) -> Vec<(f64, Color)> {
        let mut stops: Vec<_> = self
            .props
            .get(Prop::FillStops)
            .stops()
            .iter()
            .map(|(at, color)| ((at / 100.0).clamp(0.0, 1.0), *color))
            .collect();
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (first, last) =
            (stops.first().map_or(start, |stop| stop.1), stops.last().map_or(end, |stop| stop.1));
        let mut stops = [vec![(0.0, first)], stops, vec![(1.0, last)]].concat();
        stops.dedup();
        stops
    }

    fn gradient(&self, focus: Option<Point>, stops: Vec<(f64, Color)>, fitted: Affine) -> Paint {
        let transform = self.own_transform().unwrap_or(fitted);
        if transform.determinant().abs() < 1e-12 {
            return Paint::Solid(stops[0].1);
        }
        Paint::Gradient(Arc::new(Gradient {
            focus,
            stops,
            spread: self.props.choice::<Spread>(Prop::FillSpread),
            transform,
        }))
    }

    /// A cylinder that narrows from the top of the unit box to its bottom, as nested bands.
    fn flange(&mut self, outline: &Arc<Outline>, place: Affine, [rim, highlight]: [Color; 2]) {
        let (middle, narrowed) =
            (self.props.share(Prop::FillX), 1.0 - self.props.share(Prop::FillIndent));
        self.figure.fill(outline.clone(), Paint::Solid(rim));
        self.figure.clipped(outline.clone(), |figure| {
            for band in 1..FLANGE_BANDS {
                let inward = f64::from(band) / f64::from(FLANGE_BANDS);
                let (left, right) = (middle * inward, 1.0 - (1.0 - middle) * inward);
                let below = |x: f64| 0.5 + (x - 0.5) * narrowed;
                let corners = [(left, 0.0), (right, 0.0), (below(right), 1.0), (below(left), 1.0)]
                    .map(Point::from);
                figure.solid(place * through(&corners, true), rim.mix(highlight, inward));
            }
        });
    }
}

/// Turns the unit box about its centre.
fn quarter_turns(degrees: f64) -> Affine {
    Affine::rotate_about(
        (degrees / 90.0).round().rem_euclid(4.0) * std::f64::consts::FRAC_PI_2,
        UNIT_BOX.center(),
    )
}

/// The unit line laid at `degrees` through the centre, just long enough to reach the far corners.
fn across(frame: Rect, degrees: f64) -> Affine {
    let direction = Vec2::from_angle(degrees.to_radians());
    let length = (frame.width() * direction.x).abs() + (frame.height() * direction.y).abs();
    Affine::translate(frame.center().to_vec2() - direction * length / 2.0)
        * Affine::rotate(direction.angle())
        * Affine::scale(length)
}

/// The full part and the empty part. Both reach past the frame, so that only the level cuts an edge.
fn split(frame: Rect, from: Side, level: f64) -> (Rect, Rect) {
    let all = frame.inflate(2.0, 2.0);
    let (x, y) = (frame.width() * level, frame.height() * level);
    match from {
        Side::Bottom => (Rect { y0: frame.y1 - y, ..all }, Rect { y1: frame.y1 - y, ..all }),
        Side::Top => (Rect { y1: frame.y0 + y, ..all }, Rect { y0: frame.y0 + y, ..all }),
        Side::Left => (Rect { x1: frame.x0 + x, ..all }, Rect { x0: frame.x0 + x, ..all }),
        Side::Right => (Rect { x0: frame.x1 - x, ..all }, Rect { x1: frame.x1 - x, ..all }),
    }
}
