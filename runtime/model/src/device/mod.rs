//! Devices, their settings, and the addresses of tags in them.

pub mod iec104;
pub mod modbus;
mod url;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::{UnknownKeys, quote};

/// The `read` address that mirrors the device's status tag.
pub const STATUS_ADDRESS: &str = "status";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    #[serde(flatten)]
    pub link: Link,
    #[serde(default, skip_serializing_if = "is_default")]
    pub description: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// Of the alarm for a lost link; 0 is none.
    pub alarm_severity: Option<u16>,
    /// Of the password that each command to it needs; empty for none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub password_hash: String,
    /// What an imported file said that has no counterpart here, by column.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unconverted: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "protocol", rename_all = "kebab-case")]
pub enum Link {
    ModbusTcp(modbus::Settings),
    Iec104(iec104::Settings),
    /// Known by name only, as after an import. Its tags keep their addresses and stay unknown.
    Placeholder {
        #[serde(flatten)]
        unknown: UnknownKeys,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReadAddress {
    Modbus(modbus::Address),
    Iec104(iec104::Point),
    Status,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WriteAddress {
    Modbus(modbus::Address),
    Iec104(iec104::Control),
}

impl Device {
    /// It has no protocol yet.
    pub fn is_placeholder(&self) -> bool {
        matches!(self.link, Link::Placeholder { .. })
    }

    pub fn new(link: Link) -> Self {
        Self {
            link,
            description: String::new(),
            disabled: false,
            alarm_severity: None,
            password_hash: String::new(),
            unconverted: BTreeMap::new(),
        }
    }
}

impl Link {
    /// The protocol's name, and its host and port.
    pub fn endpoint(&self) -> (&'static str, Option<(&str, u16)>) {
        match self {
            Self::ModbusTcp(settings) => ("Modbus TCP", Some((&settings.host, settings.port))),
            Self::Iec104(settings) => ("IEC 60870-5-104", Some((&settings.host, settings.port))),
            Self::Placeholder { .. } => ("No protocol yet", None),
        }
    }

    pub fn summary(&self) -> String {
        let (protocol, place) = self.endpoint();
        place.map_or(protocol.to_owned(), |(host, port)| format!("{protocol}, {host}:{port}"))
    }

    /// `None` for a placeholder device, whose addresses cannot be understood yet.
    pub fn read_address(&self, text: &str) -> Result<Option<ReadAddress>, String> {
        let address = match self {
            _ if text == STATUS_ADDRESS => Ok(ReadAddress::Status),
            Self::ModbusTcp(_) => text.parse().map(ReadAddress::Modbus),
            Self::Iec104(_) => text.parse().map(ReadAddress::Iec104),
            Self::Placeholder { .. } => return Ok(None),
        };
        address.map(Some).map_err(|cause| format!("read address {}: {cause}", quote(text)))
    }

    pub fn write_address(&self, text: &str) -> Result<Option<WriteAddress>, String> {
        let address = match self {
            Self::ModbusTcp(_) => {
                text.parse().and_then(modbus::Address::writable).map(WriteAddress::Modbus)
            }
            Self::Iec104(_) => text.parse().map(WriteAddress::Iec104),
            Self::Placeholder { .. } => return Ok(None),
        };
        address.map(Some).map_err(|cause| format!("write address {}: {cause}", quote(text)))
    }

    /// The first setting that makes the link unusable.
    pub fn validate(&self) -> Result<(), String> {
        match self {
            Self::ModbusTcp(settings) => settings.validate(),
            Self::Iec104(settings) => settings.validate(),
            Self::Placeholder { .. } => Ok(()),
        }
    }

    pub fn unknown(&self) -> &UnknownKeys {
        match self {
            Self::ModbusTcp(settings) => &settings.unknown,
            Self::Iec104(settings) => &settings.unknown,
            Self::Placeholder { unknown } => unknown,
        }
    }

    /// The same protocol with every setting at its default.
    pub(crate) fn defaults(&self) -> Self {
        match self {
            Self::ModbusTcp(_) => Self::ModbusTcp(modbus::Settings::default()),
            Self::Iec104(_) => Self::Iec104(iec104::Settings::default()),
            Self::Placeholder { .. } => Self::Placeholder { unknown: UnknownKeys::new() },
        }
    }
}

fn within<T: PartialOrd + std::fmt::Display>(
    name: &str,
    value: T,
    low: T,
    high: T,
) -> Result<(), String> {
    if value >= low && value <= high {
        Ok(())
    } else {
        Err(format!("{name} is {value}; it must be from {low} to {high}"))
    }
}

fn validate_endpoint(host: &str, port: u16) -> Result<(), String> {
    let is_name = !host.is_empty()
        && host.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_'));
    if !is_name && host.parse::<std::net::IpAddr>().is_err() {
        return Err(format!("host is {}; it must be one IP address or host name", quote(host)));
    }
    within("port", port, 1, u16::MAX)
}

/// The next word of an address as a number up to `highest`.
fn number_word(word: Option<&str>, name: &str, highest: u32) -> Result<u32, String> {
    let number = word.and_then(|word| word.parse().ok()).filter(|&number| number <= highest);
    number.ok_or_else(|| format!("{name} must be a number from 0 to {highest}"))
}
