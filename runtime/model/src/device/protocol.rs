//! What the settings of a protocol can tell. IEC 60870-5, with its four kinds of link, has [`super::iec::Iec`].

use super::{ReadAddress, WriteAddress};
use crate::UnknownKeys;

pub(super) const NO_SOURCE: &str =
    "this device is no source of values; name it under the tag's `serve`";

pub(super) trait Protocol {
    /// The first setting that makes the link unusable.
    fn validate(&self) -> Result<(), String>;

    /// Where it is, in a few words.
    fn place(&self) -> String;

    fn unknown(&self) -> &UnknownKeys;

    fn read_address(&self, _text: &str) -> Result<ReadAddress, String> {
        Err(NO_SOURCE.to_owned())
    }

    fn write_address(&self, _text: &str) -> Result<WriteAddress, String> {
        Err(NO_SOURCE.to_owned())
    }

    /// A read address and a write address, for a form's hints.
    fn examples(&self) -> [&'static str; 2];

    /// Whether a setting has any effect, with the others as they are.
    fn uses(&self, _key: &str) -> bool {
        true
    }
}

/// For a link that is either a serial port or a TCP connection.
pub(super) fn carrier_uses(key: &str, serial: &str, host: &str) -> bool {
    match key {
        "baud" | "parity" | "stop_bits" => host.is_empty(),
        "host" | "port" => serial.is_empty() || !host.is_empty(),
        _ => true,
    }
}
