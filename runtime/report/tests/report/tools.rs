//! Makes templates and data, and reads the results.

use std::io::{Cursor, Read, Write};
use std::process::{Command, Stdio};

use calamine::{Data, Reader, Xlsx};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use mimic_model::Value;
use mimic_report::{PdfOptions, ReportError, Row, Template, to_pdf};
use rust_xlsxwriter::{Workbook, Worksheet, XlsxError};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

pub const SHEET: &str = "xl/worksheets/sheet1.xml";
pub const VALUES: &str = "&ATV{id:'a', type:'query'}ATV&";

/// 10 March 2026 is day 46091.
pub fn time() -> Timestamp {
    "2026-03-10T06:00:00Z".parse().unwrap()
}

fn position(cell: &str) -> (u32, u16) {
    (cell[1..].parse::<u32>().unwrap() - 1, u16::from(cell.as_bytes()[0] - b'A'))
}

/// Writes formulas, numbers and texts as a person types them. Formulas get a stale 777.
pub fn put(sheet: &mut Worksheet, cells: &[(&str, &str)]) {
    for (cell, content) in cells {
        let (row, column) = position(cell);
        match content.parse::<f64>() {
            Ok(number) => sheet.write(row, column, number).unwrap(),
            Err(_) if content.starts_with('=') => sheet
                .write_formula(row, column, *content)
                .unwrap()
                .set_formula_result(row, column, "777"),
            Err(_) => sheet.write(row, column, *content).unwrap(),
        };
    }
}

pub fn template_with(
    cells: &[(&str, &str)],
    more: impl FnOnce(&mut Worksheet) -> Result<&mut Worksheet, XlsxError>,
) -> Vec<u8> {
    let mut book = Workbook::new();
    put(more(book.add_worksheet()).unwrap(), cells);
    book.save_to_buffer().unwrap()
}

pub fn template(cells: &[(&str, &str)]) -> Vec<u8> {
    template_with(cells, |sheet| Ok(sheet))
}

pub fn row<const N: usize>(fields: [(&str, Value); N]) -> Row {
    fields.into_iter().map(|(name, value)| (name.to_owned(), Some(value))).collect()
}

pub fn numbers(values: impl IntoIterator<Item = i64>) -> Vec<Row> {
    values.into_iter().map(|value| row([("value", value.into())])).collect()
}

/// In Berlin, with the same rows for every request.
pub fn try_fill(template: &[u8], rows: &[Row]) -> Result<Vec<u8>, ReportError> {
    let zone = TimeZone::get("Europe/Berlin").unwrap();
    Template::read(template)?.fill(&mut |_| Ok(rows.to_vec()), &zone, time())
}

pub fn fill(template: &[u8], rows: &[Row]) -> Vec<u8> {
    try_fill(template, rows).unwrap()
}

pub fn cell_of(xlsx: &[u8], sheet: &str, cell: &str) -> Data {
    let cells = Xlsx::new(Cursor::new(xlsx)).unwrap().worksheet_range(sheet).unwrap();
    let (row, column) = position(cell);
    cells.get_value((row, column.into())).cloned().unwrap_or(Data::Empty)
}

pub fn cell(xlsx: &[u8], cell: &str) -> Data {
    cell_of(xlsx, "Sheet1", cell)
}

/// The cells that `list` names, with `|` between them.
pub fn shown(xlsx: &[u8], list: &str) -> String {
    list.split(' ').map(|name| cell(xlsx, name).to_string()).collect::<Vec<_>>().join("|")
}

pub fn formula(xlsx: &[u8], cell: &str) -> String {
    let cells = Xlsx::new(Cursor::new(xlsx)).unwrap().worksheet_formula("Sheet1").unwrap();
    let (row, column) = position(cell);
    cells.get_value((row, column.into())).cloned().unwrap_or_default()
}

pub fn unzip(xlsx: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut archive = ZipArchive::new(Cursor::new(xlsx)).unwrap();
    let read = |index| {
        let (name, mut content) =
            (archive.name_for_index(index).unwrap().unwrap().into_owned(), Vec::new());
        archive.by_index(index).unwrap().read_to_end(&mut content).unwrap();
        (name, content)
    };
    (0..ZipArchive::new(Cursor::new(xlsx)).unwrap().len()).map(read).collect()
}

pub fn zip(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        let options =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, options).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn part(xlsx: &[u8], name: &str) -> String {
    String::from_utf8(unzip(xlsx).into_iter().find(|(own, _)| own == name).unwrap().1).unwrap()
}

/// For what other programs write, and rust_xlsxwriter does not.
pub fn patched(xlsx: &[u8], name: &str, old: &str, new: &str) -> Vec<u8> {
    let (text, mut parts) = (part(xlsx, name), unzip(xlsx));
    assert!(text.contains(old), "{old} is not in {text}");
    parts.iter_mut().find(|(own, _)| own == name).unwrap().1 = text.replace(old, new).into_bytes();
    zip(&parts)
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &[&str]) {
    for piece in wanted {
        assert!(text.contains(piece), "{piece} is not in {text}");
    }
}

pub fn options(locale: &str) -> PdfOptions {
    PdfOptions { sheets: Vec::new(), locale: locale.into(), title: "Test".into(), time: time() }
}

/// Runs one of poppler's programs on a PDF.
pub fn poppler(command: &str, pdf: &[u8]) -> Vec<u8> {
    let words: Vec<&str> = command.split(' ').collect();
    let child = Command::new(words[0])
        .args(&words[1..])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn();
    let mut child = child.expect("poppler-utils is installed");
    child.stdin.take().unwrap().write_all(pdf).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    output.stdout
}

/// The words of each page, with one space between them.
pub fn pages(xlsx: &[u8], options: &PdfOptions) -> Vec<String> {
    let text = poppler("pdftotext -layout - -", &to_pdf(xlsx, options).unwrap());
    let words = |page: &str| page.split_whitespace().collect::<Vec<_>>().join(" ");
    String::from_utf8(text).unwrap().split_terminator('\x0c').map(words).collect()
}
