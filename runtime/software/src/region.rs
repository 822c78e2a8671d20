//! A set of a window's pixels, in whole rows of tiles.

use std::ops::Range;

pub(crate) const TILE: usize = 16;

/// Whole pixels.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Area {
    pub(crate) x: Range<usize>,
    pub(crate) y: Range<usize>,
}

impl Area {
    pub(crate) fn of([width, height]: [usize; 2]) -> Self {
        Self { x: 0..width, y: 0..height }
    }

    /// Every pixel of this that `rect` touches.
    pub(crate) fn touched_by(&self, rect: egui::Rect) -> Self {
        let cut = |own: &Range<usize>, other: egui::Rangef| {
            own.start.max(other.min as usize)..own.end.min(other.max.ceil() as usize)
        };
        Self { x: cut(&self.x, rect.x_range()), y: cut(&self.y, rect.y_range()) }
    }

    /// For each row of tiles, the positions of those that it touches.
    pub(crate) fn tiles(&self, columns: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let is_empty = self.x.is_empty() || self.y.is_empty();
        let rows = if is_empty { 0..0 } else { self.y.start / TILE..self.y.end.div_ceil(TILE) };
        let (first, end) = (self.x.start / TILE, self.x.end.div_ceil(TILE));
        rows.map(move |row| row * columns + first..row * columns + end)
    }
}

/// For each row of tiles, its stretches of pixels from left to right.
pub(crate) struct Region {
    bands: Vec<Vec<Range<usize>>>,
    height: usize,
}

impl Region {
    pub(crate) fn of(tiles: &[bool], [width, height]: [usize; 2]) -> Self {
        let band = |tiles: &[bool]| {
            let mut at = 0;
            let stretch = |run: &[bool]| {
                let start = at;
                at += run.len() * TILE;
                run[0].then_some(start..at.min(width))
            };
            tiles.chunk_by(|a, b| a == b).filter_map(stretch).collect()
        };
        Self { bands: tiles.chunks(width.div_ceil(TILE).max(1)).map(band).collect(), height }
    }

    /// All but the rows of tiles, or the stretches of them, that lie wholly within `hole`.
    pub(crate) fn without(&self, hole: &Area) -> Self {
        let band = |(at, runs): (usize, &Vec<Range<usize>>)| {
            if at * TILE < hole.y.start || ((at + 1) * TILE).min(self.height) > hole.y.end {
                return runs.clone();
            }
            let sides = |run: &Range<usize>| {
                [run.start..run.end.min(hole.x.start), run.start.max(hole.x.end)..run.end]
            };
            runs.iter().flat_map(sides).filter(|side| !side.is_empty()).collect()
        };
        Self { bands: self.bands.iter().enumerate().map(band).collect(), height: self.height }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bands.iter().all(Vec::is_empty)
    }

    /// The parts of `x` that it has in row `y`.
    pub(crate) fn within(&self, y: usize, x: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let band = &self.bands[y / TILE];
        band[band.partition_point(|run| run.end <= x.start)..]
            .iter()
            .map(move |run| run.start.max(x.start)..run.end.min(x.end))
            .take_while(|part| !part.is_empty())
    }

    /// The rows of `area` in which it has any of its pixels.
    pub(crate) fn rows(&self, Area { x, y }: Area) -> impl Iterator<Item = usize> {
        (y.start / TILE..y.end.div_ceil(TILE))
            .filter(move |band| self.within(band * TILE, x.clone()).next().is_some())
            .flat_map(move |band| (band * TILE).max(y.start)..((band + 1) * TILE).min(y.end))
    }

    pub(crate) fn areas(&self) -> impl Iterator<Item = Area> {
        let mut top = 0;
        self.bands.chunk_by(|a, b| a == b).flat_map(move |alike| {
            let y = top..(top + alike.len() * TILE).min(self.height);
            top = y.end;
            alike[0].iter().map(move |x| Area { x: x.clone(), y: y.clone() })
        })
    }
}
