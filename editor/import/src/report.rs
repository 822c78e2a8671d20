//! What an import has to say.

use std::collections::{BTreeMap, HashMap};

use mimic_model::{Finding, Severity, quote};
use serde::Serialize;

/// The counts are of what the files define or use, whether or not the project had it before.
#[derive(Debug, Default, Serialize)]
pub struct Report {
    /// The files that could be read. With none, the project is unchanged.
    pub files: usize,
    pub displays: usize,
    pub tags: usize,
    /// How many of `tags` are placeholders.
    pub placeholders: usize,
    pub devices: usize,
    pub scripts: Scripts,
    pub findings: Vec<Finding>,
}

#[derive(Debug, Default, Serialize)]
pub struct Scripts {
    pub translated: usize,
    pub untranslated: usize,
}

impl Report {
    /// Brings the findings of each file together.
    pub(crate) fn sort_findings(&mut self) {
        let mut order = HashMap::new();
        for finding in &self.findings {
            let next = order.len();
            order.entry(finding.file.clone()).or_insert(next);
        }
        self.findings.sort_by_key(|finding| order.get(&finding.file).copied());
    }
}

/// Why a file, or a part of one, cannot be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub line: Option<usize>,
    pub message: String,
}

impl Fault {
    pub fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), message: message.into() }
    }

    pub fn whole(message: impl Into<String>) -> Self {
        Self { line: None, message: message.into() }
    }

    pub fn in_sheet(self, sheet: &str) -> Self {
        Self { message: in_sheet(sheet, self.message), ..self }
    }
}

fn in_sheet(sheet: &str, message: String) -> String {
    if sheet.is_empty() { message } else { format!("sheet {}: {message}", quote(sheet)) }
}

/// Collects the findings of one file.
pub struct Log<'a> {
    file: &'a str,
    sheet: &'a str,
    findings: &'a mut Vec<Finding>,
}

impl<'a> Log<'a> {
    pub fn new(file: &'a str, findings: &'a mut Vec<Finding>) -> Self {
        Self { file, sheet: "", findings }
    }

    pub fn in_sheet(self, sheet: &'a str) -> Self {
        Self { sheet, ..self }
    }

    pub fn add(
        &mut self,
        severity: Severity,
        line: impl Into<Option<usize>>,
        message: impl Into<String>,
    ) {
        let message = in_sheet(self.sheet, message.into());
        self.findings.push(Finding::new(severity, self.file, line.into(), message));
    }

    /// A row without a usable name cannot even be kept as a placeholder.
    pub fn row_name<T>(&mut self, line: usize, name: Result<T, String>) -> Option<T> {
        let report = |cause| {
            self.add(
                Severity::Error,
                line,
                format!("{cause}; the row is left out until it is mended"),
            )
        };
        name.map_err(report).ok()
    }
}

/// Turns what many rows have in common into one finding, at the first of them.
#[derive(Default)]
pub struct Summary(BTreeMap<(Severity, String), (usize, usize)>);

impl Summary {
    pub fn add(&mut self, severity: Severity, line: usize, message: String) {
        self.0.entry((severity, message)).or_insert((line, 0)).1 += 1;
    }

    pub fn add_unconverted<'a>(
        &mut self,
        line: usize,
        columns: impl IntoIterator<Item = &'a String>,
    ) {
        for column in columns {
            let message = format!(
                "the column {} has no effect here; its text is kept under `unconverted`",
                quote(column)
            );
            self.add(Severity::Warning, line, message);
        }
    }

    /// Takes over what was found in a file that is embedded at `line`.
    pub fn absorb(&mut self, embedded: Self, line: usize) {
        for (finding, (_, count)) in embedded.0 {
            self.0.entry(finding).or_insert((line, 0)).1 += count;
        }
    }

    pub fn write_to(self, log: &mut Log<'_>) {
        self.write_counting("rows", log);
    }

    /// Line 0 stands for the whole file.
    pub fn write_counting(self, unit: &str, log: &mut Log<'_>) {
        let mut entries: Vec<_> = self.0.into_iter().collect();
        entries.sort_by_key(|(_, (line, _))| *line);
        for ((severity, message), (line, count)) in entries {
            let line = Some(line).filter(|&line| line > 0);
            match count {
                1 => log.add(severity, line, message),
                _ => log.add(severity, line, format!("{message} ({count} {unit})")),
            }
        }
    }
}
