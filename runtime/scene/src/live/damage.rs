//! The pixels that are out of date.

use kurbo::Rect;

const TILE: [u32; 2] = [32, 16];
/// Past this many changes, finding their pixels costs more than it saves.
const MOST_PARTS: usize = 20_000;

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
        let [columns, rows] = [0, 1].map(|axis| size[axis].div_ceil(TILE[axis]) as usize);
        let [width, height] = TILE.map(f64::from);
        let mut tiles = vec![false; columns * rows];
        // The margin takes in antialiasing.
        for part in parts
            .iter()
            .map(|part| part.inflate(1.0, 1.0).intersect(whole))
            .filter(|part| part.area() > 0.0)
        {
            for row in (part.y0 / height) as usize..(part.y1 / height).ceil() as usize {
                tiles[row * columns..]
                    [(part.x0 / width) as usize..(part.x1 / width).ceil() as usize]
                    .fill(true);
            }
        }
        if tiles.iter().filter(|&&is_damaged| is_damaged).count() * 2 > tiles.len() {
            return vec![whole];
        }
        let mut regions: Vec<Rect> = Vec::new();
        for (row, tiles) in tiles.chunks(columns).enumerate() {
            let mut column = 0;
            for run in tiles.chunk_by(|a, b| a == b) {
                let strip = Rect::from_origin_size(
                    (column as f64 * width, row as f64 * height),
                    (run.len() as f64 * width, height),
                )
                .intersect(whole);
                column += run.len();
                match regions
                    .iter_mut()
                    .rev()
                    .take(columns)
                    .find(|above| (above.x0, above.x1, above.y1) == (strip.x0, strip.x1, strip.y0))
                {
                    _ if !run[0] => {}
                    Some(above) => above.y1 = strip.y1,
                    None => regions.push(strip),
                }
            }
        }
        regions
    }
}
