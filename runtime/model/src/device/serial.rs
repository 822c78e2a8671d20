//! The settings of a serial port.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{validate_endpoint, within};

crate::word_enum! {
    Parity { None = "none", Even = "even", Odd = "odd" }
}

/// Without a port's name, the same bytes go over TCP.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SerialLine {
    pub serial: String,
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl Default for SerialLine {
    fn default() -> Self {
        Self { serial: String::new(), baud: 9600, parity: Parity::None, stop_bits: 1 }
    }
}

impl SerialLine {
    pub(super) fn validate(&self, host: &str, port: u16) -> Result<(), String> {
        match (self.serial.is_empty(), host.is_empty()) {
            (true, false) => validate_endpoint(host, port)?,
            (false, true) => {}
            _ => {
                return Err(
                    "give either serial, such as /dev/ttyUSB0 or COM3, or host and port".to_owned()
                );
            }
        }
        within("baud", self.baud, 50, 4_000_000)?;
        within("stop_bits", self.stop_bits, 1, 2)
    }

    /// The serial port, or else the host and the port.
    pub fn place(&self, host: &str, port: u16) -> String {
        if self.serial.is_empty() { format!("{host}:{port}") } else { self.serial.clone() }
    }

    /// Nothing over TCP.
    pub fn byte_time(&self) -> Duration {
        let bits = 9 + u64::from(self.parity != Parity::None) + u64::from(self.stop_bits);
        if self.serial.is_empty() {
            Duration::ZERO
        } else {
            Duration::from_secs(bits) / self.baud.max(1)
        }
    }
}
