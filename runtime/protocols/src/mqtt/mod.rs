//! MQTT 3.1.1 packets, and the Sparkplug B payloads in them.

mod dissect;
pub mod sparkplug;

use ::bytes::BytesMut;
pub use dissect::gist;
use mqttbytes::Error;
pub use mqttbytes::QoS;
pub use mqttbytes::v4::{
    Connect, ConnectReturnCode, LastWill, Packet, Publish, SubscribeReasonCode,
};
use mqttbytes::v4::{PubAck, Subscribe, SubscribeFilter};

use crate::{Violation, violation};

pub const LONGEST_PACKET: usize = 8 << 20;
pub const PING: [u8; 2] = [0xC0, 0];

/// Cuts a stream into packets.
#[derive(Default)]
pub struct Reader(BytesMut);

impl Reader {
    pub fn push(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// The next whole packet, with its bytes.
    pub fn take(&mut self) -> Result<Option<(Packet, Vec<u8>)>, Violation> {
        let damaged = |cause| Violation(format!("a packet is not MQTT 3.1.1: {cause:?}"));
        let length = match mqttbytes::check(self.0.iter(), LONGEST_PACKET) {
            Ok(header) => header.frame_length(),
            Err(Error::InsufficientBytes(_)) => return Ok(None),
            Err(Error::PayloadSizeLimitExceeded(length)) => {
                return violation(format!(
                    "a packet has {length} bytes, and at most {LONGEST_PACKET} are taken"
                ));
            }
            Err(cause) => return Err(damaged(cause)),
        };
        let bytes = self.0[..length].to_vec();
        let packet = mqttbytes::v4::read(&mut self.0, LONGEST_PACKET).map_err(damaged)?;
        Ok(Some((packet, bytes)))
    }
}

fn written(
    write: impl FnOnce(&mut BytesMut) -> Result<usize, Error>,
) -> Result<Vec<u8>, Violation> {
    let mut bytes = BytesMut::new();
    write(&mut bytes).map_err(|cause| Violation(format!("a packet cannot be made: {cause:?}")))?;
    Ok(bytes.into())
}

pub fn connect(connect: &Connect) -> Result<Vec<u8>, Violation> {
    written(|bytes| connect.write(bytes))
}

pub fn subscribe(filters: Vec<String>, qos: QoS) -> Result<Vec<u8>, Violation> {
    let filters = filters.into_iter().map(|filter| SubscribeFilter::new(filter, qos)).collect();
    written(|bytes| Subscribe { pkid: 1, filters }.write(bytes))
}

pub fn publish(message: &Publish) -> Result<Vec<u8>, Violation> {
    written(|bytes| message.write(bytes))
}

pub fn acknowledge(message: &Publish) -> Result<Vec<u8>, Violation> {
    written(|bytes| PubAck::new(message.pkid).write(bytes))
}

#[cfg(test)]
mod tests {
    use super::sparkplug::{DataType, Datum, Metric, Payload, Wire};
    use super::*;

    fn data() -> Vec<u8> {
        let metric = Metric::new("Level", DataType::INT64, Wire::Long(-7_i64 as u64));
        let payload = Payload { timestamp: Some(1), metrics: vec![metric], seq: Some(3) };
        publish(&Publish::new("spBv1.0/g/NDATA/n", QoS::AtMostOnce, payload.to_bytes())).unwrap()
    }

    #[test]
    fn a_packet_is_taken_when_it_is_whole_and_put_into_words() {
        let (bytes, mut reader) = (data(), Reader::default());
        for byte in &bytes {
            assert_eq!(reader.take(), Ok(None));
            reader.push(&[*byte]);
        }
        assert_eq!(reader.take().unwrap().unwrap().1, bytes);
        let gist = gist(&bytes);
        assert_eq!(
            [gist.frame, gist.station, gist.kind, gist.content],
            ["3", "spBv1.0/g/NDATA/n", "Publish", "Level = -7"]
        );
        reader.push(&[0x30, 0xFF, 0xFF, 0xFF, 0x7F]);
        assert!(reader.take().unwrap_err().0.contains("at most"));
    }

    #[test]
    fn damaged_packets_are_told_apart_without_a_panic() {
        let (mut random, mut faults) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut bytes = data();
            for _ in 0..3 {
                let at = random.usize(..bytes.len());
                bytes[at] = random.u8(..);
            }
            faults += gist(&bytes).details.iter().filter(|own| own.layer == "Fault").count();
        }
        assert!((1..20_000).contains(&faults), "{faults}");
    }

    #[test]
    fn narrow_numbers_have_their_sign_in_either_width() {
        for raw in [0xFE, 0xFFFF_FFFE] {
            assert_eq!(DataType(1).read(&Wire::Int(raw)), Some(Datum::Whole(-2)));
        }
        assert_eq!(DataType(7).read(&Wire::Long(4_000_000_000)), Some(Datum::Whole(4_000_000_000)));
        assert_eq!(DataType(2).whole(-2), Some(Wire::Int(0xFFFE)));
        assert_eq!([DataType(1).whole(128), DataType(5).whole(-1)], [None, None]);
        assert_eq!(DataType::BOOLEAN.read(&Wire::Int(1)), None);
    }
}
