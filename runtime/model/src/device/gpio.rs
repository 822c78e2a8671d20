//! GPIO settings, and addresses such as `input 17 active-low pull-up`.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::protocol::Protocol;
use super::{ReadAddress, WriteAddress, number_word, within};
use crate::{UnknownKeys, quote};

const LONGEST_DEBOUNCE_MS: u32 = 60_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub chip: String,
    pub scan_ms: u32,
    pub debounce_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            chip: "/dev/gpiochip0".to_owned(),
            scan_ms: 10,
            debounce_ms: 30,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        if self.chip.is_empty() {
            return Err("chip is empty; give one such as /dev/gpiochip0".to_owned());
        }
        within("scan_ms", self.scan_ms, 1, 86_400_000)?;
        within("debounce_ms", self.debounce_ms, 0, LONGEST_DEBOUNCE_MS)
    }

    fn place(&self) -> String {
        self.chip.clone()
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        text.parse().map(ReadAddress::Gpio)
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        match text.parse()? {
            line @ Line { is_output: true, bias: None, debounce_ms: None, .. } => {
                Ok(WriteAddress::Gpio(line))
            }
            _ => Err("only an output can be written, and it has no pull or debounce".to_owned()),
        }
    }

    fn examples(&self) -> [&'static str; 2] {
        ["input 17 active-low pull-up", "output 18"]
    }
}

crate::word_enum! {
    Bias { Up = "pull-up", Down = "pull-down" }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub offset: u16,
    pub is_output: bool,
    pub is_active_low: bool,
    pub bias: Option<Bias>,
    /// In place of the device's.
    pub debounce_ms: Option<u32>,
}

impl FromStr for Line {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let Some(direction @ ("input" | "output")) = words.next() else {
            return Err("it must start with input or output".to_owned());
        };
        let offset = number_word(words.next(), "the line", 65_535)? as u16;
        let mut line = Self {
            offset,
            is_output: direction == "output",
            is_active_low: false,
            bias: None,
            debounce_ms: None,
        };
        while let Some(word) = words.next() {
            match (word, word.parse()) {
                ("active-low", _) => line.is_active_low = true,
                ("debounce", _) => {
                    line.debounce_ms =
                        Some(number_word(words.next(), "the time in ms", LONGEST_DEBOUNCE_MS)?)
                }
                (_, Ok(_)) if line.is_output => return Err("an output has no pull".to_owned()),
                (_, Ok(bias)) => line.bias = Some(bias),
                _ => {
                    return Err(format!(
                        "{} is not active-low, pull-up, pull-down or debounce",
                        quote(word)
                    ));
                }
            }
        }
        Ok(line)
    }
}
