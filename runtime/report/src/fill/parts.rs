//! Makes the parts beside the sheets follow: names, tables, drawings, comments and pivot tables.

use std::collections::HashSet;

use super::growth::{Growth, Growths, Reach};
use super::sheets;
use crate::book::{Address, Area, Book, Cell, Element, Scalar, encode};
use crate::error::Result;
use crate::format::{Formatter, GENERAL};
use crate::limits::ROWS;

pub fn follow(book: &mut Book, growths: &Growths) -> Result<()> {
    for name in book.root.child_mut("definedNames").into_iter().flat_map(|all| &mut all.children) {
        let is_titles = name.get("name") == Some("_xlnm.Print_Titles");
        let is_range = crate::formula::is_reference(&name.text);
        let reach = match (is_titles, is_range) {
            (true, _) => Reach::None,
            (_, true) => Reach::All,
            _ => Reach::Ranges,
        };
        name.text = growths.formula(&name.text, name.parsed("localSheetId"), reach);
    }
    for table in &mut book.tables {
        sheets::follow(&mut table.root, table.sheet, growths);
    }
    let package = &mut book.package;
    for (index, (sheet, growth)) in book.sheets.iter().zip(&growths.sheets).enumerate() {
        for link in package.relationships(&sheet.part)? {
            match link.kind.as_str() {
                "drawing" => package.edit(&link.part, |root| {
                    root.visit_mut(&mut |each| {
                        move_anchor(each, growth);
                        each.update("textlink", |to| {
                            Some(growths.formula(to, Some(index), Reach::None))
                        });
                    });
                })?,
                _ if growth.is_none() => {}
                "comments" | "threadedComment" => {
                    package.edit(&link.part, |root| sheets::follow(root, index, growths))?;
                }
                // Excel's VML is not always XML. It then stays, and notes keep their old boxes.
                "vmlDrawing" if package.xml(&link.part).is_ok() => {
                    package.edit(&link.part, |root| {
                        root.visit_mut(&mut |each| move_note(each, growth))
                    })?;
                }
                "pivotTable" => package.edit(&link.part, |root| {
                    if let Some(location) = root.child_mut("location") {
                        location.update("ref", |cells| Some(growth.ranges(cells, Reach::None)));
                    }
                })?,
                _ => {}
            }
        }
    }
    for part in package.related(&book.part, "pivotCacheDefinition")? {
        package.edit(&part, |root| {
            root.set("refreshOnLoad", 1);
            root.visit_mut(&mut |source| {
                let named = |name| growths.names.iter().position(|known| known == name);
                if let Some(sheet) = source.get("sheet").and_then(named) {
                    source.update("ref", |cells| {
                        Some(growths.sheets[sheet].ranges(cells, Reach::All))
                    });
                }
            });
        })?;
    }
    Ok(())
}

fn moved(row: u32, by: u32) -> String {
    row.saturating_add(by).min(ROWS - 1).to_string()
}

/// It moves with its top, and keeps its size: a chart beside a long table is not stretched.
pub fn move_anchor(anchor: &mut Element, growth: &Growth) {
    let row = |corner: &Element| corner.child("row").text.trim().parse::<u32>().ok();
    let Some(top) = row(anchor.child("from")) else { return };
    for corner in anchor.children.iter_mut().filter(|each| each.is("from") || each.is("to")) {
        if let (Some(old), Some(element)) = (row(corner), corner.child_mut("row")) {
            element.text = moved(old, growth.first(top) - top);
        }
    }
}

fn move_note(note: &mut Element, growth: &Growth) {
    let Ok(row) = note.child("Row").text.trim().parse::<u32>() else { return };
    let by = growth.first(row) - row;
    for each in &mut note.children {
        // An anchor is the column, an offset, the row and an offset of each corner.
        let rows: &[usize] = match each.local() {
            "Row" => &[0],
            "Anchor" => &[2, 6],
            _ => continue,
        };
        let numbers = each.text.split(',').map(str::trim).enumerate();
        let numbers = numbers.map(|(index, text)| match text.parse() {
            Ok(row) if rows.contains(&index) => moved(row, by),
            _ => text.to_owned(),
        });
        each.text = numbers.collect::<Vec<_>>().join(", ");
    }
}

/// Excel calls a workbook damaged when a table's headings are not the distinct texts above it.
pub fn name_table_columns(book: &mut Book, formatter: Formatter<'_>) {
    for table in
        book.tables.iter_mut().filter(|table| table.root.get("headerRowCount") != Some("0"))
    {
        let Some(area) = table.root.get("ref").and_then(Area::parse) else { continue };
        let Some(columns) = table.root.child_mut("tableColumns") else { continue };
        let names = columns.children.iter().filter_map(|column| column.get("name"));
        let mut taken: HashSet<String> = names.map(str::to_lowercase).collect();
        for (element, column) in columns.children.iter_mut().zip(area.columns()) {
            if element.get("name").is_some_and(|name| name.contains(crate::marker::OPEN)) {
                let cell = book.sheets[table.sheet].cell_mut(Address { column, ..area.first });
                let mut name = formatter.text(&cell.value, GENERAL);
                while name.is_empty() || !taken.insert(name.to_lowercase()) {
                    name.push(' ');
                }
                *cell = Cell::new(cell.style, Scalar::text(&name));
                element.set("name", encode(&name).replace('\n', "_x000a_"));
            }
        }
    }
}
