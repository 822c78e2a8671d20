//! A sheet: its cells by row and column, and the rest of its XML as it was.

use std::collections::{BTreeMap, HashMap};

use super::cell::StoredText;
use super::{Address, Area, Cell, Element, Scalar};
use crate::error::{ReportError, Result};
use crate::format::Epoch;
use crate::formula;
use crate::limits::{BYTES_A_CELL, CELLS, COLUMNS, ROWS};

#[derive(Clone, Default, PartialEq)]
pub struct Row {
    /// The `row` element, without its number and its cells.
    pub element: Element,
    pub cells: BTreeMap<u32, Cell>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Sheet {
    pub name: String,
    pub part: String,
    pub is_visible: bool,
    /// With an empty `sheetData`.
    pub root: Element,
    pub rows: BTreeMap<u32, Row>,
}

impl Row {
    /// How much it counts against the limit on cells.
    pub fn weight(&self) -> usize {
        let weights = self.cells.values().map(|cell| {
            let text = if let Scalar::Text(text) = &cell.value { text.len() } else { 0 };
            1 + (text + cell.formula.as_ref().map_or(0, |formula| formula.text.len()))
                / BYTES_A_CELL
        });
        weights.sum::<usize>().max(1)
    }
}

impl Sheet {
    /// `room` is how many more rows and cells the workbook may have.
    pub fn load(
        &mut self,
        bytes: &[u8],
        strings: &[StoredText],
        epoch: Epoch,
        room: &mut usize,
    ) -> Result<()> {
        let mut next_row = 0;
        let root = Element::parse_taking(bytes, "row", &mut |mut element| {
            let row = element.parsed::<u32>("r").map_or(Some(next_row), |row| row.checked_sub(1));
            let row = row.filter(|row| *row < ROWS).ok_or("a row lies outside the sheet")?;
            let (mut cells, mut next_column) = (BTreeMap::new(), 0);
            for cell in element.all("c") {
                let written = cell.get("r").and_then(Address::parse);
                let at = Address { row, column: written.map_or(next_column, |at| at.column) };
                if at.column >= COLUMNS {
                    return Err(format!("row {} is wider than a sheet", row + 1));
                }
                let cell = Cell::read(cell, strings, epoch);
                cells.insert(at.column, cell.map_err(|cause| format!("in {at}, {cause}"))?);
                next_column = at.column + 1;
            }

            element.children = Vec::new();
            element.unset("r");
            element.unset("spans");
            let stored = Row { element, cells };
            let left = room.checked_sub(stored.weight());
            *room = left.ok_or_else(|| format!("the workbook has more than {CELLS} cells"))?;
            self.rows.insert(row, stored);
            next_row = row + 1;
            Ok(())
        });
        self.root = root.map_err(|cause| ReportError::at(&self.name, cause))?;
        self.unshare_formulas()
    }

    /// Gives every cell its own formula, since inserted rows break the sharing.
    fn unshare_formulas(&mut self) -> Result<()> {
        let (mut masters, mut room) = (HashMap::new(), crate::limits::UNPACKED_BYTES);
        for (at, cell) in self.cells() {
            if let Some(formula) = cell.formula.as_ref().filter(|formula| !formula.text.is_empty())
                && let Some(id) = formula.parsed::<u32>("si")
            {
                masters.insert(id, (at, formula.text.clone()));
            }
        }
        for (at, cell) in cells_mut(&mut self.rows) {
            let Some(formula) = cell.formula.as_mut().filter(|f| f.get("t") == Some("shared"))
            else {
                continue;
            };
            let failed = |cause| ReportError::at(place(&self.name, at), cause);
            if formula.text.is_empty() {
                let master = formula.parsed("si").and_then(|id: u32| masters.get(&id));
                let (from, text) = master.ok_or_else(|| failed("its shared formula is missing"))?;
                room = room.checked_sub(text.len()).ok_or_else(|| failed("too many formulas"))?;
                formula.text = formula::copied(text, *from, at);
            }
            ["t", "si", "ref"].into_iter().for_each(|name| formula.unset(name));
        }
        Ok(())
    }

    pub fn document(&self) -> Vec<u8> {
        let mut root = self.root.clone();
        let used = self.cells().map(|(at, _)| Area::of(at)).reduce(Area::union);
        if let (Some(dimension), Some(used)) = (root.child_mut("dimension"), used) {
            dimension.set("ref", used);
        }
        if let Some(data) = root.child_mut("sheetData") {
            for (&row, Row { element, cells }) in &self.rows {
                let mut written = data.kin("row").with("r", row + 1);
                written.attributes.extend(element.attributes.iter().cloned());
                let cells =
                    cells.iter().map(|(&column, cell)| cell.element(Address { row, column }, data));
                written.children = cells.collect();
                written.write(&mut data.raw);
            }
        }
        root.document()
    }

    pub fn place(&self, at: Address) -> String {
        place(&self.name, at)
    }

    pub fn cell(&self, at: Address) -> Option<&Cell> {
        self.rows.get(&at.row)?.cells.get(&at.column)
    }

    pub fn cell_mut(&mut self, at: Address) -> &mut Cell {
        self.rows.entry(at.row).or_default().cells.entry(at.column).or_default()
    }

    pub fn value(&self, at: Address) -> &Scalar {
        self.cell(at).map_or(&Scalar::Empty, |cell| &cell.value)
    }

    pub fn cells(&self) -> impl Iterator<Item = (Address, &Cell)> {
        let last = Address { row: ROWS - 1, column: COLUMNS - 1 };
        self.cells_in(Area { first: Address::default(), last })
    }

    /// Those that are stored, row by row.
    pub fn cells_in(&self, area: Area) -> impl Iterator<Item = (Address, &Cell)> {
        self.rows.range(area.rows()).flat_map(move |(&row, stored)| {
            let cells = stored.cells.range(area.columns());
            cells.map(move |(&column, cell)| (Address { row, column }, cell))
        })
    }

    /// `area` without the rows after the last that is stored, so that whole columns are cheap.
    pub fn trimmed(&self, mut area: Area) -> Area {
        let end = self.rows.last_key_value().map_or(0, |(row, _)| *row);
        area.last.row = area.last.row.min(end).max(area.first.row);
        area
    }

    pub fn merges(&self) -> impl Iterator<Item = Area> {
        self.root.child("mergeCells").children.iter().filter_map(|one| Area::parse(one.get("ref")?))
    }
}

pub fn cells_mut(rows: &mut BTreeMap<u32, Row>) -> impl Iterator<Item = (Address, &mut Cell)> {
    rows.iter_mut().flat_map(|(&row, stored)| {
        stored.cells.iter_mut().map(move |(&column, cell)| (Address { row, column }, cell))
    })
}

fn place(sheet: &str, at: Address) -> String {
    format!("{sheet}!{at}")
}
