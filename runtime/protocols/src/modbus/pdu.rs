//! Requests and replies, from both ends.

use std::fmt;

use crate::{Violation, violation};

/// The most that one read may ask for.
pub const MOST_BITS: u16 = 2000;
const MOST_REGISTERS: u16 = 125;

/// Each has the number of the function that reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    Coils = 1,
    DiscreteInputs = 2,
    HoldingRegisters = 3,
    InputRegisters = 4,
}

impl Table {
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coils | Self::DiscreteInputs)
    }

    fn bytes_for(self, count: u16) -> usize {
        if self.holds_bits() { usize::from(count).div_ceil(8) } else { usize::from(count) * 2 }
    }

    fn unpack(self, bytes: &[u8], count: u16) -> Vec<u16> {
        match self.holds_bits() {
            true => (0..usize::from(count))
                .map(|bit| u16::from(bytes[bit / 8] >> (bit % 8) & 1))
                .collect(),
            false => bytes.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect(),
        }
    }

    /// With the byte count in front.
    fn pack(self, values: &[u16]) -> Vec<u8> {
        let byte =
            |bits: &[u16]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit != 0));
        let bytes: Vec<u8> = match self.holds_bits() {
            true => values.chunks(8).map(byte).collect(),
            false => values.iter().flat_map(|value| value.to_be_bytes()).collect(),
        };
        [&[bytes.len() as u8], &bytes[..]].concat()
    }
}

/// Bits travel as the values 0 and 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Read {
        table: Table,
        start: u16,
        count: u16,
    },
    /// Function 5 or 6; any table of bits means the coils, and any other the holding registers.
    WriteOne {
        table: Table,
        address: u16,
        value: u16,
    },
    /// Function 15 or 16.
    WriteMany {
        table: Table,
        start: u16,
        values: Vec<u16>,
    },
}

/// The values read, none for a write, or the device's refusal.
pub type Reply = Result<Vec<u16>, Exception>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exception(pub u8);

impl Exception {
    pub const ILLEGAL_FUNCTION: Self = Self(1);
    pub const ILLEGAL_ADDRESS: Self = Self(2);
    pub const ILLEGAL_VALUE: Self = Self(3);
    pub const DEVICE_FAILURE: Self = Self(4);
    pub const BUSY: Self = Self(6);
    pub const NO_SUCH_UNIT: Self = Self(10);

    /// The device has no such table or address, as opposed to a passing fault.
    pub fn is_permanent(self) -> bool {
        matches!(self.0, 1..=3)
    }

    /// A gateway answered in place of a unit that it cannot reach.
    pub fn is_from_gateway(self) -> bool {
        matches!(self.0, 10 | 11)
    }

    /// The request may have been, or may yet be, carried out.
    pub fn leaves_doubt(self) -> bool {
        matches!(self.0, 4 | 5 | 11)
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self.0 {
            1 => "illegal function",
            2 => "illegal data address",
            3 => "illegal data value",
            4 => "device failure",
            5 => "accepted, still working",
            6 => "device busy",
            8 => "memory parity error",
            10 => "gateway path unavailable",
            11 => "no answer behind the gateway",
            _ => "not in the standard",
        };
        write!(f, "exception {} ({meaning})", self.0)
    }
}

const COIL_ON: u16 = 0xFF00;

impl Request {
    fn function(&self) -> u8 {
        match self {
            Self::Read { table, .. } => *table as u8,
            Self::WriteOne { table, .. } => 6 - u8::from(table.holds_bits()),
            Self::WriteMany { table, .. } => 16 - u8::from(table.holds_bits()),
        }
    }

    /// The function and two numbers. A write's reply repeats them.
    fn head(&self) -> Vec<u8> {
        let (first, second) = match self {
            Self::Read { start, count, .. } => (*start, *count),
            Self::WriteOne { table, address, value } if table.holds_bits() => {
                (*address, if *value == 0 { 0 } else { COIL_ON })
            }
            Self::WriteOne { address, value, .. } => (*address, *value),
            Self::WriteMany { start, values, .. } => (*start, values.len() as u16),
        };
        [&[self.function()][..], &first.to_be_bytes(), &second.to_be_bytes()].concat()
    }

    pub fn encode(&self) -> Vec<u8> {
        match self {
            Self::WriteMany { table, values, .. } => [self.head(), table.pack(values)].concat(),
            _ => self.head(),
        }
    }

    /// Gives no value unless the whole reply fits this request.
    pub fn decode_reply(&self, pdu: &[u8]) -> Result<Reply, Violation> {
        match (self, pdu) {
            (_, &[function, code]) if function == self.function() | 0x80 => {
                Ok(Err(Exception(code)))
            }
            (Self::Read { table, count, .. }, [function, length, bytes @ ..])
                if *function == self.function()
                    && usize::from(*length) == bytes.len()
                    && bytes.len() == table.bytes_for(*count) =>
            {
                Ok(Ok(table.unpack(bytes, *count)))
            }
            (Self::WriteOne { .. } | Self::WriteMany { .. }, echo) if echo == self.head() => {
                Ok(Ok(Vec::new()))
            }
            _ => violation(format!(
                "the reply to function {} does not fit its request",
                self.function()
            )),
        }
    }

