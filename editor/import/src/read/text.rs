//! Bytes to text, whatever wrote them.

use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use mimic_model::quote;

use crate::report::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(&'static Encoding);

impl FromStr for CodePage {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        find(label).or_else(|| find(&format!("cp{label}"))).map(Self).ok_or_else(|| {
            format!(
                "{} is not an encoding; use a name such as windows-1251 or shift_jis",
                quote(label)
            )
        })
    }
}

impl CodePage {
    /// By its Windows number.
    pub(crate) fn numbered(number: u16) -> Option<Self> {
        match number {
            932 => "shift_jis".parse().ok(),
            936 => "gbk".parse().ok(),
            949 => "euc-kr".parse().ok(),
            950 => "big5".parse().ok(),
            _ => format!("windows-{number}").parse().ok(),
        }
    }

    pub(crate) fn decode(self, bytes: &[u8]) -> String {
        self.0.decode_without_bom_handling(bytes).0.into_owned()
    }
}

/// Damage does not stop the decoding, so that a damaged file can still be recognised.
pub struct Text {
    /// Every line ends in `\n`, whatever the file had.
    pub content: String,
    pub damage: Option<Fault>,
    /// Says so when the code page is a guess.
    pub guess: Option<Fault>,
}

/// Unicode is told by its mark or its bytes; `chosen` is for the rest.
pub fn decode(bytes: &[u8], chosen: Option<CodePage>) -> Text {
    let (encoding, mark_length) = Encoding::for_bom(bytes)
        .map(|(encoding, length)| (Some(encoding), length))
        .unwrap_or_else(|| (unmarked_encoding(bytes, chosen), 0));
    let used = encoding.unwrap_or(WINDOWS_1252);
    let (decoded, is_malformed) = used.decode_without_bom_handling(&bytes[mark_length..]);
    // DOS programs end a file with Ctrl-Z.
    let content =
        with_plain_line_ends(decoded.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}'));

    let line_of = |at: usize| content[..at].matches('\n').count() + 1;
    let is_damage = |c: char| {
        c == '\0'
            || (is_malformed && c == char::REPLACEMENT_CHARACTER)
            || (encoding.is_none() && ('\u{80}'..='\u{9F}').contains(&c))
    };
    let damage = content.find(is_damage).map(|at| {
        let message = format!(
            "these bytes are not {} text; restore the file, or name its code page with --encoding",
            used.name()
        );
        Fault::at(line_of(at), message)
    });
    let guessed_at = encoding.is_none().then(|| content.find(|c: char| !c.is_ascii())).flatten();
    let guess = guessed_at.map(|at| {
        let message = "the file is not Unicode and was read as Windows-1252; if its letters look \
            wrong, name its code page with --encoding";
        Fault::at(line_of(at), message)
    });
    Text { content, damage, guess }
}

fn unmarked_encoding(bytes: &[u8], chosen: Option<CodePage>) -> Option<&'static Encoding> {
    utf16_order(bytes)
        .or_else(|| str::from_utf8(bytes).is_ok().then_some(UTF_8))
        .or(chosen.map(|page| page.0))
        .or_else(|| declared_code_page(bytes))
        .or_else(|| is_mostly_utf8(bytes).then_some(UTF_8))
}

/// Headers and markup are ASCII, so in UTF-16 every other byte of them is zero.
fn utf16_order(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |side: usize| head.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let prevails = |side: usize| zeros(side) > head.len() / 10 && zeros(side) > 4 * zeros(1 - side);
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|(side, _)| prevails(*side))
        .map(|(_, order)| order)
}

/// From an XML declaration. One that says Unicode over bytes that are not was left by an editor.
fn declared_code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Reading damaged UTF-8 as a code page would garble its sound letters without a word.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut sound, mut broken) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    sound >= broken
}

fn with_plain_line_ends(text: &str) -> String {
    // The first form is what a second conversion to CRLF leaves.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Without the spaces around it, the invisible ones included.
pub fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}

pub fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' | '\u{FEFF}')
}

/// A word as it is compared: `<Node Name>`, `node_name` and `NODENAME` are the same.
pub fn word_key(word: &str) -> String {
    word.chars().map(narrow).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// East Asian keyboards type wide forms of the ASCII letters and digits.
pub fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from((u32::from(c) - 0xFEE0) as u8),
        _ => c,
    }
}

/// Spreadsheets write truth values in the user's language, and 1 and 0 in any number format.
pub fn truth(word: &str) -> Result<bool, String> {
    let plain = word.chars().map(narrow).collect::<String>().to_lowercase().replace(',', ".");
    match (plain.as_str(), plain.parse::<f64>()) {
        ("true" | "yes" | "on" | "wahr" | "vrai" | "verdadero" | "vero" | "waar", _)
        | (_, Ok(1.0)) => Ok(true),
        ("false" | "no" | "off" | "falsch" | "faux" | "falso" | "onwaar", _) | (_, Ok(0.0)) => {
            Ok(false)
        }
        _ => Err(format!("{} is not true, false, 1 or 0", quote(word))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unicode_is_told_with_or_without_a_mark() {
        let little: Vec<u8> = "a;Süd\r\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "a;Süd\rb".encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [&[0xFF, 0xFE], &little[..]].concat();
        for bytes in [&little, &big, &marked, "\u{FEFF}a;Süd\nb\u{1A}".as_bytes()] {
            let text = decode(bytes, None);
            assert_eq!((text.content.as_str(), text.damage, text.guess), ("a;Süd\nb", None, None));
        }
    }

    #[test]
    fn a_code_page_is_chosen_declared_or_openly_guessed() {
        let guessed = decode(b"a\n\xC4\xE0", None);
        assert_eq!((guessed.content.as_str(), guessed.guess.unwrap().line), ("a\nÄà", Some(2)));
        assert_eq!(decode(b"\xC4\xE0", "1251".parse().ok()).content, "Да");
        let declared = decode(b"<?xml version='1.0' encoding='windows-1251'?>\xC4\xE0", None);
        assert!(declared.content.ends_with("Да") && declared.guess.is_none());
    }

    #[test]
    fn truth_comes_in_any_language_and_number_format() {
        assert_eq!(["WAHR", "1E+00", "１", "0,00"].map(truth), [true, true, true, false].map(Ok));
        assert!(truth("2").is_err());
        assert_eq!(word_key("＜Ｎｏｄｅ Name>"), "nodename");
    }

    #[test]
    fn damage_names_its_line() {
        for bytes in [&b"\xC3\xBC\n\xFF"[..], b"abcdefghijklmnopqrst\n\0\0", b"a\n\x81"] {
            assert_eq!(decode(bytes, None).damage.unwrap().line, Some(2), "{bytes:?}");
        }
    }
}
