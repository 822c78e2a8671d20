//! Devices, their settings, and the addresses of tags in them.

pub mod dnp3;
pub mod gpio;
pub mod iec;
pub mod j1939;
mod masters;
pub mod modbus;
pub mod mqtt;
pub mod opcua;
mod protocol;
mod serial;
mod setting;
mod url;
pub mod virtual_device;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::{UnknownKeys, quote};
use iec::{Iec, Medium, Role};
use protocol::{NO_SOURCE, Protocol};
pub use serial::{Parity, SerialLine};
pub use setting::{Setting, SettingValue};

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
    ModbusRtu(modbus::RtuSettings),
    ModbusServer(modbus::ServerSettings),
    Iec104(iec::Settings<iec::Network, iec::Master>),
    Iec101(iec::Settings<iec::Line, iec::Master>),
    Iec104Outstation(iec::Settings<iec::Network, iec::Outstation>),
    Iec101Outstation(iec::Settings<iec::Line, iec::Outstation>),
    #[serde(rename = "opc.tcp")]
    OpcUa(opcua::Settings),
    #[serde(rename = "opc-server")]
    OpcUaServer(opcua::ServerSettings),
    Dnp3(dnp3::Settings),
    Mqtt(mqtt::Settings),
    Sparkplug(mqtt::HostSettings),
    SparkplugNode(mqtt::NodeSettings),
    J1939(j1939::Settings),
    Gpio(gpio::Settings),
    Virtual(virtual_device::Settings),
    /// Known by name only, as after an import. Its tags keep their addresses and stay unknown.
    Placeholder {
        #[serde(flatten)]
        unknown: UnknownKeys,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum ReadAddress {
    Modbus(modbus::Address),
    Iec(iec::Point),
    OpcUa(Arc<opcua::Source>),
    Dnp3(dnp3::Point),
    Mqtt(Arc<mqtt::Field>),
    Sparkplug(Arc<mqtt::Metric>),
    J1939(Arc<j1939::Parameter>),
    Gpio(gpio::Line),
    Memory(Arc<str>),
    Generator(Arc<virtual_device::Generator>),
    Status,
}

#[derive(Clone, Debug, PartialEq)]
pub enum WriteAddress {
    Modbus(modbus::Address),
    Iec(iec::Control),
    OpcUa(Arc<opcua::Target>),
    Dnp3(dnp3::Control),
    Mqtt(Arc<mqtt::Field>),
    Sparkplug(Arc<mqtt::Metric>),
    Gpio(gpio::Line),
    Memory(Arc<str>),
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
    /// Each with its defaults.
    pub fn protocols() -> [Self; 16] {
        [
            Self::ModbusTcp(Default::default()),
            Self::ModbusRtu(Default::default()),
            Self::OpcUa(Default::default()),
            Self::Iec104(Default::default()),
            Self::Iec101(Default::default()),
            Self::Dnp3(Default::default()),
            Self::Mqtt(Default::default()),
            Self::Sparkplug(Default::default()),
            Self::J1939(Default::default()),
            Self::Gpio(Default::default()),
            Self::Virtual(Default::default()),
            Self::ModbusServer(Default::default()),
            Self::OpcUaServer(Default::default()),
            Self::Iec104Outstation(Default::default()),
            Self::Iec101Outstation(Default::default()),
            Self::SparkplugNode(Default::default()),
        ]
    }

    /// As in a URL and in `devices.toml`, and for people.
    fn names(&self) -> [&'static str; 2] {
        match self {
            Self::ModbusTcp(_) => ["modbus-tcp", "Modbus TCP"],
            Self::ModbusRtu(_) => ["modbus-rtu", "Modbus RTU"],
            Self::ModbusServer(_) => ["modbus-server", "Modbus TCP server"],
            Self::OpcUa(_) => ["opc.tcp", "OPC UA"],
            Self::OpcUaServer(_) => ["opc-server", "OPC UA server"],
            Self::Dnp3(_) => ["dnp3", "DNP3"],
            Self::Mqtt(_) => ["mqtt", "MQTT"],
            Self::Sparkplug(_) => ["sparkplug", "Sparkplug B"],
            Self::SparkplugNode(_) => ["sparkplug-node", "Sparkplug B edge node"],
            Self::J1939(_) => ["j1939", "J1939"],
            Self::Gpio(_) => ["gpio", "GPIO"],
            Self::Virtual(_) => ["virtual", "Virtual"],
            Self::Iec104(_) => ["iec104", "IEC 60870-5-104"],
            Self::Iec101(_) => ["iec101", "IEC 60870-5-101"],
            Self::Iec104Outstation(_) => ["iec104-outstation", "IEC 104 outstation"],
            Self::Iec101Outstation(_) => ["iec101-outstation", "IEC 101 outstation"],
            Self::Placeholder { .. } => ["placeholder", "No protocol yet"],
        }
    }

    pub fn scheme(&self) -> &'static str {
        self.names()[0]
    }

    pub fn protocol(&self) -> &'static str {
        self.names()[1]
    }

    pub fn iec(&self) -> Option<Iec<'_>> {
        match self {
            Self::Iec104(settings) => Some(settings.view(Medium::Network, Role::Master)),
            Self::Iec101(settings) => Some(settings.view(Medium::Line, Role::Master)),
            Self::Iec104Outstation(settings) => {
                Some(settings.view(Medium::Network, Role::Outstation))
            }
            Self::Iec101Outstation(settings) => Some(settings.view(Medium::Line, Role::Outstation)),
            _ => None,
        }
    }

    /// `None` for IEC 60870-5 and for a placeholder.
    fn other(&self) -> Option<&dyn Protocol> {
        Some(match self {
            Self::ModbusTcp(settings) => settings,
            Self::ModbusRtu(settings) => settings,
            Self::ModbusServer(settings) => settings,
            Self::OpcUa(settings) => settings,
            Self::OpcUaServer(settings) => settings,
            Self::Dnp3(settings) => settings,
            Self::Mqtt(settings) => settings,
            Self::Sparkplug(settings) => settings,
            Self::SparkplugNode(settings) => settings,
            Self::J1939(settings) => settings,
            Self::Gpio(settings) => settings,
            Self::Virtual(settings) => settings,
            Self::Iec104(_)
            | Self::Iec101(_)
            | Self::Iec104Outstation(_)
            | Self::Iec101Outstation(_)
            | Self::Placeholder { .. } => return None,
        })
    }

    /// The settings of a Modbus master, however its frames travel.
    pub fn modbus(&self) -> Option<&modbus::Settings> {
        match self {
            Self::ModbusTcp(settings) => Some(settings),
            Self::ModbusRtu(settings) => Some(&settings.polling),
            _ => None,
        }
    }

    pub fn broker(&self) -> Option<&mqtt::Broker> {
        match self {
            Self::Mqtt(settings) => Some(&settings.broker),
            Self::Sparkplug(settings) => Some(&settings.broker),
            Self::SparkplugNode(settings) => Some(&settings.broker),
            _ => None,
        }
    }

    /// It offers others the tags that name it under `serve`.
    pub fn serves(&self) -> bool {
        matches!(self, Self::ModbusServer(_) | Self::SparkplugNode(_))
            || self.iec().is_some_and(Iec::is_outstation)
    }

    /// Others connect to it.
    pub fn listens(&self) -> bool {
        (self.serves() && self.broker().is_none()) || matches!(self, Self::OpcUaServer(_))
    }

    /// Such as a serial port, or a host and a port.
    pub fn place(&self) -> Option<String> {
        self.other().map(Protocol::place).or_else(|| Some(self.iec()?.medium.place()))
    }

    pub fn summary(&self) -> String {
        self.place()
            .map_or(self.protocol().to_owned(), |place| format!("{}, {place}", self.protocol()))
    }

    /// A read address and a write address, for a form's hints. Either may be empty.
    pub fn examples(&self) -> [&'static str; 2] {
        match self.other() {
            Some(other) => other.examples(),
            None if self.serves() => ["4001 type 36", "single 5001 select"],
            None if self.iec().is_some() => ["4001", "double 5001 select"],
            None => ["", ""],
        }
    }

    /// `None` for a placeholder device, whose addresses cannot be understood yet.
    pub fn read_address(&self, text: &str) -> Result<Option<ReadAddress>, String> {
        let address = match (self.other(), self.iec()) {
            _ if text == STATUS_ADDRESS => Ok(ReadAddress::Status),
            _ if self.listens() => Err(NO_SOURCE.to_owned()),
            (Some(other), _) => other.read_address(text),
            (_, Some(iec)) => iec.point(text).map(ReadAddress::Iec),
            _ => return Ok(None),
        };
        address.map(Some).map_err(|cause| format!("read address {}: {cause}", quote(text)))
    }

    pub fn write_address(&self, text: &str) -> Result<Option<WriteAddress>, String> {
        let address = match (self.other(), self.iec()) {
            _ if self.listens() => Err(NO_SOURCE.to_owned()),
            (Some(other), _) => other.write_address(text),
            (_, Some(iec)) => iec.control(text).map(WriteAddress::Iec),
            _ => return Ok(None),
        };
        address.map(Some).map_err(|cause| format!("write address {}: {cause}", quote(text)))
    }

    /// The first setting that makes the link unusable.
    pub fn validate(&self) -> Result<(), String> {
        self.other().map_or_else(|| self.iec().map_or(Ok(()), Iec::validate), Protocol::validate)
    }

    pub fn unknown(&self) -> Option<&UnknownKeys> {
        match self {
            Self::Iec104(settings) => Some(&settings.unknown),
            Self::Iec101(settings) => Some(&settings.unknown),
            Self::Iec104Outstation(settings) => Some(&settings.unknown),
            Self::Iec101Outstation(settings) => Some(&settings.unknown),
            Self::Placeholder { unknown } => Some(unknown),
            _ => self.other().map(Protocol::unknown),
        }
    }

    /// The same protocol with every setting at its default.
    pub fn defaults(&self) -> Self {
        let same = Self::protocols().into_iter().find(|link| link.scheme() == self.scheme());
        same.unwrap_or(Self::Placeholder { unknown: UnknownKeys::new() })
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
