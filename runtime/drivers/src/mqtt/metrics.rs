//! Samples as Sparkplug metrics, and what our nodes and hosts tell each other beyond the standard.

use jiff::Timestamp;
use mimic_engine::{Failure, Outcome};
use mimic_model::device::mqtt::Edge;
use mimic_model::{Quality, Sample, TagType, Value};
use mimic_protocols::mqtt::sparkplug::{
    DataType, Datum, Metric, Property, Topic, Wire, stamp, time,
};
use serde_json::{Value as Json, json};

/// In a command, its ID; from the node, the answer to it. Sparkplug itself has no answers.
pub(super) const COMMAND: &str = "Mimicboard/Command";
/// In a command, the time from which history is wanted; from the node, from when all has been sent.
pub(super) const BACKFILL: &str = "Mimicboard/Backfill";
/// The milliseconds within which the node will speak again.
pub(super) const HEARTBEAT: &str = "Mimicboard/Heartbeat";

const QUALITY: &str = "Quality";
const QUALITY_WORD: &str = "Mimicboard/Quality";
const GOOD: u32 = 192;
const STALE: u32 = 500;
const BAD: u32 = 0;

pub(super) fn topic(edge: &Edge, verb: &str, device: &str) -> String {
    Topic { group: &edge.group, verb, node: &edge.node, device }.to_string()
}

pub(super) fn datatype_of(kind: TagType) -> DataType {
    match kind {
        TagType::Bool => DataType::BOOLEAN,
        TagType::Int => DataType::INT64,
        TagType::Float => DataType::DOUBLE,
        TagType::Text => DataType::STRING,
        TagType::Time => DataType::DATE_TIME,
    }
}

/// `None` if it does not fit. A whole type rounds.
pub(super) fn to_wire(value: &Value, datatype: DataType) -> Option<Wire> {
    let number = || value.as_number().filter(|number| number.is_finite());
    match (datatype, value) {
        (DataType::BOOLEAN, _) => Some(Wire::Boolean(value.convert(TagType::Bool).ok()?.is_on())),
        (DataType::DOUBLE, _) => number().map(Wire::Double),
        (DataType::FLOAT, _) => {
            Some(number()? as f32).filter(|own| own.is_finite()).map(Wire::Float)
        }
        (DataType::DATE_TIME, Value::Time(time)) => {
            time.as_millisecond().try_into().ok().map(Wire::Long)
        }
        _ if datatype.is_text() => Some(Wire::Text(value.to_string())),
        _ => datatype.whole(value.as_integer().or_else(|| Some(number()?.round() as i128))?),
    }
}

pub(super) fn from_wire(wire: &Wire, datatype: DataType) -> Option<Value> {
    match datatype.read(wire)? {
        Datum::Whole(number) => Value::from_integer(number),
        Datum::Real(number) => Some(Value::Float(number)),
        Datum::Flag(is_on) => Some(Value::Bool(is_on)),
        Datum::Text(text) => Some(text.as_str().into()),
        Datum::Time(time) => Some(Value::Time(time)),
    }
}

/// One of the node's own.
pub(super) fn own_metric(name: &str, datatype: DataType, value: Wire) -> Metric {
    Metric { timestamp: Some(stamp(Timestamp::now())), ..Metric::new(name, datatype, value) }
}

pub(super) fn to_metric(name: &str, datatype: DataType, sample: &Sample) -> Metric {
    let value = sample.value.as_ref().and_then(|value| to_wire(value, datatype));
    let is_unfit = sample.value.is_some() && value.is_none();
    let quality = if is_unfit { sample.quality.max(Quality::Invalid) } else { sample.quality };
    let mut metric = Metric {
        name: Some(name.to_owned()),
        timestamp: Some(stamp(sample.time)),
        datatype: Some(datatype.0),
        is_null: value.is_none(),
        value,
        ..Metric::default()
    };
    let code = match quality {
        Quality::Good | Quality::Forced => GOOD,
        Quality::Simulated | Quality::Stale => STALE,
        Quality::Unknown | Quality::Invalid | Quality::Bad => BAD,
    };
    let code = Property { datatype: Some(DataType::INT32.0), int: Some(code), text: None };
    metric.add_property(QUALITY, code);
    if quality != Quality::Good {
        let text = Some(quality.word().to_owned());
        let word = Property { datatype: Some(DataType::STRING.0), int: None, text };
        metric.add_property(QUALITY_WORD, word);
    }
    metric
}

