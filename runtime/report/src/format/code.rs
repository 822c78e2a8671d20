//! Reads a number format's code.

use std::cmp::Ordering;

/// Excel allows no longer code.
const LONGEST: usize = 255;

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Literal(char),
    /// `0`, `#` or `?`.
    Digit(char),
    Point,
    Comma,
    Percent,
    Slash,
    /// Whether it shows a plus sign.
    Exponent(bool),
    Text,
    General,
    /// A letter, and how often it stands.
    Date(char, usize),
    /// Such as `[h]`: the unit in seconds, and the length.
    Elapsed(i64, usize),
    /// AM or PM, in so many letters.
    HalfDay(usize),
}

impl Piece {
    pub fn is_date(&self) -> bool {
        matches!(self, Self::Date(..) | Self::Elapsed(..) | Self::HalfDay(_))
    }

    pub fn is_digit(&self) -> bool {
        matches!(self, Self::Digit(_))
    }

    /// What it shows where it has no meaning.
    pub fn literal(&self) -> String {
        match *self {
            Self::Literal(character) => character.into(),
            Self::Point => ".".into(),
            Self::Comma => ",".into(),
            Self::Percent => "%".into(),
            Self::Slash => "/".into(),
            _ => String::new(),
        }
    }
}

#[derive(Default)]
pub struct Section {
    pub pieces: Vec<Piece>,
    pub color: Option<[u8; 3]>,
    /// The outcomes of comparing with a limit for which this section applies.
    pub condition: Option<(&'static [Ordering], f64)>,
}

/// The outcomes that the comparison at the start of `text` accepts, and the rest.
pub fn comparison(text: &str) -> Option<(&'static [Ordering], &str)> {
    use Ordering::{Equal, Greater, Less};
    let signs: [(&str, &[Ordering]); 6] = [
        ("<=", &[Less, Equal]),
        (">=", &[Greater, Equal]),
        ("<>", &[Less, Greater]),
        ("<", &[Less]),
        (">", &[Greater]),
        ("=", &[Equal]),
    ];
    signs.into_iter().find_map(|(sign, outcomes)| Some((outcomes, text.strip_prefix(sign)?)))
}

/// There is at least one.
pub fn sections(code: &str) -> Vec<Section> {
    let code: Vec<char> = code.chars().take(LONGEST).collect();
    let (mut done, mut section, mut at) = (Vec::new(), Section::default(), 0);
    while let Some(&character) = code.get(at) {
        let rest = &code[at + 1..];
        let is_word = |word: &str| {
            code[at..].iter().map(char::to_ascii_lowercase).take(word.len()).eq(word.chars())
        };
        let until = |end: char| rest.iter().take_while(|each| **each != end).collect::<String>();
        let (piece, length) = match character.to_ascii_lowercase() {
            ';' => {
                done.push(std::mem::take(&mut section));
                (None, 1)
            }
            '"' => {
                section.pieces.extend(until('"').chars().map(Piece::Literal));
                (None, until('"').chars().count() + 2)
            }
            '[' => {
                section.bracket(&until(']'));
                (None, until(']').chars().count() + 2)
            }
            '\\' => (rest.first().copied().map(Piece::Literal), 2),
            '_' => (Some(Piece::Literal(' ')), 2),
            '*' => (None, 2),
            '0' | '#' | '?' => (Some(Piece::Digit(character)), 1),
            '.' => (Some(Piece::Point), 1),
            ',' => (Some(Piece::Comma), 1),
            '%' => (Some(Piece::Percent), 1),
            '/' => (Some(Piece::Slash), 1),
            '@' => (Some(Piece::Text), 1),
            _ if is_word("general") => (Some(Piece::General), 7),
            _ if is_word("am/pm") => (Some(Piece::HalfDay(2)), 5),
            _ if is_word("a/p") => (Some(Piece::HalfDay(1)), 3),
            _ if is_word("e+") || is_word("e-") => (Some(Piece::Exponent(is_word("e+"))), 2),
            letter @ ('y' | 'm' | 'd' | 'h' | 's') => {
                let more = rest.iter().take_while(|each| each.eq_ignore_ascii_case(&letter));
                let length = more.count() + 1;
                (Some(Piece::Date(letter, length)), length)
            }
            _ => (Some(Piece::Literal(character)), 1),
        };
        section.pieces.extend(piece);
        at += length;
    }
    done.push(section);
    done
}

impl Section {
    fn bracket(&mut self, content: &str) {
        if let Some(currency) = content.strip_prefix('$') {
            self.pieces.extend(currency.chars().take_while(|c| *c != '-').map(Piece::Literal));
        } else if let Some((outcomes, limit)) = comparison(content) {
            self.condition = limit.trim().parse().ok().map(|limit| (outcomes, limit));
        }
        match content.to_ascii_lowercase().as_str() {
            "h" | "hh" => self.pieces.push(Piece::Elapsed(3600, content.len())),
            "m" | "mm" => self.pieces.push(Piece::Elapsed(60, content.len())),
            "s" | "ss" => self.pieces.push(Piece::Elapsed(1, content.len())),
            "black" => self.color = Some([0, 0, 0]),
            "white" => self.color = Some([255, 255, 255]),
            "red" => self.color = Some([255, 0, 0]),
            "green" => self.color = Some([0, 255, 0]),
            "blue" => self.color = Some([0, 0, 255]),
            "yellow" => self.color = Some([255, 255, 0]),
            "magenta" => self.color = Some([255, 0, 255]),
            "cyan" => self.color = Some([0, 255, 255]),
            _ => {}
        }
    }
}
