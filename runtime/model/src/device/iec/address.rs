//! Addresses such as `4001 type 36` and `double 5001 select`.

use std::fmt;

use crate::device::number_word;
use crate::{Tag, TagType, quote};

const HIGHEST_OBJECT_ADDRESS: u32 = 0xFF_FFFF;
pub const DOUBLE_POINT_STATES: [&str; 4] = ["Intermediate", "Off", "On", "Faulty"];

/// A tag that can hold what a standard type carries. `None` for a type that carries no value.
pub fn tag_of_type(type_id: u8) -> Option<Tag> {
    let with_states = |words: &[&str]| {
        Tag::new(TagType::Int)
            .with(|tag| tag.states = words.iter().map(|&word| word.to_owned()).collect())
    };
    Some(match type_id {
        1 | 2 | 30 | 45 | 58 => Tag::new(TagType::Bool),
        3 | 4 | 17 | 31 | 38 | 46 | 59 => with_states(&DOUBLE_POINT_STATES),
        47 | 60 => with_states(&["None", "Lower", "Higher"]),
        9 | 10 | 13 | 14 | 21 | 34 | 36 | 48 | 50 | 61 | 63 | 110 | 112 => Tag::new(TagType::Float),
        5..=8
        | 11
        | 12
        | 15
        | 16
        | 18..=20
        | 32
        | 33
        | 35
        | 37
        | 39
        | 40
        | 49
        | 51
        | 62
        | 64
        | 111 => Tag::new(TagType::Int),
        _ => return None,
    })
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub ioa: u32,
    /// `None` takes the device's.
    pub ca: Option<u16>,
    /// What an outstation sends. A master takes any type, and asks for counters by this.
    pub type_id: Option<u8>,
    pub group: Option<u8>,
    /// For a master: one bit of the value, and whether it is asked for by a read command.
    pub bit: Option<u8>,
    pub poll: bool,
    /// For an outstation: sent in each cycle, not sent on a change, and left out of a general interrogation.
    pub cyclic: bool,
    pub quiet: bool,
    pub no_gi: bool,
    pub deadband: Option<f64>,
}

fn common_address(word: Option<&str>) -> Result<Option<u16>, String> {
    Ok(Some(number_word(word, "the common address", 65535)? as u16))
}

impl Point {
    pub fn is_counter(&self) -> bool {
        matches!(self.type_id, Some(15 | 16 | 37))
    }

    /// Its own, or else the timed one that suits `tag`.
    pub fn type_for(&self, tag: &Tag) -> u8 {
        self.type_id.unwrap_or(match tag.kind {
            TagType::Bool => 30,
            _ if tag.is_double_point() => 31,
            _ => 36,
        })
    }

    pub(super) fn parse(text: &str, is_served: bool) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let mut point = Self {
            ioa: number_word(words.next(), "the object address", HIGHEST_OBJECT_ADDRESS)?,
            ..Self::default()
        };
        while let Some(word) = words.next() {
            match (word, is_served) {
                ("ca", _) => point.ca = common_address(words.next())?,
                ("type", _) => {
                    point.type_id = Some(number_word(words.next(), "the type", 255)? as u8)
                }
                ("group", _) => {
                    point.group = Some(number_word(words.next(), "the group", 16)? as u8)
                }
                ("bit", false) => point.bit = Some(number_word(words.next(), "the bit", 31)? as u8),
                ("poll", false) => point.poll = true,
                ("cyclic", true) => point.cyclic = true,
                ("quiet", true) => point.quiet = true,
                ("no-gi", true) => point.no_gi = true,
                ("deadband", true) => {
                    let band = words
                        .next()
                        .and_then(|word| word.parse().ok())
                        .filter(|band| (0.0..f64::INFINITY).contains(band));
                    point.deadband = Some(band.ok_or("the deadband must be a number from 0")?);
                }
                (_, false) => {
                    return Err(format!(
                        "expected ca, type, group, bit or poll, not {}",
                        quote(word)
                    ));
                }
                (_, true) => {
                    return Err(format!(
                        "expected ca, type, group, cyclic, quiet, no-gi or deadband, not {}",
                        quote(word)
                    ));
                }
            }
        }
        match (point.type_id, point.group) {
            (Some(id), _) if id > 40 || tag_of_type(id).is_none() => {
                Err(format!("type {id} is not a monitored type: 1 to 21, or 30 to 40"))
            }
            (_, Some(group)) if group == 0 || (point.is_counter() && group > 4) => {
                Err("groups count from 1 to 16, and those of counters to 4".to_owned())
            }
            _ => Ok(point),
        }
    }
}

