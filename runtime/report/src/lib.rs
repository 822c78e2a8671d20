//! Fills xlsx templates with data, and prints workbooks as PDF. See `docs/report-templates.md`.

mod book;
mod error;
mod fill;
mod format;
mod formula;
mod limits;
mod marker;
mod pdf;
mod series;
mod starter;
mod template;

pub use error::ReportError;
pub use pdf::{PdfOptions, check_locale, to_pdf};
pub use starter::starter_template;
pub use template::{Kind, Request, Row, Template};