/// `otherwise` is for one without a time.
pub(super) fn to_sample(metric: &Metric, datatype: DataType, otherwise: Timestamp) -> Sample {
    let word = metric.property(QUALITY_WORD).and_then(|own| own.text().parse().ok());
    let quality = word.unwrap_or(match metric.property(QUALITY).map(|own| own.int) {
        None | Some(Some(GOOD)) => Quality::Good,
        Some(Some(STALE)) => Quality::Stale,
        Some(_) => Quality::Bad,
    });
    let wire = metric.value.as_ref().filter(|_| !metric.is_null);
    let value = wire.and_then(|wire| from_wire(wire, datatype));
    let quality =
        if value.is_none() && quality < Quality::Unknown { Quality::Invalid } else { quality };
    Sample { value, quality, time: metric.timestamp.and_then(time).unwrap_or(otherwise) }
}

pub(super) fn answer(id: &str, outcome: &Outcome) -> Metric {
    let (result, cause) = match outcome {
        Ok(()) => ("confirmed", String::new()),
        Err(Failure::Unconfirmed(cause)) => ("unconfirmed", cause.clone()),
        Err(failure) if failure.may_have_acted() => ("unconfirmed", failure.to_string()),
        Err(failure) => ("refused", failure.to_string()),
    };
    let text = json!({ "id": id, "result": result, "cause": cause }).to_string();
    own_metric(COMMAND, DataType::STRING, Wire::Text(text))
}

/// With the command's ID.
pub(super) fn read_answer(text: &str) -> Option<(String, Outcome)> {
    let answer: Json = serde_json::from_str(text).ok()?;
    let cause = answer["cause"].as_str().unwrap_or_default().to_owned();
    let outcome = match answer["result"].as_str()? {
        "confirmed" => Ok(()),
        "refused" => Err(Failure::Rejected(cause)),
        _ => Err(Failure::Unconfirmed(cause)),
    };
    Some((answer["id"].as_str()?.to_owned(), outcome))
}

/// A host's word on whether it is online.
pub(super) fn state(is_online: bool, since: u64) -> Vec<u8> {
    json!({ "online": is_online, "timestamp": since }).to_string().into()
}

pub(super) fn read_state(payload: &[u8]) -> Option<(bool, u64)> {
    let state: Json = serde_json::from_slice(payload).ok()?;
    Some((state["online"].as_bool()?, state["timestamp"].as_u64()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_quality_arrives_as_it_left_and_others_trust_only_two() {
        let time = Timestamp::from_millisecond(1_700_000_000_123).unwrap();
        for &quality in Quality::ALL {
            let sample = Sample { value: Some(Value::Int(-5)), quality, time };
            let mut metric = to_metric("a", DataType::INT64, &sample);
            assert_eq!(to_sample(&metric, DataType::INT64, Timestamp::MIN), sample);
            metric.properties.as_mut().unwrap().keys.truncate(1);
            let is_trusted = to_sample(&metric, DataType::INT64, time).quality.is_current();
            assert_eq!(is_trusted, quality <= Quality::Forced, "{quality}");
        }
        let large = to_metric("a", DataType::INT64, &Sample::good(Value::LargeInt(u64::MAX), time));
        assert_eq!(to_sample(&large, DataType::INT64, time).quality, Quality::Invalid);
    }
}
