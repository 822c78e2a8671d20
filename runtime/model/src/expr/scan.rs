//! Finds the references in Rhai source, and puts variables in their place.

use super::{Reference, Target};
use crate::display::Repoint;
use crate::{quote, written};

const CLOCK: &str = "now()";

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

/// `spell` gives the code that stands for the reference at an index.
pub(super) fn lift_references(
    source: &str,
    spell: fn(usize) -> String,
) -> Result<(String, Vec<Reference>), String> {
    let mut references: Vec<Reference> = Vec::new();
    let code = replace_references(source, |reference, _| {
        let index =
            references.iter().position(|known| *known == reference).unwrap_or(references.len());
        if index == references.len() {
            references.push(reference);
        }
        // The spaces keep it apart from a keyword: `if{/a}`.
        format!(" {} ", spell(index))
    })?;
    Ok((code, references))
}

/// Changes the absolute paths in braces, and those that a script names to a function. Source that
/// cannot be scanned stays as it is.
pub fn rewrite_paths(source: &mut String, repoint: Repoint<'_>) {
    let in_braces = replace_references(source, |reference, written| match &reference.target {
        Target::Absolute(path) => {
            repoint(path).map_or(written.to_owned(), |new| written.replacen(path.as_str(), &new, 1))
        }
        _ => written.to_owned(),
    });
    let Ok(rewritten) = in_braces else { return };
    *source = rewritten;
    written::first_arguments(source, written::TAG_CALLS, &mut |path| repoint(&path.parse().ok()?));
}

/// `text` as a Rhai string.
pub fn string_literal(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('\n', "\\n").replace('\r', "\\r"))
}

/// `replace` gets each reference, and its text as written.
fn replace_references(
    source: &str,
    mut replace: impl FnMut(Reference, &str) -> String,
) -> Result<String, String> {
    let mut code = String::with_capacity(source.len());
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
            '{' | 'n' if starts_reference(rest, &code) => {
                let (reference, after) = match rest.strip_prefix(CLOCK) {
                    Some(after) => (Reference::to(Target::Clock), after),
                    None => read_reference(&rest[1..])?,
                };
                code.push_str(&replace(reference, &rest[..rest.len() - after.len()]));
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
    Ok(code)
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

fn starts_reference(rest: &str, before: &str) -> bool {
    match rest.strip_prefix('{') {
        Some(inside) => opens_reference(inside),
        None => {
            rest.starts_with(CLOCK)
                && !before.ends_with(|c: char| c.is_alphanumeric() || matches!(c, '_' | '.'))
        }
    }
}

/// No Rhai block can start as a reference does, but for one that starts with a comment.
fn opens_reference(inside: &str) -> bool {
    let is_comment = inside.starts_with("//")
        || (inside.starts_with("/*")
            && inside.split('}').next().is_some_and(|block| block.contains("*/")));
    !is_comment
        && (inside.starts_with(['/', '$', '?', '@'])
            || inside.starts_with("./")
            || inside.starts_with("../")
            || inside.starts_with(".}"))
}

fn read_reference(inside: &str) -> Result<(Reference, &str), String> {
    let (path, mut after) = inside
        .split_once('}')
        .ok_or_else(|| format!("the tag {} has no closing }}", quote(inside)))?;
    let optional = path.starts_with('?');
    let mut reference =
        Reference { optional, ..Reference::to(path[usize::from(optional)..].parse()?) };
    if let Some(member) = after.strip_prefix('.') {
        let past_word = member.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let word = &member[..member.len() - past_word.len()];
        match (past_word.trim_start().strip_prefix('('), word.parse()) {
            (Some(call), Ok(aggregate)) => {
                let span = call.split_once(')').and_then(|(span, after)| {
                    Some((span.trim().parse().ok().filter(|&span| span > 0)?, after))
                });
                let seconds;
                (seconds, after) = span.ok_or_else(|| {
                    format!("{word} takes a whole number of seconds, such as {word}(3600)")
                })?;
                reference.aggregate = Some((aggregate, seconds));
            }
            // Any other call is a method of the value, and two dots are a range.
            (Some(_), _) => {}
            (None, _) if word.is_empty() => {}
            (None, _) if word == "ref" => {
                (reference.field, after) = (super::Field::Path, past_word)
            }
            (None, _) => {
                reference.field =
                    word.parse().map_err(|cause| format!("a tag has no such field: {cause}"))?;
                after = past_word;
            }
        }
    }
    Ok((reference, after))
}
