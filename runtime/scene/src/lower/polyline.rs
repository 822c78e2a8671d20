//! A path as straight pieces, to walk along, shorten and offset.

use kurbo::{BezPath, PathEl, Point, Vec2};

use super::geometry::through;
use crate::draw::TOLERANCE;

/// At least two points, and no two neighbours the same.
#[derive(Clone)]
pub(crate) struct Polyline {
    points: Vec<Point>,
    /// From the start to each point.
    distances: Vec<f64>,
    pub(super) is_closed: bool,
}

impl Polyline {
    fn new(mut points: Vec<Point>, is_closed: bool) -> Option<Self> {
        points.dedup_by(|a, b| a.distance(*b) < 1e-6);
        let steps = points.windows(2).map(|pair| pair[0].distance(pair[1]));
        let distances = std::iter::once(0.0).chain(steps).scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        });
        let distances = distances.collect();
        (points.len() > 1).then_some(Self { points, distances, is_closed })
    }

    /// One for each figure of `path`.
    pub(crate) fn all(path: &BezPath) -> Vec<Self> {
        let (mut lines, mut points) = (Vec::new(), Vec::new());
        kurbo::flatten(path, TOLERANCE, |element| match element {
            PathEl::MoveTo(point) => {
                lines.extend(Self::new(std::mem::replace(&mut points, vec![point]), false))
            }
            PathEl::ClosePath => {
                let start: Vec<Point> = points.first().copied().into_iter().collect();
                points.extend(&start);
                lines.extend(Self::new(std::mem::replace(&mut points, start), true));
            }
            other => points.extend(other.end_point()),
        });
        lines.extend(Self::new(points, false));
        lines
    }

    /// Each with its distance from the start.
    pub(crate) fn corners(&self) -> impl Iterator<Item = (Point, f64)> {
        self.points.iter().copied().zip(self.distances.iter().copied())
    }

    pub(super) fn length(&self) -> f64 {
        self.distances[self.distances.len() - 1]
    }

    /// The point so far along, and the direction there.
    pub(super) fn at(&self, distance: f64) -> (Point, Vec2) {
        let piece = self
            .distances
            .partition_point(|&reached| reached <= distance)
            .clamp(1, self.points.len() - 1)
            - 1;
        let direction = (self.points[piece + 1] - self.points[piece]).normalize();
        (self.points[piece] + direction * (distance - self.distances[piece]), direction)
    }

    /// Without so much of its start and of its end.
    pub(super) fn shortened(&self, start: f64, end: f64) -> Option<Self> {
        let end = self.length() - end;
        let between = self
            .points
            .iter()
            .zip(&self.distances)
            .filter(|(_, at)| **at > start && **at < end)
            .map(|(point, _)| *point);
        let points = [self.at(start).0].into_iter().chain(between).chain([self.at(end).0]);
        Self::new(points.collect(), self.is_closed).filter(|_| start < end)
    }

    /// Moved sideways, to the right of its direction.
    pub(super) fn offset(&self, distance: f64) -> Option<Self> {
        let pieces = self.points.len() - 1;
        let normal =
            |piece: usize| (self.points[piece + 1] - self.points[piece]).normalize().turn_90();
        let moved = self.points.iter().enumerate().map(|(at, &point)| {
            let (before, after) = match self.is_closed {
                true => (normal((at + pieces - 1) % pieces), normal(at % pieces)),
                false => (normal(at.saturating_sub(1)), normal(at.min(pieces - 1))),
            };
            // The lower bound keeps a hairpin from flying off.
            point + (before + after) * (distance / (1.0 + before.dot(after)).max(0.1))
        });
        Self::new(moved.collect(), self.is_closed)
    }

    pub(super) fn to_path(&self) -> BezPath {
        through(&self.points[..self.points.len() - usize::from(self.is_closed)], self.is_closed)
    }
}
