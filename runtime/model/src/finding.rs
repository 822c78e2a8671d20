//! What an import, a load or a check has to say.

use std::fmt;

use serde::Serialize;

crate::word_enum! {
    Severity { Error = "error", Warning = "warning", Note = "note" }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Finding {
    pub severity: Severity,
    pub file: String,
    /// From 1; a row in a spreadsheet. `None` when the finding is about the whole file.
    pub line: Option<usize>,
    pub message: String,
}

impl Finding {
    pub fn new(
        severity: Severity,
        file: &str,
        line: Option<usize>,
        message: impl Into<String>,
    ) -> Self {
        Self { severity, file: file.to_owned(), line, message: message.into() }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}: {}", self.file, self.severity, self.message),
            None => write!(f, "{}: {}: {}", self.file, self.severity, self.message),
        }
    }
}
