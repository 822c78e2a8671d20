//! Which samples are stored, and which give way when the disk takes none.

use std::collections::HashMap;
use std::sync::Arc;

use mimic_history::Batch;
use mimic_model::{Quality, Sample, Value};

const MOST_SAMPLES_WAITING: usize = 2_000_000;
const MOST_EVENTS_WAITING: usize = 500_000;

pub(super) struct Log {
    series: Arc<str>,
    deadband: f64,
    last: (Option<Value>, Quality),
}

impl Log {
    pub(super) fn new(series: &str, deadband: Option<f64>) -> Self {
        Self {
            series: series.into(),
            deadband: deadband.unwrap_or(0.0),
            last: (None, Quality::Unknown),
        }
    }

    /// A change of quality is always stored.
    pub(super) fn offer(&mut self, sample: &Sample, batch: &mut Batch) {
        let number = |value: &Option<Value>| {
            value.as_ref().filter(|value| !matches!(value, Value::Bool(_)))?.as_number()
        };
        let is_small = number(&sample.value)
            .zip(number(&self.last.0))
            .is_some_and(|(new, old)| (new - old).abs() < self.deadband);
        if sample.quality != self.last.1 || (sample.value != self.last.0 && !is_small) {
            self.last = (sample.value.clone(), sample.quality);
            batch.samples.push((self.series.clone(), sample.clone()));
        }
    }
}

/// Moves `new` to the end of `waiting`, and gives how many samples and events there was no room for.
pub(super) fn append(waiting: &mut Batch, new: &mut Batch) -> usize {
    waiting.now = waiting.now.max(new.now);
    waiting.samples.append(&mut new.samples);
    waiting.events.append(&mut new.events);
    waiting.state.append(&mut new.state);
    if waiting.state.len() > MOST_EVENTS_WAITING {
        waiting.state = waiting.state.drain(..).collect::<HashMap<_, _>>().into_iter().collect();
    }
    let events_lost = if waiting.events.len() > MOST_EVENTS_WAITING {
        waiting.events.drain(..MOST_EVENTS_WAITING / 2).count()
    } else {
        0
    };
    events_lost + if waiting.samples.len() > MOST_SAMPLES_WAITING { thin(waiting) } else { 0 }
}

/// Drops the older half. Each series gets a gap in its place, and keeps the sample that ends it.
pub(super) fn thin(batch: &mut Batch) -> usize {
    let (count, mut ends) = (batch.samples.len() / 2, HashMap::new());
    for (series, sample) in batch.samples.drain(..count) {
        let gap = Sample { time: sample.time, ..Sample::UNKNOWN };
        ends.entry(series).or_insert([gap, Sample::UNKNOWN])[1] = sample;
    }
    let lost = count - ends.len();
    batch.samples.splice(
        ..0,
        ends.into_iter().flat_map(|(series, ends)| ends.map(|sample| (series.clone(), sample))),
    );
    lost
}
