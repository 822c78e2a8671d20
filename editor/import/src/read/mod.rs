//! The readers that every importer shares.

pub mod binary;
pub mod table;
pub mod text;
pub mod xml;
