//! Commands that have been published, until there is evidence of them or their time is up.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use mimic_engine::{DeviceCommand, Failure, Outcome};

const MOST_AWAITED: usize = 64;

/// The oldest first. Dropping it tells their senders that the outcome is unknown.
pub(super) struct Awaited<Evidence> {
    all: VecDeque<(Instant, Evidence, DeviceCommand)>,
    patience: Duration,
}

impl<Evidence> Awaited<Evidence> {
    pub(super) fn new(patience: Duration) -> Self {
        Self { all: VecDeque::new(), patience }
    }

    pub(super) fn has_room(&self) -> bool {
        self.all.len() < MOST_AWAITED
    }

    pub(super) fn add(&mut self, command: DeviceCommand, evidence: Evidence) {
        self.all.push_back((Instant::now() + self.patience, evidence, command));
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.all.front().map(|(deadline, ..)| *deadline)
    }

    /// Finishes each that `judge` has an outcome for.
    pub(super) fn settle(&mut self, judge: impl Fn(&Evidence) -> Option<Outcome>) {
        for (deadline, evidence, command) in std::mem::take(&mut self.all) {
            match judge(&evidence) {
                Some(outcome) => command.finish(outcome),
                None => self.all.push_back((deadline, evidence, command)),
            }
        }
    }

    pub(super) fn expire(&mut self) {
        while let Some((.., command)) = self.all.pop_front_if(|own| own.0 <= Instant::now()) {
            let cause = format!("nothing has shown in {:?} that it was taken", self.patience);
            command.finish(Err(Failure::Unconfirmed(cause)));
        }
    }
}
