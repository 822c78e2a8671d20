//! One alarm's ISA-18.2 state, its journal entries, and what is stored of it.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Batch, Event};
use mimic_model::alarm::{Alarm, AlarmState, LONGEST_WAIT};
use mimic_model::{Quality, Tag, TagPath};
use serde::{Deserialize, Serialize};

use super::{AlarmOrder, AlarmRow, Handling, Transition};

/// Stored as JSON, so a field may be added but not renamed.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Status {
    /// The condition, after its delays. It is followed while the alarm is set aside too.
    is_on: bool,
    is_unacknowledged: bool,
    is_suppressed: bool,
    is_out_of_service: bool,
    shelved_until: Option<Timestamp>,
    raised: Option<Timestamp>,
    acknowledged: Option<Timestamp>,
    value: String,
    user: String,
    comment: String,
}

impl Status {
    fn set_aside(&self) -> Option<AlarmState> {
        let reasons = [
            (self.is_out_of_service, AlarmState::OutOfService),
            (self.is_suppressed, AlarmState::Suppressed),
            (self.shelved_until.is_some(), AlarmState::Shelved),
        ];
        reasons.into_iter().find_map(|(applies, state)| applies.then_some(state))
    }

    fn state(&self) -> AlarmState {
        self.set_aside().unwrap_or(match (self.is_on, self.is_unacknowledged) {
            (false, false) => AlarmState::Normal,
            (true, true) => AlarmState::Unacknowledged,
            (true, false) => AlarmState::Acknowledged,
            (false, true) => AlarmState::Cleared,
        })
    }
}

/// What every transition needs to know.
pub(crate) struct Occasion<'a> {
    pub(crate) time: Timestamp,
    /// The tag's value, in words.
    pub(crate) value: &'a dyn Fn() -> String,
    /// The user and the mark, when a command brought the value about.
    pub(crate) cause: Option<(&'a str, &'a str)>,
    pub(crate) journal: &'a mut Batch,
}

pub(crate) struct Point {
    pub(crate) row: Arc<AlarmRow>,
    status: Status,
}

/// Before an alarm's id, in the key of its stored state.
pub(crate) const STATE_PREFIX: &str = "alarm ";

fn key(id: &str) -> String {
    format!("{STATE_PREFIX}{id}")
}

impl Point {
    pub(crate) fn new(
        path: &TagPath,
        tag: &Tag,
        alarm: &Alarm,
        stored: &std::collections::BTreeMap<String, String>,
    ) -> Self {
        let id = alarm.id(path);
        let status = stored
            .get(&key(&id))
            .and_then(|text| serde_json::from_str(text).ok())
            .unwrap_or_default();
        let row = AlarmRow {
            id: id.into(),
            tag: path.clone(),
            message: alarm.message(path, tag),
            area: alarm.area(path, tag),
            category: alarm.category.clone(),
            display: alarm.display.clone(),
            severity: alarm.severity(),
            state: AlarmState::Normal,
            raised: None,
            value: String::new(),
            acknowledged: None,
            shelved_until: None,
            user: String::new(),
            comment: String::new(),
            quality: Quality::Unknown,
        };
        let mut point = Self { row: Arc::new(row), status };
        point.show();
        point
    }

    fn show(&mut self) {
        let Status { raised, acknowledged, shelved_until, value, user, comment, .. } =
            self.status.clone();
        self.row = Arc::new(AlarmRow {
            state: self.status.state(),
            raised,
            acknowledged,
            shelved_until,
            value,
            user,
            comment,
            ..AlarmRow::clone(&self.row)
        });
    }

    pub(crate) fn is_on(&self) -> bool {
        self.status.is_on
    }

    pub(crate) fn set_quality(&mut self, quality: Quality) {
        if self.row.quality != quality {
            self.row = Arc::new(AlarmRow { quality, ..AlarmRow::clone(&self.row) });
        }
    }

