//! The readers that every importer shares.

pub mod table;
pub mod text;
pub mod xml;
