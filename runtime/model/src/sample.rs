//! A value with its quality and source time.

use jiff::Timestamp;

use crate::Value;

crate::word_enum! {
    /// Ordered from best to worst, so the quality of a result is the `max` of its inputs'.
    Quality {
        Good = "good",
        /// Set by a person in place of the measured value.
        Forced = "forced",
        Simulated = "simulated",
        /// Its source says that it is no longer being refreshed.
        Stale = "stale",
        /// Nothing has set it yet.
        Unknown = "unknown",
        /// The device does not have this address, or sent something that the tag cannot hold.
        Invalid = "invalid",
        /// The link is down, or the source reports a fault.
        Bad = "bad",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// The last value seen, if any. It outlives a loss of quality.
    pub value: Option<Value>,
    pub quality: Quality,
    pub time: Timestamp,
}

impl Sample {
    pub const UNKNOWN: Self =
        Self { value: None, quality: Quality::Unknown, time: Timestamp::UNIX_EPOCH };

    pub fn good(value: impl Into<Value>, time: Timestamp) -> Self {
        Self { value: Some(value.into()), quality: Quality::Good, time }
    }
}

impl Quality {
    /// Whether the value is the present one, whoever supplied it. Only such a value may decide a command.
    pub fn is_current(self) -> bool {
        self < Self::Stale
    }

    /// Current, and not somebody's word for it. Only such a value lifts an interlock or proves a command.
    pub fn is_measured(self) -> bool {
        matches!(self, Self::Good | Self::Simulated)
    }
}

/// The worst alarm that a tag has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AlarmSummary {
    pub is_active: bool,
    pub is_unacknowledged: bool,
    /// From 1 to 1000; 0 without an alarm.
    pub severity: u16,
    /// A bit for each of the tag's first 32 alarms that is active.
    pub active: u32,
}

impl AlarmSummary {
    pub fn word(self) -> &'static str {
        match (self.is_active, self.is_unacknowledged) {
            (false, false) => "normal",
            (true, true) => "unacknowledged",
            (true, false) => "acknowledged",
            (false, true) => "cleared",
        }
    }
}

/// All that a display can know of a tag while it runs.
#[derive(Clone, Debug, PartialEq)]
pub struct TagState {
    pub sample: Sample,
    /// What the sample was before its value or quality last changed.
    pub previous: Sample,
    pub alarm: AlarmSummary,
}

impl From<Sample> for TagState {
    /// A tag that has never changed is its own past.
    fn from(sample: Sample) -> Self {
        Self { previous: sample.clone(), sample, alarm: AlarmSummary::default() }
    }
}
