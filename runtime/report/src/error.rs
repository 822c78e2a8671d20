//! What went wrong, and where.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReportError {
    /// A cell, a sheet or a part of the file; empty when it is the whole workbook.
    place: String,
    cause: String,
}

pub(crate) type Result<T, E = ReportError> = std::result::Result<T, E>;

impl ReportError {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self::at("", cause)
    }

    pub(crate) fn at(place: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self { place: place.to_string(), cause: cause.to_string() }
    }
}

impl fmt::Display for ReportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place.as_str() {
            "" => f.write_str(&self.cause),
            place => write!(f, "{place}: {}", self.cause),
        }
    }
}

impl std::error::Error for ReportError {}