    fn note(&self, kind: Transition, order: Option<&AlarmOrder>, occasion: &mut Occasion<'_>) {
        let AlarmRow { id, tag, message, area, category, severity, .. } = &*self.row;
        let cause =
            occasion.cause.filter(|_| matches!(kind, Transition::Raised | Transition::Cleared));
        let (user, comment) =
            order.map(|order| (&*order.by.name, &*order.comment)).or(cause).unwrap_or_default();
        let mut comment = comment.to_owned();
        if let Some(until) = self.status.shelved_until.filter(|_| kind == Transition::Shelved) {
            comment.push_str(&format!(" (for {:#})", until.duration_since(occasion.time)));
        }
        occasion.journal.events.push(Event {
            id: 0,
            time: occasion.time,
            kind: kind.to_string(),
            alarm: id.to_string(),
            tag: tag.to_string(),
            area: area.clone(),
            category: category.clone(),
            severity: *severity,
            message: message.clone(),
            value: (occasion.value)(),
            user: user.to_owned(),
            comment,
        });
    }

    /// Journals `kind` if `change` changes anything, and raises the alarm if that brings it out.
    fn change(
        &mut self,
        kind: Option<Transition>,
        order: Option<&AlarmOrder>,
        occasion: &mut Occasion<'_>,
        change: impl FnOnce(&mut Status),
    ) {
        let before = self.status.clone();
        change(&mut self.status);
        if self.status == before {
            return;
        }
        kind.into_iter().for_each(|kind| self.note(kind, order, occasion));
        if let Some(order) = order {
            (self.status.user, self.status.comment) =
                (order.by.name.clone(), order.comment.clone());
        }
        self.status.is_unacknowledged &= self.status.set_aside().is_none();
        if self.status.state().is_active() && !before.state().is_active() {
            let (user, mark) = occasion.cause.unwrap_or_default();
            self.status = Status {
                user: user.to_owned(),
                comment: mark.to_owned(),
                is_on: true,
                is_unacknowledged: true,
                raised: Some(occasion.time),
                value: (occasion.value)(),
                ..Status::default()
            };
            self.note(Transition::Raised, None, occasion);
        }
        let stored = serde_json::to_string(&self.status)
            .ok()
            .filter(|_| self.status.state() != AlarmState::Normal);
        occasion.journal.state.push((key(&self.row.id), stored));
        self.show();
    }

    pub(crate) fn switch(&mut self, is_on: bool, occasion: &mut Occasion<'_>) {
        if is_on != self.status.is_on {
            let kind = self.status.state().is_active().then_some(Transition::Cleared);
            self.change(kind, None, occasion, |status| status.is_on = is_on);
        }
    }

    pub(crate) fn suppress(&mut self, is_suppressed: bool, occasion: &mut Occasion<'_>) {
        if is_suppressed != self.status.is_suppressed {
            let kind =
                if is_suppressed { Transition::Suppressed } else { Transition::Unsuppressed };
            self.change(Some(kind), None, occasion, |status| status.is_suppressed = is_suppressed);
        }
    }

    pub(crate) fn end_shelving_if_due(&mut self, occasion: &mut Occasion<'_>) {
        if self.status.shelved_until.is_some_and(|until| until <= occasion.time) {
            self.change(Some(Transition::Unshelved), None, occasion, |status| {
                status.shelved_until = None
            });
        }
    }

    /// What is so already is no failure. False when it was raised again since `seen`.
    pub(crate) fn handle(
        &mut self,
        order: &AlarmOrder,
        seen: &AlarmRow,
        occasion: &mut Occasion<'_>,
    ) -> bool {
        let (time, is_waiting) = (occasion.time, self.status.is_unacknowledged);
        if order.handling == Handling::Acknowledge
            && is_waiting
            && seen.raised != self.status.raised
        {
            return false;
        }
        let mut change = |kind, change: &dyn Fn(&mut Status)| {
            self.change(Some(kind), Some(order), occasion, change)
        };
        match order.handling {
            Handling::Acknowledge if !is_waiting => {}
            Handling::Acknowledge => change(Transition::Acknowledged, &|status| {
                (status.is_unacknowledged, status.acknowledged) = (false, Some(time))
            }),
            Handling::Shelve { seconds } => {
                let until = time
                    .checked_add(SignedDuration::from_secs(
                        i64::from(seconds).min(LONGEST_WAIT as i64),
                    ))
                    .ok();
                change(Transition::Shelved, &|status| status.shelved_until = until);
            }
            Handling::Unshelve => {
                change(Transition::Unshelved, &|status| status.shelved_until = None)
            }
            Handling::TakeOutOfService => {
                change(Transition::OutOfService, &|status| status.is_out_of_service = true)
            }
            Handling::ReturnToService => {
                change(Transition::InService, &|status| status.is_out_of_service = false)
            }
        }
        true
    }
}
