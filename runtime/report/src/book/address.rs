//! Cells and ranges in A1 notation. Rows and columns count from 0.

use std::fmt;

use crate::limits::{COLUMNS, ROWS};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub row: u32,
    pub column: u32,
}

/// Includes both corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Area {
    pub first: Address,
    pub last: Address,
}

/// A row or a column in a reference; a fixed one has a `$`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub index: u32,
    pub is_fixed: bool,
}

/// Whole columns have no row, and whole rows no column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Corner {
    pub column: Option<Line>,
    pub row: Option<Line>,
}

/// A cell or a range, as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    pub first: Corner,
    pub last: Option<Corner>,
}

impl Address {
    pub fn parse(text: &str) -> Option<Self> {
        Reference::parse(text).filter(|found| found.last.is_none()).map(|found| found.area().first)
    }
}

impl Area {
    pub fn parse(text: &str) -> Option<Self> {
        Reference::parse(text).map(|reference| reference.area())
    }

    pub fn of(cell: Address) -> Self {
        Self { first: cell, last: cell }
    }

    pub fn rows(&self) -> std::ops::RangeInclusive<u32> {
        self.first.row..=self.last.row
    }

    pub fn columns(&self) -> std::ops::RangeInclusive<u32> {
        self.first.column..=self.last.column
    }

    pub fn height(&self) -> u32 {
        self.last.row - self.first.row + 1
    }

    pub fn width(&self) -> u32 {
        self.last.column - self.first.column + 1
    }

    pub fn size(&self) -> u64 {
        u64::from(self.height()) * u64::from(self.width())
    }

    pub fn contains(&self, cell: Address) -> bool {
        self.rows().contains(&cell.row) && self.columns().contains(&cell.column)
    }

    pub fn union(self, other: Self) -> Self {
        let pick = |a: Address, b: Address, pick: fn(u32, u32) -> u32| Address {
            row: pick(a.row, b.row),
            column: pick(a.column, b.column),
        };
        Self {
            first: pick(self.first, other.first, u32::min),
            last: pick(self.last, other.last, u32::max),
        }
    }

    /// Row by row.
    pub fn cells(self) -> impl Iterator<Item = Address> {
        self.rows().flat_map(move |row| self.columns().map(move |column| Address { row, column }))
    }
}

/// A run of `wanted` characters after an optional `$`, and the rest.
fn run(text: &str, wanted: fn(&u8) -> bool) -> Option<(bool, &str, &str)> {
    let bare = text.strip_prefix('$').unwrap_or(text);
    let (run, rest) = bare.split_at(bare.bytes().take_while(wanted).count());
    (!run.is_empty()).then_some((bare.len() < text.len(), run, rest))
}

impl Corner {
    fn read(mut text: &str) -> Option<(Self, &str)> {
        let mut corner = Self { column: None, row: None };
        if let Some((is_fixed, letters, rest)) = run(text, u8::is_ascii_alphabetic) {
            let number = letters.bytes().try_fold(0, |sum: u32, letter| {
                let sum = sum * 26 + u32::from(letter.to_ascii_uppercase() - b'A') + 1;
                (sum <= COLUMNS).then_some(sum)
            })?;
            (corner.column, text) = (Some(Line { index: number - 1, is_fixed }), rest);
        }
        if let Some((is_fixed, digits, rest)) = run(text, u8::is_ascii_digit) {
            let number = digits.parse::<u32>().ok().filter(|row| (1..=ROWS).contains(row))?;
            (corner.row, text) = (Some(Line { index: number - 1, is_fixed }), rest);
        }
        let goes_on = text.starts_with(|c: char| c.is_alphanumeric() || "_.([!".contains(c));
        (!goes_on && corner.shape() != (false, false)).then_some((corner, text))
    }

    fn shape(&self) -> (bool, bool) {
        (self.column.is_some(), self.row.is_some())
    }

    fn address_or(&self, row: u32, column: u32) -> Address {
        Address {
            row: self.row.map_or(row, |line| line.index),
            column: self.column.map_or(column, |line| line.index),
        }
    }
}

impl Reference {
    /// The reference that `text` starts with, and the rest.
    pub fn read(text: &str) -> Option<(Self, &str)> {
        let (first, rest) = Corner::read(text)?;
        match rest.strip_prefix(':').and_then(Corner::read) {
            Some((last, rest)) if last.shape() == first.shape() => {
                Some((Self { first, last: Some(last) }, rest))
            }
            _ => (first.shape() == (true, true)).then_some((Self { first, last: None }, rest)),
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        Self::read(text.trim()).filter(|(_, rest)| rest.is_empty()).map(|(found, _)| found)
    }

    pub fn area(&self) -> Area {
        let last = self.last.unwrap_or(self.first).address_or(ROWS - 1, COLUMNS - 1);
        Area::of(self.first.address_or(0, 0)).union(Area::of(last))
    }

    /// As in a formula that is copied so far; nothing when it leaves the sheet.
    pub fn copied(mut self, rows: i64, columns: i64) -> Option<Self> {
        for corner in [Some(&mut self.first), self.last.as_mut()].into_iter().flatten() {
            for (line, by, end) in
                [(&mut corner.row, rows, ROWS), (&mut corner.column, columns, COLUMNS)]
            {
                if let Some(Line { index, is_fixed: false }) = line {
                    *index = u32::try_from(i64::from(*index) + by).ok().filter(|new| *new < end)?;
                }
            }
        }
        Some(self)
    }
}

fn write_column(f: &mut fmt::Formatter<'_>, column: u32) -> fmt::Result {
    if column >= 26 {
        write_column(f, column / 26 - 1)?;
    }
    write!(f, "{}", char::from(b'A' + (column % 26) as u8))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_column(f, self.column)?;
        write!(f, "{}", self.row + 1)
    }
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.first.fmt(f)?;
        if self.first == self.last { Ok(()) } else { write!(f, ":{}", self.last) }
    }
}

impl fmt::Display for Corner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = |line: Line| if line.is_fixed { "$" } else { "" };
        if let Some(column) = self.column {
            f.write_str(sign(column))?;
            write_column(f, column.index)?;
        }
        self.row.map_or(Ok(()), |row| write!(f, "{}{}", sign(row), row.index + 1))
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.first.fmt(f)?;
        self.last.map_or(Ok(()), |last| write!(f, ":{last}"))
    }
}
