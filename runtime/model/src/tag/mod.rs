//! What a project says about one tag.

mod stored;

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use crate::alarm::Alarm;
use crate::control::Control;
use crate::words::is_default;
use crate::{Shared, TagType, UnknownKeys, Value, format};
pub(crate) use stored::SettingsPool;

/// It has the fields of [`TagParticulars`] and of [`TagSettings`]. Both are copied on write, so that a
/// million tags need room for little more than their names and addresses.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tag(Shared<TagParticulars>);

/// What differs from one tag to the next.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TagParticulars {
    pub description: String,
    /// Where the device keeps the value.
    pub read: String,
    /// Where commands go. A device tag without it is read-only.
    pub write: String,
    settings: Shared<TagSettings>,
}

macro_rules! opens_onto {
    ($outer:ty, $field:tt, $inner:ty) => {
        impl Deref for $outer {
            type Target = $inner;

            fn deref(&self) -> &$inner {
                &self.$field
            }
        }

        impl DerefMut for $outer {
            fn deref_mut(&mut self) -> &mut $inner {
                &mut self.$field
            }
        }
    };
}

opens_onto!(Tag, 0, TagParticulars);
opens_onto!(TagParticulars, settings, TagSettings);

/// What many tags have in common.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TagSettings {
    #[serde(rename = "type", skip_serializing)]
    pub kind: TagType,
    pub initial: Option<Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub unit: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// A number mask or a time format; see [`format`].
    #[serde(skip_serializing_if = "is_default")]
    pub format: String,
    /// The words for the values 0, 1, 2 and so on.
    #[serde(skip_serializing_if = "is_default")]
    pub states: Vec<String>,
    /// Empty for a memory tag.
    #[serde(skip_serializing)]
    pub device: String,
    /// The tag's value is the device's times `scale`, plus `offset`.
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    /// An expression that gives its value.
    #[serde(skip_serializing_if = "is_default")]
    pub calc: String,
    /// How often the functions over time in `calc` are worked out, in seconds.
    pub calc_s: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub alarms: Vec<Alarm>,
    #[serde(skip_serializing_if = "is_default")]
    pub interlocks: Vec<Interlock>,
    pub control: Option<Box<Control>>,
    /// The outstations that offer it to other systems.
    #[serde(skip_serializing_if = "is_default")]
    pub serve: Vec<crate::Offer>,
    /// A URL that each change is posted to.
    #[serde(skip_serializing_if = "is_default")]
    pub webhook: String,
    /// The display that shows it best, and the one that explains it.
    #[serde(skip_serializing_if = "is_default")]
    pub display: String,
    #[serde(skip_serializing_if = "is_default")]
    pub help: String,
    /// Whether its changes are kept in the history.
    #[serde(skip_serializing_if = "is_default")]
    pub log: bool,
    /// A smaller change than this is not logged.
    pub log_deadband: Option<f64>,
    /// In place of the project's.
    pub keep_days: Option<u32>,
    /// Where its alarms belong, with `/` between levels; without one, its folder.
    #[serde(skip_serializing_if = "is_default")]
    pub area: String,
    /// A memory tag that keeps its value over a restart.
    #[serde(skip_serializing_if = "is_default")]
    pub retain: bool,
    /// Its value is shown and logged as dots.
    #[serde(skip_serializing_if = "is_default")]
    pub secret: bool,
    /// It has no value of its own: at each station, it stands for the tag that a script points it at.
    #[serde(skip_serializing_if = "is_default")]
    pub indirect: bool,
    /// Its device need only read it while it is watched.
    #[serde(skip_serializing_if = "is_default")]
    pub on_demand: bool,
    /// Neither read nor written; its quality stays unknown.
    #[serde(skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// Used by something imported but declared nowhere: unknown until something sets it.
    #[serde(skip_serializing_if = "is_default")]
    pub placeholder: bool,
    /// What an imported file said that has no counterpart here, by column.
    #[serde(skip_serializing_if = "is_default")]
    pub unconverted: BTreeMap<String, String>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// Refuses commands to its tag while `when` holds, or cannot be told.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Interlock {
    pub when: String,
    #[serde(skip_serializing_if = "is_default")]
    pub reason: String,
    /// The one value that it refuses; without one, any.
    pub value: Option<Value>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Tag {
    pub fn new(kind: TagType) -> Self {
        Self::default().with(|tag| tag.kind = kind)
    }

    #[must_use]
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn settings_mut(&mut self) -> &mut TagSettings {
        self
    }

    pub fn initial_value(&self) -> Value {
        self.initial
            .as_ref()
            .and_then(|value| value.convert(self.kind).ok())
            .unwrap_or_else(|| self.kind.zero())
    }

    pub fn is_writable(&self) -> bool {
        !self.disabled && self.calc.is_empty() && (self.device.is_empty() || !self.write.is_empty())
    }

    /// Its name for operators.
    pub fn subject<'a>(&'a self, path: &'a crate::TagPath) -> &'a str {
        if self.description.is_empty() { path.as_str() } else { &self.description }
    }

    pub fn within_range(&self, value: Value) -> Result<Value, String> {
        match (value.as_number(), self.min, self.max) {
            (Some(number), Some(min), _) if number < min => {
                Err(format!("{value} is below the minimum, {min}"))
            }
            (Some(number), _, Some(max)) if number > max => {
                Err(format!("{value} is above the maximum, {max}"))
            }
            _ => Ok(value),
        }
    }

    pub fn state_text(&self, value: &Value) -> Option<&str> {
        self.states.get(usize::try_from(value.as_integer()?).ok()?).map(String::as_str)
    }

    /// The value as an operator reads it, without the unit.
    pub fn formatted(&self, value: &Value) -> String {
        if self.secret {
            return format::SECRET.to_owned();
        }
        self.state_text(value).map_or_else(|| format::value(value, &self.format), str::to_owned)
    }

    pub fn formatted_with_unit(&self, value: &Value) -> String {
        let text = self.formatted(value);
        if self.unit.is_empty() { text } else { format!("{text} {}", self.unit) }
    }

    /// A value for this tag from a person or a script: one of its state words will do.
    pub fn accept(&self, value: &Value) -> Result<Value, String> {
        if let Value::Text(word) = value
            && word.trim().parse::<f64>().is_err()
            && let Some(state) =
                self.states.iter().position(|state| state.eq_ignore_ascii_case(word.trim()))
        {
            return Value::Int(state as i64).convert(self.kind);
        }
        value.convert(self.kind)
    }

    /// As [`Self::accept`], but any number will do: a fraction is cut off for a whole number, all but
    /// 0 is on, and a memory tag stops at its limits. A device is never sent a value that was cut to fit.
    pub fn fitted(&self, value: &Value) -> Result<Value, String> {
        let Some(number) = value.as_number() else { return self.accept(value) };
        let limits = [self.min.filter(|min| number < *min), self.max.filter(|max| number > *max)];
        let limit = limits.into_iter().flatten().next().filter(|_| self.device.is_empty());
        match (self.kind, limit.map_or(value.clone(), Value::Float)) {
            (TagType::Bool, _) => Ok(value.is_on().into()),
            (TagType::Int, Value::Float(number)) => self.accept(&number.trunc().into()),
            (_, value) => self.accept(&value),
        }
    }

    /// What a toggle sends. Four states are a double point, whose off and on are 1 and 2.
    pub fn opposite(&self, value: &Value) -> Option<Value> {
        match (self.states.len(), value.as_integer()) {
            (4, Some(state @ (1 | 2))) => Some(Value::Int(3 - state as i64)),
            (0..=2, _) => Some(Value::Bool(!value.is_on())),
            _ => None,
        }
    }

    pub fn scaling(&self) -> Scaling {
        let line = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
        Scaling { kind: self.kind, line: Some(line).filter(|&line| line != (1.0, 0.0)) }
    }

    /// The tag's value for what its device sent.
    pub fn value_from_raw(&self, raw: &Value) -> Result<Value, String> {
        self.scaling().apply(raw)
    }

    /// What to send to the device for a value of the tag.
    pub fn raw_from_value(&self, value: &Value) -> Value {
        match (self.scaling().line, value.as_number()) {
            (Some((scale, offset)), Some(number)) => {
                Value::Float(without_binary_noise((number - offset) / scale))
            }
            _ => value.clone(),
        }
    }
}

