//! Finds the references in Rhai source, and puts variables in their place.

use super::{Field, Reference};
use crate::quote;

pub(super) fn variable(index: usize) -> String {
    format!("_ref{index}")
}

/// What the scanner is inside.
#[derive(PartialEq)]
enum Within {
    Block,
    /// A string in backticks, whose `${` opens a block.
    Template,
}

pub(super) fn lift_references(source: &str) -> Result<(String, Vec<Reference>), String> {
    let mut code = String::with_capacity(source.len());
    let mut references: Vec<Reference> = Vec::new();
    let mut nesting = Vec::new();
    let mut rest = source;
    while let Some(next) = rest.chars().next() {
        let mut length = next.len_utf8();
        match next {
            '`' if nesting.last() == Some(&Within::Template) => drop(nesting.pop()),
            '$' if nesting.last() == Some(&Within::Template) && rest.starts_with("${") => {
                nesting.push(Within::Block);
                length = 2;
            }
            _ if nesting.last() == Some(&Within::Template) => {}
            '`' => nesting.push(Within::Template),
            '"' | '\'' => length = quoted_length(rest, next),
            '/' if rest.starts_with("//") => length = rest.find('\n').unwrap_or(rest.len()),
            '/' if rest.starts_with("/*") => {
                length = rest.find("*/").map_or(rest.len(), |end| end + 2)
            }
            '{' if opens_reference(&rest[1..]) => {
                let (reference, after) = read_reference(&rest[1..])?;
                let index = references
                    .iter()
                    .position(|known| *known == reference)
                    .unwrap_or(references.len());
                if index == references.len() {
                    references.push(reference);
                }
                // The space keeps it apart from a keyword: `if{/a}`.
                code.push(' ');
                code.push_str(&variable(index));
                code.push(' ');
                rest = after;
                continue;
            }
            '{' => nesting.push(Within::Block),
            '}' => drop(nesting.pop()),
            _ => {}
        }
        code.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    Ok((code, references))
}

fn quoted_length(text: &str, mark: char) -> usize {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if c == mark && !escaped {
            return at + 1;
        }
        escaped = c == '\\' && !escaped;
    }
    text.len()
}

/// No Rhai block can start as a reference does, but for one that starts with a comment.
fn opens_reference(inside: &str) -> bool {
    let is_comment = inside.starts_with("//")
        || (inside.starts_with("/*")
            && inside.split('}').next().is_some_and(|block| block.contains("*/")));
    !is_comment
        && (inside.starts_with(['/', '$', '?'])
            || inside.starts_with("./")
            || inside.starts_with("../")
            || inside.starts_with(".}"))
}

fn read_reference(inside: &str) -> Result<(Reference, &str), String> {
    let (path, mut after) = inside
        .split_once('}')
        .ok_or_else(|| format!("the tag {} has no closing }}", quote(inside)))?;
    let optional = path.starts_with('?');
    let target = path[usize::from(optional)..].parse()?;
    let mut field = Field::Value;
    if let Some(member) = after.strip_prefix('.') {
        let past_word = member.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let word = &member[..member.len() - past_word.len()];
        // A call is a method of the value, and two dots are a range.
        if !word.is_empty() && !past_word.trim_start().starts_with('(') {
            field = word.parse().map_err(|cause| format!("a tag has no such field: {cause}"))?;
            after = past_word;
        }
    }
    Ok((Reference { target, field, optional }, after))
}
