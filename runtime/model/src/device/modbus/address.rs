//! Addresses such as `holding 100 float32 swap-words`.

use std::fmt;
use std::str::FromStr;

use crate::device::number_word;
use crate::quote;

/// What one write can carry.
const LONGEST_TEXT: u32 = 123;

crate::word_enum! {
    Table { Coil = "coil", Discrete = "discrete", Input = "input", Holding = "holding" }
}

impl Table {
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    fn digit(self) -> char {
        ['0', '1', '3', '4'][self as usize]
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
    /// A text of so many registers, in place of a number.
    pub text: Option<u8>,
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
            text: None,
            multiple: false,
        }
    }

    /// How many registers or bits it takes.
    pub fn count(&self) -> u16 {
        self.text.map_or(self.number.registers(), u16::from)
    }

    /// As manuals number it: `40101` for `holding 100`.
    pub fn conventional(&self) -> String {
        let number = u32::from(self.start) + 1;
        let digits = if number < 10_000 { 4 } else { 5 };
        format!("{}{number:0digits$}", self.table.digit())
    }

    /// It is not taken as an address: manuals differ by one, and an import would guess at every legacy item.
    fn hint_for_conventional(word: &str) -> String {
        let table = Table::ALL.iter().find(|table| word.starts_with(table.digit()));
        let start = word
            .get(1..)
            .and_then(|rest| u16::try_from(rest.parse::<u32>().ok()?.checked_sub(1)?).ok());
        match (table, start, word.len()) {
            (Some(table), Some(start), 5 | 6) => {
                format!("give a table and the wire address; a manual's {word} is {table} {start}")
            }
            _ => "give a table and the wire address, such as holding 0".to_owned(),
        }
    }

    /// The same registers under each byte order that makes a difference, with its letters.
    pub fn in_each_order(&self) -> Vec<(String, Self)> {
        let registers = if self.text.is_some() { 1 } else { usize::from(self.count()) };
        let each = |swaps: usize| {
            let [swap_bytes, swap_words, swap_dwords] = [1, 2, 4].map(|swap| swaps & swap != 0);
            let letters = (0..2 * registers).map(|at| char::from(b'A' + (at ^ swaps) as u8));
            (
                letters.collect(),
                Self { order: ByteOrder { swap_bytes, swap_words, swap_dwords }, ..*self },
            )
        };
        (0..if self.table.holds_bits() { 1 } else { 2 * registers }).map(each).collect()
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
        let ByteOrder { swap_words, swap_dwords, .. } = self.order;
        let has_numbers_words =
            self.number != NumberType::Uint16 || self.bit.is_some() || swap_words || swap_dwords;
        if self.text.is_some_and(|registers| registers == 0 || has_numbers_words) {
            return Err("a text has at least one register, and takes only swap-bytes".to_owned());
        }
        if self.start.checked_add(self.count() - 1).is_none() {
            return Err(format!(
                "{} registers at {} run past register 65535",
                self.count(),
                self.start
            ));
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
        let mut address = match words.next().unwrap_or_default() {
            word if word.starts_with(|c: char| c.is_ascii_digit()) => {
                return Err(Self::hint_for_conventional(word));
            }
            table => {
                Self::new(table.parse()?, number_word(words.next(), "the address", 65535)? as u16)
            }
        };
        while let Some(word) = words.next() {
            match word {
                "swap-bytes" => address.order.swap_bytes = true,
                "swap-words" => address.order.swap_words = true,
                "swap-dwords" => address.order.swap_dwords = true,
                "multiple" => address.multiple = true,
                "text" => {
                    address.text =
                        Some(number_word(words.next(), "the count of registers", LONGEST_TEXT)?
                            as u8)
                }
                "bit" => address.bit = Some(number_word(words.next(), "the bit", 63)? as u8),
                _ => {
                    address.number = word.parse().map_err(|_| {
                        let types = NumberType::WORDS.join(", ");
                        format!("{} is not {types}, text, swap-bytes, swap-words, swap-dwords, bit or multiple", quote(word))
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
        self.text.map_or(Ok(()), |registers| write!(f, " text {registers}"))?;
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
        for text in [
            "coil 0",
            "input 65535",
            "input 3 text 8 swap-bytes",
            "holding 7 int64 swap-bytes swap-dwords multiple bit 63",
        ] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn the_numbers_of_manuals_count_from_one() {
        for (manual, wire) in
            [("40001", "holding 0"), ("00010", "coil 9"), ("365536", "input 65535")]
        {
            assert_eq!(wire.parse::<Address>().unwrap().conventional(), manual);
            assert!(manual.parse::<Address>().unwrap_err().ends_with(&format!("is {wire}")));
        }
        assert!(
            ["40000", "4001", "20001", "465537"]
                .iter()
                .all(|text| !text.parse::<Address>().unwrap_err().contains("manual"))
        );
        let orders = "holding 0 float32".parse::<Address>().unwrap().in_each_order();
        assert_eq!(
            orders.iter().map(|(letters, _)| letters).collect::<Vec<_>>(),
            ["ABCD", "BADC", "CDAB", "DCBA"]
        );
        assert_eq!(orders[2].1.to_string(), "holding 0 float32 swap-words");
    }

    #[test]
    fn impossible_addresses_name_their_fault() {
        for (text, fault) in [
            ("holding 65535 float32", "run past"),
            ("holding 1 bit 16", "no bit 16"),
            ("coil 1 float32", "one bit"),
            ("holding", "from 0 to 65535"),
            ("register 1", "not one of coil"),
        ] {
            assert!(text.parse::<Address>().unwrap_err().contains(fault), "{text}");
        }
    }
}
