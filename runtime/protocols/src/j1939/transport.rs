//! Puts long messages together, both broadcasts and those between two other stations.

use std::collections::HashMap;
use std::time::Duration;

use super::{Frame, Message, pgn_of};

pub(super) const ANNOUNCEMENT: u32 = 0xEC00;
pub(super) const PACKET: u32 = 0xEB00;
const REQUEST_TO_SEND: u8 = 16;
const CLEAR_TO_SEND: u8 = 17;
const BROADCAST: u8 = 32;
const ABORT: u8 = 255;
/// The longest of the standard's timeouts.
const PATIENCE: Duration = Duration::from_millis(1250);

struct Transfer {
    pgn: u32,
    size: usize,
    data: Vec<u8>,
    last: Duration,
}

#[derive(Default)]
pub struct Listener {
    /// By source and destination.
    transfers: HashMap<(u8, u8), Transfer>,
}

impl Listener {
    /// `time` is the bus's own, from any start. A message with a packet missing is dropped.
    pub fn take(&mut self, frame: Frame, time: Duration) -> Option<Message> {
        let (source, destination) = (frame.source(), frame.destination());
        self.transfers.retain(|_, transfer| time.abs_diff(transfer.last) <= PATIENCE);
        match (pgn_of(frame.id), &frame.data[..]) {
            (ANNOUNCEMENT, &[kind, low, high, packets, _, a, b, c]) => {
                let (pgn, size) = (
                    pgn_of(u32::from_le_bytes([0, a, b, c])),
                    usize::from(u16::from_le_bytes([low, high])),
                );
                let own = [(source, destination), (destination, source)];
                match kind {
                    REQUEST_TO_SEND | BROADCAST
                        if size > 0 && size.div_ceil(7) == usize::from(packets) =>
                    {
                        self.transfers
                            .insert(own[0], Transfer { pgn, size, data: Vec::new(), last: time });
                    }
                    REQUEST_TO_SEND | BROADCAST => drop(self.transfers.remove(&own[0])),
                    CLEAR_TO_SEND => self.transfers.get_mut(&own[1])?.last = time,
                    ABORT => self
                        .transfers
                        .retain(|key, transfer| transfer.pgn != pgn || !own.contains(key)),
                    _ => {}
                }
                None
            }
            (PACKET, &[number @ 1..=255, ref part @ ..]) => {
                let mut transfer = self.transfers.remove(&(source, destination))?;
                let start = 7 * usize::from(number - 1);
                // A receiver may ask for packets again, but a broadcast only runs forwards.
                let may_go_back = destination != super::EVERYONE;
                if start == transfer.data.len() || (may_go_back && start < transfer.data.len()) {
                    transfer.data.truncate(start);
                    transfer.data.extend(part.iter().take(7.min(transfer.size - start)));
                } else if !may_go_back {
                    return None;
                }
                if transfer.data.len() == transfer.size {
                    return Some(Message { pgn: transfer.pgn, source, data: transfer.data });
                }
                self.transfers.insert((source, destination), Transfer { last: time, ..transfer });
                None
            }
            (ANNOUNCEMENT | PACKET, _) => None,
            (pgn, _) => Some(Message { pgn, source, data: frame.data }),
        }
    }
}
