//! One row of a table. It remembers which cells were taken, so that none is dropped unseen.

use std::cell::RefCell;
use std::collections::BTreeMap;

use mimic_model::quote;

use super::{Cell, Numbers, Record, Table};
use crate::read::text::truth;

pub struct Row<'a> {
    pub line: usize,
    table: &'a Table,
    cells: &'a [Cell],
    taken: RefCell<Vec<usize>>,
}

impl<'a> Row<'a> {
    pub(super) fn new(table: &'a Table, record: &'a Record) -> Self {
        Self { line: record.line, table, cells: &record.cells, taken: RefCell::default() }
    }

    /// Whether the table has the column, though this row's cell may be empty.
    pub fn has(&self, column: &str) -> bool {
        self.table.has(column)
    }

    pub fn peek(&self, column: &str) -> Option<&'a Cell> {
        let position = self.table.columns.iter().position(|name| name == column)?;
        self.cells.iter().find(|cell| cell.column == position)
    }

    pub fn peek_text(&self, column: &str) -> Option<&'a str> {
        self.peek(column).map(|cell| cell.text.as_str())
    }

    fn take(&self, column: &str) -> Option<&'a Cell> {
        self.peek(column).inspect(|cell| self.taken.borrow_mut().push(cell.column))
    }

    pub fn text(&self, column: &str) -> Option<&'a str> {
        self.take(column).map(|cell| cell.text.as_str())
    }

    pub fn required(&self, column: &str) -> Result<&'a str, String> {
        self.text(column).ok_or_else(|| format!("{column} is empty"))
    }

    /// The first of several names for one thing that this row fills in.
    pub fn either(&self, columns: &[&'static str]) -> &'static str {
        let filled = columns.iter().find(|column| self.peek(column).is_some());
        filled.or(columns.first()).copied().unwrap_or_default()
    }

    pub fn truth(&self, column: &str) -> Result<Option<bool>, String> {
        self.text(column).map(truth).transpose().map_err(|cause| format!("{column}: {cause}"))
    }

    pub fn number(&self, column: &str, numbers: Numbers) -> Result<Option<f64>, String> {
        let read = self.take(column).map(|cell| numbers.real(&cell.text, cell.is_number));
        read.transpose().map_err(|cause| format!("{column}: {cause}"))
    }

    pub fn whole<T: TryFrom<i128>>(
        &self,
        column: &str,
        numbers: Numbers,
    ) -> Result<Option<T>, String> {
        let read = self.take(column).map(|cell| {
            let number = numbers.whole(&cell.text, cell.is_number)?;
            T::try_from(number).map_err(|_| format!("{number} is out of range"))
        });
        read.transpose().map_err(|cause| format!("{column}: {cause}"))
    }

    /// In a text file, cells past the header mean that the others may have slipped.
    pub fn check_width(&self) -> Result<(), String> {
        match self.cells.last() {
            Some(cell)
                if self.table.sheet.is_empty() && cell.column >= self.table.columns.len() =>
            {
                Err(format!(
                    "{} stands past the last column; put quotes around text that holds the separator",
                    quote(&cell.text)
                ))
            }
            _ => Ok(()),
        }
    }

    /// The cells that nothing took, by column.
    pub fn rest(&self) -> BTreeMap<String, String> {
        let taken = self.taken.borrow();
        self.named(self.cells.iter().filter(|cell| !taken.contains(&cell.column)))
    }

    /// Every cell, by column.
    pub fn source(&self) -> BTreeMap<String, String> {
        self.named(self.cells.iter())
    }

    fn named(&self, cells: impl Iterator<Item = &'a Cell>) -> BTreeMap<String, String> {
        let name = |cell: &Cell| {
            let heading = self.table.columns.get(cell.column).filter(|name| !name.is_empty());
            heading.cloned().unwrap_or_else(|| format!("column {}", cell.column + 1))
        };
        cells.map(|cell| (name(cell), cell.text.clone())).collect()
    }
}
