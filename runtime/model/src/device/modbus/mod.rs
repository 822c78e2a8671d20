//! The settings of Modbus masters and of our server.

mod address;

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::protocol::{Protocol, carrier_uses};
use super::{ReadAddress, SerialLine, WriteAddress, masters, validate_endpoint, within};
use crate::UnknownKeys;
pub use address::{Address, ByteOrder, NumberType, Table};

const EXAMPLES: [&str; 2] = ["holding 0 float32", "coil 0"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub host: String,
    pub port: u16,
    pub unit: u8,
    /// All the devices with this host and port share one connection.
    pub gateway: bool,
    pub scan_ms: u32,
    pub timeout_ms: u32,
    /// How often an unanswered read is repeated before the link counts as lost. Writes never are.
    pub retries: u8,
    /// The most unused registers or bits that a merged read may span.
    pub max_gap: u16,
    /// The most registers in one read.
    pub max_registers: u16,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            host: String::new(),
            port: 502,
            unit: 1,
            gateway: false,
            scan_ms: 500,
            timeout_ms: 1000,
            retries: 1,
            max_gap: 8,
            max_registers: 125,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Settings {
    fn validate_polling(&self) -> Result<(), String> {
        within("scan_ms", self.scan_ms, 1, 86_400_000)?;
        within("timeout_ms", self.timeout_ms, 10, 120_000)?;
        within("retries", self.retries, 0, 20)?;
        within("max_registers", self.max_registers, 4, 125)
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port).and_then(|()| self.validate_polling())
    }

    fn place(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        text.parse().map(ReadAddress::Modbus)
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        text.parse().and_then(Address::writable).map(WriteAddress::Modbus)
    }

    fn examples(&self) -> [&'static str; 2] {
        EXAMPLES
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RtuSettings {
    #[serde(flatten)]
    pub line: SerialLine,
    #[serde(flatten)]
    pub polling: Settings,
}

impl Protocol for RtuSettings {
    fn validate(&self) -> Result<(), String> {
        self.line.validate(&self.polling.host, self.polling.port)?;
        // Every unit obeys 0, and none answers.
        within("unit", self.polling.unit, 1, 255)?;
        self.polling.validate_polling()
    }

    fn place(&self) -> String {
        self.line.place(&self.polling.host, self.polling.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.polling.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        self.polling.read_address(text)
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        self.polling.write_address(text)
    }

    fn examples(&self) -> [&'static str; 2] {
        EXAMPLES
    }

    fn uses(&self, key: &str) -> bool {
        key != "gateway" && carrier_uses(key, &self.line.serial, &self.polling.host)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServerSettings {
    pub host: String,
    pub port: u16,
    pub unit: u8,
    pub masters: Vec<String>,
    pub serve_old: bool,
    pub command_timeout_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for ServerSettings {
    fn default() -> Self {
        Self {
            host: String::new(),
            port: 502,
            unit: 1,
            masters: masters::only_this_machine(),
            serve_old: false,
            command_timeout_ms: 3000,
            unknown: UnknownKeys::new(),
        }
    }
}

impl ServerSettings {
    /// The first entry that admits `address`.
    pub fn master_at(&self, address: IpAddr) -> Option<usize> {
        masters::position(&self.masters, address)
    }
}

impl Protocol for ServerSettings {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        within("command_timeout_ms", self.command_timeout_ms, 100, 600_000)?;
        masters::validate(&self.masters)
    }

    fn place(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn examples(&self) -> [&'static str; 2] {
        ["input 0 float32", "holding 0 float32"]
    }
}
