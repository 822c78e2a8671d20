//! IEC 60870-5-101 and -104 on sockets and serial ports.

mod connection;
mod line;
pub(crate) mod master;
mod network;
pub(crate) mod outstation;
mod values;

pub use connection::Connection;
use mimic_engine::{Direction, Traffic};
use mimic_model::device::iec::Iec;
use mimic_protocols::iec60870::{Framing, Traced};
pub(crate) use network::NetworkEnd;

pub(crate) use crate::timing::now;
pub use crate::timing::sleep_until;
use crate::timing::{milliseconds, seconds};

fn framing(iec: Iec<'_>) -> Framing {
    Framing::new(iec.medium.sizes(), iec.medium.link_size())
}

fn record(traffic: &Traffic, connection: u32, frames: impl IntoIterator<Item = Traced>) {
    let direction =
        |frame: &Traced| if frame.is_sent { Direction::Sent } else { Direction::Received };
    traffic.record(connection, frames.into_iter().map(|frame| (direction(&frame), frame.bytes)));
}
