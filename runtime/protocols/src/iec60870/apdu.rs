//! The three frame formats of IEC 104.

use crate::{Violation, violation};

const START: u8 = 0x68;
pub(super) const LONGEST_ASDU: usize = 249;

pub(super) mod function {
    pub const START: u8 = 0x07;
    pub const STARTED: u8 = 0x0B;
    pub const STOP: u8 = 0x13;
    pub const STOPPED: u8 = 0x23;
    pub const TEST: u8 = 0x43;
    pub const TESTED: u8 = 0x83;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Apdu {
    Information { sent: u16, received: u16, asdu: Vec<u8> },
    Supervisory { received: u16 },
    Unnumbered(u8),
}

impl Apdu {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let (first, second, asdu) = match self {
            Self::Information { sent, received, asdu } => (sent << 1, received << 1, &asdu[..]),
            Self::Supervisory { received } => (1, received << 1, &[][..]),
            Self::Unnumbered(function) => (u16::from(*function), 0, &[][..]),
        };
        out.extend([START, 4 + asdu.len() as u8]);
        out.extend(first.to_le_bytes().iter().chain(&second.to_le_bytes()).chain(asdu));
    }

    /// Takes the first frame off `bytes`, once all of it is there.
    pub(super) fn take(bytes: &mut &[u8]) -> Result<Option<Self>, Violation> {
        let (length, rest) = match **bytes {
            [] | [START] => return Ok(None),
            [START, length @ 4..=253, ref rest @ ..] => (usize::from(length), rest),
            _ => return violation("what arrived is not IEC 104"),
        };
        let Some(([c0, c1, c2, c3, asdu @ ..], after)) = rest.split_at_checked(length) else {
            return Ok(None);
        };
        *bytes = after;
        let received = u16::from_le_bytes([*c2, *c3]) >> 1;
        Ok(Some(match (c0 & 3, asdu.is_empty()) {
            (0 | 2, false) => Self::Information {
                sent: u16::from_le_bytes([*c0, *c1]) >> 1,
                received,
                asdu: asdu.to_vec(),
            },
            (1, true) => Self::Supervisory { received },
            (3, true) => Self::Unnumbered(*c0),
            _ => return violation("a frame's length does not fit its format"),
        }))
    }
}
