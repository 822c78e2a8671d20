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
    /// By position in `cells`.
    taken: RefCell<Vec<bool>>,
}

impl<'a> Row<'a> {
    pub(super) fn new(table: &'a Table, record: &'a Record) -> Self {
        Self {
            line: record.line,
            table,
            cells: &record.cells,
            taken: vec![false; record.cells.len()].into(),
        }
    }

    /// Whether the table has the column, though this row's cell may be empty.
    pub fn has(&self, column: &str) -> bool {
        self.table.has(column)
    }

    pub fn peek(&self, column: &str) -> Option<&'a Cell> {
        self.position(column).map(|at| &self.cells[at])
    }

    fn position(&self, column: &str) -> Option<usize> {
        self.cells.binary_search_by_key(self.table.positions.get(column)?, |cell| cell.column).ok()
    }

    pub fn peek_text(&self, column: &str) -> Option<&'a str> {
        self.peek(column).map(|cell| cell.text.as_str())
    }

    fn take(&self, column: &str) -> Option<&'a Cell> {
        let at = self.position(column)?;
        self.taken.borrow_mut()[at] = true;
        Some(&self.cells[at])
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
                if self.table.sheet.is_empty()
                    && usize::from(cell.column) >= self.table.columns.len() =>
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
        self.named(
            self.cells
                .iter()
                .zip(&*taken)
                .filter(|(_, is_taken)| !**is_taken)
                .map(|(cell, _)| cell),
        )
    }

    /// Takes the cells for which `says_nothing` holds of their column and their text.
    pub fn dismiss(&self, says_nothing: impl Fn(&str, &str) -> bool) {
        for (cell, is_taken) in self.cells.iter().zip(&mut *self.taken.borrow_mut()) {
            let column = self.table.columns.get(usize::from(cell.column));
            *is_taken = *is_taken || column.is_some_and(|column| says_nothing(column, &cell.text));
        }
    }

    /// Every cell, by column.
    pub fn source(&self) -> BTreeMap<String, String> {
        self.named(self.cells.iter())
    }

    fn named(&self, cells: impl Iterator<Item = &'a Cell>) -> BTreeMap<String, String> {
        let name = |cell: &Cell| {
            let heading =
                self.table.columns.get(usize::from(cell.column)).filter(|name| !name.is_empty());
            heading.cloned().unwrap_or_else(|| format!("column {}", cell.column + 1))
        };
        cells.map(|cell| (name(cell), cell.text.to_string())).collect()
    }
}
