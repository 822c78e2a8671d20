//! What an import or an export puts on paper: tables and the report.

pub mod html;

use mimic_model::spreadsheet::guarded;

/// With the mark by which Excel knows UTF-8.
pub fn csv<Row: IntoIterator<Item = String>>(
    separator: u8,
    rows: impl IntoIterator<Item = Row>,
) -> String {
    let mut writer =
        csv::WriterBuilder::new().delimiter(separator).flexible(true).from_writer(Vec::new());
    // Memory takes whatever is written to it.
    rows.into_iter().for_each(|row| drop(writer.write_record(row.into_iter().map(guarded))));
    format!("\u{FEFF}{}", String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()))
}
