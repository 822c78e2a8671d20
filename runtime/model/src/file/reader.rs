//! Reads TOML piece by piece, so that every fault is found and has its line.

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use crate::{Finding, Severity};

/// The parser's tree takes some thirty times the room of its text.
const BYTES_IN_A_PIECE: usize = 16 << 10;

pub(crate) struct Reader<'a> {
    file: &'a str,
    text: &'a str,
    line_starts: Vec<usize>,
    /// For a piece of a file.
    lines_before: usize,
    findings: &'a mut Vec<Finding>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(file: &'a str, text: &'a str, findings: &'a mut Vec<Finding>) -> Self {
        let line_starts =
            std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { file, text, line_starts, lines_before: 0, findings }
    }

    pub(super) fn has_line(&self, test: impl Fn(&str) -> bool) -> bool {
        self.line_starts
            .iter()
            .any(|&start| test(self.text[start..].trim_start_matches([' ', '\t'])))
    }

    /// Hands `read` the text in pieces, cut before lines that begin with `opening`. After any fault or
    /// refusal it reports nothing and gives false: a cut may have caused it, so the text must be read whole.
    pub(super) fn in_pieces(
        &self,
        opening: &str,
        mut read: impl FnMut(&mut Reader<'_>) -> bool,
    ) -> bool {
        let cuts =
            self.line_starts.iter().copied().filter(|&at| self.text[at..].starts_with(opening));
        let mut start = 0;
        for end in cuts.chain([self.text.len()]) {
            if end - start >= BYTES_IN_A_PIECE || end == self.text.len() {
                let mut findings = Vec::new();
                let mut piece = Reader::new(self.file, &self.text[start..end], &mut findings);
                piece.lines_before = self.line(start) - 1;
                if !read(&mut piece) || !findings.is_empty() {
                    return false;
                }
                start = end;
            }
        }
        true
    }

    pub(super) fn line(&self, offset: usize) -> usize {
        self.lines_before + self.line_starts.partition_point(|&start| start <= offset)
    }

    pub(super) fn error(&mut self, offset: usize, message: impl Into<String>) {
        self.error_on_line(self.line(offset), message);
    }

    pub(super) fn error_on_line(&mut self, line: usize, message: impl Into<String>) {
        self.findings.push(Finding::new(Severity::Error, self.file, Some(line), message));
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
