//! Values in and out of Rhai.

use jiff::Timestamp;
use rhai::{Array, Blob, Dynamic};

use crate::{Data, Outcome};

/// The engine's threads walk it by recursion.
const DEEPEST: usize = 64;

pub(super) fn to_dynamic(data: Data) -> Dynamic {
    match data {
        Data::Nothing => Dynamic::UNIT,
        Data::Bool(on) => on.into(),
        Data::Int(number) => number.into(),
        Data::Float(number) => number.into(),
        Data::Text(text) => text.into(),
        Data::Time(time) => Dynamic::from(time),
        Data::Bytes(bytes) => Dynamic::from_blob(bytes),
        Data::List(list) => Dynamic::from_array(list.into_iter().map(to_dynamic).collect()),
        Data::Map(map) => Dynamic::from_map(
            map.into_iter().map(|(key, it)| (key.into(), to_dynamic(it))).collect(),
        ),
    }
}

pub(super) fn to_data(value: &Dynamic) -> Outcome<Data> {
    within(value, DEEPEST)
}

fn within(value: &Dynamic, levels: usize) -> Outcome<Data> {
    let levels =
        levels.checked_sub(1).ok_or(format!("data can be nested at most {DEEPEST} deep"))?;
    Ok(if value.is_unit() {
        Data::Nothing
    } else if let Ok(on) = value.as_bool() {
        on.into()
    } else if let Ok(number) = value.as_int() {
        number.into()
    } else if let Ok(number) = value.as_float() {
        number.into()
    } else if value.is_string() || value.is_char() {
        value.flatten_clone().to_string().into()
    } else if let Some(time) = value.read_lock::<Timestamp>() {
        Data::Time(*time)
    } else if let Some(bytes) = value.read_lock::<Blob>() {
        Data::Bytes(bytes.clone())
    } else if let Some(list) = value.read_lock::<Array>() {
        Data::List(list.iter().map(|it| within(it, levels)).collect::<Outcome<_>>()?)
    } else if let Some(map) = value.read_lock::<rhai::Map>() {
        let entry = |(key, it): (&_, _)| Ok((ToString::to_string(key), within(it, levels)?));
        Data::Map(map.iter().map(entry).collect::<Outcome<_>>()?)
    } else {
        return Err("only values, lists and maps can leave a script".to_owned());
    })
}
