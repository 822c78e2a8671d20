//! The words of a line, and how they are quoted.

use std::ops::Range;

/// Word processors put in the curly ones.
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

pub(super) struct Word {
    pub(super) text: String,
    pub(super) is_quoted: bool,
    pub(super) span: Range<usize>,
}

/// None for a comment.
pub(super) fn split(line: &str) -> Result<Vec<Word>, String> {
    let (mut words, mut letters) = (Vec::new(), line.char_indices().peekable());
    while let Some(&(start, first)) = letters.peek() {
        if first == '#' && words.is_empty() {
            break;
        } else if letters.next_if(|it| it.1.is_whitespace()).is_some() {
            continue;
        }
        let (mut text, mut closers) = (String::new(), None::<&[char]>);
        while let Some((_, letter)) =
            letters.next_if(|it| closers.is_some() || !it.1.is_whitespace())
        {
            match (letter, closers) {
                (_, None) if QUOTES.contains(&letter) => {
                    closers = Some(if letter == '"' { &QUOTES[..1] } else { &QUOTES })
                }
                (_, Some(own)) if own.contains(&letter) => closers = None,
                ('\\', Some(_)) => {
                    text.push(match letters.next_if(|it| matches!(it.1, '"' | '\\' | 'n')) {
                        Some((_, 'n')) => '\n',
                        other => other.map_or('\\', |it| it.1),
                    })
                }
                _ => text.push(letter),
            }
        }
        if closers.is_some() {
            return Err("a quotation mark is not closed".to_owned());
        }
        let end = letters.peek().map_or(line.len(), |it| it.0);
        words.push(Word { text, is_quoted: QUOTES.contains(&first), span: start..end });
    }
    Ok(words)
}

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}

/// In quotation marks only if it needs them.
pub(super) fn spelt(text: &str) -> String {
    let is_plain =
        !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || QUOTES.contains(&c));
    if is_plain { text.to_owned() } else { quoted(text) }
}
