//! CSV and its relatives. The `csv` crate reads past an unclosed quote without a word, swallowing
//! the rows after it, and that is the very damage that must be reported with its line.

use std::borrow::Cow;

use super::{Budget, Sheet};
use crate::limits;
use crate::read::text::{is_space, trim};
use crate::report::Fault;

pub const SEPARATORS: [char; 4] = [';', '\t', ',', '|'];

/// Reads from the header on: the line, and the separator, that `score` rates highest. A title
/// above it is never parsed, so it may hold anything. `None` if nothing scores.
pub fn read(text: &str, score: impl Fn(&[&str]) -> usize) -> Option<Result<Sheet, Fault>> {
    let separators = declared_separator(text).map_or(SEPARATORS.to_vec(), |only| vec![only]);
    let (mut best, mut best_score, mut offset, mut tried) = (None, 0, 0, 0);
    for (index, line) in text.split_inclusive('\n').enumerate() {
        if line.contains(char::is_alphanumeric) {
            for &separator in &separators {
                let headings: Vec<&str> = line.split(separator).take(limits::COLUMNS).collect();
                let score = score(&headings);
                if score > best_score {
                    (best, best_score) = (Some((offset, index + 1, separator)), score);
                }
            }
            tried += 1;
        }
        offset += line.len();
        if tried == limits::HEADER_ROWS {
            break;
        }
    }
    best.map(|(offset, line, separator)| Scanner { rest: &text[offset..], line, separator }.sheet())
}

/// Every line of `text`, with the separator known.
pub fn read_all(text: &str, separator: char) -> Result<Sheet, Fault> {
    Scanner { rest: text, line: 1, separator }.sheet()
}

/// Excel's `sep=;` line.
fn declared_separator(text: &str) -> Option<char> {
    let first = text.trim_start().trim_start_matches('"');
    let separator = first.get(4..)?.chars().next().filter(|&c| c != '\n')?;
    first[..4].eq_ignore_ascii_case("sep=").then_some(separator)
}

struct Scanner<'a> {
    rest: &'a str,
    line: usize,
    separator: char,
}

impl<'a> Scanner<'a> {
    fn sheet(mut self) -> Result<Sheet, Fault> {
        let (mut sheet, mut budget) = (Sheet::default(), Budget::default());
        while !self.rest.is_empty() {
            let (line, mut width) = (self.line, 0);
            loop {
                sheet.put((line, width), &self.cell()?, false, &mut budget)?;
                width += 1;
                match self.rest.strip_prefix(self.separator) {
                    Some(rest) => self.rest = rest,
                    None => break,
                }
            }
            if let Some(record) = sheet.records.last_mut().filter(|record| record.line == line) {
                record.width = width;
                sheet.ends_abruptly = self.rest.is_empty();
            }
            self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
            self.line += 1;
        }
        Ok(sheet)
    }

    fn ends_cell(&self, c: char) -> bool {
        c == self.separator || c == '\n'
    }

    fn past_padding(&self, text: &'a str) -> &'a str {
        text.trim_start_matches(|c| is_space(c) && !self.ends_cell(c))
    }

    fn cell(&mut self) -> Result<Cow<'a, str>, Fault> {
        if let Some(opened) = self.past_padding(self.rest).strip_prefix('"') {
            let (inside, after) = split_at_closing_quote(opened).ok_or_else(|| self.unclosed())?;
            let after = self.past_padding(after);
            if after.chars().next().is_none_or(|c| self.ends_cell(c)) {
                self.line += inside.matches('\n').count();
                self.rest = after;
                return Ok(inside.replace("\"\"", "\"").into());
            }
            // `"Big" pump` is plain text. Across cells, the second quote opens another one.
            if inside.contains(|c| self.ends_cell(c)) {
                return Err(self.unclosed());
            }
        }
        let end = self.rest.find(|c| self.ends_cell(c)).unwrap_or(self.rest.len());
        let (cell, rest) = self.rest.split_at(end);
        self.rest = rest;
        Ok(trim(cell).into())
    }

    fn unclosed(&self) -> Fault {
        let message = "a quote opens here and is not closed at the end of its cell; close it, and \
            write a quote inside quotes twice";
        Fault::at(self.line, message)
    }
}

fn split_at_closing_quote(text: &str) -> Option<(&str, &str)> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some((&text[..at], &text[at + 1..]));
        }
        from = at + 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<String>, Fault> {
        let sheet = read(text, |cells| usize::from(cells.len() > 1 && cells[0] == "h")).unwrap()?;
        let show = |record: &super::super::Record| {
            format!("{}:{}", record.line, record.texts().collect::<Vec<_>>().join("~"))
        };
        Ok(sheet.records.iter().map(show).collect())
    }

    #[test]
    fn rows_keep_their_true_lines() {
        assert_eq!(
            rows("\"A title\n\nh,i\n \"a,\n\"\"b\"\"\" ,5\" pipe\n,,\n\"Big\" pump\n").unwrap(),
            ["3:h~i", "4:a,\n\"b\"~5\" pipe", "7:\"Big\" pump"]
        );
        assert_eq!(rows("sep=:\nh:i\na;b:c").unwrap(), ["2:h~i", "3:a;b~c"]);
    }

    #[test]
    fn an_unclosed_quote_is_found_even_when_a_later_one_would_close_it() {
        for text in ["h;i\na;\"b\nc;d\n", "h;i\na;\"b\nc;\"d\"\n"] {
            assert_eq!(rows(text).unwrap_err().line, Some(2));
        }
    }
}
