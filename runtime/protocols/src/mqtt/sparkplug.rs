//! Sparkplug B 3.0: its topics, and the parts of its payload that a tag can hold.

use std::fmt;
use std::ops::RangeInclusive;

use prost::Message;

use crate::{Violation, widen};

pub const NAMESPACE: &str = "spBv1.0";
pub const BD_SEQ: &str = "bdSeq";
pub const REBIRTH: &str = "Node Control/Rebirth";

pub fn state_topic(host: &str) -> String {
    format!("{NAMESPACE}/STATE/{host}")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Topic<'a> {
    pub group: &'a str,
    /// Such as `NBIRTH`.
    pub verb: &'a str,
    pub node: &'a str,
    /// Empty for the node itself.
    pub device: &'a str,
}

impl<'a> Topic<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut levels = text.strip_prefix(NAMESPACE)?.strip_prefix('/')?.split('/');
        let (group, verb, node) = (levels.next()?, levels.next()?, levels.next()?);
        let device = levels.next().unwrap_or_default();
        levels.next().is_none().then_some(Self { group, verb, node, device })
    }
}

impl fmt::Display for Topic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { group, verb, node, device } = self;
        let slash = if device.is_empty() { "" } else { "/" };
        write!(f, "{NAMESPACE}/{group}/{verb}/{node}{slash}{device}")
    }
}

#[derive(Clone, PartialEq, Message)]
pub struct Payload {
    /// In milliseconds since 1970, like every time here.
    #[prost(uint64, optional, tag = "1")]
    pub timestamp: Option<u64>,
    #[prost(message, repeated, tag = "2")]
    pub metrics: Vec<Metric>,
    #[prost(uint64, optional, tag = "3")]
    pub seq: Option<u64>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Metric {
    #[prost(string, optional, tag = "1")]
    pub name: Option<String>,
    #[prost(uint64, optional, tag = "2")]
    pub alias: Option<u64>,
    #[prost(uint64, optional, tag = "3")]
    pub timestamp: Option<u64>,
    #[prost(uint32, optional, tag = "4")]
    pub datatype: Option<u32>,
    #[prost(bool, tag = "5")]
    pub is_historical: bool,
    #[prost(bool, tag = "7")]
    pub is_null: bool,
    #[prost(message, optional, tag = "9")]
    pub properties: Option<Properties>,
    /// `None` also for bytes, arrays, data sets and templates.
    #[prost(oneof = "Wire", tags = "10, 11, 12, 13, 14, 15")]
    pub value: Option<Wire>,
}

/// A value as it travels. Its [`DataType`] says what it means.
#[derive(Clone, PartialEq, prost::Oneof)]
pub enum Wire {
    #[prost(uint32, tag = "10")]
    Int(u32),
    #[prost(uint64, tag = "11")]
    Long(u64),
    #[prost(float, tag = "12")]
    Float(f32),
    #[prost(double, tag = "13")]
    Double(f64),
    #[prost(bool, tag = "14")]
    Boolean(bool),
    #[prost(string, tag = "15")]
    Text(String),
}

#[derive(Clone, PartialEq, Message)]
pub struct Properties {
    #[prost(string, repeated, tag = "1")]
    pub keys: Vec<String>,
    #[prost(message, repeated, tag = "2")]
    pub values: Vec<Property>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Property {
    #[prost(uint32, optional, tag = "1")]
    pub datatype: Option<u32>,
    #[prost(uint32, optional, tag = "3")]
    pub int: Option<u32>,
    #[prost(string, optional, tag = "8")]
    pub text: Option<String>,
}

impl Payload {
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Violation> {
        Self::decode(bytes)
            .map_err(|cause| Violation(format!("a payload is not Sparkplug B: {cause}")))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.encode_to_vec()
    }

    pub fn value_of(&self, name: &str) -> Option<&Wire> {
        self.metrics.iter().find(|metric| metric.name() == name)?.value.as_ref()
    }

    pub fn number_of(&self, name: &str) -> Option<u64> {
        self.value_of(name)?.bits()
    }
}

impl Metric {
    pub fn new(name: &str, datatype: DataType, value: Wire) -> Self {
        let (name, datatype) = (Some(name.to_owned()), Some(datatype.0));
        Self { name, datatype, value: Some(value), ..Self::default() }
    }

    pub fn property(&self, key: &str) -> Option<&Property> {
        let Properties { keys, values } = self.properties.as_ref()?;
        values.get(keys.iter().position(|own| own == key)?)
    }

    pub fn add_property(&mut self, key: &str, value: Property) {
        let Properties { keys, values } = self.properties.get_or_insert_default();
        keys.push(key.to_owned());
        values.push(value);
    }
}

impl Wire {
    /// Stacks differ in which of the two fields carries a whole number.
    pub fn bits(&self) -> Option<u64> {
        match *self {
            Self::Int(bits) => Some(bits.into()),
            Self::Long(bits) => Some(bits),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Whole(i128),
    Real(f64),
    Flag(bool),
    Text(String),
    Time(jiff::Timestamp),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataType(pub u32);

impl DataType {
    pub const INT32: Self = Self(3);
    pub const INT64: Self = Self(4);
    pub const FLOAT: Self = Self(9);
    pub const DOUBLE: Self = Self(10);
    pub const BOOLEAN: Self = Self(11);
    pub const STRING: Self = Self(12);
    pub const DATE_TIME: Self = Self(13);

    /// A string, a text or a UUID.
    pub fn is_text(self) -> bool {
        matches!(self.0, 12 | 14 | 15)
    }

    /// The width and the range of Int8 to Int64, and of UInt8 to UInt64.
    fn span(self) -> Option<(u32, RangeInclusive<i128>)> {
        let width = (1..=8).contains(&self.0).then(|| 8_u32 << ((self.0 - 1) % 4))?;
        let lowest = if self.0 <= 4 { -(1_i128 << (width - 1)) } else { 0 };
        Some((width, lowest..=lowest + (1 << width) - 1))
    }

    /// `None` if it is no value of this type.
    pub fn read(self, wire: &Wire) -> Option<Datum> {
        Some(match (self, wire) {
            (Self::FLOAT | Self::DOUBLE, Wire::Float(number)) => Datum::Real(widen(*number)),
            (Self::FLOAT | Self::DOUBLE, Wire::Double(number)) => Datum::Real(*number),
            (Self::BOOLEAN, Wire::Boolean(is_on)) => Datum::Flag(*is_on),
            (Self::DATE_TIME, _) => Datum::Time(time(wire.bits()?)?),
            (_, Wire::Text(text)) if self.is_text() => Datum::Text(text.clone()),
            _ => {
                let (width, range) = self.span()?;
                let low = i128::from(wire.bits()?) & ((1 << width) - 1);
                Datum::Whole(if range.contains(&low) { low } else { low - (1 << width) })
            }
        })
    }

    /// `None` if it does not fit, or this is no type of whole numbers.
    pub fn whole(self, number: i128) -> Option<Wire> {
        let (width, _) = self.span().filter(|(_, range)| range.contains(&number))?;
        let bits = number & ((1 << width) - 1);
        Some(if width == 64 { Wire::Long(bits as u64) } else { Wire::Int(bits as u32) })
    }
}

pub fn time(milliseconds: u64) -> Option<jiff::Timestamp> {
    jiff::Timestamp::from_millisecond(milliseconds.try_into().ok()?).ok()
}

/// 0 before 1970.
pub fn stamp(time: jiff::Timestamp) -> u64 {
    time.as_millisecond().try_into().unwrap_or(0)
}
