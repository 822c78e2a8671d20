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

pub const DBC_BYTES: usize = 16 << 20;

pub const XML_DEPTH: usize = 64;
pub const XML_ELEMENTS: usize = 2_000_000;
pub const LINKS_OF_AN_OBJECT: usize = 100;

pub const EXPRESSION_TOKENS: usize = 500;
pub const SCRIPT_TOKENS: usize = 20_000;
pub const BLOCKS_IN_BLOCKS: usize = 24;
/// The tags with alarms in a group whose state an expression asks for.
pub const GROUP_MEMBERS: usize = 500;
pub const EXPRESSION_DEPTH: usize = 32;
pub const EXPRESSION_BYTES: usize = 64 << 10;

/// In one drawing, with every block and `use` expanded.
pub const DRAWING_OBJECTS: usize = 500_000;
pub const DRAWING_SEGMENTS: usize = 5_000_000;
/// Of all the images that are decoded or painted for one drawing.
pub const DRAWING_PIXELS: u64 = 256 << 20;
/// What the scene can show.
pub const IMAGE_SIDE: u32 = 8192;
/// Of the source text that a placeholder keeps.
pub const PLACEHOLDER_BYTES: usize = 4096;
/// Elements within elements, and through references.
pub const SVG_DEPTH: usize = 256;
pub const SVG_ENTITY_BYTES: usize = 16 << 20;
pub const BLOCK_DEPTH: usize = 32;
pub const HATCH_LINES: usize = 20_000;
pub const SAVED_STATES: usize = 10_000;
pub const CLIPS: usize = 32;
