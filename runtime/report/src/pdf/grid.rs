//! Where a sheet's rows, columns and merged cells lie, in points.

use std::collections::HashMap;

use kurbo::Rect;

use super::Press;
use super::styles::Style;
use crate::book::{Address, Area, Row, Scalar, Sheet};
use crate::limits::{COLUMNS, ROWS};

const POINTS_A_PIXEL: f64 = 0.75;
const TALLEST_ROW: f64 = 409.0;

/// Between a cell's sides and its text.
pub const PADDING: f64 = 2.0;

/// Rows or columns.
#[derive(Default)]
pub struct Lines {
    /// Where each of the first ends. The rest have the usual size.
    ends: Vec<f64>,
    usual: f64,
}

impl Lines {
    fn new(sizes: impl Iterator<Item = f64>, usual: f64) -> Self {
        let ends = sizes.scan(0.0, |end, size| {
            *end += size;
            Some(*end)
        });
        Self { ends: ends.collect(), usual }
    }

    pub fn start(&self, index: u32) -> f64 {
        let known = self.ends.len().min(index as usize);
        self.ends[..known].last().unwrap_or(&0.0) + (index as usize - known) as f64 * self.usual
    }

    pub fn size(&self, index: u32) -> f64 {
        self.length((index, index))
    }

    pub fn length(&self, (first, last): (u32, u32)) -> f64 {
        self.start(last + 1) - self.start(first)
    }

    /// The one that ends at or after `position`, of so many.
    fn reaching(&self, position: f64, count: u32) -> u32 {
        let known = self.ends.partition_point(|end| *end < position - 0.01) as u32;
        let beyond = ((position - 0.01 - self.start(known)) / self.usual) as u32;
        let beyond = if known as usize == self.ends.len() { beyond } else { 0 };
        known.saturating_add(beyond).min(count - 1)
    }
}

pub struct Grid<'a> {
    pub sheet: &'a Sheet,
    pub rows: Lines,
    pub columns: Lines,
    column_styles: Vec<u32>,
    /// Merged cells within one row, of which a table may have very many, and the others.
    flat_merges: HashMap<u32, Vec<Area>>,
    tall_merges: Vec<Area>,
}

impl<'a> Grid<'a> {
    pub fn new(press: &Press<'_>, sheet: &'a Sheet) -> Self {
        let format = sheet.root.child("sheetFormatPr");
        // Widths are counted in digits of the workbook's font, in whole pixels.
        let digit = (press.fonts.width("0", &press.styles.font()) / POINTS_A_PIXEL).round();
        let points = |digits: f64| (digits.clamp(0.0, 255.0) * digit).round() * POINTS_A_PIXEL;
        let base = format.number("baseColWidth").unwrap_or(8.0) + 8.0 / digit.max(1.0);
        let usual =
            points(format.number("defaultColWidth").filter(|w| *w >= 1.0).unwrap_or(base)).max(1.0);
        let (mut widths, mut column_styles) = (Vec::new(), Vec::new());
        for column in sheet.root.child("cols").children.iter().take(COLUMNS as usize) {
            let [first, last] = ["min", "max"]
                .map(|name| column.parsed(name).unwrap_or(1).clamp(1, COLUMNS as usize));
            let last = last.max(first);
            widths.resize(widths.len().max(last), usual);
            column_styles.resize(widths.len(), 0);
            let width = if column.flag("hidden") {
                0.0
            } else {
                column.number("width").map_or(usual, points)
            };
            widths[first - 1..last].fill(width);
            column_styles[first - 1..last].fill(column.parsed("style").unwrap_or(0));
        }
        let (flat, tall_merges): (Vec<_>, _) = sheet.merges().partition(|area| area.height() == 1);
        let mut flat_merges = HashMap::<u32, Vec<Area>>::new();
        flat.into_iter().for_each(|area| flat_merges.entry(area.first.row).or_default().push(area));
        let columns = Lines::new(widths.into_iter(), usual);
        let mut grid = Self {
            sheet,
            rows: Lines::default(),
            columns,
            column_styles,
            flat_merges,
            tall_merges,
        };

        let usual = format.number("defaultRowHeight").unwrap_or(15.0).clamp(1.0, TALLEST_ROW);
        let count = sheet.rows.keys().next_back().map_or(0, |last| last + 1);
        let height =
            |at| sheet.rows.get(&at).map_or(usual, |row| grid.height(press, at, row, usual));
        grid.rows = Lines::new((0..count).map(height), usual);
        grid
    }

    /// A row whose height was not set fits its text. Like Excel, it pays no heed to merged cells.
    fn height(&self, press: &Press<'_>, at: u32, row: &Row, usual: f64) -> f64 {
        let given = row.element.number("ht").map(|height| height.clamp(0.0, TALLEST_ROW));
        if row.element.flag("hidden") {
            return 0.0;
        } else if let Some(height) = given.filter(|_| row.element.flag("customHeight")) {
            return height;
        }
        let needs = row.cells.iter().filter(|(_, cell)| cell.value != Scalar::Empty).map(
            |(&column, cell)| {
                let Style { font, wraps, indent, turn, .. } = press.styles.get(cell.style);
                let (width, merge) =
                    (self.columns.size(column), self.merge(Address { row: at, column }));
                1.0 + match &cell.value {
                    _ if width == 0.0 || merge.is_some_and(|area| area.height() > 1) => 0.0,
                    Scalar::Text(text) if *turn != 0.0 => {
                        press.fonts.width(text, font) * turn.to_radians().sin().abs()
                            + font.line_height()
                    }
                    Scalar::Text(text) if *wraps && merge.is_none() => {
                        press.fonts.wrap(text, font, width - 2.0 * PADDING - indent).len() as f64
                            * font.line_height()
                    }
                    _ => font.line_height(),
                }
            },
        );
        needs.fold(given.unwrap_or(usual), f64::max).min(TALLEST_ROW)
    }

    pub fn rect(&self, area: Area) -> Rect {
        let (left, top) = (self.columns.start(area.first.column), self.rows.start(area.first.row));
        Rect::new(
            left,
            top,
            self.columns.start(area.last.column + 1),
            self.rows.start(area.last.row + 1),
        )
    }

    /// The cell under the bottom right corner.
    pub fn end_of(&self, area: Rect) -> Address {
        Address {
            row: self.rows.reaching(area.y1, ROWS),
            column: self.columns.reaching(area.x1, COLUMNS),
        }
    }

    pub fn merge(&self, at: Address) -> Option<Area> {
        let flat = self.flat_merges.get(&at.row).into_iter().flatten();
        flat.chain(&self.tall_merges).copied().find(|area| area.contains(at))
    }

    /// A cell that is not stored has the style of its row or its column.
    pub fn style(&self, at: Address) -> u32 {
        let row = self.sheet.rows.get(&at.row).filter(|row| row.element.flag("customFormat"));
        let own = self.sheet.cell(at).map(|cell| cell.style).or_else(|| row?.element.parsed("s"));
        own.or(self.column_styles.get(at.column as usize).copied()).unwrap_or(0)
    }
}
