//! Measures an ods file before calamine expands it: a few bytes can repeat a cell a billion times.

use std::io::{BufReader, Cursor};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::too_large;
use super::workbook::unreadable;
use crate::limits;
use crate::report::Fault;

/// Floats, because the counts multiply and only their magnitude matters.
#[derive(Default)]
struct Size {
    /// The repeats of the row and the cell being read.
    row_repeats: f64,
    cell_repeats: f64,
    /// How far they reach.
    rows: f64,
    columns: f64,
    /// The extent of this sheet's filled cells.
    height: f64,
    width: f64,
    cells_of_earlier_sheets: f64,
    bytes: f64,
}

pub fn check(bytes: &[u8]) -> Result<(), Fault> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let content = archive.by_name("content.xml").map_err(unreadable)?;
    let mut reader = Reader::from_reader(BufReader::new(content));
    let (mut size, mut buffer) = (Size::default(), Vec::new());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(tag) | Event::Empty(tag) => size.enter(&tag),
            Event::Text(text) => size.add_bytes(text.trim().len() as f64),
            Event::Eof => return Ok(()),
            _ => {}
        }
        if size.cells_of_earlier_sheets + size.height * size.width > limits::CELLS as f64
            || size.bytes > limits::FILE_BYTES as f64
        {
            return Err(Fault::whole(too_large()));
        }
    }
}

impl Size {
    fn enter(&mut self, tag: &BytesStart<'_>) {
        let count = |name: &str| {
            let value = tag.try_get_attribute(name).ok().flatten();
            value
                .and_then(|value| value.value.parse::<u64>().ok())
                .map_or(1.0, |count| count as f64)
        };
        match tag.name().into_inner() {
            "table:table" => {
                let cells_of_earlier_sheets =
                    self.cells_of_earlier_sheets + self.height * self.width;
                *self = Self { cells_of_earlier_sheets, bytes: self.bytes, ..Self::default() };
            }
            "table:table-row" => {
                self.row_repeats = count("table:number-rows-repeated");
                (self.rows, self.columns) = (self.rows + self.row_repeats, 0.0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell_repeats = count("table:number-columns-repeated");
                self.columns += self.cell_repeats;
                if tag.contains("value") || tag.contains("formula") {
                    (self.height, self.width) = (self.rows, self.width.max(self.columns));
                    let values = tag.attributes().flatten().map(|each| each.value.len());
                    self.add_bytes(values.sum::<usize>() as f64);
                }
            }
            "text:s" => self.add_bytes(count("text:c")),
            _ => {}
        }
    }

    fn add_bytes(&mut self, bytes: f64) {
        self.bytes += bytes * self.row_repeats * self.cell_repeats;
    }
}
