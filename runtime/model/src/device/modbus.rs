//! Modbus settings, and addresses such as `holding 100 float32 swap-words`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{number_word, validate_endpoint, within};
use crate::{UnknownKeys, quote};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub host: String,
    pub port: u16,
    pub unit: u8,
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
    pub(super) fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        within("scan_ms", self.scan_ms, 1, 86_400_000)?;
        within("timeout_ms", self.timeout_ms, 10, 120_000)?;
        within("retries", self.retries, 0, 20)?;
        within("max_registers", self.max_registers, 4, 125)
    }
}

crate::word_enum! {
    Table { Coil = "coil", Discrete = "discrete", Input = "input", Holding = "holding" }
}

impl Table {
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }
}

crate::word_enum! {
    NumberType {
        Int16 = "int16",
        Uint16 = "uint16",
        Int32 = "int32",
        Uint32 = "uint32",
        Int64 = "int64",
        Uint64 = "uint64",
        Float32 = "float32",
        Float64 = "float64",
    }
}

impl NumberType {
    pub fn registers(self) -> u16 {
        match self {
            Self::Int16 | Self::Uint16 => 1,
            Self::Int32 | Self::Uint32 | Self::Float32 => 2,
            Self::Int64 | Self::Uint64 | Self::Float64 => 4,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }
}

/// How a device departs from high byte first. The three swaps combine into every order in use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ByteOrder {
    /// The two bytes of each register.
    pub swap_bytes: bool,
    /// The two registers of each 32 bits.
    pub swap_words: bool,
    /// The two halves of 64 bits.
    pub swap_dwords: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub table: Table,
    /// As on the wire, from 0.
    pub start: u16,
    pub number: NumberType,
    pub order: ByteOrder,
    /// One bit of the number, from 0 at the low end.
    pub bit: Option<u8>,
    /// Write with function 15 or 16 even when one coil or register would do.
    pub multiple: bool,
}

impl Address {
    pub fn new(table: Table, start: u16) -> Self {
        Self {
            table,
            start,
            number: NumberType::Uint16,
            order: ByteOrder::default(),
            bit: None,
            multiple: false,
        }
    }

    /// How many registers or bits it takes.
    pub fn count(&self) -> u16 {
        self.number.registers()
    }

    pub fn validate(self) -> Result<Self, String> {
        if self.table.holds_bits()
            && (self != Self { multiple: self.multiple, ..Self::new(self.table, self.start) })
        {
            return Err(format!(
                "a {} is one bit, and takes no number type, swap or bit",
                self.table
            ));
        }
        if self.start.checked_add(self.count() - 1).is_none() {
            return Err(format!("a {} at {} runs past register 65535", self.number, self.start));
        }
        match self.bit {
            Some(bit) if self.number.is_float() || u16::from(bit) >= 16 * self.count() => {
                Err(format!("a {} has no bit {bit}", self.number))
            }
            _ => Ok(self),
        }
    }

    pub fn writable(self) -> Result<Self, String> {
        match self.table {
            Table::Coil | Table::Holding => Ok(self),
            Table::Discrete | Table::Input => {
                Err("only a coil or a holding register can be written".to_owned())
            }
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let table = words.next().unwrap_or_default().parse()?;
        let mut address = Self::new(table, number_word(words.next(), "the address", 65535)? as u16);
        while let Some(word) = words.next() {
            match word {
                "swap-bytes" => address.order.swap_bytes = true,
                "swap-words" => address.order.swap_words = true,
                "swap-dwords" => address.order.swap_dwords = true,
                "multiple" => address.multiple = true,
                "bit" => address.bit = Some(number_word(words.next(), "the bit", 63)? as u8),
                _ => {
                    address.number = word.parse().map_err(|_| {
                        let types = NumberType::WORDS.join(", ");
                        format!("{} is not {types}, swap-bytes, swap-words, swap-dwords, bit or multiple", quote(word))
                    })?;
                }
            }
        }
        address.validate()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.table, self.start)?;
        let words = [
            (self.number != NumberType::Uint16, self.number.word()),
            (self.order.swap_bytes, "swap-bytes"),
            (self.order.swap_words, "swap-words"),
            (self.order.swap_dwords, "swap-dwords"),
            (self.multiple, "multiple"),
        ];
        for (_, word) in words.iter().filter(|(present, _)| *present) {
            write!(f, " {word}")?;
        }
        self.bit.map_or(Ok(()), |bit| write!(f, " bit {bit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_read_back_as_written() {
        for text in
            ["coil 0", "input 65535", "holding 7 int64 swap-bytes swap-dwords multiple bit 63"]
        {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn impossible_addresses_name_their_fault() {
        for (text, fault) in [
            ("holding 65535 float32", "runs past"),
            ("holding 1 bit 16", "no bit 16"),
            ("coil 1 float32", "one bit"),
            ("holding", "from 0 to 65535"),
            ("register 1", "not one of coil"),
        ] {
            assert!(text.parse::<Address>().unwrap_err().contains(fault), "{text}");
        }
    }
}
