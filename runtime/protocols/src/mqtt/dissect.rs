//! A packet in words, for the frame log.

use super::sparkplug::{DataType, Datum, Metric, Payload, Topic, Wire};
use super::{ConnectReturnCode, Packet, Publish, Reader, SubscribeReasonCode};
use crate::{Detail, Gist};

const METRICS_IN_A_LINE: usize = 8;
const LONGEST_TEXT: usize = 200;

fn printable(text: &str) -> String {
    text.chars().take(LONGEST_TEXT).map(|own| if own.is_control() { ' ' } else { own }).collect()
}

/// Only a birth must give the type, so a negative number may show as its bits.
fn metric_words(metric: &Metric) -> (String, String) {
    let name = metric.name.as_deref().map_or(format!("alias {}", metric.alias()), printable);
    let typed = metric.value.as_ref().and_then(|wire| DataType(metric.datatype()).read(wire));
    let value = match (typed, &metric.value) {
        _ if metric.is_null => "null".to_owned(),
        (Some(Datum::Whole(number)), _) => number.to_string(),
        (Some(Datum::Time(time)), _) => time.to_string(),
        (_, Some(Wire::Int(bits))) => bits.to_string(),
        (_, Some(Wire::Long(bits))) => bits.to_string(),
        (_, Some(Wire::Float(number))) => number.to_string(),
        (_, Some(Wire::Double(number))) => number.to_string(),
        (_, Some(Wire::Boolean(is_on))) => is_on.to_string(),
        (_, Some(Wire::Text(text))) => printable(text),
        (_, None) => "no plain value".to_owned(),
    };
    (name, value + if metric.is_historical { " (historical)" } else { "" })
}

fn message_gist(message: &Publish, bytes: &[u8]) -> Gist {
    let (start, station) = (bytes.len() - message.payload.len(), printable(&message.topic));
    let detail = |name: &str, value: &str| Detail::new("Payload", name, value, start..bytes.len());
    let mut gist = Gist {
        kind: if message.retain { "Publish, retained" } else { "Publish" }.to_owned(),
        details: vec![Detail::new("MQTT", "Topic", &station, 0..start)],
        station,
        ..Gist::default()
    };
    match Topic::parse(&message.topic).map(|_| Payload::from_bytes(&message.payload)) {
        None => {
            gist.content = printable(&String::from_utf8_lossy(&message.payload));
            gist.details.push(detail("Text", &gist.content));
        }
        Some(Err(cause)) => {
            gist.details.push(Detail::new("Fault", "Cause", &cause, start..bytes.len()));
            gist.content = cause.0;
        }
        Some(Ok(payload)) => {
            let all: Vec<_> = payload.metrics.iter().map(metric_words).collect();
            let first = all.iter().take(METRICS_IN_A_LINE);
            let mut words: Vec<_> =
                first.map(|(name, value)| format!("{name} = {value}")).collect();
            let more = all.len() - words.len();
            words.extend((more > 0).then(|| format!("and {more} more")));
            gist.content = words.join(",  ");
            gist.frame = payload.seq.map(|seq| seq.to_string()).unwrap_or_default();
            gist.details.extend(all.iter().map(|(name, value)| detail(name, value)));
        }
    }
    gist
}

pub fn gist(bytes: &[u8]) -> Gist {
    let mut reader = Reader::default();
    reader.push(bytes);
    let (packet, bytes) = match reader.take() {
        Ok(Some(whole)) => whole,
        Ok(None) => return Gist::of_fault("the packet is cut short", bytes),
        Err(cause) => return Gist::of_fault(&cause.0, bytes),
    };
    let (kind, content) = match packet {
        Packet::Publish(message) => return message_gist(&message, &bytes),
        Packet::ConnAck(answer) if answer.code != ConnectReturnCode::Success => {
            return Gist::of_fault(&format!("connection refused: {:?}", answer.code), &bytes);
        }
        Packet::SubAck(answer) if answer.return_codes.contains(&SubscribeReasonCode::Failure) => {
            return Gist::of_fault("subscription refused", &bytes);
        }
        Packet::Connect(own) => ("Connect", printable(&own.client_id)),
        Packet::Subscribe(own) => {
            let filters: Vec<_> = own.filters.into_iter().map(|filter| filter.path).collect();
            ("Subscribe", printable(&filters.join(", ")))
        }
        Packet::ConnAck(_) => ("Connected", String::new()),
        Packet::SubAck(_) => ("Subscribed", String::new()),
        Packet::PubAck(_) => ("Acknowledge", String::new()),
        Packet::PingReq => ("Ping", String::new()),
        Packet::PingResp => ("Ping answer", String::new()),
        other => ("Other", printable(&format!("{other:?}"))),
    };
    let details = vec![Detail::new("MQTT", "Packet", kind, 0..bytes.len())];
    Gist { kind: kind.to_owned(), content, details, ..Gist::default() }
}
