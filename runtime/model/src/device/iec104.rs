//! IEC 60870-5-104 settings, and addresses such as `4001` and `double 5001 select`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{number_word, validate_endpoint, within};
use crate::{UnknownKeys, quote};

pub const HIGHEST_OBJECT_ADDRESS: u32 = 0xFF_FFFF;

/// Times are in seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub host: String,
    pub port: u16,
    /// The common address of points that name none.
    pub ca: u16,
    pub originator: u8,
    pub k: u16,
    pub w: u16,
    pub t0: u32,
    pub t1: u32,
    pub t2: u32,
    pub t3: u32,
    /// Between general interrogations; 0 interrogates only when the link starts.
    pub interrogation_s: u32,
    pub command_timeout_s: u32,
    pub cot_size: u8,
    pub ca_size: u8,
    pub ioa_size: u8,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            host: String::new(),
            port: 2404,
            ca: 1,
            originator: 0,
            k: 12,
            w: 8,
            t0: 30,
            t1: 15,
            t2: 10,
            t3: 20,
            interrogation_s: 300,
            command_timeout_s: 10,
            cot_size: 2,
            ca_size: 2,
            ioa_size: 3,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Settings {
    pub(super) fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        within("k", self.k, 1, 32767)?;
        within("w", self.w, 1, 32767)?;
        within("t0", self.t0, 1, 255)?;
        within("t1", self.t1, 1, 255)?;
        within("t2", self.t2, 1, 255)?;
        within("t3", self.t3, 1, 172_800)?;
        within("command_timeout_s", self.command_timeout_s, 1, 600)?;
        within("cot_size", self.cot_size, 1, 2)?;
        within("ca_size", self.ca_size, 1, 2)?;
        within("ioa_size", self.ioa_size, 1, 3)?;
        self.fits(Point { ioa: 0, ca: None })
    }

    /// Whether the device's field sizes have room for `point`.
    pub fn fits(&self, point: Point) -> Result<(), String> {
        let highest = |bytes: u8| (1u32 << (8 * bytes.clamp(1, 3))) - 1;
        within("the common address", point.ca.unwrap_or(self.ca).into(), 0, highest(self.ca_size))?;
        within("the object address", point.ioa, 0, highest(self.ioa_size))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    pub ioa: u32,
    /// `None` takes the device's.
    pub ca: Option<u16>,
}

crate::word_enum! {
    ControlKind { Single = "single", Double = "double" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control {
    pub kind: ControlKind,
    pub point: Point,
    /// Select before execute.
    pub select: bool,
    /// Send the type that carries a time tag.
    pub timed: bool,
}

impl Point {
    /// Reads the object address and `ca N`, and hands every other word to `other`.
    fn parse<'a>(
        mut words: impl Iterator<Item = &'a str>,
        mut other: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<Self, String> {
        let mut point = Self {
            ioa: number_word(words.next(), "the object address", HIGHEST_OBJECT_ADDRESS)?,
            ca: None,
        };
        while let Some(word) = words.next() {
            match word {
                "ca" => {
                    point.ca = Some(number_word(words.next(), "the common address", 65535)? as u16)
                }
                _ => other(word)?,
            }
        }
        Ok(point)
    }
}

impl FromStr for Point {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text.split_whitespace(), |word| {
            Err(format!("expected ca, not {}", quote(word)))
        })
    }
}

impl FromStr for Control {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let kind = words.next().unwrap_or_default().parse()?;
        let (mut select, mut timed) = (false, false);
        let point = Point::parse(words, |word| {
            match word {
                "select" => select = true,
                "timed" => timed = true,
                _ => return Err(format!("expected ca, select or timed, not {}", quote(word))),
            }
            Ok(())
        })?;
        Ok(Self { kind, point, select, timed })
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.ioa)?;
        self.ca.map_or(Ok(()), |ca| write!(f, " ca {ca}"))
    }
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flag = |present: bool, word| if present { word } else { "" };
        write!(
            f,
            "{} {}{}{}",
            self.kind,
            self.point,
            flag(self.select, " select"),
            flag(self.timed, " timed")
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_read_back_as_written() {
        assert_eq!("4001 ca 7".parse(), Ok(Point { ioa: 4001, ca: Some(7) }));
        let text = "double 5001 ca 2 select timed";
        assert_eq!(text.parse::<Control>().unwrap().to_string(), text);
        assert!("16777216".parse::<Point>().is_err());
        assert!("single 1 pulse".parse::<Control>().is_err());
    }
}
