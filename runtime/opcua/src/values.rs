//! Values, qualities and times, to and from OPC UA.

use jiff::Timestamp;
use mimic_model::{Quality, Sample, TagType, Value};
use opcua_types::{DataTypeId, DataValue, DateTime, StatusCode, TimestampsToReturn, Variant};

use crate::fault::plain;

/// Ticks are 100 ns, from 1601.
const TICKS_TO_1970: i128 = 116_444_736_000_000_000;

pub(crate) fn time_from(time: DateTime) -> Option<Timestamp> {
    let nanoseconds = (i128::from(time.ticks()) - TICKS_TO_1970) * 100;
    let range = Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond();
    let is_time = time.ticks() > 0 && range.contains(&nanoseconds);
    is_time.then(|| Timestamp::from_nanosecond(nanoseconds).ok()).flatten()
}

pub(crate) fn time_to(time: Timestamp) -> DateTime {
    DateTime::from((time.as_nanosecond() / 100 + TICKS_TO_1970).max(0) as i64)
}

/// `None` for what no tag can hold.
pub(crate) fn value_from(variant: &Variant) -> Option<Value> {
    Some(match variant {
        Variant::Boolean(is_on) => Value::Bool(*is_on),
        Variant::SByte(number) => Value::Int((*number).into()),
        Variant::Byte(number) => Value::Int((*number).into()),
        Variant::Int16(number) => Value::Int((*number).into()),
        Variant::UInt16(number) => Value::Int((*number).into()),
        Variant::Int32(number) => Value::Int((*number).into()),
        Variant::UInt32(number) => Value::Int((*number).into()),
        Variant::Int64(number) => Value::Int(*number),
        Variant::UInt64(number) => Value::from_integer((*number).into())?,
        // By its digits, or 0.1 would become 0.10000000149.
        Variant::Float(number) => Value::Float(number.to_string().parse().ok()?),
        Variant::Double(number) => Value::Float(*number),
        Variant::String(text) => text.as_ref().into(),
        Variant::LocalizedText(text) => text.text.as_ref().into(),
        Variant::QualifiedName(name) => name.name.as_ref().into(),
        Variant::Guid(guid) => guid.to_string().as_str().into(),
        Variant::NodeId(node) => node.to_string().as_str().into(),
        Variant::StatusCode(status) => Value::Int(status.bits().into()),
        Variant::DateTime(time) => Value::Time(time_from(**time)?),
        _ => return None,
    })
}

