//! DNP3 settings, and addresses such as `analog 5` and `binary-output 2 trip-close select`.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::protocol::{Protocol, carrier_uses};
use super::{ReadAddress, SerialLine, WriteAddress, number_word, within};
use crate::{UnknownKeys, quote};

/// The addresses above it are reserved.
const HIGHEST_STATION: u16 = 0xFFEF;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    #[serde(flatten)]
    pub line: SerialLine,
    pub host: String,
    pub port: u16,
    pub master: u16,
    pub outstation: u16,
    pub timeout_ms: u32,
    pub retries: u8,
    pub integrity_s: u32,
    pub events_ms: u32,
    pub unsolicited: bool,
    pub set_clock: bool,
    pub idle_s: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            line: SerialLine::default(),
            host: String::new(),
            port: 20_000,
            master: 1,
            outstation: 10,
            timeout_ms: 3000,
            retries: 1,
            integrity_s: 60,
            events_ms: 1000,
            unsolicited: true,
            set_clock: true,
            idle_s: 10,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        self.line.validate(&self.host, self.port)?;
        within("master", self.master, 0, HIGHEST_STATION)?;
        within("outstation", self.outstation, 0, HIGHEST_STATION)?;
        within("timeout_ms", self.timeout_ms, 10, 120_000)?;
        within("retries", self.retries, 0, 20)?;
        within("idle_s", self.idle_s, 1, 86_400)
    }

    fn place(&self) -> String {
        self.line.place(&self.host, self.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        let mut words = text.split_whitespace();
        let point = Point::take(&mut words)?;
        match words.next() {
            Some(word) => Err(format!("{} follows the index", quote(word))),
            None => Ok(ReadAddress::Dnp3(point)),
        }
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        text.parse().map(WriteAddress::Dnp3)
    }

    fn examples(&self) -> [&'static str; 2] {
        ["analog 5", "binary-output 2 trip-close select"]
    }

    fn uses(&self, key: &str) -> bool {
        carrier_uses(key, &self.line.serial, &self.host)
    }
}

crate::word_enum! {
    PointKind {
        Binary = "binary",
        Double = "double",
        BinaryOutput = "binary-output",
        Counter = "counter",
        FrozenCounter = "frozen-counter",
        Analog = "analog",
        AnalogOutput = "analog-output",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point {
    pub kind: PointKind,
    pub index: u16,
}

impl Point {
    fn take<'a>(words: &mut impl Iterator<Item = &'a str>) -> Result<Self, String> {
        let kind = words.next().unwrap_or_default().parse()?;
        Ok(Self { kind, index: number_word(words.next(), "the index", 65_535)? as u16 })
    }
}

crate::word_enum! {
    /// How a binary output is driven, or the number type of an analog one.
    Action {
        Latch = "latch",
        Pulse = "pulse",
        TripClose = "trip-close",
        Int16 = "int16",
        Int32 = "int32",
        Float32 = "float32",
        Float64 = "float64",
    }
}

impl Action {
    pub fn is_binary(self) -> bool {
        self <= Self::TripClose
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Control {
    pub index: u16,
    pub action: Action,
    /// The length of a pulse.
    pub on_ms: u32,
    pub select: bool,
}

impl FromStr for Control {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let Point { kind, index } = Point::take(&mut words)?;
        let action = match kind {
            PointKind::BinaryOutput => Action::Latch,
            PointKind::AnalogOutput => Action::Int32,
            _ => return Err("only a binary-output or an analog-output can be written".to_owned()),
        };
        let (mut control, mut on_ms) = (Self { index, action, on_ms: 0, select: false }, None);
        while let Some(word) = words.next() {
            match (word, word.parse::<Action>()) {
                ("select", _) => control.select = true,
                ("for", _) => {
                    on_ms = Some(number_word(words.next(), "the pulse in ms", 3_600_000)?)
                }
                (_, Ok(own)) if own.is_binary() == action.is_binary() => control.action = own,
                _ => {
                    let fitting =
                        Action::ALL.iter().filter(|own| own.is_binary() == action.is_binary());
                    let fitting: Vec<_> = fitting.map(|own| own.word()).collect();
                    return Err(format!("{} is not {} or select", quote(word), fitting.join(", ")));
                }
            }
        }
        match (control.action, on_ms) {
            (Action::Pulse | Action::TripClose, _) => {
                Ok(Self { on_ms: on_ms.unwrap_or(500), ..control })
            }
            (_, Some(_)) => Err("only a pulse or a trip-close has a length".to_owned()),
            (_, None) => Ok(control),
        }
    }
}
