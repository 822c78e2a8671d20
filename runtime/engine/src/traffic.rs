//! The frames of one link, for whoever watches. The last few are always kept, to show what led to a fault.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Wake, locked};

const ALWAYS_KEPT: usize = 50;
const MOST_UNTAKEN: usize = 100_000;

mimic_model::word_enum! {
    Direction {
        Sent = "sent",
        Received = "received",
        /// No frame: its bytes are words about the link.
        Note = "note",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Telegram {
    pub time: Timestamp,
    pub direction: Direction,
    /// Tells one connection from another.
    pub connection: u32,
    #[serde(with = "crate::station::wire::shared")]
    pub bytes: Arc<[u8]>,
}

#[derive(Default)]
pub struct Traffic(Mutex<(VecDeque<Telegram>, Vec<Weak<Tap>>)>);

/// Dropping it ends the watching.
pub struct Tap {
    /// With how many there was no room for.
    untaken: Mutex<(Vec<Telegram>, usize)>,
    wake: Wake,
}

impl Traffic {
    pub fn record(&self, connection: u32, frames: impl IntoIterator<Item = (Direction, Vec<u8>)>) {
        let (time, (recent, taps)) = (Timestamp::now(), &mut *locked(&self.0));
        taps.retain(|tap| tap.strong_count() > 0);
        for (direction, bytes) in frames {
            let telegram = Telegram { time, direction, connection, bytes: bytes.into() };
            taps.iter().filter_map(Weak::upgrade).for_each(|tap| tap.offer(&telegram));
            recent.drain(..recent.len().saturating_sub(ALWAYS_KEPT - 1));
            recent.push_back(telegram);
        }
    }

    pub fn note(&self, connection: u32, words: &str) {
        self.record(connection, [(Direction::Note, words.into())]);
    }

    /// It starts with the last few.
    pub fn tap(&self, wake: Wake) -> Arc<Tap> {
        let (recent, taps) = &mut *locked(&self.0);
        let tap =
            Arc::new(Tap { untaken: Mutex::new((recent.iter().cloned().collect(), 0)), wake });
        taps.push(Arc::downgrade(&tap));
        tap
    }
}

impl Tap {
    pub fn new(wake: Wake) -> Self {
        Self { untaken: Mutex::default(), wake }
    }

    pub fn offer(&self, telegram: &Telegram) {
        let mut untaken = locked(&self.untaken);
        match untaken.0.len() {
            MOST_UNTAKEN.. => untaken.1 += 1,
            _ => untaken.0.push(telegram.clone()),
        }
        let is_first = untaken.0.len() == 1;
        drop(untaken);
        if is_first {
            (self.wake)();
        }
    }

    /// A note stands for any that were missed.
    pub fn take(&self) -> Vec<Telegram> {
        let (mut telegrams, missed) = std::mem::take(&mut *locked(&self.untaken));
        let words = format!("{missed} telegrams were missed here, since the monitor fell behind");
        let last = telegrams.last().filter(|_| missed > 0).cloned();
        telegrams.extend(last.map(|last| Telegram {
            direction: Direction::Note,
            bytes: words.as_bytes().into(),
            ..last
        }));
        telegrams
    }
}
