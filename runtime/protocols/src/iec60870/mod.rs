//! IEC 60870-5-101 and -104: one codec, two kinds of link under it, and the two roles on top.

mod codec;
mod dissect;
mod file_transfer;
mod link;
mod master;
mod message;
mod outstation;

pub use codec::{
    Asdu, Coding, Field, FieldSizes, Flags, Number, Object, Part, Reader, TimeTag, Type, Types,
    cause, type_id,
};
pub use dissect::{Dissection, Framing};
pub use file_transfer::{FileEntry, FileName, Transfer, Transferred};
pub use link::{Line, LineMode, LineSettings, Link, LinkEvent, LinkOrder, LinkSettings, Traced};
pub use master::{Command, CommandEnd, Duty, Master, MasterEvent, MasterSettings, Schedule};
pub use message::Message;
pub use outstation::{
    Controlled, Outstation, OutstationEvent, OutstationSettings, Progress, Served, Ticket,
};

pub use crate::Now;

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[cfg(test)]
fn test_start() -> Now {
    Now { instant: std::time::Instant::now(), time: "2026-01-31T12:30:00Z".parse().unwrap() }
}
