//! Numbers in a message.

/// Counted as a DBC file does: from the low bit of the first byte.
#[derive(Clone, Copy, Debug)]
pub struct Bits {
    /// Its lowest bit; of a big-endian number, its highest.
    pub start: usize,
    /// At most 64.
    pub length: usize,
    pub is_big_endian: bool,
}

impl Bits {
    /// `None` when the message is too short.
    pub fn read(self, data: &[u8]) -> Option<u64> {
        let from_the_top = |step: usize| match self.is_big_endian {
            true => ((self.start ^ 7) + step) ^ 7,
            false => self.start + self.length - 1 - step,
        };
        (0..self.length).map(from_the_top).try_fold(0, |number, at| {
            Some(number << 1 | u64::from(data.get(at / 8)? >> (at % 8) & 1))
        })
    }
}

/// False for what the standard keeps for "error", "not available" and other indicators.
pub fn is_valid(number: u64, length: usize) -> bool {
    match length {
        ..=1 => true,
        2..=7 => number < (1 << length) - 2,
        9..=11 => number < (1 << length) - 5,
        _ => number >> (length - 8) <= 0xFA,
    }
}
