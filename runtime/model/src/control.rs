//! How a tag is commanded, and how the effect of a command is checked.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::{Project, Sample, Tag, TagPath, TagType, UnknownKeys, Value, quote};

pub const USUAL_PULSE_MS: u32 = 500;
pub const USUAL_TIMEOUT_S: f64 = 20.0;
pub const TIMEOUTS_S: std::ops::RangeInclusive<f64> = 0.1..=3600.0;

crate::word_enum! {
    Operation {
        Toggle = "toggle",
        LatchOn = "latch-on",
        LatchOff = "latch-off",
        /// On, and off again after a time.
        PulseOn = "pulse-on",
        PulseOff = "pulse-off",
    }
}

impl Operation {
    /// What it sends first; a toggle has none of its own.
    pub fn level(self) -> Option<bool> {
        (self != Self::Toggle).then_some(matches!(self, Self::LatchOn | Self::PulseOn))
    }

    pub fn is_pulse(self) -> bool {
        matches!(self, Self::PulseOn | Self::PulseOff)
    }
}

/// Its paths are absolute, or start in the tag's folder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Control {
    /// The one thing that the tag does. Without it, the tag takes any value.
    pub operation: Option<Operation>,
    pub pulse_ms: Option<u32>,
    /// The tag that must show the effect. Without one there is no signalling check.
    #[serde(skip_serializing_if = "is_default")]
    pub feedback: String,
    pub expect: Option<Value>,
    /// How far a measured feedback may be from what is expected.
    pub tolerance: Option<f64>,
    pub timeout_s: Option<f64>,
    /// Takes 0 after a success, and 1 after a failure.
    #[serde(skip_serializing_if = "is_default")]
    pub result: String,
    /// Each change of this tag is sent as a command.
    #[serde(skip_serializing_if = "is_default")]
    pub follows: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// The state that a command must bring about.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    pub tag: TagPath,
    pub value: Value,
    pub tolerance: f64,
    pub within: Duration,
}

impl Expectation {
    /// A forced or frozen value proves nothing.
    pub fn is_met_by(&self, sample: &Sample) -> bool {
        let is_near = |value: &Value| match (value, self.value.as_number()) {
            // A device may hold a set point in single precision.
            (Value::Float(seen), Some(wanted)) => {
                (seen - wanted).abs() <= self.tolerance.max(wanted.abs() * 1e-6)
            }
            (Value::Int(seen), Some(wanted)) => (*seen as f64 - wanted).abs() <= self.tolerance,
            _ => value.same_as(&self.value),
        };
        sample.quality.is_measured() && sample.value.as_ref().is_some_and(is_near)
    }
}

/// A command that has been worked out.
#[derive(Clone, Debug, PartialEq)]
pub struct Sending {
    pub value: Value,
    /// The opposite follows after this long.
    pub pulse: Option<Duration>,
}

impl Tag {
    pub fn operation(&self) -> Option<Operation> {
        self.control.as_ref()?.operation
    }

    /// Its value for on or off. A double point has them as 2 and 1.
    pub fn level(&self, is_on: bool) -> Result<Value, String> {
        self.accept(&Value::Int(i64::from(is_on) + i64::from(self.states.len() == 4)))
    }

    /// Each state with its word; none for a tag that is a plain number or text.
    pub fn choices(&self) -> Vec<(Value, String)> {
        let plain = ["Off", "On"].map(str::to_owned);
        let words = if self.states.is_empty() && self.kind == TagType::Bool {
            &plain[..]
        } else {
            &self.states
        };
        words
            .iter()
            .zip(0..)
            .filter_map(|(word, at)| Some((Value::Int(at).convert(self.kind).ok()?, word.clone())))
            .collect()
    }

    /// The states that can be commanded: a double point cannot be sent to its first or its last.
    pub fn commands(&self) -> Vec<(Value, String)> {
        let mut choices = self.choices();
        choices.retain(|(value, _)| {
            self.states.len() != 4 || matches!(value.as_integer(), Some(1 | 2))
        });
        choices
    }

    /// As [`Self::formatted_with_unit`], for a value of any type, and with a word for a plain bool.
    pub fn in_words(&self, value: &Value) -> String {
        match self.accept(value) {
            Ok(Value::Bool(is_on)) if self.states.is_empty() => {
                if is_on { "On" } else { "Off" }.to_owned()
            }
            typed => self.formatted_with_unit(typed.as_ref().unwrap_or(value)),
        }
    }

    pub fn pulse_length(&self) -> Duration {
        let ms = self.control.as_ref().and_then(|control| control.pulse_ms);
        Duration::from_millis(ms.unwrap_or(USUAL_PULSE_MS).into())
    }

    /// The state of `feedback` that follows when this tag is sent `value`: the one with the same word,
    /// or else with the same first two letters, as Close and Closed have.
    pub fn state_after(&self, value: &Value, feedback: &Tag) -> Result<Value, String> {
        let word = self.state_text(value).filter(|_| !feedback.states.is_empty());
        let Some(word) = word.map(str::to_lowercase) else {
            return match (self.kind, self.states.len()) {
                (TagType::Bool, _) => feedback.level(value.is_on()),
                (_, 4) => feedback.level(value.as_integer() == Some(2)),
                _ => feedback.accept(value),
            };
        };
        let alike = |letters: usize| -> Vec<i64> {
            let is_alike = |state: &String| {
                state.to_lowercase().chars().take(letters).eq(word.chars().take(letters))
            };
            feedback
                .states
                .iter()
                .zip(0..)
                .filter(|(state, _)| is_alike(state))
                .map(|(_, at)| at)
                .collect()
        };
        match (&alike(usize::MAX)[..], &alike(2)[..]) {
            ([only], _) | ([], [only]) => feedback.accept(&Value::Int(*only)),
            _ => Err(format!(
                "no one state of the feedback starts as {} does; name the expected state",
                quote(&word)
            )),
        }
    }
}

