//! OPC UA: the settings of our client and of our server, and node addresses.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::protocol::Protocol;
use super::{ReadAddress, Setting, WriteAddress, validate_endpoint};
use crate::UnknownKeys;

/// Those that no other protocol has.
pub(super) const SETTINGS: &[Setting] = &[];

/// The words that a setting takes, if it is a choice.
pub(super) fn choices(_key: &str) -> Option<&'static [&'static str]> {
    None
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub host: String,
    pub port: u16,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self { host: String::new(), port: 4840, unknown: UnknownKeys::new() }
    }
}

pub type ServerSettings = Settings;

#[derive(Clone, Debug, PartialEq)]
pub struct Source(pub String);

#[derive(Clone, Debug, PartialEq)]
pub struct Target(pub String);

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)
    }

    fn place(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        Ok(ReadAddress::OpcUa(Arc::new(Source(text.to_owned()))))
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        Ok(WriteAddress::OpcUa(Arc::new(Target(text.to_owned()))))
    }

    fn examples(&self) -> [&'static str; 2] {
        ["ns=2;s=Tank.Level", "ns=2;s=Pump.Run"]
    }
}