crate::word_enum! {
    ControlKind {
        Single = "single",
        Double = "double",
        Step = "step",
        Normalised = "normalised",
        Scaled = "scaled",
        Float = "float",
        Bits = "bits",
        NormalisedParameter = "normalised-parameter",
        ScaledParameter = "scaled-parameter",
        FloatParameter = "float-parameter",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control {
    pub kind: ControlKind,
    pub ioa: u32,
    pub ca: Option<u16>,
    /// Select before execute.
    pub select: bool,
    /// For a master, how long the select may take; for an outstation, how long it holds.
    pub select_ms: Option<u32>,
    /// The type that carries a time tag. An outstation takes both.
    pub timed: bool,
    /// It has succeeded only when the station has terminated it.
    pub terminated: bool,
    pub qualifier: Option<u8>,
}

impl Control {
    /// `None` for a type that is no command or parameter.
    pub fn of_type(type_id: u8, ioa: u32, ca: Option<u16>) -> Option<Self> {
        let each = |(&kind, timed)| Self {
            kind,
            ioa,
            ca,
            select: false,
            select_ms: None,
            timed,
            terminated: false,
            qualifier: None,
        };
        ControlKind::ALL
            .iter()
            .flat_map(|kind| [(kind, false), (kind, true)])
            .map(each)
            .find(|control| control.type_id() == type_id)
    }

    fn is_parameter(&self) -> bool {
        self.kind > ControlKind::Bits
    }

    pub fn type_id(&self) -> u8 {
        self.kind as u8
            + if self.is_parameter() {
                103
            } else if self.timed {
                58
            } else {
                45
            }
    }

    pub(super) fn parse(text: &str, is_served: bool) -> Result<Self, String> {
        let mut words = text.split_whitespace().peekable();
        let kind = words.next().unwrap_or_default().parse()?;
        let ioa = number_word(words.next(), "the object address", HIGHEST_OBJECT_ADDRESS)?;
        let mut control = Self {
            kind,
            ioa,
            ca: None,
            select: false,
            select_ms: None,
            timed: false,
            terminated: false,
            qualifier: None,
        };
        while let Some(word) = words.next() {
            match word {
                "ca" => control.ca = common_address(words.next())?,
                "select" => {
                    let time = words.next_if(|word| word.starts_with(|c: char| c.is_ascii_digit()));
                    control.select_ms = time
                        .map(|time| {
                            number_word(Some(time), "the time of a select, in ms,", 600_000)
                        })
                        .transpose()?
                        .filter(|&ms| ms > 0);
                    control.select = true;
                }
                "timed" => control.timed = true,
                "terminated" if !is_served => control.terminated = true,
                "qualifier" if !is_served => {
                    control.qualifier = Some(number_word(words.next(), "the qualifier", 127)? as u8)
                }
                _ if is_served => {
                    return Err(format!("expected ca or select, not {}", quote(word)));
                }
                _ => {
                    return Err(format!(
                        "expected ca, select, timed, terminated or qualifier, not {}",
                        quote(word)
                    ));
                }
            }
        }
        let highest_qualifier = match kind {
            ControlKind::Single | ControlKind::Double | ControlKind::Step => 31,
            ControlKind::Bits => 0,
            _ if control.is_parameter() => 63,
            _ => 127,
        };
        if control.is_parameter()
            && (is_served || control.select || control.timed || control.terminated)
        {
            Err("a parameter is only sent by a master, and takes no select, timed or terminated"
                .to_owned())
        } else if kind == ControlKind::Bits && control.select {
            Err("a command of 32 bits has no select".to_owned())
        } else if control.qualifier > Some(highest_qualifier) {
            Err(format!("the qualifier of {kind} is at most {highest_qualifier}"))
        } else {
            Ok(control)
        }
    }
}

fn valued(f: &mut fmt::Formatter<'_>, word: &str, value: Option<impl fmt::Display>) -> fmt::Result {
    value.map_or(Ok(()), |value| write!(f, "{word} {value}"))
}

fn flags<const N: usize>(f: &mut fmt::Formatter<'_>, all: [(bool, &str); N]) -> fmt::Result {
    all.iter().filter(|(is_set, _)| *is_set).try_for_each(|(_, word)| write!(f, " {word}"))
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.ioa)?;
        valued(f, " ca", self.ca)?;
        [(" type", self.type_id), (" group", self.group), (" bit", self.bit)]
            .into_iter()
            .try_for_each(|(word, value)| valued(f, word, value))?;
        flags(
            f,
            [
                (self.poll, "poll"),
                (self.cyclic, "cyclic"),
                (self.quiet, "quiet"),
                (self.no_gi, "no-gi"),
            ],
        )?;
        valued(f, " deadband", self.deadband)
    }
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.ioa)?;
        valued(f, " ca", self.ca)?;
        flags(f, [(self.select, "select")])?;
        valued(f, "", self.select_ms)?;
        flags(f, [(self.timed, "timed"), (self.terminated, "terminated")])?;
        valued(f, " qualifier", self.qualifier)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_read_back_as_written() {
        for (text, is_served) in [
            ("4001 ca 7 type 7 group 2 bit 3 poll", false),
            ("9 type 36 cyclic quiet no-gi deadband 0.5", true),
        ] {
            assert_eq!(Point::parse(text, is_served).unwrap().to_string(), text);
            assert!(Point::parse(text, !is_served).is_err());
        }
        for (text, type_id) in [
            ("double 5001 ca 2 select 500 timed terminated qualifier 1", 59),
            ("bits 1", 51),
            ("float-parameter 7", 112),
        ] {
            let control = Control::parse(text, false).unwrap();
            assert_eq!((control.to_string().as_str(), control.type_id()), (text, type_id));
            assert_eq!(Control::of_type(type_id, 1, None).unwrap().kind, control.kind);
        }
        assert!(
            ["16777216", "1 type 45", "1 type 15 group 5"]
                .iter()
                .all(|text| Point::parse(text, false).is_err())
        );
        assert!(
            ["single 1 pulse", "bits 1 select", "single 1 qualifier 32"]
                .iter()
                .all(|text| Control::parse(text, false).is_err())
        );
    }
}
