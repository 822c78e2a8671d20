//! Values and the conversions between them.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::quote;

crate::word_enum! {
    #[derive(Default)]
    TagType { Bool = "bool", Int = "int", #[default] Float = "float", Text = "text", Time = "time" }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Bool(bool),
    Int(i64),
    /// Only for whole numbers above `i64::MAX`, which 64-bit registers can hold.
    LargeInt(u64),
    Float(f64),
    Text(Arc<str>),
    Time(Timestamp),
}

impl TagType {
    pub fn zero(self) -> Value {
        match self {
            Self::Bool => Value::Bool(false),
            Self::Int => Value::Int(0),
            Self::Float => Value::Float(0.0),
            Self::Text => Value::from(""),
            Self::Time => Value::Time(Timestamp::UNIX_EPOCH),
        }
    }

    /// Reads a value of this type as a person types it.
    pub fn parse(self, text: &str) -> Result<Value, String> {
        let word = text.trim();
        let not = |wanted: &str| format!("{} is not {wanted}", quote(text));
        let float = || word.parse::<f64>().ok().filter(|number| number.is_finite());
        match self {
            Self::Text => Ok(Value::from(text)),
            Self::Bool => match word.to_ascii_lowercase().as_str() {
                "true" | "on" | "yes" | "1" => Ok(Value::Bool(true)),
                "false" | "off" | "no" | "0" => Ok(Value::Bool(false)),
                _ => Err(not("true, false, 1 or 0")),
            },
            Self::Int => match word.parse::<i128>() {
                Ok(number) => Value::from_integer(number).ok_or_else(|| not("within 64 bits")),
                Err(_) => float().and_then(whole).ok_or_else(|| not("a whole number")),
            },
            Self::Float => float().map(Value::Float).ok_or_else(|| not("a number")),
            Self::Time => parse_time(word)
                .map(Value::Time)
                .ok_or_else(|| not("a time such as 2026-01-31T08:00:00Z")),
        }
    }
}

/// A time without an offset is UTC, so that a project means the same on every machine.
fn parse_time(text: &str) -> Option<Timestamp> {
    text.parse().ok().or_else(|| {
        let civil: jiff::civil::DateTime = text.parse().ok()?;
        jiff::tz::TimeZone::UTC.to_timestamp(civil).ok()
    })
}

fn whole(number: f64) -> Option<Value> {
    (number.fract() == 0.0).then(|| Value::from_integer(number as i128)).flatten()
}

impl Value {
    pub fn from_integer(number: i128) -> Option<Self> {
        i64::try_from(number)
            .map(Self::Int)
            .or_else(|_| u64::try_from(number).map(Self::LargeInt))
            .ok()
    }

    /// A number that files show without a fraction when it has none.
    pub fn tidy_number(number: f64) -> Self {
        if number.fract() == 0.0 && number.abs() < 1e15 {
            Self::Int(number as i64)
        } else {
            Self::Float(number)
        }
    }

    pub fn tag_type(&self) -> TagType {
        match self {
            Self::Bool(_) => TagType::Bool,
            Self::Int(_) | Self::LargeInt(_) => TagType::Int,
            Self::Float(_) => TagType::Float,
            Self::Text(_) => TagType::Text,
            Self::Time(_) => TagType::Time,
        }
    }

    /// Numbers, and booleans as 0 and 1.
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Bool(on) => Some(f64::from(u8::from(on))),
            Self::Int(number) => Some(number as f64),
            Self::LargeInt(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            Self::Text(_) | Self::Time(_) => None,
        }
    }

    /// Whole numbers, exactly, and booleans as 0 and 1.
    pub fn as_integer(&self) -> Option<i128> {
        match *self {
            Self::Bool(on) => Some(on.into()),
            Self::Int(number) => Some(number.into()),
            Self::LargeInt(number) => Some(number.into()),
            Self::Float(number) => whole(number)?.as_integer(),
            Self::Text(_) | Self::Time(_) => None,
        }
    }

    /// True for anything but false, zero and empty text.
    pub fn is_on(&self) -> bool {
        match self {
            Self::Text(text) => !text.is_empty(),
            other => other.as_number() != Some(0.0),
        }
    }

    /// Equality as an engineer means it: `1`, `1.0` and `true` are the same.
    pub fn same_as(&self, other: &Self) -> bool {
        match (self.as_integer(), other.as_integer()) {
            (Some(left), Some(right)) => left == right,
            _ => self == other,
        }
    }

    /// The same value as another type. Refuses what would lose information, such as 2.5 as an int.
    pub fn convert(&self, to: TagType) -> Result<Self, String> {
        let converted = match (self, to) {
            (Self::Float(number), _) if !number.is_finite() => None,
            _ if self.tag_type() == to => Some(self.clone()),
            (Self::Text(text), _) => return to.parse(text),
            (_, TagType::Text) => Some(Self::from(self.to_string().as_str())),
            (_, TagType::Bool) => {
                self.as_integer().filter(|n| matches!(n, 0 | 1)).map(|n| Self::Bool(n == 1))
            }
            (_, TagType::Int) => self.as_integer().and_then(Self::from_integer),
            (_, TagType::Float) => self.as_number().map(Self::Float),
            (_, TagType::Time) => None,
        };
        converted.ok_or_else(|| format!("{self} is not a value of type {to}"))
    }
}

