//! Alarms: their conditions, their states, and what is made of their journal.

mod detector;
mod point;
pub mod report;

use std::sync::Arc;

use jiff::Timestamp;
use mimic_model::alarm::{AlarmState, Subject};
use mimic_model::{AlarmSummary, Quality, TagPath};
use serde::{Deserialize, Serialize};

use crate::Identity;
pub(crate) use detector::Detector;
pub(crate) use point::{Occasion, Point, STATE_PREFIX};

/// Every alarm of the project, in any state.
pub type Alarms = Arc<[Arc<AlarmRow>]>;

mimic_model::word_enum! {
    /// The kinds of event in the journal.
    Transition {
        Raised = "raised",
        Cleared = "cleared",
        Acknowledged = "acknowledged",
        Shelved = "shelved",
        Unshelved = "unshelved",
        Suppressed = "suppressed",
        Unsuppressed = "unsuppressed",
        OutOfService = "out-of-service",
        InService = "in-service",
    }
}

impl Transition {
    /// Whether an alarm that was active no longer is.
    pub fn ends(self) -> bool {
        matches!(self, Self::Cleared | Self::Shelved | Self::Suppressed | Self::OutOfService)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlarmRow {
    #[serde(with = "crate::station::wire::shared")]
    pub id: Arc<str>,
    pub tag: TagPath,
    pub message: String,
    pub area: String,
    pub category: String,
    pub display: String,
    pub severity: u16,
    pub state: AlarmState,
    /// When it was last raised, and the tag's value then.
    pub raised: Option<Timestamp>,
    pub value: String,
    pub acknowledged: Option<Timestamp>,
    pub shelved_until: Option<Timestamp>,
    /// Who last handled it, and what they wrote.
    pub user: String,
    pub comment: String,
    /// Of what it watches. While that is not current, it neither rises nor clears.
    pub quality: Quality,
}

impl AlarmRow {
    pub fn subject(&self) -> Subject<'_> {
        Subject {
            tag: self.tag.as_str(),
            area: &self.area,
            category: &self.category,
            severity: self.severity,
        }
    }
}

/// Of one tag's alarms, in their order.
pub(crate) fn summary<'a>(rows: impl Iterator<Item = &'a AlarmRow>) -> AlarmSummary {
    rows.zip(0..).filter(|(row, _)| row.state.is_announced()).fold(
        AlarmSummary::default(),
        |worst, (row, at)| AlarmSummary {
            active: worst.active | u32::from(row.state.is_active()).unbounded_shl(at),
            is_active: worst.is_active || row.state.is_active(),
            is_unacknowledged: worst.is_unacknowledged || row.state.awaits_acknowledgement(),
            severity: worst.severity.max(row.severity),
        },
    )
}

/// How many are active, and how many await acknowledgement.
pub(crate) fn counts(rows: &Alarms) -> [i64; 2] {
    [AlarmState::is_active, AlarmState::awaits_acknowledgement]
        .map(|counts| rows.iter().filter(|row| counts(row.state)).count() as i64)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Handling {
    Acknowledge,
    Shelve { seconds: u32 },
    Unshelve,
    TakeOutOfService,
    ReturnToService,
}

impl Handling {
    pub fn word(self) -> &'static str {
        match self {
            Self::Acknowledge => "acknowledge",
            Self::Shelve { .. } => "shelve",
            Self::Unshelve => "unshelve",
            Self::TakeOutOfService => "take-out-of-service",
            Self::ReturnToService => "return-to-service",
        }
    }

    pub fn needs_reason(self) -> bool {
        matches!(self, Self::Shelve { .. } | Self::TakeOutOfService)
    }
}

#[derive(Clone, Debug)]
pub struct AlarmOrder {
    /// As their sender saw them. One that has been raised again since is not acknowledged.
    pub alarms: Vec<Arc<AlarmRow>>,
    pub handling: Handling,
    pub by: Identity,
    pub comment: String,
}
