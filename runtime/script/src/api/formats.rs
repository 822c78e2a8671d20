//! CSV and JSON.

use mimic_model::{format, quote, spreadsheet};

use super::arguments::Content;
use super::{Arguments, Body, Function, Group, Options};
use crate::{Data, Outcome};

pub(super) const GROUP: Group = Group {
    heading: "CSV and JSON",
    about: "Each `parse` takes a text or a blob.",
    functions: &[
        Function {
            signature: "csv::parse(text, options?)",
            about: "A map of texts for each row, under the names of the first. `number(cell)` makes a number of one; for a decimal comma, `number(replaced(cell, \",\", \".\", true, 1, false))`. Options: `header: false`, for lists; `separator`, which is otherwise a comma, a semicolon or a tab, as the first lines have them.",
            example: (
                r#"csv::parse(files::read("in/lab.csv"))"#,
                r#"[{"tag":"/lab/ph","value":"7.4"}]"#,
            ),
            body: Body::Pure(parse_csv),
        },
        Function {
            signature: "csv::text(rows, options?)",
            about: "CSV that Excel opens, from lists or maps, with times in the project's zone. A text that it would take for a formula gets an apostrophe, which `csv::parse` takes off again. Options: `separator`; for maps, `columns` and `header: false`.",
            example: (
                r#"csv::text([#{ tag: "=a", value: -1.5 }], #{ separator: ";" }).sub_string(1)"#,
                r#""tag;value\n'=a;-1.5\n""#,
            ),
            body: Body::Pure(csv_text),
        },
        Function {
            signature: "json::parse(text)",
            about: "What it holds. `null` is `()`.",
            example: (r#"json::parse(`{"doses": [1, 2.5]}`).doses[1]"#, "2.5"),
            body: Body::Pure(|given| {
                let json: Result<serde_json::Value, _> = serde_json::from_str(&text(given)?);
                json.map(Data::from).map_err(|cause| format!("this is not JSON: {cause}"))
            }),
        },
        Function {
            signature: "json::text(value, options?)",
            about: "As JSON, with times in UTC. Option: `pretty`.",
            example: (
                r#"json::text(#{ at: time("2026-03-01T07:00Z"), ok: true })"#,
                r#""{\"at\":\"2026-03-01T07:00:00Z\",\"ok\":true}""#,
            ),
            body: Body::Pure(|given| {
                let json = given.take::<Data>()?.to_json();
                Ok(if given.options(&["pretty"])?.or_default("pretty")? {
                    format!("{json:#}")
                } else {
                    json.to_string()
                }
                .into())
            }),
        },
    ],
};

fn text(given: &mut Arguments) -> Outcome<String> {
    Ok(mimic_model::store::any_text(&given.take::<Content>()?.0))
}

fn separator(options: &mut Options) -> Outcome<Option<u8>> {
    match options.get::<String>("separator")?.as_ref().map(String::as_bytes) {
        None => Ok(None),
        Some(&[separator]) => Ok(Some(separator)),
        Some(_) => Err("separator: it must be one ASCII character".to_owned()),
    }
}

/// The one that the first lines have equally often; failing that, the one that the first has most of.
fn usual_separator(text: &str) -> Option<u8> {
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).take(20).collect();
    let count = |line: &str, mark: u8| {
        line.split('"').step_by(2).flat_map(str::bytes).filter(|byte| *byte == mark).count()
    };
    let (first, marks) = (*lines.first()?, [b'\t', b';', b',']);
    let is_even = |mark: &u8| {
        count(first, *mark) > 0
            && lines.iter().all(|line| count(line, *mark) == count(first, *mark))
    };
    marks.into_iter().find(is_even).or(marks.into_iter().max_by_key(|mark| count(first, *mark)))
}

fn parse_csv(given: &mut Arguments) -> Outcome<Data> {
    let (text, mut options) = (text(given)?, given.options(&["separator", "header"])?);
    // Excel takes such a line for the separator.
    let stated = text
        .strip_prefix("sep=")
        .and_then(|rest| Some((rest.bytes().next()?, rest.split_once('\n')?.1)));
    let body = stated.map_or(text.as_str(), |(_, body)| body);
    let guessed = stated.map(|(mark, _)| mark).or_else(|| usual_separator(body));
    let mark = separator(&mut options)?.or(guessed).unwrap_or(b',');
    // The reader takes an open quote to the end without a word, and then this goes into its cell.
    const END: &str = "\u{3}";
    let body = format!("{body}\n{END}");
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(mark)
        .has_headers(false)
        .flexible(true)
        .from_reader(body.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|cause| cause.to_string())?;
        let line = record.position().map_or(0, csv::Position::line) + u64::from(stated.is_some());
        let cells: Vec<_> =
            record.iter().map(|cell| spreadsheet::unguarded(cell).to_owned()).collect();
        rows.extend(cells.iter().any(|cell| !cell.trim().is_empty()).then_some((line, cells)));
    }
    if let Some((line, _)) = rows.pop().filter(|(_, cells)| *cells != [END]) {
        return Err(format!("line {line} has a quote that is never closed"));
    }
    let mut rows = rows.into_iter();
    if options.get("header")? == Some(false) {
        return Ok(rows.map(|(_, cells)| cells.into_iter().collect::<Data>()).collect());
    }
    let names: Vec<_> =
        rows.next().unwrap_or_default().1.iter().map(|name| name.trim().to_owned()).collect();
    if let Some((_, name)) =
        names.iter().enumerate().find(|(at, name)| !name.is_empty() && names[..*at].contains(name))
    {
        return Err(format!("two columns are named {}", quote(name)));
    }
    let row =
        |(line, cells): (u64, Vec<String>)| {
            if cells.iter().enumerate().any(|(at, cell)| {
                !cell.trim().is_empty() && names.get(at).is_none_or(String::is_empty)
            }) {
                return Err(format!("line {line} has a cell in a column with no name"));
            }
            let cells = cells.into_iter().chain(std::iter::repeat(String::new())).map(Data::from);
            Ok(Data::Map(
                names.iter().cloned().zip(cells).filter(|(name, _)| !name.is_empty()).collect(),
            ))
        };
    rows.map(row).collect()
}

fn cell_text(cell: &Data) -> String {
    if let Data::Time(time) = cell {
        format::time(*time, "%Y-%m-%d %H:%M:%S%.f")
    } else {
        cell.to_string()
    }
}

fn csv_text(given: &mut Arguments) -> Outcome<Data> {
    let (rows, mut options): (Vec<Data>, _) =
        (given.take()?, given.options(&["separator", "columns", "header"])?);
    let keys = rows
        .iter()
        .flat_map(|row| if let Data::Map(row) = row { Some(row.keys()) } else { None })
        .flatten();
    let all = || keys.cloned().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
    let columns: Vec<String> = options.get("columns")?.unwrap_or_else(all);
    let header =
        (!columns.is_empty() && options.get("header")? != Some(false)).then(|| columns.clone());
    let cells = |row: &Data| match row {
        Data::Map(row) => {
            columns.iter().map(|name| row.get(name).map(cell_text).unwrap_or_default()).collect()
        }
        Data::List(cells) => cells.iter().map(cell_text).collect(),
        one => vec![cell_text(one)],
    };
    Ok(spreadsheet::csv(
        separator(&mut options)?.unwrap_or(b','),
        header.into_iter().chain(rows.iter().map(cells)),
    )
    .into())
}
