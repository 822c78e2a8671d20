//! The sheets of xlsx, xls and ods files.

use std::io::Cursor;
use std::panic;

use calamine::{Data, Ods, Reader, SheetType, Xls, XlsOptions, Xlsx};

use super::{Budget, Sheet, ods_size};
use crate::limits;
use crate::report::Fault;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Xlsx,
    Xls,
    Ods,
}

pub fn read(bytes: &[u8], format: Format) -> Result<Vec<Sheet>, Fault> {
    let read = || match format {
        Format::Xlsx => read_xlsx(bytes),
        Format::Xls => {
            let mut options = XlsOptions::default();
            options.max_cells = limits::CELLS;
            read_whole(Xls::new_with_options(Cursor::new(bytes), options).map_err(unreadable)?)
        }
        Format::Ods => {
            ods_size::check(bytes)?;
            read_whole(Ods::new(Cursor::new(bytes)).map_err(unreadable)?)
        }
    };
    // calamine indexes by numbers from the file, and one bad file must not lose the batch.
    panic::catch_unwind(read).unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Fault {
    Fault::whole(format!(
        "the workbook cannot be read: {cause}; open it in a spreadsheet program and save it again, \
        without a password"
    ))
}

fn worksheet_names<'a>(book: &impl Reader<Cursor<&'a [u8]>>) -> Vec<String> {
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.map(|sheet| sheet.name.clone()).collect()
}

/// Cell by cell, so that a stray one in a far corner costs no memory.
fn read_xlsx(bytes: &[u8]) -> Result<Vec<Sheet>, Fault> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let (mut sheets, mut budget) = (Vec::new(), Budget::default());
    for name in worksheet_names(&book) {
        let mut cells = book.worksheet_cells_reader(&name).map_err(unreadable)?;
        let mut sheet = Sheet { name, ..Sheet::default() };
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            let data = cell.get_value().clone().into();
            put(&mut sheet, (row as usize, column as usize), &data, &mut budget)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn read_whole<'a, Book>(mut book: Book) -> Result<Vec<Sheet>, Fault>
where
    Book: Reader<Cursor<&'a [u8]>, Error: std::fmt::Display>,
{
    let (mut sheets, mut budget) = (Vec::new(), Budget::default());
    for name in worksheet_names(&book) {
        let range = book.worksheet_range(&name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut sheet = Sheet { name, ..Sheet::default() };
        for (row, column, data) in range.used_cells() {
            put(&mut sheet, (top as usize + row, left as usize + column), data, &mut budget)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn put(
    sheet: &mut Sheet,
    (row, column): (usize, usize),
    data: &Data,
    budget: &mut Budget,
) -> Result<(), Fault> {
    let text = match data {
        Data::DateTime(time) if time.is_datetime() => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{fraction}")
        }
        Data::String(text) => text.replace("\r\n", "\n"),
        other => other.to_string(),
    };
    sheet.put((row + 1, column), &text, matches!(data, Data::Int(_) | Data::Float(_)), budget)
}
