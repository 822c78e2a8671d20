//! QuickScript's tokens.

use std::ops::Range;

use mimic_model::quote;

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
    /// An access name and an item: `PLC:N7:0`.
    Remote(String, String),
    /// Punctuation, or a keyword in capitals.
    Symbol(&'static str),
}

/// Why some source cannot be translated, and at which byte of it.
#[derive(Debug)]
pub struct Trouble {
    pub at: usize,
    pub cause: String,
}

/// Each with its bytes in the source.
#[derive(Default)]
pub struct Lexed {
    pub tokens: Vec<(Token, Range<usize>)>,
    pub comments: Vec<Range<usize>>,
}

pub fn lex(
    source: &str,
    most: usize,
    is_declared: &dyn Fn(&str) -> bool,
) -> Result<Lexed, Trouble> {
    let (mut lexed, mut rest) = (Lexed::default(), source);
    loop {
        rest = rest.trim_start_matches(is_space);
        let at = source.len() - rest.len();
        let trouble = |cause| Trouble { at, cause };
        let length = if rest.is_empty() {
            return Ok(lexed);
        } else if rest.starts_with('{') {
            let length =
                rest.find('}').ok_or_else(|| trouble("a comment is not closed".to_owned()))? + 1;
            lexed.comments.push(at..at + length);
            length
        } else if lexed.tokens.len() == most {
            return Err(trouble(format!("there are more than {most} words and signs")));
        } else {
            let follows_name = matches!(lexed.tokens.last(), Some((Token::Name(_), _)));
            let (token, length) = token(rest, follows_name, is_declared).map_err(trouble)?;
            lexed.tokens.push((token, at..at + length));
            length
        };
        rest = &rest[length..];
    }
}

fn token(
    rest: &str,
    follows_name: bool,
    is_declared: &dyn Fn(&str) -> bool,
) -> Result<(Token, usize), String> {
    Ok(if rest.starts_with('"') {
        text(rest)?
    } else if follows_name && let Some(after) = rest.strip_prefix('.') {
        (Token::Field(word(after).to_owned()), 1 + word(after).len())
    } else if let Some(name) = hyphenated_name(rest, is_declared) {
        (Token::Name(name.to_owned()), name.len())
    } else if let Some(number) = number(rest) {
        number
    } else if let Some(remote) = remote(rest) {
        remote
    } else if rest.starts_with(is_in_name) {
        let word = word(rest);
        let keyword = KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
        (keyword.map_or_else(|| Token::Name(word.to_owned()), Token::Symbol), word.len())
    } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
        (Token::Symbol(symbol), symbol.len())
    } else {
        return Err(format!("{} is not QuickScript", quote(rest)));
    })
}

/// An item with other signs in it stands in quotes.
fn remote(source: &str) -> Option<(Token, usize)> {
    let access = Some(word(source)).filter(|access| !access.is_empty())?;
    let after = source[access.len()..].strip_prefix(':')?;
    let (item, length) = match after.strip_prefix('"') {
        Some(quoted) => quoted.split_once('"').map(|(item, _)| (item, item.len() + 2))?,
        None => {
            let length =
                after.find(|c| !is_in_name(c) && !".:[]".contains(c)).unwrap_or(after.len());
            (&after[..length], length)
        }
    };
    let token = Token::Remote(access.to_owned(), item.to_owned());
    (!item.is_empty()).then_some((token, access.len() + 1 + length))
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