impl Project {
    pub fn existing_tag(&self, path: &TagPath) -> Result<std::borrow::Cow<'_, Tag>, String> {
        self.tag(path).ok_or_else(|| self.no_such_tag(path))
    }

    /// The tag that `written` names in the control of `owner`.
    pub fn beside(&self, owner: &TagPath, written: &str) -> Result<Option<TagPath>, String> {
        if written.is_empty() {
            return Ok(None);
        }
        let path = owner.folder().follow(written)?;
        self.existing_tag(&path)?;
        Ok(Some(path))
    }

    pub fn needs_password(&self, path: &TagPath) -> bool {
        let device = self.tags.get(path).and_then(|tag| self.devices.get(&tag.device));
        device.is_some_and(|device| !device.password_hash.is_empty())
    }

    pub fn feedback_of(&self, path: &TagPath) -> Result<Option<TagPath>, String> {
        let control = self.tags.get(path).and_then(|tag| tag.control.as_ref());
        control.map_or(Ok(None), |control| self.beside(path, &control.feedback))
    }

    /// What must show in `feedback` after `value` is sent to `path`. `expect` goes before the tag's own.
    pub fn expectation(
        &self,
        (path, value): (&TagPath, &Value),
        feedback: TagPath,
        expect: Option<&Value>,
    ) -> Result<Expectation, String> {
        let (tag, shown) = (self.existing_tag(path)?, self.existing_tag(&feedback)?);
        let control = tag.control.as_deref().cloned().unwrap_or_default();
        let is_its_own = self.feedback_of(path)?.as_ref() == Some(&feedback);
        let value = match expect.or(control.expect.as_ref().filter(|_| is_its_own)) {
            Some(named) => shown.accept(named)?,
            None if *path == feedback => value.clone(),
            None => tag.state_after(value, &shown)?,
        };
        let seconds = control.timeout_s.or(self.settings.switching.timeout_s);
        let seconds = seconds.filter(|seconds| TIMEOUTS_S.contains(seconds));
        Ok(Expectation {
            tag: feedback,
            value,
            tolerance: control.tolerance.unwrap_or(0.0),
            within: Duration::from_secs_f64(seconds.unwrap_or(USUAL_TIMEOUT_S)),
        })
    }

    /// What `operation` sends to `path`. A toggle goes by the tag's value, or, when that is never
    /// read, by the state of `feedback`.
    pub fn sending(
        &self,
        path: &TagPath,
        operation: Operation,
        feedback: Option<&TagPath>,
        present: &dyn Fn(&TagPath) -> Result<Value, String>,
    ) -> Result<Sending, String> {
        let tag = self.existing_tag(path)?;
        let is_blind = !tag.device.is_empty() && tag.read.is_empty();
        let no_opposite = |path: &TagPath, tag: &Tag, value: &Value| {
            format!("{path} is {}, which has no opposite", tag.formatted(value))
        };
        let value = match (operation.level(), feedback.filter(|_| is_blind)) {
            (Some(is_on), _) => tag.level(is_on)?,
            (None, None) => {
                let now = present(path)?;
                tag.opposite(&now).ok_or_else(|| no_opposite(path, &tag, &now))?
            }
            (None, Some(feedback)) => {
                let (now, shown) = (present(feedback)?, self.existing_tag(feedback)?);
                let is_now = |is_on: &bool| {
                    let state = tag.level(*is_on).and_then(|sent| tag.state_after(&sent, &shown));
                    state.is_ok_and(|state| state.same_as(&now))
                };
                let is_on = [true, false].into_iter().find(is_now);
                tag.level(!is_on.ok_or_else(|| no_opposite(feedback, &shown, &now))?)?
            }
        };
        Ok(Sending { value, pulse: operation.is_pulse().then(|| tag.pulse_length()) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_states(kind: TagType, states: &str) -> Tag {
        Tag::new(kind)
            .with(|tag| tag.states = states.split_whitespace().map(str::to_owned).collect())
    }

    #[test]
    fn the_expected_state_follows_from_the_words() {
        let position = with_states(TagType::Int, "Moving Open Closed Faulty");
        let after = |states: &str, on: bool, feedback: &Tag| {
            with_states(TagType::Bool, states).state_after(&on.into(), feedback).ok()
        };
        assert_eq!(after("open CLOSE", true, &position), Some(2.into()));
        assert_eq!(after("Open Open", true, &position), Some(1.into()));
        assert_eq!(after("", false, &position), Some(1.into()));
        assert_eq!(after("Trip Reset", false, &position), None);
        // Two letters cannot tell these apart, and a guess would call a failure a success.
        assert_eq!(after("Stop Start", true, &with_states(TagType::Bool, "Stopped Started")), None);
    }

    #[test]
    fn a_blind_toggle_goes_by_its_feedback() {
        let (mut project, [command, position]) =
            (Project::default(), ["/go", "/at"].map(|path| path.parse::<TagPath>().unwrap()));
        let blind = with_states(TagType::Bool, "Open Close").with(|tag| tag.device = "rtu".into());
        project.tags.insert(command.clone(), blind);
        project
            .tags
            .insert(position.clone(), with_states(TagType::Int, "Moving Open Closed Faulty"));
        let sent = [0, 1, 2].map(|state| {
            let sending = project
                .sending(&command, Operation::Toggle, Some(&position), &|_| Ok(state.into()));
            sending.ok().map(|sending| sending.value)
        });
        assert_eq!(sent, [None, Some(true.into()), Some(false.into())]);
    }
}
