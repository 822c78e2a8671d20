//! Link frames: a header and blocks of 16 bytes, each with its check.

use crc::{CRC_16_DNP, Crc};

const CHECK: Crc<u16> = Crc::<u16>::new(&CRC_16_DNP);
const START: [u8; 2] = [0x05, 0x64];
pub(super) const HEADER: usize = 10;
pub(super) const BLOCK: usize = 16;

pub(super) const FROM_MASTER: u8 = 0x80;
pub(super) const PRIMARY: u8 = 0x40;
pub(super) const COUNT_BIT: u8 = 0x20;
pub(super) const RESET: u8 = PRIMARY;
pub(super) const TEST: u8 = PRIMARY | 2;
pub(super) const CONFIRMED_DATA: u8 = PRIMARY | 3;
pub(super) const DATA: u8 = PRIMARY | 4;
pub(super) const REQUEST_STATUS: u8 = PRIMARY | 9;
pub(super) const ACKNOWLEDGE: u8 = 0;
pub(super) const STATUS: u8 = 11;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Frame {
    pub(super) control: u8,
    pub(super) to: u16,
    pub(super) from: u16,
    /// At most 250 bytes.
    pub(super) data: Vec<u8>,
}

fn checked(block: &[u8]) -> Option<&[u8]> {
    let (bytes, check) = block.split_last_chunk()?;
    (CHECK.checksum(bytes).to_le_bytes() == *check).then_some(bytes)
}

/// Of the whole frame, if `header` is sound.
fn length(header: &[u8]) -> Option<usize> {
    let data =
        usize::from(checked(header).filter(|own| own.starts_with(&START))?[2]).checked_sub(5)?;
    Some(HEADER + data + 2 * data.div_ceil(BLOCK))
}

impl Frame {
    /// With the primary bit.
    pub(super) fn function(&self) -> u8 {
        self.control & (PRIMARY | 0x0F)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let first = [START[0], START[1], 5 + self.data.len() as u8, self.control];
        let header = [&first[..], &self.to.to_le_bytes(), &self.from.to_le_bytes()].concat();
        let with_check = |block: &[u8]| [block, &CHECK.checksum(block).to_le_bytes()].concat();
        [&header[..]].into_iter().chain(self.data.chunks(BLOCK)).flat_map(with_check).collect()
    }

    /// `bytes` are exactly one frame.
    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let (header, blocks) = bytes.split_first_chunk::<HEADER>()?;
        length(header).filter(|&length| length == bytes.len())?;
        let data = blocks.chunks(BLOCK + 2).map(checked).collect::<Option<Vec<_>>>()?.concat();
        let [to, from] = [4, 6].map(|at| u16::from_le_bytes([header[at], header[at + 1]]));
        Some(Self { control: header[3], to, from, data })
    }
}

/// Takes the next piece out of `received`: a frame, which may be damaged, or the noise before one.
pub(super) fn take(received: &mut Vec<u8>) -> Option<Vec<u8>> {
    let found = received.windows(HEADER).enumerate().find_map(|(at, own)| Some((at, length(own)?)));
    let end = match found {
        Some((0, length)) => Some(length).filter(|&length| length <= received.len())?,
        Some((at, _)) => at,
        None => (received.len() + 1).checked_sub(HEADER).filter(|&noise| noise > 0)?,
    };
    Some(received.drain(..end).collect())
}
