//! The pixels that are out of date.

use std::ops::Range;

use kurbo::Rect;

use super::Scene;

const TILE: [u32; 2] = [16, 16];
/// In pixels. It takes in antialiasing, and glyphs that are moved to a quarter pixel.
const MARGIN: f64 = 1.0;
/// Past this many changes, finding their pixels costs more than it saves.
const MOST_PARTS: usize = 100_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Damage {
    #[default]
    None,
    Parts(Vec<Rect>),
    All,
}

impl Damage {
    pub(super) fn add(&mut self, part: Rect) {
        match self {
            Self::None => *self = Self::Parts(vec![part]),
            Self::Parts(parts) if parts.len() < MOST_PARTS => parts.push(part),
            _ => *self = Self::All,
        }
    }

    /// Rectangles of whole pixels that cover it and do not overlap, within an area of `size`.
    pub(crate) fn regions(&self, size: [u32; 2]) -> Vec<Rect> {
        let whole = Rect::new(0.0, 0.0, size[0].into(), size[1].into());
        let parts = match self {
            Self::None => return Vec::new(),
            Self::All => return vec![whole],
            Self::Parts(parts) => parts,
        };
        let (tiles, [width, height]) = (Tiles::of(size), TILE.map(f64::from));
        let mut is_damaged = vec![false; tiles.count()];
        for part in parts {
            tiles.under(part.inflate(MARGIN, MARGIN)).for_each(|row| is_damaged[row].fill(true));
        }
        // The regions that reach down to the row in hand, by the column that they start in.
        let (mut regions, mut open) = (Vec::<Rect>::new(), vec![usize::MAX; tiles.columns]);
        for (row, tiles) in is_damaged.chunks(tiles.columns.max(1)).enumerate() {
            let mut end = 0;
            for run in tiles.chunk_by(|a, b| a == b) {
                let column = end;
                end += run.len();
                if !run[0] {
                    continue;
                }
                let origin = (column as f64 * width, row as f64 * height);
                let strip = Rect::from_origin_size(origin, (run.len() as f64 * width, height))
                    .intersect(whole);
                match regions.get_mut(open[column]) {
                    Some(above) if (above.x1, above.y1) == (strip.x1, strip.y0) => {
                        above.y1 = strip.y1
                    }
                    _ => {
                        open[column] = regions.len();
                        regions.push(strip);
                    }
                }
            }
        }
        regions
    }
}

struct Tiles {
    columns: usize,
    rows: usize,
}

impl Tiles {
    fn of(size: [u32; 2]) -> Self {
        let [columns, rows] = [0, 1].map(|axis| size[axis].div_ceil(TILE[axis]) as usize);
        Self { columns, rows }
    }

    fn count(&self) -> usize {
        self.columns * self.rows
    }

    /// For each row, the positions of those that `area` reaches into.
    fn under(&self, area: Rect) -> impl Iterator<Item = Range<usize>> + use<> {
        let along = |from: f64, to: f64, tile: u32, count: usize| {
            let end = (((to + 0.999) as u32).div_ceil(tile) as usize).min(count);
            ((from as u32 / tile) as usize).min(end)..end
        };
        let (across, columns) = (along(area.x0, area.x1, TILE[0], self.columns), self.columns);
        along(area.y0, area.y1, TILE[1], self.rows)
            .map(move |row| row * columns + across.start..row * columns + across.end)
    }
}

impl Scene {
    /// For each of the regions of a damage, the nodes that show in it, back to front.
    pub(crate) fn nodes_in_each(&self, regions: &[Rect]) -> Vec<Vec<usize>> {
        if regions.is_empty() {
            return Vec::new();
        }
        let (tiles, mut lists) = (Tiles::of(self.camera.size), vec![Vec::new(); regions.len()]);
        let mut owners = vec![u32::MAX; tiles.count()];
        for (region, at) in regions.iter().zip(0..) {
            tiles.under(*region).for_each(|row| owners[row].fill(at));
        }
        let owners_under =
            |area: Rect| tiles.under(area.inflate(MARGIN, MARGIN)).flat_map(|row| &owners[row]);
        for ((index, node), extent) in self.nodes.iter().enumerate().zip(&self.extents) {
            if owners_under(*extent).all(|owner| *owner == u32::MAX) || node.figure.is_none() {
                continue;
            }
            for owner in owners_under(node.bounds) {
                if let Some(list) =
                    lists.get_mut(*owner as usize).filter(|list| list.last() != Some(&index))
                {
                    list.push(index);
                }
            }
        }
        lists
    }
}
