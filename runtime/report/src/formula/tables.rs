//! References to tables, such as `Flows[Total]` and `Flows[[#This Row],[Total]]`.

use super::evaluate::{Context, Operand};
use crate::book::{Address, Area, same_name};

pub fn cells(context: &Context<'_>, name: &str, content: &str) -> Option<Operand> {
    let here = context.place;
    let (table, whole) = context.book.tables.iter().find_map(|table| {
        let whole = Area::parse(table.root.get("ref")?)?;
        let is_meant = match name {
            "" => table.sheet == here.sheet && whole.contains(here.at),
            _ => same_name(table.root.get("displayName")?, name),
        };
        is_meant.then_some((table, whole))
    })?;
    let count = |name, usual: u32| table.root.parsed(name).unwrap_or(usual).min(1);
    let (top, bottom) = (whole.first.row, whole.last.row);
    let data = (top + count("headerRowCount", 1), bottom.checked_sub(count("totalsRowCount", 0))?);

    let (mut rows, mut columns) = (None, None);
    let widen = |span: &mut Option<(u32, u32)>, (from, to): (u32, u32)| {
        *span = Some(span.map_or((from, to), |old| (old.0.min(from), old.1.max(to))));
    };
    for item in items(content) {
        match item.to_lowercase().as_str() {
            "#all" => widen(&mut rows, (top, bottom)),
            "#data" => widen(&mut rows, data),
            "#headers" if data.0 > top => widen(&mut rows, (top, top)),
            "#totals" if data.1 < bottom => widen(&mut rows, (bottom, bottom)),
            "#this row" => widen(&mut rows, (here.at.row, here.at.row)),
            heading => {
                let heading = heading.replace('\'', "");
                let mut known =
                    table.root.child("tableColumns").children.iter().zip(whole.columns());
                let (_, column) = known.find(|(each, _)| {
                    each.get("name").is_some_and(|own| same_name(own, &heading))
                })?;
                widen(&mut columns, (column, column));
            }
        }
    }
    let rows = Some(rows.unwrap_or(data)).filter(|(from, to)| from <= to)?;
    let columns = columns.unwrap_or((whole.first.column, whole.last.column));
    let [first, last] =
        [(rows.0, columns.0), (rows.1, columns.1)].map(|(row, column)| Address { row, column });
    Some(Operand::Cells(table.sheet, Area { first, last }))
}

/// Each stands in brackets or, when it is a plain word, without.
fn items(mut content: &str) -> Vec<&str> {
    let mut items = Vec::new();
    while !content.is_empty() {
        let bracketed = content.strip_prefix('[').and_then(|inside| inside.split_once(']'));
        let (item, rest) = bracketed.unwrap_or((content, ""));
        items.push(item);
        content = rest.trim_start_matches([',', ':', ' ']);
    }
    items
}
