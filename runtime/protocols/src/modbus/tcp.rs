//! The MBAP header.

use crate::{Violation, violation};

const HEADER: usize = 7;
const LONGEST_PDU: usize = 253;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub transaction: u16,
    pub unit: u8,
    pub pdu: Vec<u8>,
}

impl Frame {
    pub fn encode(&self) -> Vec<u8> {
        let length = self.pdu.len() as u16 + 1;
        [
            &self.transaction.to_be_bytes()[..],
            &[0, 0],
            &length.to_be_bytes(),
            &[self.unit],
            &self.pdu,
        ]
        .concat()
    }

    /// Takes the first frame out of `received`, once all of it is there.
    pub fn take(received: &mut Vec<u8>) -> Result<Option<Self>, Violation> {
        let Some(&[t0, t1, p0, p1, l0, l1, unit]) = received.first_chunk::<HEADER>() else {
            return Ok(None);
        };
        let length = usize::from(u16::from_be_bytes([l0, l1]));
        if [p0, p1] != [0, 0] || !(2..=LONGEST_PDU + 1).contains(&length) {
            return violation("what arrived is not Modbus TCP");
        }
        let Some(pdu) = received.get(HEADER..HEADER + length - 1).map(<[u8]>::to_vec) else {
            return Ok(None);
        };
        received.drain(..HEADER + pdu.len());
        Ok(Some(Self { transaction: u16::from_be_bytes([t0, t1]), unit, pdu }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;

    #[test]
    fn a_frame_that_trickles_in_is_taken_when_whole() {
        let bytes = hex("12 34 00 00 00 03 07 83 02");
        let mut received = Vec::new();
        for byte in &bytes {
            assert_eq!(Frame::take(&mut received), Ok(None));
            received.push(*byte);
        }
        let frame = Frame::take(&mut received).unwrap().unwrap();
        assert_eq!(
            (frame.transaction, frame.unit, frame.encode(), received.len()),
            (0x1234, 7, bytes, 0)
        );
        assert!(Frame::take(&mut b"HTTP/1.1 400".to_vec()).is_err());
    }
}
