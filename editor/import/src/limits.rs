//! How much an import takes on. `docs/import.md` lists these.

pub const FILE_BYTES: u64 = 128 << 20;
/// All the files of one import, once unpacked.
pub const BATCH_BYTES: u64 = 1 << 30;
pub const FOLDER_DEPTH: usize = 32;

/// One zip or workbook, once unpacked.
pub const UNPACKED_BYTES: u64 = 512 << 20;
pub const ZIP_ENTRIES: usize = 100_000;
pub const ZIP_DEPTH: usize = 3;

pub const ROWS: usize = 1 << 20;
pub const COLUMNS: usize = 1024;
/// In one file.
pub const CELLS: usize = 10_000_000;
/// The header is looked for in this many rows that are not empty.
pub const HEADER_ROWS: usize = 50;

pub const XML_DEPTH: usize = 64;
pub const XML_ELEMENTS: usize = 2_000_000;
pub const LINKS_OF_AN_OBJECT: usize = 100;

pub const EXPRESSION_TOKENS: usize = 500;
pub const EXPRESSION_DEPTH: usize = 32;
pub const EXPRESSION_BYTES: usize = 64 << 10;
