//! What passes between a script and the engine.

use std::collections::BTreeMap;

use jiff::Timestamp;
use mimic_model::{Quality, Sample, TagPath, Value};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

/// That a script can be given.
pub(crate) const LARGEST_FILE: u64 = 64 << 20;

pub type Map = BTreeMap<String, Data>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Data {
    #[default]
    Nothing,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    Time(Timestamp),
    Bytes(Vec<u8>),
    List(Vec<Data>),
    Map(Map),
}

macro_rules! made_from {
    ($($from:ty: $name:ident => $made:expr;)+) => {$(
        impl From<$from> for Data {
            fn from($name: $from) -> Self {
                $made
            }
        }
    )+};
}

made_from! {
    (): _nothing => Self::Nothing;
    bool: on => Self::Bool(on);
    i64: number => Self::Int(number);
    u64: count => Self::Int(count.try_into().unwrap_or(i64::MAX));
    usize: count => Self::from(count as u64);
    f64: number => Self::Float(number);
    String: text => Self::Text(text);
    &str: text => Self::Text(text.to_owned());
    &TagPath: path => Self::from(path.as_str());
    Quality: quality => Self::from(quality.word());
    Timestamp: time => Self::Time(time);
    Map: map => Self::Map(map);
    Sample: sample => Self::Map(of_sample(sample));
    Value: value => match value {
        Value::Bool(on) => Self::Bool(on),
        Value::Int(number) => Self::Int(number),
        Value::LargeInt(number) => Self::Float(number as f64),
        Value::Float(number) => Self::Float(number),
        Value::Text(text) => Self::from(&*text),
        Value::Time(time) => Self::Time(time),
    };
    Json: json => match json {
        Json::Null => Self::Nothing,
        Json::Bool(on) => Self::Bool(on),
        Json::Number(number) => number.as_i64().map_or(number.as_f64().into(), Self::Int),
        Json::String(text) => Self::Text(text),
        Json::Array(list) => list.into_iter().collect(),
        Json::Object(map) => Self::Map(map.into_iter().map(|(key, it)| (key, it.into())).collect()),
    };
}

impl<T: Into<Data>> From<Option<T>> for Data {
    fn from(maybe: Option<T>) -> Self {
        maybe.map_or(Self::Nothing, Into::into)
    }
}

impl<T: Into<Data>> FromIterator<T> for Data {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Self::List(elements.into_iter().map(Into::into).collect())
    }
}

/// `map! { key: value }`, each value as [`Data`].
macro_rules! map {
    ($($key:ident: $value:expr),* $(,)?) => {
        $crate::Map::from([$((stringify!($key).trim_start_matches("r#").to_owned(), $crate::Data::from($value))),*])
    };
}
pub(crate) use map;

pub(crate) fn of_sample(Sample { value, quality, time }: Sample) -> Map {
    map! { value: value, quality: quality, time: time }
}

impl Data {
    pub(crate) fn noun(&self) -> &'static str {
        match self {
            Self::Nothing => "nothing",
            Self::Bool(_) => "true or false",
            Self::Int(_) => "a whole number",
            Self::Float(_) => "a number",
            Self::Text(_) => "a text",
            Self::Time(_) => "a time",
            Self::Bytes(_) => "bytes",
            Self::List(_) => "a list",
            Self::Map(_) => "a map",
        }
    }

    /// `None` for what no tag could hold.
    pub fn value(&self) -> Option<Value> {
        Some(match *self {
            Self::Bool(on) => Value::Bool(on),
            Self::Int(number) => Value::Int(number),
            Self::Float(number) if number.is_finite() => Value::Float(number),
            Self::Text(ref text) => text.as_str().into(),
            Self::Time(time) => Value::Time(time),
            _ => return None,
        })
    }

    /// A time is a text in UTC, and bytes are a list of numbers.
    pub fn to_json(&self) -> Json {
        match self {
            Self::Bytes(bytes) => bytes.as_slice().into(),
            Self::List(list) => list.iter().map(Self::to_json).collect(),
            Self::Map(map) => map.iter().map(|(key, it)| (key.as_str(), it.to_json())).collect(),
            plain => serde_json::json!(plain.value()),
        }
    }

    /// For a file parameter.
    pub fn of_file(path: &std::path::Path) -> crate::Outcome<Self> {
        let read = || match std::fs::metadata(path)? {
            facts if !facts.is_file() => Err(std::io::Error::other("it is not a file")),
            facts if facts.len() > LARGEST_FILE => {
                Err(std::io::Error::other(format!("it is over {} MiB", LARGEST_FILE >> 20)))
            }
            _ => std::fs::read(path),
        };
        read()
            .map(Self::Bytes)
            .map_err(|cause| format!("{} cannot be read: {cause}", path.display()))
    }
}

/// A text as it is, and all else as JSON.
impl std::fmt::Display for Data {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.value() {
            Some(value) => value.fmt(f),
            None if *self == Self::Nothing => Ok(()),
            None => self.to_json().fmt(f),
        }
    }
}
