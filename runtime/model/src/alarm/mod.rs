//! What a project says about alarms, and the words for their states.

mod filter;

use serde::{Deserialize, Serialize};

use crate::device::STATUS_ADDRESS;
use crate::system_tags::DeviceStatus;
use crate::words::is_default;
use crate::{Tag, TagPath, TagType, UnknownKeys};
pub use filter::{AlarmFilter, StateFilter, Subject};

pub const USUAL_SEVERITY: u16 = 500;
pub const HIGHEST_SEVERITY: u16 = 1000;
/// Of a delay, a period or a shelf, in seconds: a year.
pub const LONGEST_WAIT: f64 = 366.0 * 86_400.0;

crate::word_enum! {
    #[derive(Default)]
    Condition {
        HighHigh = "high-high",
        #[default]
        High = "high",
        Low = "low",
        LowLow = "low-low",
        /// Further than `limit` from `expression`.
        Deviation = "deviation",
        /// Changed by `limit` within `period_s`.
        Rate = "rate",
        /// Equal to `limit`; without one, on.
        State = "state",
        Expression = "expression",
        /// Unchanged for `period_s`.
        Stale = "stale",
        /// For a device's status tag.
        LostDevice = "lost-device",
        /// Raised for an instant, so that it stays until it is acknowledged.
        CommandFailed = "command-failed",
    }
}

impl Condition {
    /// Whether it is a level that a trend can draw.
    pub fn is_level(self) -> bool {
        matches!(self, Self::HighHigh | Self::High | Self::Low | Self::LowLow)
    }

    pub fn needs_limit(self) -> bool {
        self.is_level() || matches!(self, Self::Deviation | Self::Rate)
    }

    pub fn needs_period(self) -> bool {
        matches!(self, Self::Rate | Self::Stale)
    }

    pub fn needs_expression(self) -> bool {
        matches!(self, Self::Deviation | Self::Expression)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    pub when: Condition,
    /// Tells apart two alarms of one tag with the same condition.
    #[serde(default, skip_serializing_if = "is_default")]
    pub name: String,
    pub limit: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub expression: String,
    pub period_s: Option<f64>,
    /// How far back inside the limit the value must come to clear it.
    pub deadband: Option<f64>,
    pub on_delay_s: Option<f64>,
    pub off_delay_s: Option<f64>,
    pub severity: Option<u16>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub message: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub category: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub area: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub display: String,
    /// Suppressed by design while this holds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub suppress: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// A named place for alarms. An import needs these to find the whole `area` of a tag.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Area {
    #[serde(skip_serializing_if = "is_default")]
    pub parent: String,
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    #[serde(skip_serializing_if = "is_default")]
    pub unconverted: std::collections::BTreeMap<String, String>,
}

impl Alarm {
    /// What a tag with a signalling check has, unless it is given its own.
    pub fn of_failed_command() -> Self {
        Self {
            when: Condition::CommandFailed,
            severity: Some(700),
            category: "Command".to_owned(),
            ..Self::default()
        }
    }

    /// What its stored state and its events go by. No path holds a brace.
    pub fn id(&self, path: &TagPath) -> String {
        format!("{path} {{{}}}", self.label())
    }

    pub fn label(&self) -> &str {
        if self.name.is_empty() { self.when.word() } else { &self.name }
    }

    pub fn severity(&self) -> u16 {
        self.severity.unwrap_or(USUAL_SEVERITY).clamp(1, HIGHEST_SEVERITY)
    }

    /// Without one of its own, the tag's, or else the tag's folder.
    pub fn area(&self, path: &TagPath, tag: &Tag) -> String {
        let given = [&self.area, &tag.area].into_iter().find(|area| !area.is_empty());
        given.cloned().unwrap_or_else(|| path.folder().as_str()[1..].to_owned())
    }

