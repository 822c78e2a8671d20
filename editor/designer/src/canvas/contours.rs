//! A shape as the knots and handles that a person edits.

use kurbo::{
    Affine, BezPath, CubicBez, Line, ParamCurve, ParamCurveNearest, PathEl, PathSeg, Point, Shape,
};
use mimic_model::Color;
use mimic_model::display::{Kind, Object, Prop};

use super::transform::tidy_point;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Knot {
    pub(crate) at: Point,
    /// Towards the knot before, and the knot after. `None` leaves straight.
    pub(crate) handles: [Option<Point>; 2],
}

impl Knot {
    pub(super) fn corner(at: Point) -> Self {
        Self { at, handles: [None; 2] }
    }

    pub(super) fn move_to(&mut self, to: Point) {
        self.handles = self.handles.map(|handle| handle.map(|handle| handle + (to - self.at)));
        self.at = to;
    }
}

/// It has at least one knot.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Contour {
    pub(crate) knots: Vec<Knot>,
    pub(crate) is_closed: bool,
}

pub(super) fn of(path: &BezPath) -> Vec<Contour> {
    let mut contours: Vec<Contour> = Vec::new();
    for element in path {
        let Some(contour) = contours
            .last_mut()
            .filter(|contour| !matches!(element, PathEl::MoveTo(_)) && !contour.is_closed)
        else {
            contours.extend(
                element
                    .end_point()
                    .map(|start| Contour { knots: vec![Knot::corner(start)], is_closed: false }),
            );
            continue;
        };
        let last = contour.knots.len() - 1;
        let from = contour.knots[last].at;
        let curve = match element {
            PathEl::LineTo(to) => CubicBez::new(from, from, to, to),
            PathEl::QuadTo(handle, to) => kurbo::QuadBez::new(from, handle, to).raise(),
            PathEl::CurveTo(first, second, to) => CubicBez::new(from, first, second, to),
            _ => {
                contour.is_closed = true;
                if last > 0 && from.distance(contour.knots[0].at) < 1e-6 {
                    contour.knots[0].handles[0] = contour.knots.remove(last).handles[0];
                }
                continue;
            }
        };
        contour.knots[last].handles[1] = Some(curve.p1).filter(|&handle| handle != from);
        contour.knots.push(Knot {
            at: curve.p3,
            handles: [Some(curve.p2).filter(|&handle| handle != curve.p3), None],
        });
    }
    contours.retain(|contour| contour.knots.len() > 1);
    contours
}

pub(crate) fn path(contours: &[Contour]) -> BezPath {
    let mut path = BezPath::new();
    for contour in contours {
        path.move_to(contour.knots[0].at);
        for (at, piece) in contour.pieces().enumerate() {
            match piece {
                PathSeg::Line(_) if at + 1 == contour.knots.len() => {}
                piece => path.push(piece.as_path_el()),
            }
        }
        path.extend(contour.is_closed.then_some(PathEl::ClosePath));
    }
    path
}

impl Contour {
    /// From each knot to the next.
    pub(super) fn pieces(&self) -> impl Iterator<Item = PathSeg> {
        (0..self.knots.len() - usize::from(!self.is_closed)).map(|at| {
            let (from, to) = (self.knots[at], self.knots[(at + 1) % self.knots.len()]);
            match (from.handles[1], to.handles[0]) {
                (None, None) => Line::new(from.at, to.at).into(),
                (first, second) => {
                    CubicBez::new(from.at, first.unwrap_or(from.at), second.unwrap_or(to.at), to.at)
                        .into()
                }
            }
        })
    }

