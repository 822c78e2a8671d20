//! Fills a template: ask, grow, write, compute, and save what has changed.

mod answers;
mod charts;
mod growth;
mod parts;
mod sheets;
mod values;

use std::collections::{BTreeMap, HashMap};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use growth::{Growth, Growths};

use crate::book::{Book, Element};
use crate::error::{ReportError, Result};
use crate::format::{Formatter, Locale};
use crate::formula::{Calculator, recalculate};
use crate::limits::{CELLS, ROWS};
use crate::marker::Fill;
use crate::{Request, Row, Template};

pub fn fill(
    template: &Template,
    source: &mut dyn FnMut(&Request) -> Result<Vec<Row>, String>,
    zone: &TimeZone,
    time: Timestamp,
) -> Result<Vec<u8>> {
    let answers = &answers::ask(template, source)?;
    let growths = &plan(template, answers)?;
    let (mut filled, locale) = (template.book.clone(), &Locale::default());
    let book = &mut filled;
    for (index, sheet) in book.sheets.iter_mut().enumerate() {
        sheets::grow(sheet, index, growths);
    }
    parts::follow(book, growths)?;
    let dated_styles = HashMap::new();
    values::Writer { template, book, answers, growths, zone, locale, dated_styles }.write_all()?;

    let formatter = Formatter { locale, epoch: book.epoch };
    parts::name_table_columns(book, formatter);
    let calculator = Calculator::new(locale, book.epoch.serial_in(time, zone));
    recalculate(book, &calculator, false);
    charts::follow(book, growths, &calculator.rested(), formatter)?;
    save(filled, &template.book)
}

/// Works out which rows grow, and refuses what would be too large before any of it is made.
fn plan(template: &Template, answers: &[Vec<Row>]) -> Result<Growths> {
    let sheets = &template.book.sheets;
    let (mut heights, mut cells) = (vec![BTreeMap::new(); sheets.len()], 0usize);
    for slot in &template.slots {
        let Some(bound) = slot.alone() else { continue };
        let (sheet, count) = (&sheets[slot.sheet], answers[bound.request].len().min(bound.count));
        if bound.fill != Fill::Down {
            cells += count;
        } else if count > 1 {
            if let Some(area) =
                sheet.merges().find(|area| area.height() > 1 && area.contains(slot.at))
            {
                let cause =
                    format!("{count} rows cannot grow from {area}, which merges several rows");
                return Err(ReportError::at(sheet.place(slot.at), cause));
            }
            let height = heights[slot.sheet].entry(slot.at.row).or_insert(1);
            *height = (count as u32).max(*height);
        }
    }
    let growths: Vec<Growth> = heights.iter().map(Growth::new).collect();
    for (sheet, growth) in sheets.iter().zip(&growths) {
        let too_large = |cause: String| Err(ReportError::at(&sheet.name, cause));
        if sheet.rows.keys().next_back().is_some_and(|row| growth.last(*row) >= ROWS) {
            return too_large(format!("it would have more than the {ROWS} rows of a sheet"));
        }
        let rows = sheet.rows.iter().map(|(at, row)| (*at, row.weight()));
        cells += rows.map(|(at, cells)| growth.height(at) as usize * cells).sum::<usize>();
        let merges = sheet.merges().map(|area| growth.height(area.first.row) as usize);
        if cells.max(merges.sum()) > CELLS {
            return too_large(format!("the workbook would have more than {CELLS} cells"));
        }
    }
    Ok(Growths { names: template.sheet_names(), sheets: growths })
}

fn save(mut book: Book, template: &Book) -> Result<Vec<u8>> {
    let package = &mut book.package;
    for (sheet, _) in book.sheets.iter().zip(&template.sheets).filter(|(new, old)| new != old) {
        package.replace(&sheet.part, sheet.document());
    }
    for table in book.tables {
        package.edit(&table.part, |root| *root = table.root)?;
    }
    for link in package.relationships(&book.part)? {
        match link.kind.as_str() {
            // It lists the cells with formulas, and Excel makes it anew.
            "calcChain" => package.remove(&book.part, &link)?,
            "styles" => package.edit(&link.part, |root| root.clone_from(&book.styles))?,
            _ => {}
        }
    }
    compute_on_opening(&mut book.root);
    package.edit(&book.part, |root| *root = book.root)?;
    package.write()
}

/// So that a spreadsheet program supplies what we could not compute.
fn compute_on_opening(workbook: &mut Element) {
    if !workbook.child("calcPr").exists() {
        let earlier = ["sheets", "functionGroups", "externalReferences", "definedNames"];
        let last = workbook.children.iter().rposition(|each| earlier.contains(&each.local()));
        workbook.children.insert(last.map_or(0, |last| last + 1), workbook.kin("calcPr"));
    }
    if let Some(settings) = workbook.child_mut("calcPr") {
        settings.set("fullCalcOnLoad", 1);
    }
}
