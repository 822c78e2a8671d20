//! Tables with named columns, from delimited text or the sheets of a workbook.

pub mod delimited;
mod number;
mod ods_size;
mod row;
pub mod workbook;

use std::collections::HashMap;

use compact_str::CompactString;
use mimic_model::quote;

pub use number::{DecimalMark, Numbers};
pub use row::Row;

use super::text::{trim, word_key};
use crate::limits;
use crate::report::Fault;

/// The columns of one kind of table, in the spelling that its importer asks for them by.
pub struct Layout {
    pub title: &'static str,
    pub required: &'static [&'static str],
    pub optional: &'static [&'static str],
    /// A header with one of these, and some other known column, is meant to be of this kind.
    pub telltales: &'static [&'static str],
}

impl Layout {
    fn spelling(&self, heading: &str) -> Option<&'static str> {
        // No heading is this long, and a line of some other format can be megabytes.
        let key = Some(heading).filter(|heading| heading.len() < 100).map(word_key)?;
        let is_it = |name: &&str| {
            let letters = name.bytes().filter(|&byte| byte != b'_');
            letters.map(|byte| byte.to_ascii_lowercase()).eq(key.bytes())
        };
        self.required.iter().chain(self.optional).copied().find(is_it)
    }

    /// How many columns of this kind `headings` name; 0 if they are not its header.
    pub fn score<'a>(&self, headings: impl IntoIterator<Item = &'a str>) -> usize {
        let headings = headings.into_iter().take(limits::COLUMNS);
        let known: Vec<_> = headings.filter_map(|heading| self.spelling(heading)).collect();
        let is_meant = known.len() > 1 && known.iter().any(|name| self.telltales.contains(name));
        if is_meant { known.len() } else { 0 }
    }
}

#[derive(Debug, PartialEq)]
pub struct Cell {
    column: u16,
    /// Trimmed, and never empty. Most are short, and a tag list has millions.
    text: CompactString,
    /// A workbook's own number, whose decimal mark is never in doubt.
    is_number: bool,
}

/// A line or row that is not empty.
#[derive(Debug, PartialEq)]
pub struct Record {
    pub line: usize,
    cells: Vec<Cell>,
    /// How many cells were written, empty ones too.
    width: usize,
}

impl Record {
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.text.as_str())
    }
}

#[derive(Debug, Default)]
pub struct Sheet {
    /// Empty for a text file.
    pub name: String,
    pub records: Vec<Record>,
    /// A text file whose last line has no line end.
    ends_abruptly: bool,
}

/// Holds all the sheets of one file within the limits.
#[derive(Default)]
struct Budget {
    cells: usize,
    bytes: u64,
}

impl Sheet {
    /// Cuts it before each record for which `starts_part` holds.
    pub fn split(self, starts_part: impl Fn(&Record) -> bool) -> Vec<Self> {
        let mut parts: Vec<Self> = Vec::new();
        for record in self.records {
            match parts.last_mut().filter(|_| !starts_part(&record)) {
                Some(part) => part.records.push(record),
                None => parts.push(Self {
                    name: self.name.clone(),
                    records: vec![record],
                    ends_abruptly: false,
                }),
            }
        }
        parts.last_mut().into_iter().for_each(|last| last.ends_abruptly = self.ends_abruptly);
        parts
    }

    fn put(
        &mut self,
        (line, column): (usize, usize),
        text: &str,
        is_number: bool,
        budget: &mut Budget,
    ) -> Result<(), Fault> {
        let text = trim(text);
        if text.is_empty() {
            return Ok(());
        }
        budget.cells += 1;
        budget.bytes += text.len() as u64;
        if column >= limits::COLUMNS
            || line > limits::ROWS
            || budget.cells > limits::CELLS
            || budget.bytes > limits::FILE_BYTES
        {
            return Err(Fault::at(line, too_large()).in_sheet(&self.name));
        }
        let cell = Cell { column: column as u16, text: text.into(), is_number };
        match self.records.last_mut() {
            Some(record) if record.line == line => record.cells.push(cell),
            last => {
                last.into_iter().for_each(|record| record.cells.shrink_to_fit());
                self.records.push(Record { line, cells: vec![cell], width: 0 })
            }
        }
        Ok(())
    }
}

