//! J1939, as a listener needs it: identifiers, messages of many packets, parameters, and candump's logs.

mod log;
mod parameter;
#[cfg(test)]
mod tests;
mod transport;

use crate::{Detail, Gist, to_hex};
pub use log::{LogEntry, read_log_line};
pub use parameter::{Bits, is_valid};
pub use transport::Listener;

/// A CAN frame with an identifier of 29 bits.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub id: u32,
    pub data: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub pgn: u32,
    pub source: u8,
    pub data: Vec<u8>,
}

const EVERYONE: u8 = 255;

/// Below 240, the format byte is followed by a destination and not by more of the number.
pub fn pgn_of(id: u32) -> u32 {
    let pgn = id >> 8 & 0x3_FFFF;
    if pgn >> 8 & 0xFF < 240 { pgn & !0xFF } else { pgn }
}

impl Frame {
    fn source(&self) -> u8 {
        self.id as u8
    }

    fn destination(&self) -> u8 {
        if self.id >> 16 & 0xFF < 240 { (self.id >> 8) as u8 } else { EVERYONE }
    }

    /// For a frame log: the identifier, high byte first, and the data.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.id.to_be_bytes()[..], &self.data].concat()
    }
}

/// Of what [`Frame::to_bytes`] gave.
pub fn gist(bytes: &[u8]) -> Gist {
    let Some((id, data)) = bytes.split_first_chunk() else {
        return Gist::of_fault("this is no CAN frame", bytes);
    };
    let frame = Frame { id: u32::from_be_bytes(*id), data: data.to_vec() };
    let kind = match pgn_of(frame.id) {
        transport::ANNOUNCEMENT => format!("{}, transport control", transport::ANNOUNCEMENT),
        transport::PACKET => format!("{}, transport data", transport::PACKET),
        pgn => pgn.to_string(),
    };
    let details = vec![
        Detail::new("Identifier", "Priority", frame.id >> 26 & 7, 0..1),
        Detail::new("Identifier", "PGN", &kind, 0..3),
        Detail::new("Identifier", "Destination", frame.destination(), 2..3),
        Detail::new("Identifier", "Source", frame.source(), 3..4),
        Detail::new("Data", "Bytes", to_hex(data), 4..bytes.len()),
    ];
    Gist {
        frame: format!("{:08X}", frame.id),
        station: frame.source().to_string(),
        kind: format!("PGN {kind}"),
        content: to_hex(data),
        details,
    }
}