impl From<bool> for Value {
    fn from(on: bool) -> Self {
        Self::Bool(on)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Int(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Float(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(on) => on.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::LargeInt(number) => number.fmt(f),
            Self::Float(number)
                if number.abs() >= 1e21 || (*number != 0.0 && number.abs() < 1e-7) =>
            {
                write!(f, "{number:e}")
            }
            Self::Float(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Time(time) => time.fmt(f),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Bool(on) => out.serialize_bool(*on),
            Self::Int(number) => out.serialize_i64(*number),
            Self::Float(number) => out.serialize_f64(*number),
            // TOML has no integer above i64::MAX, and most JSON readers would round one.
            Self::LargeInt(_) | Self::Text(_) | Self::Time(_) => out.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(input)? {
            toml::Value::Boolean(on) => Ok(Self::Bool(on)),
            toml::Value::Integer(number) => Ok(Self::Int(number)),
            toml::Value::Float(number) if number.is_finite() => Ok(Self::Float(number)),
            toml::Value::String(text) => Ok(Self::Text(text.into())),
            toml::Value::Datetime(time) => {
                TagType::Time.parse(&time.to_string()).map_err(de::Error::custom)
            }
            _ => Err(de::Error::custom("expected true, false, a finite number or a text")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversions_that_lose_information_are_refused() {
        assert_eq!(Value::Float(2.0).convert(TagType::Int), Ok(Value::Int(2)));
        assert_eq!(Value::Int(1).convert(TagType::Bool), Ok(Value::Bool(true)));
        for (value, to) in [
            (2.5, TagType::Int),
            (2.0, TagType::Bool),
            (f64::NAN, TagType::Float),
            (1e30, TagType::Int),
        ] {
            assert!(Value::Float(value).convert(to).is_err(), "{value} as {to}");
        }
    }

    #[test]
    fn typed_text_is_read_exactly() {
        assert_eq!(TagType::Int.parse("18446744073709551615"), Ok(Value::LargeInt(u64::MAX)));
        assert_eq!(TagType::Int.parse(" 1e3 "), Ok(Value::Int(1000)));
        assert_eq!(
            TagType::Time.parse("2026-01-31 08:00").unwrap().to_string(),
            "2026-01-31T08:00:00Z"
        );
        assert!(TagType::Float.parse("inf").is_err());
        assert!(TagType::Int.parse("18446744073709551616").is_err());
    }
}
