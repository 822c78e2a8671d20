//! The simplest kind of object that draws a path.

use kurbo::{BezPath, ParamCurve, PathEl, PathSeg, Point, Rect, Shape, Vec2};

/// A share of the radius, a little above the error of a circle drawn as four curves.
const ROUNDNESS: f64 = 6e-4;
/// Round shapes are not looked for in longer paths.
const MOST_ELEMENTS: usize = 20;

pub enum Form {
    Rectangle {
        radii: Vec2,
    },
    Ellipse,
    /// In degrees clockwise from the top.
    Arc {
        circle: Rect,
        start: f64,
        sweep: f64,
    },
    Points {
        points: Vec<Point>,
        is_closed: bool,
    },
    Path,
}

/// `slack` is how far a point may be moved. Dashes start where the path does, so a dashed path is
/// not given another start.
pub fn of(path: &BezPath, is_dashed: bool, slack: f64) -> Form {
    let (elements, is_closed) = match path.elements() {
        [rest @ .., PathEl::ClosePath] => (rest, true),
        all => (all, false),
    };
    let [PathEl::MoveTo(first), rest @ ..] = elements else { return Form::Path };
    if rest.iter().any(|element| matches!(element, PathEl::MoveTo(_) | PathEl::ClosePath)) {
        return Form::Path;
    }
    let frame = path.bounding_box();
    if rest.iter().all(|element| matches!(element, PathEl::LineTo(_))) {
        let mut points: Vec<Point> = elements.iter().filter_map(PathEl::end_point).collect();
        if is_closed && points.len() > 2 && points.last() == Some(first) {
            points.pop();
        }
        let keeps_dashes = !is_dashed || (*first == frame.origin() && path.area() > 0.0);
        return match is_closed && keeps_dashes && is_rectangle(&points, slack) {
            true => Form::Rectangle { radii: Vec2::ZERO },
            false => Form::Points { points, is_closed },
        };
    }
    let round = match is_closed {
        _ if elements.len() > MOST_ELEMENTS => None,
        true if is_dashed => None,
        true => rounded(path, frame, slack),
        false => arc(path, frame, slack),
    };
    round.unwrap_or(Form::Path)
}

fn is_rectangle(points: &[Point], slack: f64) -> bool {
    let &[a, b, c, d] = points else { return false };
    let fits = |b: Point, d: Point| {
        b.distance(Point::new(c.x, a.y)) <= slack && d.distance(Point::new(a.x, c.y)) <= slack
    };
    (fits(b, d) || fits(d, b)) && (a.x - c.x).abs().min((a.y - c.y).abs()) > slack
}

fn samples(path: &BezPath) -> impl Iterator<Item = Point> {
    path.segments().flat_map(|segment| [0.0, 0.2, 0.5, 0.8, 1.0].map(|t| segment.eval(t)))
}

/// An ellipse is a rectangle whose corners meet.
fn rounded(path: &BezPath, frame: Rect, slack: f64) -> Option<Form> {
    let straights = path.segments().filter_map(|segment| match segment {
        PathSeg::Line(line) => Some(line.p1 - line.p0),
        _ => None,
    });
    let straight = straights.fold(Vec2::ZERO, |most, line| {
        Vec2::new(most.x.max(line.x.abs()), most.y.max(line.y.abs()))
    });
    let radii = (frame.size().to_vec2() - straight) / 2.0;
    let least = radii.x.min(radii.y);
    let is_on_it = |point: Point| {
        let from_centre = point - frame.center();
        let x = (from_centre.x.abs() - straight.x / 2.0).max(0.0) / radii.x;
        let y = (from_centre.y.abs() - straight.y / 2.0).max(0.0) / radii.y;
        (x.hypot(y) - 1.0).abs() <= ROUNDNESS + slack / least
    };
    let area = frame.area() - (4.0 - std::f64::consts::PI) * radii.x * radii.y;
    let goes_round_once = (path.area().abs() / area - 1.0).abs() < 0.01;
    (least > 10.0 * slack && goes_round_once && samples(path).all(is_on_it))
        .then(|| if straight.length() <= slack { Form::Ellipse } else { Form::Rectangle { radii } })
}

fn arc(path: &BezPath, frame: Rect, slack: f64) -> Option<Form> {
    let points: Vec<Point> = samples(path).collect();
    let first = *points.first()?;
    let [b, c] = [1, 2].map(|third| points[points.len() * third / 3] - first);
    let centre = first + (b * c.hypot2() - c * b.hypot2()).turn_90() / (2.0 * b.cross(c));
    let radius = centre.distance(first);
    let size = frame.size().max_side();
    let is_on_it =
        |point: &Point| (point.distance(centre) - radius).abs() <= ROUNDNESS * size + slack;
    let step = |pair: &[Point]| {
        let (from, to) = (pair[0] - centre, pair[1] - centre);
        from.cross(to).atan2(from.dot(to)).to_degrees()
    };
    let sweep: f64 = points.windows(2).map(step).sum();
    let travelled: f64 = points.windows(2).map(|pair| step(pair).abs()).sum();
    // The box of a nearly straight arc would dwarf it.
    let is_handy = radius < 4.0 * size && radius > 10.0 * slack;
    (is_handy && travelled < sweep.abs().min(360.0) + 0.01 && points.iter().all(is_on_it)).then(
        || Form::Arc {
            circle: Rect::from_center_size(centre, (2.0 * radius, 2.0 * radius)),
            start: ((first - centre).angle().to_degrees() + 90.0).rem_euclid(360.0),
            sweep,
        },
    )
}
