//! A reply as XML, CSV or PDF, made from its JSON.

use std::fmt::Write;

use axum::http::header;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use mimic_model::{format, spreadsheet};
use rust_xlsxwriter::{Format as Style, Workbook, XlsxError};
use serde_json::Value as Json;

use super::{Call, Fault, ok};

const MOST_ROWS_PRINTED: usize = 10_000;
const MOST_COLUMNS_PRINTED: usize = 12;

mimic_model::word_enum! {
    Format { Json = "json", Xml = "xml", Csv = "csv", Pdf = "pdf" }
}

impl Format {
    pub(super) fn of(call: &Call, offered: &[Self]) -> Result<Self, Fault> {
        let format =
            call.optional("f").unwrap_or("json").parse().ok().filter(|it| offered.contains(it));
        let words = || offered.iter().map(|it| it.word()).collect::<Vec<_>>().join(", ");
        format.ok_or_else(|| Fault::bad_request(format!("f must be one of {}", words())))
    }
}

fn plain(value: &Json) -> String {
    match value {
        Json::String(text) => text.clone(),
        Json::Null => String::new(),
        other => other.to_string(),
    }
}

/// XML has no way to write most control characters.
fn escaped(text: &str) -> String {
    let is_illegal = |c: char| {
        (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{FFFE}' | '\u{FFFF}')
    };
    quick_xml::escape::escape(text.replace(is_illegal, "\u{FFFD}")).replace('\r', "&#13;")
}

/// A list's elements are named as the list is, without its last letter.
fn element(out: &mut String, name: &str, path: Option<&str>, value: &Json) {
    let _ = write!(
        out,
        "<{name}{}>",
        path.map(|path| format!(" path=\"{}\"", escaped(path))).unwrap_or_default()
    );
    match value {
        Json::Array(list) => {
            list.iter().for_each(|it| element(out, &name[..name.len() - 1], None, it))
        }
        Json::Object(nodes) if name == "nodes" => {
            nodes.iter().for_each(|(path, it)| element(out, "node", Some(path), it))
        }
        Json::Object(fields) => fields
            .iter()
            .filter(|(_, it)| !it.is_null())
            .for_each(|(name, it)| element(out, name, None, it)),
        other => out.push_str(&escaped(&plain(other))),
    }
    let _ = write!(out, "</{name}>");
}

/// Of a history, with its heading first.
fn table(reply: &Json) -> Vec<Vec<String>> {
    let states = reply["states"].as_array().map_or(&[][..], Vec::as_slice);
    let is_table = reply["is_table"] == true;
    let time = |state: &Json| {
        Timestamp::from_millisecond(
            (state["stamp"].as_f64().unwrap_or_default() * 1e3).round() as i64
        )
    };
    let row = |state: &Json| {
        let cells = match state["values"].as_array() {
            Some(values) => values.iter().map(plain).collect(),
            None => ["path", "unformatted_value", "quality_name"]
                .map(|field| plain(&state[field]))
                .to_vec(),
        };
        let time = format::time(time(state).unwrap_or_default(), "%Y-%m-%d %H:%M:%S%.3f");
        [vec![time, plain(&state["stamp"])], cells].concat()
    };
    let paths = reply["paths"].as_array().into_iter().flatten().map(plain);
    let names = if is_table {
        paths.collect()
    } else {
        ["path", "value", "quality"].map(str::to_owned).to_vec()
    };
    std::iter::once([vec!["time".to_owned(), "stamp".to_owned()], names].concat())
        .chain(states.iter().map(row))
        .collect()
}

fn workbook(rows: &[Vec<String>], title: &str) -> Result<Vec<u8>, XlsxError> {
    let (mut book, heading) =
        (Workbook::new(), Style::new().set_bold().set_background_color(0xE3_E9F2).set_text_wrap());
    let sheet = book
        .add_worksheet()
        .set_paper_size(9)
        .set_print_fit_to_pages(1, 0)
        .set_print_gridlines(true);
    sheet.set_repeat_rows(0, 0)?.set_header("&L&F").set_footer("&RPage &P of &N");
    if rows[0].len() > 5 {
        sheet.set_landscape();
    }
    for (cells, row) in rows.iter().zip(0..) {
        // A reader has no use for the stamp.
        for (cell, column) in cells[..1].iter().chain(&cells[2..]).zip(0..) {
            let cell: String = cell.chars().take(200).collect();
            match row {
                0 => sheet
                    .set_column_width(column, 26)?
                    .write_string_with_format(0, column, cell, &heading)?,
                _ => sheet.write_string(row, column, cell)?,
            };
        }
    }
    book.set_properties(&rust_xlsxwriter::DocProperties::new().set_title(title)).save_to_buffer()
}

fn pdf(rows: &[Vec<String>], title: String) -> Result<Vec<u8>, Fault> {
    if rows.len() > MOST_ROWS_PRINTED + 1 || rows[0].len() > MOST_COLUMNS_PRINTED + 2 {
        return Err(Fault::bad_request(format!(
            "a PDF holds at most {MOST_ROWS_PRINTED} rows of {MOST_COLUMNS_PRINTED} nodes"
        )));
    }
    let book = workbook(rows, &title).map_err(|cause| Fault::bad_request(cause.to_string()))?;
    let options = mimic_report::PdfOptions { title, time: Timestamp::now(), ..Default::default() };
    mimic_report::to_pdf(&book, &options).map_err(|cause| Fault::bad_request(cause.to_string()))
}

/// CSV and PDF are for a history. They have the next page's `from` in a header.
pub(super) fn render(format: Format, mut reply: Json, project: &str) -> Result<Response, Fault> {
    let file = |kind, bytes: Vec<u8>| {
        let name = format!("attachment; filename=\"history.{format}\"");
        let next = reply["next"].as_str().map(|next| [("x-next", next.to_owned())]);
        Ok(([(header::CONTENT_TYPE, kind)], [(header::CONTENT_DISPOSITION, name)], next, bytes)
            .into_response())
    };
    match format {
        Format::Csv => {
            return file("text/csv; charset=utf-8", spreadsheet::csv(b',', table(&reply)).into());
        }
        Format::Pdf => {
            return file("application/pdf", pdf(&table(&reply), format!("History of {project}"))?);
        }
        _ => reply.as_object_mut().map(|fields| fields.remove("is_table")),
    };
    if format == Format::Json {
        return Ok(ok(reply));
    }
    let mut out = r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned();
    reply["result"] = "OK".into();
    element(&mut out, "response", None, &reply);
    Ok(([(header::CONTENT_TYPE, "application/xml")], out).into_response())
}
