//! Paths and matrices.

use kurbo::{Affine, BezPath, PathEl, Point, Rect, Shape, Vec2};
use mimic_model::display::FillRule;

pub const UNIT_SQUARE: Rect = Rect::new(0.0, 0.0, 1.0, 1.0);
/// The holes of a path with more figures are not looked for.
const MOST_NESTED_FIGURES: usize = 2000;

/// What a matrix makes of the x and y axes.
pub fn axes(matrix: Affine) -> (Vec2, Vec2) {
    let [a, b, c, d, ..] = matrix.as_coeffs();
    (Vec2::new(a, b), Vec2::new(c, d))
}

pub fn mean_scale(matrix: Affine) -> f64 {
    matrix.determinant().abs().sqrt()
}

pub fn is_skewed(matrix: Affine) -> bool {
    let (across, down) = axes(matrix);
    across.dot(down).abs() > 0.005 * across.length() * down.length()
}

/// Whether circles stay circles, as far as the eye can tell.
pub fn is_uniform(matrix: Affine) -> bool {
    let (across, down) = axes(matrix);
    !is_skewed(matrix) && (across.length() / down.length() - 1.0).abs() < 0.02
}

/// Maps the unit square onto `rect`, mirrored if that is.
pub fn onto(rect: Rect) -> Affine {
    Affine::new([rect.width(), 0.0, 0.0, rect.height(), rect.x0, rect.y0])
}

pub fn outline(rect: Rect) -> BezPath {
    rect.to_path(1.0)
}

pub fn polyline(points: &[Point], is_closed: bool) -> BezPath {
    let start = points.first().copied().map(PathEl::MoveTo);
    let lines = points.iter().skip(1).copied().map(PathEl::LineTo);
    let close = start.filter(|_| is_closed).map(|_| PathEl::ClosePath);
    start.into_iter().chain(lines).chain(close).collect()
}

/// Of the unit circle, in radians from the x axis towards the y axis. A whole turn is closed.
pub fn unit_arc(start: f64, sweep: f64) -> BezPath {
    let turn = std::f64::consts::TAU;
    let sweep = if sweep.is_finite() { sweep.clamp(-turn, turn) } else { 0.0 };
    let mut path = kurbo::Arc::new(Point::ZERO, (1.0, 1.0), start, sweep, 0.0).to_path(1e-5);
    if sweep.abs() > turn - 1e-6 {
        path.close_path();
    }
    path
}

/// From `start` on to `end`, in radians. Equal angles are a whole turn apart.
pub fn sweep_between(start: f64, end: f64) -> f64 {
    let sweep = (end - start).rem_euclid(std::f64::consts::TAU);
    if sweep < 1e-9 { std::f64::consts::TAU } else { sweep }
}

/// Draws on with `more`, by a line to its start if that is further than `gap`.
pub fn continue_with(path: &mut BezPath, more: &BezPath, gap: f64) {
    for element in more {
        match (element, path.current_position()) {
            (PathEl::MoveTo(start), Some(end)) if start.distance(end) <= gap => {}
            (PathEl::MoveTo(start), Some(_)) => path.line_to(start),
            (PathEl::ClosePath, _) => {}
            _ => path.push(element),
        }
    }
}

pub fn figures(path: &BezPath) -> impl Iterator<Item = BezPath> {
    let figures = path.elements().chunk_by(|_, next| !matches!(next, PathEl::MoveTo(_)));
    figures.map(|elements| elements.iter().copied().collect())
}

/// The same area, closed, and wound so that the non-zero rule fills it and adds it to others.
/// Under the even-odd rule, figures that cross each other are not told apart.
pub fn wound_clockwise(path: &BezPath, rule: FillRule) -> BezPath {
    let close = |mut figure: BezPath| {
        if figure.elements().last() != Some(&PathEl::ClosePath) {
            figure.close_path();
        }
        figure
    };
    let figures: Vec<BezPath> = figures(path).map(close).collect();
    let is_clockwise = figures.iter().map(Shape::area).sum::<f64>() >= 0.0;
    let boxes: Vec<Rect> = figures.iter().map(BezPath::bounding_box).collect();
    let is_hole = |inner: usize| {
        let start = figures[inner].elements().first().and_then(PathEl::end_point);
        let surrounds = |&outer: &usize| {
            outer != inner
                && boxes[outer].contains_rect(boxes[inner])
                && start.is_some_and(|start| figures[outer].contains(start))
        };
        (0..figures.len()).filter(surrounds).count() % 2 == 1
    };
    let mut wound = BezPath::new();
    for (index, figure) in figures.iter().enumerate() {
        let is_right = match rule {
            FillRule::EvenOdd if figures.len() <= MOST_NESTED_FIGURES => {
                (figure.area() < 0.0) == is_hole(index)
            }
            _ => is_clockwise,
        };
        wound.extend(if is_right { figure.clone() } else { figure.reverse_subpaths() });
    }
    wound
}
