//! A device that is not there, with addresses such as `memory pump` and `sine 0 100 60`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::protocol::Protocol;
use super::{ReadAddress, WriteAddress, within};
use crate::{UnknownKeys, quote};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub scan_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self { scan_ms: 500, unknown: UnknownKeys::new() }
    }
}

crate::word_enum! {
    Shape { Sine = "sine", Sawtooth = "sawtooth", Random = "random", Walk = "walk" }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Generator {
    pub shape: Shape,
    pub low: f64,
    pub high: f64,
    /// A period in seconds, or the longest step of a walk.
    pub pace: f64,
}

/// The name after `memory`.
fn cell(text: &str) -> Option<Result<Arc<str>, String>> {
    let mut words = text.split_whitespace();
    words.next().filter(|word| *word == "memory")?;
    let name = words.collect::<Vec<_>>().join(" ");
    Some(if name.is_empty() { Err("memory needs a name".to_owned()) } else { Ok(name.into()) })
}

fn generator(text: &str) -> Result<Generator, String> {
    let mut words = text.split_whitespace();
    let first = words.next().unwrap_or_default();
    let shape = first
        .parse()
        .map_err(|_| format!("{} is not memory, {}", quote(first), Shape::WORDS.join(", ")))?;
    let number = |word: &str| {
        word.parse()
            .ok()
            .filter(|number: &f64| number.abs() <= 1e15)
            .ok_or_else(|| format!("{} is not a number", quote(word)))
    };
    let (low, high, pace) = match (shape, &words.map(number).collect::<Result<Vec<_>, _>>()?[..]) {
        (_, []) => (0.0, 100.0, None),
        (_, &[low, high]) => (low, high, None),
        (Shape::Sine | Shape::Sawtooth | Shape::Walk, &[low, high, pace]) => {
            (low, high, Some(pace))
        }
        _ => {
            return Err(
                "give the lowest and the highest value, and then a period or a walk's step"
                    .to_owned(),
            );
        }
    };
    let pace = pace.unwrap_or(if shape == Shape::Walk { (high - low) / 50.0 } else { 60.0 });
    match (low < high, pace > 0.0) {
        (false, _) => Err(format!("{low} is not below {high}")),
        (_, false) => Err("a period or a step is more than 0".to_owned()),
        _ => Ok(Generator { shape, low, high, pace }),
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        within("scan_ms", self.scan_ms, 1, 86_400_000)
    }

    fn place(&self) -> String {
        format!("every {} ms", self.scan_ms)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        match cell(text) {
            Some(name) => name.map(ReadAddress::Memory),
            None => generator(text).map(|own| ReadAddress::Generator(Arc::new(own))),
        }
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        cell(text).unwrap_or(Err("only memory can be written".to_owned())).map(WriteAddress::Memory)
    }

    fn examples(&self) -> [&'static str; 2] {
        ["sine 0 100 60", "memory pump"]
    }
}