    /// A server's reading of a request.
    pub fn decode(pdu: &[u8]) -> Result<Self, Exception> {
        let table = match pdu.first() {
            Some(1 | 5 | 15) => Table::Coils,
            Some(2) => Table::DiscreteInputs,
            Some(3 | 6 | 16) => Table::HoldingRegisters,
            Some(4) => Table::InputRegisters,
            _ => return Err(Exception::ILLEGAL_FUNCTION),
        };
        let [function, a0, a1, b0, b1, rest @ ..] = pdu else {
            return Err(Exception::ILLEGAL_VALUE);
        };
        let (start, number) = (u16::from_be_bytes([*a0, *a1]), u16::from_be_bytes([*b0, *b1]));
        let is_count =
            (1..=if table.holds_bits() { MOST_BITS } else { MOST_REGISTERS }).contains(&number);
        match (function, rest) {
            (1..=4, []) if is_count => Ok(Self::Read { table, start, count: number }),
            (5, []) if matches!(number, 0 | COIL_ON) => {
                Ok(Self::WriteOne { table, address: start, value: number.min(1) })
            }
            (6, []) => Ok(Self::WriteOne { table, address: start, value: number }),
            (15 | 16, [length, bytes @ ..])
                if is_count
                    && usize::from(*length) == bytes.len()
                    && bytes.len() == table.bytes_for(number) =>
            {
                Ok(Self::WriteMany { table, start, values: table.unpack(bytes, number) })
            }
            _ => Err(Exception::ILLEGAL_VALUE),
        }
    }

    /// A server's reply to `pdu`, with `serve` doing the work.
    pub fn answer(pdu: &[u8], serve: impl FnOnce(&Self) -> Reply) -> Vec<u8> {
        match Self::decode(pdu) {
            Ok(request) => request.encode_reply(serve(&request)),
            Err(Exception(code)) => vec![pdu.first().unwrap_or(&0) | 0x80, code],
        }
    }

    pub fn encode_reply(&self, reply: Reply) -> Vec<u8> {
        match (reply, self) {
            (Ok(values), Self::Read { table, .. }) => {
                [vec![*table as u8], table.pack(&values)].concat()
            }
            (Ok(_), _) => self.head(),
            (Err(Exception(code)), _) => vec![self.function() | 0x80, code],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;

    #[test]
    fn each_function_reads_the_same_from_both_ends() {
        let (coils, holding) = (Table::Coils, Table::HoldingRegisters);
        for (request, sent, reply, values) in [
            (
                Request::Read { table: coils, start: 19, count: 10 },
                "01 00 13 00 0A",
                "01 02 05 02",
                vec![1, 0, 1, 0, 0, 0, 0, 0, 0, 1],
            ),
            (
                Request::Read { table: Table::InputRegisters, start: 8, count: 2 },
                "04 00 08 00 02",
                "04 04 00 0A FF FE",
                vec![10, 65534],
            ),
            (
                Request::WriteOne { table: coils, address: 3, value: 1 },
                "05 00 03 FF 00",
                "05 00 03 FF 00",
                vec![],
            ),
            (
                Request::WriteOne { table: holding, address: 1, value: 3 },
                "06 00 01 00 03",
                "06 00 01 00 03",
                vec![],
            ),
            (
                Request::WriteMany { table: coils, start: 4, values: vec![0, 1] },
                "0F 00 04 00 02 01 02",
                "0F 00 04 00 02",
                vec![],
            ),
            (
                Request::WriteMany { table: holding, start: 1, values: vec![258] },
                "10 00 01 00 01 02 01 02",
                "10 00 01 00 01",
                vec![],
            ),
        ] {
            assert_eq!(request.encode(), hex(sent));
            assert_eq!(Request::decode(&hex(sent)).as_ref(), Ok(&request));
            assert_eq!(Request::answer(&hex(sent), |_| Ok(values.clone())), hex(reply));
            assert_eq!(request.decode_reply(&hex(reply)), Ok(Ok(values)));
        }
    }

    #[test]
    fn a_reply_that_does_not_fit_gives_no_value() {
        let read = Request::Read { table: Table::HoldingRegisters, start: 0, count: 2 };
        assert_eq!(read.decode_reply(&hex("83 02")), Ok(Err(Exception::ILLEGAL_ADDRESS)));
        for wrong in [
            "03 02 00 01",
            "03 04 00 01 00",
            "04 04 00 01 00 02",
            "03 06 00 01 00 02 00 03",
            "84 02",
            "",
        ] {
            assert!(read.decode_reply(&hex(wrong)).is_err(), "{wrong}");
        }
        let write = Request::WriteOne { table: Table::HoldingRegisters, address: 1, value: 3 };
        assert!(write.decode_reply(&hex("06 00 01 00 04")).is_err());
    }

    #[test]
    fn any_request_that_is_accepted_encodes_to_the_same_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..50_000 {
            let pdu: Vec<u8> = (0..random.usize(0..10))
                .map(|_| [0, 0, 1, 2, 3, 5, 6, 16][random.usize(0..8)])
                .collect();
            if let Ok(request) = Request::decode(&pdu) {
                assert_eq!(request.encode(), pdu);
                accepted += 1;
            }
        }
        assert!(accepted > 100);
    }
}
