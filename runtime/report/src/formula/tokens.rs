//! Splits a formula into tokens. It never fails, so references can follow in any formula.

use std::ops::Range;

use crate::book::{ERRORS, Reference};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Text(String),
    Error(&'static str),
    /// The sheet, the cells, and where the cells stand in the formula.
    Reference(Option<String>, Reference, Range<usize>),
    Name(String),
    /// In capitals, and with its opening bracket.
    Function(String),
    /// A table's name, which may be empty, and what stands in its square brackets.
    Table(String, String),
    Sign(&'static str),
    Other,
}

const SIGNS: [&str; 17] =
    ["<=", ">=", "<>", "<", ">", "=", "+", "-", "*", "/", "^", "&", "%", "(", ")", ",", ":"];

pub fn tokens(formula: &str) -> Vec<Token> {
    let (mut found, mut rest) = (Vec::new(), formula.trim_start());
    while !rest.is_empty() {
        let (token, after) = next(rest, formula.len());
        found.push(token);
        rest = after.trim_start();
    }
    found
}

/// `text` is the end of a formula that is `length` long.
fn next(text: &str, length: usize) -> (Token, &str) {
    let (sheet, cells) = sheet(text).map_or((None, text), |(name, rest)| (Some(name), rest));
    if let Some((reference, rest)) = Reference::read(cells) {
        return (
            Token::Reference(sheet, reference, length - cells.len()..length - rest.len()),
            rest,
        );
    }
    if let Some(error) = ERRORS.into_iter().find(|error| cells.starts_with(error)) {
        return (Token::Error(error), &cells[error.len()..]);
    }
    if sheet.is_some() {
        return (Token::Other, cells);
    }
    if let Some((content, rest)) = quoted(text, '"') {
        return (Token::Text(content), rest);
    }
    if let Some((number, rest)) = number(text) {
        return (Token::Number(number), rest);
    }
    let (name, rest) = word(text);
    if let Some((content, rest)) = bracketed(rest) {
        return (Token::Table(name.to_owned(), content.to_owned()), rest);
    }
    if !name.is_empty() {
        return match rest.strip_prefix('(') {
            Some(rest) => (Token::Function(name.to_uppercase().replace("_XLFN.", "")), rest),
            None => (Token::Name(name.to_owned()), rest),
        };
    }
    match SIGNS.into_iter().find(|sign| text.starts_with(sign)) {
        Some(sign) => (Token::Sign(sign), &text[sign.len()..]),
        None => (Token::Other, &text[text.ceil_char_boundary(1)..]),
    }
}

fn word(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_alphanumeric() && !"_.\\".contains(c));
    text.split_at(end.unwrap_or(text.len()))
}

/// Another workbook's sheet or a range of sheets keeps its `[1]` or `:`, so no sheet here matches.
fn sheet(text: &str) -> Option<(String, &str)> {
    if let Some((name, rest)) = quoted(text, '\'') {
        return Some((name, rest.strip_prefix('!')?));
    }
    let (first, mut rest) = word(bracketed(text).map_or(text, |(_, rest)| rest));
    if let Some(second) = rest.strip_prefix(':').filter(|_| Reference::parse(first).is_none()) {
        rest = word(second).1;
    }
    let name = &text[..text.len() - rest.len()];
    Some((name.to_owned(), rest.strip_prefix('!').filter(|_| !first.is_empty())?))
}

fn quoted(text: &str, quote: char) -> Option<(String, &str)> {
    let (mut content, mut rest) = (String::new(), text.strip_prefix(quote)?);
    loop {
        let (part, after) = rest.split_once(quote)?;
        content += part;
        let Some(more) = after.strip_prefix(quote) else { return Some((content, after)) };
        content.push(quote);
        rest = more;
    }
}

fn bracketed(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('[')?;
    let (mut depth, mut characters) = (0, inside.char_indices());
    while let Some((at, character)) = characters.next() {
        match character {
            '\'' => drop(characters.next()),
            '[' => depth += 1,
            ']' if depth == 0 => return Some((&inside[..at], &inside[at + 1..])),
            ']' => depth -= 1,
            _ => {}
        }
    }
    None
}

fn number(text: &str) -> Option<(f64, &str)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let mut rest = text.trim_start_matches(|c: char| is_digit(c) || c == '.');
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if digits.starts_with(is_digit) {
            rest = digits.trim_start_matches(is_digit);
        }
    }
    Some((text[..text.len() - rest.len()].parse().ok()?, rest))
}
