//! Fewer objects and segments for the same picture.

use std::collections::HashMap;

use kurbo::{BezPath, PathEl, Point, Vec2};

use super::geometry::continue_with;
use super::item::{Body, Item, Pen};

/// In display units: how far apart two ends, or a corner and its straight, may be.
const TOLERANCE: f64 = 0.05;
/// Where more lines end, the later ones are not tried.
const MOST_AT_A_POINT: usize = 64;

/// Shapes and segments.
pub fn count(items: &[Item]) -> (usize, usize) {
    let mut count = (0, 0);
    for item in items {
        item.visit(&mut |item| {
            if let Body::Shape(shape) = &item.body {
                count = (count.0 + 1, count.1 + shape.path.segments().count());
            }
        });
    }
    count
}

pub fn simplify(items: &mut Vec<Item>) {
    let ends = Ends::of(items);
    let mut is_merged = vec![false; items.len()];
    for index in 0..items.len() {
        if !is_merged[index]
            && let Some(path) = ends.chain(index, items, &mut is_merged)
            && let Body::Shape(shape) = &mut items[index].body
        {
            shape.path = path;
        }
    }
    let mut is_merged = is_merged.into_iter();
    items.retain(|_| is_merged.next() != Some(true));
    for item in items {
        match &mut item.body {
            Body::Shape(shape) => shape.path = straightened(&shape.path),
            Body::Group { members, .. } => simplify(members),
            _ => {}
        }
    }
}

/// A named line is one that someone may want to bind, so it stays itself.
fn open_line(item: &Item) -> Option<(&BezPath, &Pen)> {
    let Body::Shape(shape) = &item.body else { return None };
    let is_break = |element: &PathEl| matches!(element, PathEl::MoveTo(_) | PathEl::ClosePath);
    let is_open = !shape.path.elements().get(1..)?.iter().any(is_break);
    let pen =
        shape.pen.as_ref().filter(|_| is_open && shape.fill.is_none() && item.name.is_empty());
    Some((&shape.path, pen?))
}

fn tips(path: &BezPath) -> Option<[Point; 2]> {
    Some([path.elements().first()?.end_point()?, path.elements().last()?.end_point()?])
}

/// The open lines, by the grid cells in which they end.
struct Ends {
    cells: HashMap<(i64, i64), Vec<usize>>,
    /// For each item, how many earlier ones of its layer may cover a line. Joining lines across
    /// one of those would change what lies on top.
    covers: Vec<usize>,
}

fn cell(point: Point) -> (i64, i64) {
    ((point.x / TOLERANCE).floor() as i32 as i64, (point.y / TOLERANCE).floor() as i32 as i64)
}

impl Ends {
    fn of(items: &[Item]) -> Self {
        let mut ends = Self { cells: HashMap::new(), covers: Vec::new() };
        let mut by_layer: HashMap<&str, usize> = HashMap::new();
        for (index, item) in items.iter().enumerate() {
            for tip in open_line(item).and_then(|(path, _)| tips(path)).into_iter().flatten() {
                let lines = ends.cells.entry(cell(tip)).or_default();
                lines.extend((lines.len() < MOST_AT_A_POINT).then_some(index));
            }
            let covers = by_layer.entry(&item.layer).or_default();
            item.visit(&mut |part| match &part.body {
                Body::Shape(shape) => *covers += usize::from(shape.fill.is_some()),
                Body::Image { .. } => *covers += 1,
                _ => {}
            });
            ends.covers.push(*covers);
        }
        ends
    }

    /// The line at `first`, with all the later ones that continue it at either end.
    fn chain(&self, first: usize, items: &[Item], is_merged: &mut [bool]) -> Option<BezPath> {
        let (path, pen) = open_line(&items[first])?;
        let look = |index: usize| {
            let item = &items[index];
            (&item.layer, item.opacity, item.is_visible, self.covers[index])
        };
        let mut path = path.clone();
        for _ in 0..2 {
            loop {
                let [start, end] = tips(&path)?;
                if path.elements().len() > 2 && start.distance(end) <= TOLERANCE {
                    path.close_path();
                    return Some(path);
                }
                let (x, y) = cell(end);
                let around =
                    (0..9).filter_map(|at| self.cells.get(&(x + at % 3 - 1, y + at / 3 - 1)));
                let next = around.flatten().find_map(|&index| {
                    let is_free = index > first && !is_merged[index] && look(index) == look(first);
                    let (more, _) =
                        open_line(&items[index]).filter(|(_, its)| is_free && *its == pen)?;
                    let side = tips(more)?.iter().position(|tip| tip.distance(end) <= TOLERANCE)?;
                    Some((index, if side == 0 { more.clone() } else { more.reverse_subpaths() }))
                });
                let Some((index, more)) = next else { break };
                is_merged[index] = true;
                continue_with(&mut path, &more, TOLERANCE);
            }
            path = path.reverse_subpaths();
        }
        Some(path)
    }
}

/// A run of lines that one line can stand for.
struct Straight {
    start: Point,
    direction: Vec2,
    reach: f64,
}

/// Without the corners that lie on a straight. Each is held against the run's first direction, so
/// that a slow bend is not flattened.
fn straightened(path: &BezPath) -> BezPath {
    let (mut result, mut run) = (BezPath::new(), None::<Straight>);
    for element in path {
        let (PathEl::LineTo(point), Some(last)) = (element, result.current_position()) else {
            run = None;
            result.push(element);
            continue;
        };
        match &mut run {
            Some(Straight { start, direction, reach })
                if direction.cross(point - *start).abs() <= TOLERANCE / 2.0
                    && direction.dot(point - *start) >= *reach - 1e-9 =>
            {
                *reach = direction.dot(point - *start);
                result.pop();
            }
            _ => {
                let (direction, reach) = ((point - last).normalize(), point.distance(last));
                run = Some(Straight { start: last, direction, reach });
            }
        }
        result.push(element);
    }
    result
}
