//! Grows a sheet's rows, and moves what the sheet itself says about cells.

use std::collections::BTreeMap;

use super::growth::{Growth, Growths, Reach};
use crate::book::{Address, Area, Element, Row, Sheet};
use crate::formula;
use crate::limits::ROWS;

pub fn grow(sheet: &mut Sheet, index: usize, growths: &Growths) {
    let (growth, mut rows) = (&growths.sheets[index], BTreeMap::new());
    for (old, mut row) in std::mem::take(&mut sheet.rows) {
        let (first, last) = (growth.first(old), growth.last(old));
        let reach = if last > first { Reach::Fixed } else { Reach::Ranges };
        for formula in formulas(&mut row) {
            formula.text = growths.formula(&formula.text, Some(index), reach);
            for name in ["ref", "r1", "r2"] {
                formula.update(name, |cells| Some(growth.ranges(cells, Reach::None)));
            }
        }
        for new in first + 1..=last {
            let mut copy = row.clone();
            let [from, to] = [first, new].map(|row| Address { row, column: 0 });
            for formula in formulas(&mut copy) {
                formula.text = formula::copied(&formula.text, from, to);
                formula.update("ref", |cells| Some(formula::copied(cells, from, to)));
            }
            rows.insert(new, copy);
        }
        rows.insert(first, row);
    }
    sheet.rows = rows;
    follow(&mut sheet.root, index, growths);
}

fn formulas(row: &mut Row) -> impl Iterator<Item = &mut Element> {
    row.cells.values_mut().filter_map(|cell| cell.formula.as_deref_mut())
}

/// For the elements of a sheet and of its tables and comments, which share their names.
pub fn follow(element: &mut Element, sheet: usize, growths: &Growths) {
    let growth = &growths.sheets[sheet];
    let ranges = |element: &mut Element, name: &str, reach: Reach| {
        element.update(name, |list| Some(growth.ranges(list, reach)));
    };
    let rewrite = |element: &mut Element, reach: Reach| {
        element.text = growths.formula(&element.text, Some(sheet), reach);
    };
    match element.local() {
        "mergeCells" => return merges(element, growth),
        "sparkline" => {
            let cell = Address::parse(&element.child("sqref").text);
            let is_repeated = cell.is_some_and(|cell| growth.height(cell.row) > 1);
            let reach = |is_data| if is_data && !is_repeated { Reach::All } else { Reach::None };
            return element.children.iter_mut().for_each(|each| rewrite(each, reach(each.is("f"))));
        }
        "rowBreaks" => {
            // A break's id is the number of the row above it, from 1.
            for each in &mut element.children {
                each.update("id", |id| {
                    Some(growth.first(id.parse().ok()?).min(ROWS - 1).to_string())
                });
            }
        }
        "pane" | "sheetView" => ranges(element, "topLeftCell", Reach::None),
        "selection" => {
            ["activeCell", "sqref"].into_iter().for_each(|name| ranges(element, name, Reach::None))
        }
        "comment" | "threadedComment" => ranges(element, "ref", Reach::None),
        "hyperlink" => {
            ranges(element, "ref", Reach::All);
            element.update("location", |to| Some(growths.formula(to, Some(sheet), Reach::None)));
        }
        "table" | "autoFilter" | "sortState" | "sortCondition" => {
            ranges(element, "ref", Reach::All)
        }
        "sqref" => rewrite(element, Reach::All),
        "formula" | "formula1" | "formula2" | "f" | "calculatedColumnFormula" => {
            rewrite(element, Reach::Fixed);
        }
        "totalsRowFormula" => rewrite(element, Reach::Ranges),
        "cfvo" => {
            element.update("val", |val| Some(growths.formula(val, Some(sheet), Reach::Fixed)))
        }
        "anchor" => super::parts::move_anchor(element, growth),
        _ => ranges(element, "sqref", Reach::All),
    }
    element.children.iter_mut().for_each(|child| follow(child, sheet, growths));
}

/// One within a row that grows is repeated, and one over several rows is stretched.
fn merges(list: &mut Element, growth: &Growth) {
    if growth.is_none() {
        return;
    }
    for merge in std::mem::take(&mut list.children) {
        let Some(mut area) = merge.get("ref").and_then(Area::parse) else { continue };
        let (top, bottom) =
            (growth.first(area.first.row), growth.last(area.last.row).min(ROWS - 1));
        let is_repeated = area.height() == 1;
        for row in (top..=bottom).take(if is_repeated { usize::MAX } else { 1 }) {
            (area.first.row, area.last.row) = (row, if is_repeated { row } else { bottom });
            list.children.push(merge.clone().with("ref", area));
        }
    }
    list.set("count", list.children.len());
}
