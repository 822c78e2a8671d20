//! Modbus: requests and replies, and their framing on TCP and on a serial line.

mod dissect;
mod pdu;
pub mod rtu;
mod tcp;

pub use dissect::{rtu_gist, tcp_gist};
pub use pdu::{Exception, MOST_BITS, Reply, Request, Table};
pub use tcp::Frame;
