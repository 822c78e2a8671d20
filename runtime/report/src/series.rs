//! The cells that a chart's series reads.

use crate::book::{Book, Scalar};
use crate::format::GENERAL;
use crate::formula::{self, Calculator};
use crate::limits::ROWS_OF_A_REQUEST;

pub struct Cells<'a> {
    pub values: Vec<&'a Scalar>,
    /// The number format of the first that holds a number.
    pub format: &'a str,
}

/// Nothing when the formula names what is not in this workbook.
pub fn cells<'a>(book: &'a Book, calculator: &Calculator<'_>, formula: &str) -> Option<Cells<'a>> {
    let areas: Vec<_> = if formula.starts_with('(') {
        let parts = formula::references(formula);
        parts
            .map(|(sheet, cells)| Some((book.sheet_named(&sheet?)?, cells.area())))
            .collect::<Option<_>>()?
    } else {
        // A defined name is written after its sheet, or after `[0]` for the workbook.
        let named = || {
            let (sheet, name) = formula.rsplit_once('!')?;
            calculator
                .cells(book, book.sheet_named(sheet.trim_matches('\'')).unwrap_or(0), name)
                .filter(|_| !formula::is_reference(name))
        };
        vec![calculator.cells(book, 0, formula).or_else(named)?]
    };
    let cells = areas.into_iter().flat_map(|(sheet, area)| {
        let sheet = &book.sheets[sheet];
        let area =
            if area.height() as usize > ROWS_OF_A_REQUEST { sheet.trimmed(area) } else { area };
        area.cells().map(|at| sheet.cell(at))
    });
    let cells: Vec<_> = cells.take(2 * ROWS_OF_A_REQUEST).collect();
    // A point costs more than a cell that is only read, since it is kept and drawn.
    calculator.spend(20 * cells.len() as u64).ok()?;
    let first = cells.iter().flatten().find(|cell| cell.value.number().is_some());
    Some(Cells {
        values: cells.iter().map(|cell| cell.map_or(&Scalar::Empty, |cell| &cell.value)).collect(),
        format: first.map_or(GENERAL, |cell| book.format(cell.style)),
    })
}
