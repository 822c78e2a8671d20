//! Modbus: requests and replies, and their framing on TCP.

mod pdu;
mod tcp;

pub use pdu::{Exception, MOST_BITS, Reply, Request, Table};
pub use tcp::Frame;
