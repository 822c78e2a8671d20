//! QuickScript's tokens.

use mimic_model::quote;

use crate::limits;
use crate::read::text::is_space;

/// Longer spellings stand before those that they start with.
const SYMBOLS: [&str; 20] = [
    "**", "<=", ">=", "<>", "==", "+", "-", "*", "/", "<", ">", "&", "|", "^", "~", "(", ")", ",",
    ";", "=",
];
const KEYWORDS: [&str; 6] = ["AND", "OR", "NOT", "MOD", "SHL", "SHR"];
/// InTouch's names are far shorter. It bounds the search for one with hyphens.
const LONGEST_NAME: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Integer(i64),
    Real(f64),
    Text(String),
    Name(String),
    /// What follows a name and a dot.
    Field(String),
    /// Punctuation, or a keyword in capitals.
    Symbol(&'static str),
}

pub fn tokens(source: &str, is_declared: &dyn Fn(&str) -> bool) -> Result<Vec<Token>, String> {
    let (mut tokens, mut rest) = (Vec::new(), source);
    loop {
        rest = rest.trim_start_matches(is_space);
        if let Some(comment) = rest.strip_prefix('{') {
            rest = comment.split_once('}').ok_or("a comment is not closed")?.1;
            continue;
        }
        let Some(next) = rest.chars().next() else { return Ok(tokens) };
        if tokens.len() == limits::EXPRESSION_TOKENS {
            return Err(format!(
                "there are more than {} words and signs",
                limits::EXPRESSION_TOKENS
            ));
        }
        let (token, length) = if next == '"' {
            text(rest)?
        } else if next == '.' && matches!(tokens.last(), Some(Token::Name(_))) {
            let field = word(&rest[1..]);
            (Token::Field(field.to_owned()), 1 + field.len())
        } else if let Some(name) = hyphenated_name(rest, is_declared) {
            (Token::Name(name.to_owned()), name.len())
        } else if let Some(number) = number(rest) {
            number
        } else if is_in_name(next) {
            let word = word(rest);
            let keyword = KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
            (keyword.map_or_else(|| Token::Name(word.to_owned()), Token::Symbol), word.len())
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else if next == ':' {
            return Err("a remote reference has no counterpart yet".to_owned());
        } else {
            return Err(format!("{} is not QuickScript", quote(rest)));
        };
        tokens.push(token);
        rest = &rest[length..];
    }
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '_' | '\\' | '#' | '$' | '@' | '?' | '%')
        || (!c.is_ascii() && !is_space(c))
}

fn word(text: &str) -> &str {
    &text[..text.find(|c| !is_in_name(c)).unwrap_or(text.len())]
}

/// The longest declared name with a hyphen that `text` starts with. Other hyphens subtract.
fn hyphenated_name<'a>(text: &'a str, is_declared: &dyn Fn(&str) -> bool) -> Option<&'a str> {
    let text = &text[..text.floor_char_boundary(LONGEST_NAME)];
    let run = &text[..text.find(|c| !is_in_name(c) && c != '-').unwrap_or(text.len())];
    let candidates = std::iter::successors(Some(run), |name| Some(name.rsplit_once('-')?.0));
    candidates
        .take_while(|name| name.contains('-') && !name.starts_with('-'))
        .find(|name| is_declared(name))
}

/// `None` if it goes on as a name, which may start with a digit.
fn number(text: &str) -> Option<(Token, usize)> {
    if let Some(digits) = word(text).strip_prefix("0x").or_else(|| word(text).strip_prefix("0X")) {
        return Some((Token::Integer(i64::from_str_radix(digits, 16).ok()?), digits.len() + 2));
    }
    let digits_from =
        |start: usize| start + text[start..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits_from(0);
    if text[end..].starts_with('.') {
        end = digits_from(end + 1);
    }
    if text[end..].starts_with(['e', 'E']) {
        end = digits_from(end + 1 + usize::from(text[end + 1..].starts_with(['+', '-'])));
    }
    if text[end..].starts_with(is_in_name) {
        return None;
    }
    let real =
        || text[..end].parse().ok().filter(|number: &f64| number.is_finite()).map(Token::Real);
    Some((text[..end].parse().ok().map(Token::Integer).or_else(real)?, end))
}

/// A backslash escapes nothing.
fn text(source: &str) -> Result<(Token, usize), String> {
    let (inside, _) = source[1..].split_once('"').ok_or("a quote is not closed")?;
    Ok((Token::Text(inside.to_owned()), inside.len() + 2))
}
