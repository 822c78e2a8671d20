//! How large things may be. `docs/report-templates.md` lists these.

pub const MEGABYTE: usize = 1 << 20;
pub const FILE_BYTES: usize = 50 * MEGABYTE;
pub const UNPACKED_BYTES: usize = 256 * MEGABYTE;
pub const PARTS: usize = 5000;
pub const XML_ELEMENTS: usize = 1_000_000;
pub const ROWS_OF_A_REQUEST: usize = 100_000;
pub const CELLS: usize = 2_000_000;
/// So many bytes of text or formula count as one more cell.
pub const BYTES_A_CELL: usize = 128;
pub const MARKERS: usize = 10_000;
pub const PAGES: usize = 5000;
/// Of one sheet, with the empty ones.
pub const PRINTED_CELLS: u64 = 4_000_000;
pub const PIXELS: u64 = 25_000_000;

/// Excel's own limits.
pub const ROWS: u32 = 1 << 20;
pub const COLUMNS: u32 = 1 << 14;
pub const TEXT_LENGTH: usize = 32_767;
pub const FORMULA_LENGTH: usize = 8192;
