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
