//! Reads TOML piece by piece, so that every fault is found and has its line.

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use crate::{Finding, Severity};

pub(crate) struct Reader<'a> {
    file: &'a str,
    text: &'a str,
    line_starts: Vec<usize>,
    findings: &'a mut Vec<Finding>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(file: &'a str, text: &'a str, findings: &'a mut Vec<Finding>) -> Self {
        let line_starts =
            std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { file, text, line_starts, findings }
    }

    pub(super) fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    pub(super) fn error(&mut self, offset: usize, message: impl Into<String>) {
        self.findings.push(Finding::new(
            Severity::Error,
            self.file,
            Some(self.line(offset)),
            message,
        ));
    }

    pub(super) fn document(&mut self) -> Option<DeTable<'a>> {
        let fault = match DeTable::parse(self.text) {
            Ok(table) => return Some(table.into_inner()),
            Err(fault) => fault,
        };
        match self.line_starts.iter().find(|&&start| self.text[start..].starts_with("<<<<<<< ")) {
            Some(&marker) => self.error(marker, "this is a git conflict marker; finish the merge"),
            None => self.error(
                fault.span().map_or(0, |span| span.start),
                format!("this is not TOML: {}", fault.message()),
            ),
        }
        None
    }

    /// `value` as a `T`, or a finding that starts with `subject`.
    pub(super) fn parse<T: Deserialize<'a>>(
        &mut self,
        subject: impl FnOnce() -> String,
        value: Spanned<DeValue<'a>>,
    ) -> Option<T> {
        let start = value.span().start;
        T::deserialize(ValueDeserializer::from(value))
            .map_err(|fault| {
                self.error(
                    fault.span().map_or(start, |span| span.start),
                    format!("{}: {}", subject(), fault.message()),
                )
            })
            .ok()
    }

    pub(super) fn parse_table<T: Deserialize<'a>>(
        &mut self,
        subject: &str,
        table: DeTable<'a>,
    ) -> Option<T> {
        self.parse(|| subject.to_owned(), Spanned::new(0..0, DeValue::Table(table)))
    }
}