/// All of a tag that a value from its device needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaling {
    kind: TagType,
    /// The scale and the offset, unless they change nothing.
    line: Option<(f64, f64)>,
}

impl Scaling {
    pub fn apply(&self, raw: &Value) -> Result<Value, String> {
        let scaled = match (self.line, raw.as_number()) {
            (Some((scale, offset)), Some(number)) => {
                Value::Float(without_binary_noise(number * scale + offset))
            }
            _ => raw.clone(),
        };
        match (self.kind, &scaled) {
            (_, Value::Float(number)) if !number.is_finite() => {
                Err(format!("the device sent {number}"))
            }
            (TagType::Bool, _) => Ok(Value::Bool(scaled.is_on())),
            (TagType::Int, Value::Float(number)) => {
                Value::Float(number.round()).convert(TagType::Int)
            }
            _ => scaled.convert(self.kind),
        }
    }
}

/// Rounds to 15 digits, so that 3 × 0.1 is 0.3.
pub fn without_binary_noise(number: f64) -> f64 {
    if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_goes_both_ways_without_noise() {
        let tag = Tag::default().with(|tag| {
            tag.scale = Some(0.1);
            tag.offset = Some(-40.0);
        });
        assert_eq!(tag.value_from_raw(&Value::Int(623)), Ok(Value::Float(22.3)));
        assert_eq!(tag.raw_from_value(&Value::Float(22.3)), Value::Float(623.0));
        assert!(tag.value_from_raw(&Value::Float(f64::NAN)).is_err());
    }

    #[test]
    fn state_words_are_shown_and_accepted() {
        let tag = Tag::new(TagType::Bool)
            .with(|tag| tag.states = vec!["Stopped".into(), "Running".into()]);
        assert_eq!(tag.formatted(&Value::Bool(true)), "Running");
        assert_eq!(tag.accept(&"stopped".into()), Ok(Value::Bool(false)));
        assert!(tag.accept(&"idle".into()).is_err());
    }
}
