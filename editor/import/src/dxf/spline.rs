//! Splines as cubic curves.

use kurbo::{BezPath, Point, Vec2};

use super::record::Groups;
use crate::report::Fault;

const HIGHEST_DEGREE: usize = 11;
/// For each span of a spline that one cubic cannot match exactly.
const PIECES: usize = 4;

/// An entity and a hatch's edge give their degree and their weights under different codes.
pub fn read(
    groups: Groups<'_>,
    degree_code: i32,
    weight_code: i32,
    line: usize,
) -> Result<BezPath, Fault> {
    let points = groups.points(10)?;
    if points.is_empty() {
        let mut points = groups.points(11)?;
        let is_closed = groups.has_flag(70, 1)?;
        points.extend(points.first().copied().filter(|_| is_closed));
        points.dedup();
        return through(&points, [groups.vector(12)?, groups.vector(13)?], is_closed)
            .ok_or_else(|| Fault::at(line, "it has fewer than two points"));
    }
    let mut weights = groups.numbers(weight_code)?;
    weights.resize(points.len(), 1.0);
    let degree = groups.integer(degree_code, 3)? as usize;
    let nurbs = Nurbs { degree, knots: groups.numbers(40)?, points, weights };
    if nurbs.is_sound() {
        Ok(nurbs.to_path())
    } else {
        Err(Fault::at(line, "its degree, knots, weights and control points do not fit together"))
    }
}

struct Nurbs {
    degree: usize,
    knots: Vec<f64>,
    points: Vec<Point>,
    weights: Vec<f64>,
}

impl Nurbs {
    fn is_sound(&self) -> bool {
        (1..=HIGHEST_DEGREE).contains(&self.degree)
            && self.knots.len() == self.points.len() + self.degree + 1
            && self.knots.is_sorted()
            && self.knots[self.degree] < self.knots[self.points.len()]
            && self.weights.iter().all(|&weight| weight > 0.0)
    }

    /// De Boor's algorithm.
    fn at(&self, span: usize, t: f64) -> Vec2 {
        let first = span - self.degree;
        let weighted = |index: usize| {
            (self.points[index].to_vec2() * self.weights[index], self.weights[index])
        };
        let mut row: Vec<_> = (first..=span).map(weighted).collect();
        for level in 1..=self.degree {
            for index in (level..=self.degree).rev() {
                let (from, to) = (self.knots[first + index], self.knots[span + 1 + index - level]);
                let share = (t - from) / (to - from);
                let (a, b) = (row[index - 1], row[index]);
                row[index] = (a.0.lerp(b.0, share), a.1 + (b.1 - a.1) * share);
            }
        }
        row[self.degree].0 / row[self.degree].1
    }

    fn to_path(&self) -> BezPath {
        let is_cubic = self.degree <= 3 && self.weights.iter().all(|&each| each == self.weights[0]);
        let pieces = if is_cubic { 1 } else { PIECES };
        let mut path = BezPath::new();
        for span in self.degree..self.points.len() {
            let step = (self.knots[span + 1] - self.knots[span]) / (3 * pieces) as f64;
            for piece in (0..pieces).filter(|_| step > 0.0) {
                let [a, b, c, d] = [0, 1, 2, 3].map(|third| {
                    self.at(span, self.knots[span] + step * (3 * piece + third) as f64)
                });
                if path.elements().is_empty() {
                    path.move_to(a.to_point());
                }
                // The cubic that passes through four points at even steps.
                let handle = |a: Vec2, b: Vec2, c: Vec2, d: Vec2| {
                    (a + 3.0 * (b - a) - 1.5 * (c - a) + (d - a) / 3.0).to_point()
                };
                match self.degree {
                    1 => path.line_to(d.to_point()),
                    _ => path.curve_to(handle(a, b, c, d), handle(d, c, b, a), d.to_point()),
                }
            }
        }
        path
    }
}

/// The smooth curve through `points`, paced by their distances. A tangent of zero leaves its end free.
fn through(points: &[Point], mut tangents: [Vec2; 2], is_closed: bool) -> Option<BezPath> {
    let chords: Vec<Vec2> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let (first, last) = (*chords.first()?, *chords.last()?);
    if is_closed {
        tangents = [first.normalize() + last.normalize(); 2];
    }
    // A tridiagonal system in the slopes: below, on and above the diagonal, and the right side.
    let end = |tangent: Vec2, chord: Vec2| match tangent.length() > 1e-9 {
        true => (0.0, 1.0, tangent.normalize()),
        false => (1.0, 2.0, 3.0 * chord.normalize()),
    };
    let (above, on, side) = end(tangents[0], first);
    let mut rows = vec![(0.0, on, above, side)];
    rows.extend(chords.windows(2).map(|pair| {
        let (before, after) = (pair[0].length(), pair[1].length());
        (
            after,
            2.0 * (before + after),
            before,
            3.0 * (pair[0] * (after / before) + pair[1] * (before / after)),
        )
    }));
    let (below, on, side) = end(tangents[1], last);
    rows.push((below, on, 0.0, side));
    for index in 1..rows.len() {
        let (_, on, above, side) = rows[index - 1];
        let factor = rows[index].0 / on;
        rows[index].1 -= factor * above;
        rows[index].3 -= factor * side;
    }
    let mut slopes = vec![Vec2::ZERO; rows.len() + 1];
    for (index, &(_, on, above, side)) in rows.iter().enumerate().rev() {
        slopes[index] = (side - above * slopes[index + 1]) / on;
    }
    let mut path = BezPath::new();
    path.move_to(points[0]);
    for (index, chord) in chords.iter().enumerate() {
        let (third, to) = (chord.length() / 3.0, points[index + 1]);
        path.curve_to(points[index] + slopes[index] * third, to - slopes[index + 1] * third, to);
    }
    Some(path)
}
