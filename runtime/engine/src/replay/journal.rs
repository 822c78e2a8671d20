//! The journal round a moment, and the alarms as it says that they stood then.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Event, History, HistoryError, Span, each_event};
use mimic_model::Quality;
use mimic_model::alarm::AlarmState;

use crate::alarms::{AlarmRow, Alarms, Transition};

const MOST_EVENTS: usize = 100_000;
/// How far ahead of the moment it reads; less, where that has too many events.
const AHEAD: [SignedDuration; 3] =
    [SignedDuration::from_hours(24), SignedDuration::from_mins(10), SignedDuration::from_secs(1)];

#[derive(Default)]
pub(super) struct Journal {
    /// By time.
    pub(super) events: Arc<Vec<Event>>,
    /// What they cover. It starts at the earliest time unless there were too many.
    span: Option<Span>,
    /// The alarms after so many events.
    folded: (usize, HashMap<String, AlarmRow>),
}

/// With whether there were more.
fn read(history: &dyn History, span: Span) -> Result<(Vec<Event>, bool), HistoryError> {
    let mut events = Vec::new();
    each_event(history, span, |event| {
        events.push(event);
        events.len() < MOST_EVENTS
    })?;
    events.sort_by_key(|event| (event.time, event.id));
    let is_cut = events.len() == MOST_EVENTS;
    Ok((events, is_cut))
}

fn at_rest(row: &AlarmRow, quality: Quality) -> AlarmRow {
    let (value, user, comment) = Default::default();
    AlarmRow {
        state: AlarmState::Normal,
        raised: None,
        acknowledged: None,
        shelved_until: None,
        value,
        user,
        comment,
        quality,
        ..row.clone()
    }
}

fn follow(row: &mut AlarmRow, kind: Transition, event: &Event) {
    use AlarmState::*;
    row.state = match (kind, row.state) {
        (Transition::Raised, _) => Unacknowledged,
        (Transition::Cleared, Unacknowledged) => Cleared,
        (Transition::Acknowledged, Unacknowledged) => Acknowledged,
        (Transition::Shelved, _) => Shelved,
        (Transition::Suppressed, _) => Suppressed,
        (Transition::OutOfService, _) => OutOfService,
        (Transition::Unshelved, other @ (Suppressed | OutOfService))
        | (Transition::Unsuppressed, other @ (Shelved | OutOfService)) => other,
        // One that comes out of hiding active is raised anew.
        _ => Normal,
    };
    match kind {
        Transition::Raised => {
            (row.raised, row.value, row.acknowledged) =
                (Some(event.time), event.value.clone(), None)
        }
        Transition::Acknowledged => row.acknowledged = Some(event.time),
        _ => {}
    }
    if kind == Transition::Raised || !event.user.is_empty() {
        (row.user, row.comment) = (event.user.clone(), event.comment.clone());
    }
}

impl Journal {
    /// `latest` is as far as the history can be trusted to reach.
    pub(super) fn cover(
        &mut self,
        history: &dyn History,
        time: Timestamp,
        latest: Timestamp,
    ) -> Result<(), HistoryError> {
        let end = |ahead| {
            time.checked_add(ahead).unwrap_or(latest).min(latest) + SignedDuration::from_millis(1)
        };
        if let Some(span) = self
            .span
            .as_mut()
            .filter(|span| span.start <= time && self.events.len() < 2 * MOST_EVENTS)
        {
            if span.end >= end(AHEAD[1]) {
                return Ok(());
            } else if let (later, false) = read(history, span.end..end(AHEAD[0]))? {
                span.end = end(AHEAD[0]);
                if !later.is_empty() {
                    Arc::make_mut(&mut self.events).extend(later);
                }
                return Ok(());
            } else if span.end > time {
                return Ok(());
            }
        }
        for ahead in AHEAD {
            let (events, is_cut) = read(history, Timestamp::MIN..end(ahead))?;
            let start = events.first().filter(|_| is_cut).map_or(Timestamp::MIN, |it| it.time);
            *self =
                Self { events: events.into(), span: Some(start..end(ahead)), ..Self::default() };
            if start <= time {
                break;
            }
        }
        Ok(())
    }

    /// `present` are the plant's own. One that the journal is silent on cannot be told, if the journal was cut.
    pub(super) fn alarms_at(&mut self, time: Timestamp, present: &Alarms) -> Alarms {
        let ((done, rows), count) =
            (&mut self.folded, self.events.partition_point(|event| event.time <= time));
        if count < *done {
            (*done, *rows) = Default::default();
        }
        let by_id: HashMap<_, _> =
            present.iter().filter(|_| count > *done).map(|row| (&*row.id, row)).collect();
        for event in &self.events[std::mem::replace(done, count)..count] {
            if let (Ok(kind), Some(row)) = (event.kind.parse(), by_id.get(event.alarm.as_str())) {
                follow(
                    rows.entry(event.alarm.clone()).or_insert_with(|| at_rest(row, Quality::Good)),
                    kind,
                    event,
                );
            }
        }
        let is_whole = self.span.as_ref().is_some_and(|span| span.start == Timestamp::MIN);
        let then = |row: &Arc<AlarmRow>| match rows.get(&*row.id) {
            Some(known) => known.clone().into(),
            // It has stood since before the oldest event that is kept.
            None if row.state.is_active() && row.raised.is_some_and(|raised| raised <= time) => {
                row.clone()
            }
            None => at_rest(row, if is_whole { Quality::Good } else { Quality::Unknown }).into(),
        };
        present.iter().map(then).collect()
    }
}
