//! J1939 settings, and addresses such as `pgn 61444 bit 24 length 16`.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::protocol::Protocol;
use super::{ReadAddress, WriteAddress, number_word, within};
use crate::{UnknownKeys, quote};

/// Of the longest message that the transport protocol carries.
const MOST_BITS: u32 = 1785 * 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub interface: String,
    pub replay: String,
    pub repeat: bool,
    pub stale_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        let [interface, replay] = Default::default();
        Self { interface, replay, repeat: false, stale_ms: 5000, unknown: UnknownKeys::new() }
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        if self.interface.is_empty() && self.replay.is_empty() {
            return Err("give either interface, such as can0, or a log to replay".to_owned());
        }
        within("stale_ms", self.stale_ms, 50, 86_400_000)
    }

    fn place(&self) -> String {
        if self.replay.is_empty() {
            self.interface.clone()
        } else {
            format!("replaying {}", self.replay)
        }
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        text.parse().map(|parameter| ReadAddress::J1939(Arc::new(parameter)))
    }

    fn write_address(&self, _: &str) -> Result<WriteAddress, String> {
        Err("a J1939 device only listens".to_owned())
    }

    fn examples(&self) -> [&'static str; 2] {
        ["pgn 61444 bit 24 length 16", ""]
    }

    fn uses(&self, key: &str) -> bool {
        key != "repeat" || !self.replay.is_empty()
    }
}

crate::word_enum! {
    Coding {
        /// Its highest values mean "error" and "not available".
        Standard = "standard",
        Unsigned = "unsigned",
        Signed = "signed",
        Float = "float",
        Text = "text",
    }
}

/// Bits of a message, counted as a DBC file does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    pub start: u16,
    pub length: u16,
    pub is_big_endian: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    pub pgn: u32,
    /// Without one, any sender's.
    pub source: Option<u8>,
    pub field: Field,
    pub coding: Coding,
    /// For a multiplexed message: another field, and what that must hold.
    pub when: Option<(Field, u32)>,
    /// In place of the device's.
    pub stale_ms: Option<u32>,
    /// Only a label.
    pub spn: Option<u32>,
}

impl Parameter {
    pub fn validate(self) -> Result<Self, String> {
        let Field { start, length, .. } = self.field;
        let fault = match self.coding {
            _ if self.pgn > 0x3_FFFF => "a PGN is at most 262143",
            _ if self.pgn >> 8 & 0xFF < 240 && self.pgn & 0xFF != 0 => {
                "this PGN has a destination in its low byte; clear that byte"
            }
            _ if length == 0 => "it needs a length in bits",
            _ if self.when.is_some_and(|(field, _)| !(1..=32).contains(&field.length)) => {
                "the field after `when` has 1 to 32 bits"
            }
            Coding::Text if start % 8 != 0 || length % 8 != 0 => "a text takes whole bytes",
            Coding::Text => return Ok(self),
            Coding::Float if !matches!(length, 32 | 64) => "a float has 32 or 64 bits",
            _ if length > 64 => "a number has at most 64 bits",
            _ => return Ok(self),
        };
        Err(fault.to_owned())
    }
}

impl FromStr for Parameter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        if words.next() != Some("pgn") {
            return Err("it must be like pgn 61444 bit 24 length 16".to_owned());
        }
        let field = Field { start: 0, length: 0, is_big_endian: false };
        let pgn = number_word(words.next(), "the PGN", 0x3_FFFF)?;
        let mut own = Self {
            pgn,
            source: None,
            field,
            coding: Coding::Standard,
            when: None,
            stale_ms: None,
            spn: None,
        };
        while let Some(word) = words.next() {
            let mut number = |name, highest| number_word(words.next(), name, highest);
            match word {
                "bit" => own.field.start = number("the bit", MOST_BITS - 1)? as u16,
                "length" => own.field.length = number("the length", MOST_BITS)? as u16,
                "from" => own.source = Some(number("the source address", 255)? as u8),
                "stale" => own.stale_ms = Some(number("the time in ms", 86_400_000)?),
                "spn" => own.spn = Some(number("the SPN", 524_287)?),
                "big-endian" => own.field.is_big_endian = true,
                "when" => {
                    let start = number("the bit after `when`", MOST_BITS - 1)? as u16;
                    let length = number("the length after `when`", 32)? as u16;
                    own.when = Some((
                        Field { start, length, ..field },
                        number("the value after `when`", u32::MAX)?,
                    ));
                }
                _ => {
                    own.coding = word.parse().map_err(|_| {
                        let codings = Coding::WORDS[1..].join(", ");
                        format!(
                            "{} is not bit, length, from, when, stale, spn, big-endian, {codings}",
                            quote(word)
                        )
                    })?
                }
            }
        }
        own.validate()
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "pgn {} bit {} length {}", self.pgn, self.field.start, self.field.length)?;
        let more = [
            self.field.is_big_endian.then(|| "big-endian".to_owned()),
            (self.coding != Coding::Standard).then(|| self.coding.to_string()),
            self.source.map(|source| format!("from {source}")),
            self.when
                .map(|(field, value)| format!("when {} {} {value}", field.start, field.length)),
            self.stale_ms.map(|time| format!("stale {time}")),
            self.spn.map(|spn| format!("spn {spn}")),
        ];
        more.iter().flatten().try_for_each(|words| write!(f, " {words}"))
    }
}
