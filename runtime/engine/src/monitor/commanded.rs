//! Tells the changes that a command brought about from those that came by themselves.

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;
use mimic_history::Event;
use mimic_model::Sample;
use mimic_model::control::Expectation;

use super::{Monitor, operator_event};
use crate::TagId;

/// For a device's confirmation, which the time for the feedback follows.
const GRACE: Duration = Duration::from_secs(30);

struct Expected {
    expectation: Expectation,
    user: String,
    until: Timestamp,
    has_come: bool,
}

pub(super) struct Commanded {
    expected: HashMap<TagId, Expected>,
    mark: String,
}

impl Commanded {
    pub(super) fn new(mark: &str) -> Self {
        Self { expected: HashMap::new(), mark: mark.to_owned() }
    }

    /// The user and the mark, while the tag is as a command left it.
    pub(super) fn cause(&self, id: TagId, now: Timestamp) -> Option<(&str, &str)> {
        let expected =
            self.expected.get(&id).filter(|expected| expected.has_come && now <= expected.until)?;
        Some((&expected.user, &self.mark))
    }
}

impl Monitor {
    pub(super) fn expect(&mut self, expectation: Expectation, user: String, now: Timestamp) {
        let Some(id) = self.mirror.table.find(&expectation.tag) else { return };
        let until = now.checked_add(expectation.within + GRACE).unwrap_or(now);
        self.commanded.expected.insert(id, Expected { expectation, user, until, has_come: false });
    }

    pub(super) fn no_longer_expect(&mut self, expectation: &Expectation) {
        self.commanded.expected.retain(|_, expected| expected.expectation != *expectation);
    }

    pub(super) fn note_if_commanded(&mut self, id: TagId, sample: &Sample) {
        let Some(expected) = self.commanded.expected.get_mut(&id) else { return };
        let is_met = expected.expectation.is_met_by(sample);
        if (expected.has_come && !is_met) || Timestamp::now() > expected.until {
            self.commanded.expected.remove(&id);
        } else if is_met && !std::mem::replace(&mut expected.has_come, true) {
            let (path, tag) = (&expected.expectation.tag, self.mirror.table.tag(id));
            let event = Event {
                message: tag.subject(path).to_owned(),
                value: sample
                    .value
                    .as_ref()
                    .map(|value| tag.formatted_with_unit(value))
                    .unwrap_or_default(),
                comment: self.commanded.mark.clone(),
                ..Event::default()
            };
            self.batch.events.push(Event {
                time: sample.time,
                ..operator_event("commanded", &expected.user, Some(path), event)
            });
        }
    }
}