pub(crate) fn variant_of(value: &Value) -> Variant {
    match value {
        Value::Bool(is_on) => (*is_on).into(),
        Value::Int(number) => (*number).into(),
        Value::LargeInt(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Text(text) => Variant::from(&**text),
        Value::Time(time) => time_to(*time).into(),
    }
}

/// Refuses what would not fit.
pub(crate) fn variant_as(value: &Value, kind: DataTypeId) -> Result<Variant, String> {
    fn whole<T: TryFrom<i128> + Into<Variant>>(value: &Value) -> Option<Variant> {
        T::try_from(value.convert(TagType::Int).ok()?.as_integer()?).ok().map(Into::into)
    }
    let converted = |to: TagType| value.convert(to).ok();
    let variant = match kind {
        DataTypeId::SByte => whole::<i8>(value),
        DataTypeId::Byte => whole::<u8>(value),
        DataTypeId::Int16 => whole::<i16>(value),
        DataTypeId::UInt16 => whole::<u16>(value),
        DataTypeId::Int32 | DataTypeId::Enumeration => whole::<i32>(value),
        DataTypeId::UInt32 => whole::<u32>(value),
        DataTypeId::Int64 | DataTypeId::Integer => whole::<i64>(value),
        DataTypeId::UInt64 | DataTypeId::UInteger => whole::<u64>(value),
        DataTypeId::Float => converted(TagType::Float)
            .and_then(|number| Some(number.as_number()? as f32))
            .filter(|number| number.is_finite())
            .map(Variant::from),
        DataTypeId::LocalizedText => {
            Some(opcua_types::LocalizedText::from(value.to_string()).into())
        }
        DataTypeId::BaseDataType => Some(variant_of(value)),
        DataTypeId::Boolean
        | DataTypeId::Double
        | DataTypeId::Number
        | DataTypeId::String
        | DataTypeId::DateTime => tag_type(kind).and_then(converted).as_ref().map(variant_of),
        _ => return Err(format!("a value of the type {kind:?} cannot be written")),
    };
    variant.ok_or_else(|| format!("the value does not fit the server's type, {kind:?}"))
}

pub(crate) fn tag_type(kind: DataTypeId) -> Option<TagType> {
    use DataTypeId::*;
    Some(match kind {
        Boolean => TagType::Bool,
        SByte | Byte | Int16 | UInt16 | Int32 | UInt32 | Int64 | UInt64 | Integer | UInteger
        | Enumeration | StatusCode => TagType::Int,
        Float | Double | Number => TagType::Float,
        String | LocalizedText | QualifiedName | Guid | NodeId => TagType::Text,
        DateTime => TagType::Time,
        _ => return None,
    })
}

pub(crate) fn quality_from(status: StatusCode) -> Quality {
    match plain(status) {
        StatusCode::GoodLocalOverride => Quality::Forced,
        StatusCode::BadWaitingForInitialData | StatusCode::BadNoData => Quality::Unknown,
        StatusCode::BadNodeIdUnknown
        | StatusCode::BadNodeIdInvalid
        | StatusCode::BadNoMatch
        | StatusCode::BadAttributeIdInvalid
        | StatusCode::BadNotReadable
        | StatusCode::BadUserAccessDenied
        | StatusCode::BadConfigurationError => Quality::Invalid,
        status if status.is_good() => Quality::Good,
        // Whatever the doubt, such a value must not lift an interlock.
        status if status.is_uncertain() => Quality::Stale,
        _ => Quality::Bad,
    }
}

/// With the source's time, or else the server's, or else ours.
pub(crate) fn sample_from(data: &DataValue, element: Option<u32>) -> Sample {
    let variant = match element {
        None => data.value.as_ref(),
        Some(at) => data.value.as_ref().and_then(|all| all.as_array()?.get(at as usize)),
    };
    let (quality, times) =
        (quality_from(data.status()), [data.source_timestamp, data.server_timestamp]);
    let has_value = quality <= Quality::Stale;
    let value = variant.filter(|_| has_value).and_then(value_from);
    Sample {
        quality: if has_value && value.is_none() { Quality::Invalid } else { quality },
        time: times.into_iter().flatten().find_map(time_from).unwrap_or_else(Timestamp::now),
        value,
    }
}

pub(crate) fn data_of(sample: &Sample) -> DataValue {
    let status = match sample.quality {
        Quality::Good => StatusCode::Good,
        Quality::Forced => StatusCode::GoodLocalOverride,
        Quality::Simulated => StatusCode::UncertainSimulatedValue,
        Quality::Stale if sample.value.is_some() => StatusCode::UncertainLastUsableValue,
        Quality::Stale | Quality::Unknown => StatusCode::BadWaitingForInitialData,
        Quality::Invalid => StatusCode::BadConfigurationError,
        Quality::Bad => StatusCode::BadNoCommunication,
    };
    DataValue {
        value: sample.value.as_ref().filter(|_| !status.is_bad()).map(variant_of),
        source_timestamp: Some(time_to(sample.time)),
        ..only(status)
    }
}

pub(crate) fn only(status: StatusCode) -> DataValue {
    DataValue { status: Some(status), ..DataValue::null() }
}

pub(crate) fn stamped(data: DataValue, wanted: TimestampsToReturn) -> DataValue {
    use TimestampsToReturn::{Both, Server, Source};
    DataValue {
        source_timestamp: data.source_timestamp.filter(|_| matches!(wanted, Source | Both)),
        server_timestamp: matches!(wanted, Server | Both).then(DateTime::now),
        ..data
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_cut_to_fit() {
        assert_eq!(variant_as(&Value::Float(7.0), DataTypeId::Byte), Ok(Variant::Byte(7)));
        assert_eq!(variant_as(&"1".into(), DataTypeId::Boolean), Ok(Variant::Boolean(true)));
        for (value, kind) in [
            (256.0, DataTypeId::Byte),
            (-1.0, DataTypeId::UInt32),
            (1.5, DataTypeId::Int16),
            (2.0, DataTypeId::Boolean),
            (1e40, DataTypeId::Float),
        ] {
            assert!(variant_as(&Value::Float(value), kind).is_err(), "{value} as {kind:?}");
        }
    }

    #[test]
    fn only_a_good_status_with_a_value_is_good() {
        let quality = |value: Variant, status| {
            sample_from(&DataValue { value: Some(value), ..only(status) }, None).quality
        };
        assert_eq!(quality(1.into(), StatusCode::Good.set_overflow(true)), Quality::Good);
        assert_eq!(quality(Variant::Empty, StatusCode::Good), Quality::Invalid);
        assert_eq!(quality(vec![1, 2].into(), StatusCode::Good), Quality::Invalid);
        assert_eq!(quality(1.into(), StatusCode::UncertainSimulatedValue), Quality::Stale);
        assert_eq!(quality(1.into(), StatusCode::from(0xC000_0000)), Quality::Bad);
    }

    #[test]
    fn times_keep_their_ticks_and_the_ends_are_none() {
        let time: Timestamp = "2026-03-01T10:00:00.1234567Z".parse().unwrap();
        assert_eq!(time_from(time_to(time)), Some(time));
        assert_eq!([DateTime::null(), DateTime::endtimes()].map(time_from), [None, None]);
    }
}
