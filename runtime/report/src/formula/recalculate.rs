//! Computes every formula of a workbook, each after those that it reads.

use std::collections::{HashMap, HashSet};

use super::evaluate::{Calculator, Place, Stop};
use crate::book::{Area, Book, Scalar};

/// With `trusts_stored`, a formula that we cannot compute keeps the value that it was saved with.
pub fn recalculate(book: &mut Book, calculator: &Calculator<'_>, trusts_stored: bool) {
    let (mut order, mut stored) = (Vec::new(), HashMap::new());
    for (index, sheet) in book.sheets.iter_mut().enumerate() {
        let mut spills = Vec::new();
        for (at, cell) in crate::book::cells_mut(&mut sheet.rows) {
            let Some(formula) = &cell.formula else { continue };
            let place = Place { sheet: index, at };
            match formula.get("ref").and_then(Area::parse) {
                Some(area) if area.size() > 1 || formula.text.is_empty() => spills.push(area),
                _ => {
                    let old = std::mem::replace(&mut cell.value, Scalar::Pending);
                    stored.extend((trusts_stored && old != Scalar::Empty).then_some((place, old)));
                    order.push(place);
                }
            }
        }
        // A formula with many results is not computed, and none of them may pass for current.
        for area in spills.into_iter().filter(|_| !trusts_stored) {
            let cells: Vec<_> = sheet.cells_in(area).map(|(at, _)| at).collect();
            cells.into_iter().for_each(|at| sheet.cell_mut(at).value = Scalar::Unknown);
        }
    }

    // A stack of our own, since a chain of formulas can be as long as a table.
    order.reverse();
    let (mut stack, mut started) = (order, HashSet::new());
    while let Some(&place) = stack.last() {
        let cell = book.sheets[place.sheet].cell(place.at);
        let waiting = cell.filter(|cell| cell.value == Scalar::Pending);
        let Some(formula) = waiting.and_then(|cell| cell.formula.as_ref()) else {
            stack.pop();
            continue;
        };
        started.insert(place);
        let is_array = formula.get("t") == Some("array");
        let value = match calculator.attempt(book, place, &formula.text, is_array) {
            Ok(value) => value,
            Err(Stop::Error(error)) => Scalar::Error(error),
            Err(Stop::Needs(first)) if !first.iter().any(|each| started.contains(each)) => {
                stack.extend(first.into_iter().rev());
                continue;
            }
            Err(Stop::Needs(_) | Stop::Unknown) => stored.remove(&place).unwrap_or(Scalar::Unknown),
        };
        started.remove(&place);
        book.sheets[place.sheet].cell_mut(place.at).value = value;
    }
}