    pub fn message(&self, path: &TagPath, tag: &Tag) -> String {
        let subject = tag.subject(path);
        let trouble = match self.when {
            _ if !self.message.is_empty() => return self.message.clone(),
            _ if !self.name.is_empty() => self.name.clone(),
            Condition::HighHigh => "very high".to_owned(),
            Condition::High => "high".to_owned(),
            Condition::Low => "low".to_owned(),
            Condition::LowLow => "very low".to_owned(),
            Condition::Deviation => "off its set point".to_owned(),
            Condition::Rate => "changing fast".to_owned(),
            Condition::State => {
                tag.state_text(&self.limit.unwrap_or(1.0).into()).unwrap_or("in alarm").to_owned()
            }
            Condition::Expression => "in alarm".to_owned(),
            Condition::Stale => "not changing".to_owned(),
            Condition::LostDevice => "lost".to_owned(),
            Condition::CommandFailed => "command failed".to_owned(),
        };
        format!("{subject}: {trouble}")
    }

    /// Of its numbers, and of what its condition needs.
    pub fn validate(&self, tag: &Tag) -> Result<(), String> {
        let waits = [self.period_s, self.on_delay_s, self.off_delay_s];
        let fault = match self.when {
            when if when.needs_limit() && self.limit.is_none() => "it needs a limit",
            when if when.needs_period() && !self.period_s.is_some_and(|period| period > 0.0) => {
                "it needs a period_s above 0"
            }
            when if when.needs_expression() && self.expression.is_empty() => {
                "it needs an expression"
            }
            when if when.needs_limit() && matches!(tag.kind, TagType::Text | TagType::Time) => {
                "it needs a tag that holds a number"
            }
            Condition::LostDevice
                if tag.read != STATUS_ADDRESS && tag.states != DeviceStatus::tag().states =>
            {
                "it needs a tag that reads a device's status"
            }
            _ if self.limit.is_some_and(|limit| !limit.is_finite()) => "the limit must be finite",
            _ if self.deadband.is_some_and(|band| !(0.0..f64::INFINITY).contains(&band)) => {
                "the deadband must be 0 or more"
            }
            Condition::Deviation | Condition::Rate
                if self.limit <= Some(self.deadband.unwrap_or(0.0)) =>
            {
                "the limit must be above the deadband, or it could never clear"
            }
            _ if waits.iter().flatten().any(|wait| !(0.0..=LONGEST_WAIT).contains(wait)) => {
                "delays and periods run from 0 to a year"
            }
            _ if self.severity.is_some_and(|severity| severity != self.severity()) => {
                "severity runs from 1 to 1000"
            }
            _ => return Ok(()),
        };
        Err(fault.to_owned())
    }
}

crate::word_enum! {
    Band { Low = "low", Medium = "medium", High = "high", Critical = "critical" }
}

impl Band {
    /// Each is a quarter of the range.
    pub fn of(severity: u16) -> Self {
        Self::ALL[usize::from(severity.clamp(1, HIGHEST_SEVERITY) - 1) / 250]
    }

    /// The figure in its sign: 1 is critical.
    pub fn priority(self) -> u8 {
        4 - self as u8
    }
}

crate::word_enum! {
    /// Those of ISA-18.2.
    AlarmState {
        Normal = "normal",
        Unacknowledged = "unacknowledged",
        Acknowledged = "acknowledged",
        /// Back to normal, and not yet acknowledged.
        Cleared = "cleared",
        Shelved = "shelved",
        Suppressed = "suppressed",
        OutOfService = "out-of-service",
    }
}

impl AlarmState {
    pub fn awaits_acknowledgement(self) -> bool {
        matches!(self, Self::Unacknowledged | Self::Cleared)
    }

    pub fn is_active(self) -> bool {
        matches!(self, Self::Unacknowledged | Self::Acknowledged)
    }

    /// Whether an operator is told of it.
    pub fn is_announced(self) -> bool {
        self.is_active() || self == Self::Cleared
    }
}
