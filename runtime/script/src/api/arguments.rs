//! Arguments and options as the types that a function needs, or a fault that names them.

use std::time::Duration;

use jiff::Timestamp;
use mimic_history::Span;
use mimic_model::automation::{Every, moment};
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, TagPath, TagType, Value, did_you_mean, format, quote};

use crate::{Data, Map, Outcome};

/// `now` is what a time such as `day-1d` is counted from.
pub(crate) trait Take: Sized {
    fn take(data: Data, now: Timestamp) -> Outcome<Self>;
}

fn not<T>(data: &Data, wanted: &str) -> Outcome<T> {
    match data {
        Data::Nothing => Err(format!("{wanted} must be given")),
        other => Err(format!("it is {}, and must be {wanted}", other.noun())),
    }
}

macro_rules! taken_as {
    ($($type:ty, $wanted:literal, |$now:tt| { $($pattern:pat $(if $guard:expr)? => $taken:expr),+ })+) => {$(
        impl Take for $type {
            fn take(data: Data, $now: Timestamp) -> Outcome<Self> {
                match data {
                    $($pattern $(if $guard)? => $taken,)+
                    other => not(&other, $wanted),
                }
            }
        }
    )+};
}

/// A text or bytes.
pub(crate) struct Content(pub(crate) Vec<u8>);

taken_as! {
    bool, "true or false", |_| { Data::Bool(on) => Ok(on) }
    String, "a text", |_| { Data::Text(text) => Ok(text) }
    Map, "a map", |_| { Data::Map(map) => Ok(map) }
    Content, "a text or bytes", |_| { Data::Text(text) => Ok(Self(text.into())), Data::Bytes(bytes) => Ok(Self(bytes)) }
    f64, "a number", |_| { Data::Int(number) => Ok(number as f64), Data::Float(number) if number.is_finite() => Ok(number) }
    usize, "a whole number", |_| { Data::Int(number) => number.try_into().map_err(|_| format!("{number} is below 0")) }
    TagPath, "a tag's path", |_| { Data::Text(text) => text.parse() }
    Quality, "a quality", |_| { Data::Text(word) => word.parse() }
    TagType, "a type", |_| { Data::Text(word) => word.parse() }
    Aggregate, "the name of an aggregate", |_| { Data::Text(word) => word.parse() }
    Every, "a length such as \"1h\"", |_| { Data::Text(text) => text.parse(), Data::Int(seconds) => seconds.to_string().parse() }
    Timestamp, "a time", |now| { Data::Time(time) => Ok(time), Data::Text(text) => moment(&text, now, &format::zone()) }
}

impl Take for Data {
    fn take(data: Data, _: Timestamp) -> Outcome<Self> {
        Ok(data)
    }
}

impl Take for Value {
    fn take(data: Data, _: Timestamp) -> Outcome<Self> {
        match data {
            Data::Float(number) if !number.is_finite() => {
                Err(format!("{number} is not a finite number"))
            }
            data => data.value().map_or_else(|| not(&data, "a value"), Ok),
        }
    }
}

/// In seconds.
impl Take for Duration {
    fn take(data: Data, now: Timestamp) -> Outcome<Self> {
        Self::try_from_secs_f64(f64::take(data, now)?)
            .map_err(|_| "it must be 0 seconds or more".to_owned())
    }
}

impl<T: Take> Take for Option<T> {
    fn take(data: Data, now: Timestamp) -> Outcome<Self> {
        (data != Data::Nothing).then(|| T::take(data, now)).transpose()
    }
}

/// One alone counts as a list of one.
impl<T: Take> Take for Vec<T> {
    fn take(data: Data, now: Timestamp) -> Outcome<Self> {
        let Data::List(list) = data else { return Ok(vec![T::take(data, now)?]) };
        let element = |(at, it)| T::take(it, now).map_err(|cause| format!("element {at}: {cause}"));
        list.into_iter().enumerate().map(element).collect()
    }
}

pub(crate) struct Arguments {
    names: std::vec::IntoIter<&'static str>,
    values: std::vec::IntoIter<Data>,
    now: Timestamp,
}

impl Arguments {
    pub(super) fn new(names: Vec<&'static str>, values: Vec<Data>, now: Timestamp) -> Self {
        Self { names: names.into_iter(), values: values.into_iter(), now }
    }

    pub(crate) fn take<T: Take>(&mut self) -> Outcome<T> {
        let name = self.names.next().unwrap_or_default().trim_end_matches('?');
        T::take(self.values.next().unwrap_or_default(), self.now)
            .map_err(|it| format!("{name}: {it}"))
    }

    /// The next is a map that may have these keys and no others, or is left out.
    pub(crate) fn options(&mut self, keys: &[&str]) -> Outcome<Options> {
        Options::of(self.take::<Option<Map>>()?.unwrap_or_default(), keys, self.now)
    }
}

pub(crate) struct Options {
    given: Map,
    now: Timestamp,
}

impl Options {
    pub(crate) fn of(given: Map, keys: &[&str], now: Timestamp) -> Outcome<Self> {
        let Some(strange) = given.keys().find(|key| !keys.contains(&key.as_str())) else {
            return Ok(Self { given, now });
        };
        let hint =
            Some(did_you_mean(strange, keys.iter().copied())).filter(|hint| !hint.is_empty());
        let hint = hint.unwrap_or_else(|| format!("; there are {}", keys.join(", ")));
        Err(format!("there is no option {}{hint}", quote(strange)))
    }

    pub(crate) fn need<T: Take>(&mut self, key: &str) -> Outcome<T> {
        T::take(self.given.remove(key).unwrap_or_default(), self.now)
            .map_err(|it| format!("{key}: {it}"))
    }

    pub(crate) fn get<T: Take>(&mut self, key: &str) -> Outcome<Option<T>> {
        self.need(key)
    }

    pub(crate) fn or_default<T: Take + Default>(&mut self, key: &str) -> Outcome<T> {
        Ok(self.get(key)?.unwrap_or_default())
    }

    /// `from` and `to`, each with what holds without it.
    pub(crate) fn span(&mut self, from: &str, to: &str) -> Outcome<Span> {
        let (zone, given) = (format::zone(), self.get("to")?);
        let end = given.map_or_else(|| moment(to, self.now, &zone), Ok)?;
        let start = match (self.get("from")?, moment(from, self.now, &zone)?) {
            (Some(start), _) => start,
            (None, usual) if usual < end => usual,
            (None, _) => moment("now-1d", end, &zone)?,
        };
        match start..end {
            span if start > end => Err(format!(
                "from, {}, is after to, {}",
                format::time(span.start, ""),
                format::time(span.end, "")
            )),
            span => Ok(span),
        }
    }
}
