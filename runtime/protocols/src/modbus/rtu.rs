//! RTU frames. They are told apart by their length and their check, since neither a USB adapter nor TCP keeps the gaps.

use crc::{CRC_16_MODBUS, Crc};

const CHECK: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);
/// A reply that claims 255 bytes of data.
const LONGEST: usize = 260;

pub fn encode(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let mut frame = [&[unit], pdu].concat();
    frame.extend(CHECK.checksum(&frame).to_le_bytes());
    frame
}

/// The unit and the PDU of exactly one frame.
pub fn decode(frame: &[u8]) -> Option<(u8, &[u8])> {
    match frame.split_last_chunk()? {
        (checked @ [unit, _, ..], check) if CHECK.checksum(checked).to_le_bytes() == *check => {
            Some((*unit, &checked[1..]))
        }
        _ => None,
    }
}

fn reply_length(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [_, 0x81..=0xFF, ..] => Some(5),
        [_, 1..=4, count, ..] => Some(5 + usize::from(*count)),
        [_, 5 | 6 | 15 | 16, ..] => Some(8),
        _ => None,
    }
}

/// Takes the next piece out of `received`: a reply of `unit`, or the noise and other units' frames before one.
pub fn take_reply(received: &mut Vec<u8>, unit: u8, function: u8) -> Option<Vec<u8>> {
    let mut noise = received.len().saturating_sub(LONGEST);
    for at in 0..received.len() {
        let rest = &received[at..];
        if rest[0] != unit || rest.get(1).is_none_or(|own| own & 0x7F != function) {
            continue;
        }
        match reply_length(rest).and_then(|length| rest.get(..length)) {
            Some(frame) if decode(frame).is_some() => {
                let end = if at == 0 { frame.len() } else { at };
                return Some(received.drain(..end).collect());
            }
            Some(_) => {}
            // What follows may be this reply's data, however like a frame it looks.
            None => {
                noise = noise.min(at);
                break;
            }
        }
    }
    (noise > 0).then(|| received.drain(..noise).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;

    #[test]
    fn the_check_is_sent_low_byte_first() {
        assert_eq!(encode(1, &hex("03 00 00 00 0A")), hex("01 03 00 00 00 0A C5 CD"));
    }

    #[test]
    fn a_reply_is_found_behind_noise_however_it_is_cut_and_a_damaged_one_never() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            // Its data hold what would be a refusal.
            let mut data = encode(7, &[0x83, 2]);
            data.extend((0..random.usize(..60)).map(|_| random.u8(..)));
            let reply = encode(7, &[&[3, data.len() as u8], &data[..]].concat());
            let mut sent = reply.clone();
            let is_damaged = round % 2 == 1;
            sent[reply.len() - 1] ^= u8::from(is_damaged) << random.u8(..8);
            let noise = (0..random.usize(..600)).map(|_| random.u8(8..)).collect();
            let (mut received, mut pieces) = (Vec::new(), Vec::new());
            for part in [noise, encode(8, &[3, 2, 0, 1]), sent].concat().chunks(random.usize(1..40))
            {
                received.extend(part);
                pieces.extend(std::iter::from_fn(|| take_reply(&mut received, 7, 3)));
                assert!(received.len() <= LONGEST);
            }
            let is_whole = |piece: &&Vec<u8>| {
                decode(piece).is_some_and(|(unit, pdu)| unit == 7 && (pdu[0] == 3 || !is_damaged))
            };
            let found: Vec<_> = pieces.iter().filter(is_whole).collect();
            assert_eq!(found, Vec::from_iter((!is_damaged).then_some(&reply)));
        }
    }
}