    /// The distance to `point`, the nearest piece, and how far along that.
    pub(super) fn nearest(&self, point: Point) -> Option<(f64, usize, f64)> {
        let each = self.pieces().enumerate().map(|(at, piece)| (piece.nearest(point, 0.01), at));
        each.map(|(nearest, at)| (nearest.distance_sq.sqrt(), at, nearest.t))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Adds a knot without changing the shape.
    pub(super) fn divide(&mut self, piece: usize, along: f64) {
        let Some(whole) = self.pieces().nth(piece) else { return };
        let mut knot = Knot::corner(whole.eval(along));
        if let PathSeg::Cubic(curve) = whole {
            let (first, second, next) = (
                curve.subsegment(0.0..along),
                curve.subsegment(along..1.0),
                (piece + 1) % self.knots.len(),
            );
            (self.knots[piece].handles[1], knot.handles, self.knots[next].handles[0]) =
                (Some(first.p1), [Some(first.p2), Some(second.p1)], Some(second.p2));
        }
        self.knots.insert(piece + 1, knot);
    }

    pub(super) fn reverse(&mut self) {
        self.knots.reverse();
        self.knots.iter_mut().for_each(|knot| knot.handles.reverse());
    }

    /// A straight run that is level or upright gets two corners in its middle, if its end goes aside.
    pub(super) fn make_room_to_bend(&mut self, is_last: bool, to: Point) {
        let [first, last] = self.knots[..] else { return };
        let (run, step) = (last.at - first.at, to - if is_last { last.at } else { first.at });
        if (run.y.abs() < 0.01 && step.y.abs() >= 0.01)
            || (run.x.abs() < 0.01 && step.x.abs() >= 0.01)
        {
            self.knots.splice(1..1, [Knot::corner(first.at.midpoint(last.at)); 2]);
        }
    }

    /// Moves an end. A last stretch that was level or upright stays so, where a corner can give way.
    pub(super) fn pull_end(&mut self, is_last: bool, to: Point) {
        let count = self.knots.len();
        let (end, next) = if is_last { (count - 1, count - 2) } else { (0, 1) };
        let (from, corner) = (self.knots[end].at, self.knots[next].at);
        self.knots[end].move_to(to);
        if count > 2 {
            let kept = |from: f64, corner: f64, to: f64| {
                if (from - corner).abs() < 0.01 { to } else { corner }
            };
            self.knots[next]
                .move_to(Point::new(kept(from.x, corner.x, to.x), kept(from.y, corner.y, to.y)));
        }
    }
}

/// `object` with this shape, which is in its parent's coordinates. It becomes the simplest kind
/// that can hold it, and loses its own rotation and size, which the shape has taken in.
pub(super) fn reshaped(object: &Object, contours: &[Contour]) -> Object {
    let whole = path(contours);
    let is_straight =
        |contour: &Contour| contour.knots.iter().all(|knot| knot.handles == [None; 2]);
    let only =
        if let [only] = contours { Some(only).filter(|only| is_straight(only)) } else { None };
    let kind = match (object.kind, only) {
        (Kind::Pipe, _) => Kind::Pipe,
        (Kind::Path, _) | (_, None) => Kind::Path,
        (_, Some(only)) if only.is_closed => Kind::Polygon,
        (Kind::Line, Some(only)) if only.knots.len() == 2 => Kind::Line,
        _ => Kind::Polyline,
    };
    let mut new = object.as_kind(kind);
    if !Prop::Fill.applies_to(object.kind) && kind == Kind::Path {
        new.set(Prop::Fill, Color::NONE);
    }
    for prop in [
        Prop::Width,
        Prop::Height,
        Prop::SizeX,
        Prop::SizeY,
        Prop::OffsetX,
        Prop::OffsetY,
        Prop::Rotation,
        Prop::FlipX,
        Prop::FlipY,
        Prop::TrackPosition,
        Prop::Points,
        Prop::Path,
    ] {
        new.set(prop, prop.default_for(kind).clone());
    }
    let origin = tidy_point(whole.bounding_box().origin());
    let own = |point: Point| tidy_point(point - origin.to_vec2());
    // A gradient that is placed by a matrix stays where it was on the page.
    if let Ok(matrix) = object.get(Prop::FillTransform).numbers().try_into().map(Affine::new) {
        let moved = matrix.then_translate(
            Point::new(object.get(Prop::X).number(), object.get(Prop::Y).number()) - origin,
        );
        new.set(
            Prop::FillTransform,
            mimic_model::display::PropValue::Numbers(moved.as_coeffs().into()),
        );
    }
    match only.filter(|only| kind != Kind::Path && !(kind == Kind::Pipe && only.is_closed)) {
        Some(only) => {
            new.set(Prop::Points, only.knots.iter().map(|knot| own(knot.at)).collect::<Vec<_>>())
        }
        None => {
            let own_knot = |knot: &Knot| Knot {
                at: own(knot.at),
                handles: knot.handles.map(|handle| handle.map(own)),
            };
            new.set(
                Prop::Path,
                path(
                    &contours
                        .iter()
                        .map(|contour| Contour {
                            knots: contour.knots.iter().map(own_knot).collect(),
                            ..*contour
                        })
                        .collect::<Vec<_>>(),
                ),
            );
        }
    }
    new.with(Prop::X, origin.x).with(Prop::Y, origin.y)
}