fn too_large() -> String {
    format!(
        "a table has at most {} rows and {} columns, and a file {} cells with {} MiB of text; \
        split it, or delete stray cells",
        limits::ROWS,
        limits::COLUMNS,
        limits::CELLS,
        limits::FILE_BYTES >> 20
    )
}

type NameOf<'a> = &'a dyn Fn(&str) -> Option<&'static str>;

pub struct Table {
    pub sheet: String,
    pub header_line: usize,
    /// Says so when the last row may have been cut short.
    pub doubt: Option<Fault>,
    /// By position. One without a heading is empty.
    columns: Vec<String>,
    positions: HashMap<String, u16>,
    records: Vec<Record>,
}

impl Table {
    /// The rows of `sheet` below its record number `header`.
    pub fn new(sheet: Sheet, header: usize, layout: &Layout) -> Result<Self, Fault> {
        Self::with_names(sheet, header, layout, &|heading| layout.spelling(heading))
    }

    /// `name_of` says which column a heading stands for.
    pub fn with_names(
        sheet: Sheet,
        header: usize,
        layout: &Layout,
        name_of: NameOf<'_>,
    ) -> Result<Self, Fault> {
        let mut records = sheet.records.into_iter().skip(header);
        let header = records.next().ok_or_else(|| Fault::whole("the table has no header"))?;
        let mut table = Self {
            sheet: sheet.name,
            header_line: header.line,
            doubt: None,
            columns: Vec::new(),
            positions: HashMap::new(),
            // Files that were joined repeat their header.
            records: records.filter(|record| record.cells != header.cells).collect(),
        };
        table
            .name_columns(&header, layout, name_of)
            .map_err(|fault| fault.in_sheet(&table.sheet))?;
        if sheet.ends_abruptly {
            table.doubt = table.check_last_row(layout)?;
        }
        Ok(table)
    }

    fn name_columns(
        &mut self,
        header: &Record,
        layout: &Layout,
        name_of: NameOf<'_>,
    ) -> Result<(), Fault> {
        for cell in &header.cells {
            let name = name_of(&cell.text).unwrap_or(&cell.text);
            if self.has(name) {
                let message = format!("the header has {} twice; remove one", quote(name));
                return Err(Fault::at(header.line, message));
            }
            self.positions.insert(name.to_owned(), cell.column);
            self.columns.resize(cell.column.into(), String::new());
            self.columns.push(name.to_owned());
        }
        match layout.required.iter().find(|name| !self.has(name)) {
            Some(missing) => Err(Fault::at(
                header.line,
                format!("the header has no column {missing}, which {} needs; add it", layout.title),
            )),
            None => Ok(()),
        }
    }

    /// Short rows are normal, but not as the only one, at the very end and without a line end.
    fn check_last_row(&self, layout: &Layout) -> Result<Option<Fault>, Fault> {
        let full = self.columns.len();
        let Some((last, others)) = self.records.split_last() else { return Ok(None) };
        if last.width >= full || others.iter().any(|record| record.width < full) {
            return Ok(None);
        }
        let fault = Fault::at(
            last.line,
            format!(
                "the file ends after {} of this row's {full} cells, as if cut off; copy it again, \
                or end the line if the row is whole",
                last.width
            ),
        );
        let writer_pads_rows = others
            .iter()
            .any(|record| record.cells.iter().all(|cell| usize::from(cell.column) + 1 < full));
        let lost_required =
            self.columns[last.width..].iter().any(|name| layout.required.contains(&name.as_str()));
        if writer_pads_rows || lost_required { Err(fault) } else { Ok(Some(fault)) }
    }

    pub fn has(&self, column: &str) -> bool {
        self.positions.contains_key(column)
    }

    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The cells of the row on that line, for a report.
    pub fn excerpt(&self, line: usize) -> Option<String> {
        let at = self.records.binary_search_by_key(&line, |record| record.line).ok()?;
        Some(self.records[at].texts().collect::<Vec<_>>().join(" | "))
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|record| Row::new(self, record))
    }
}
