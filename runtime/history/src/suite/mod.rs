//! What every store must do. The tests of each take this in as a module, beside their own `Store`.

mod aggregates;
mod downtime;
mod model;
mod naive;
mod renaming;
mod select;
mod storing;

use jiff::Timestamp;
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, Sample, Value};

use super::Store;
use crate::series::timestamp;
use crate::{Batch, Column, Event, History, HistoryError, Span};

pub const TAG: &str = "/a";
pub const ALL_TIME: Span = Timestamp::MIN..Timestamp::MAX;
/// 2026-01-01 00:00:00 UTC
pub const ORIGIN: i64 = 1_767_225_600_000;

pub fn second(seconds: i64) -> Timestamp {
    timestamp(ORIGIN + 1000 * seconds)
}

pub fn good(seconds: i64, value: impl Into<Value>) -> Sample {
    Sample::good(value, second(seconds))
}

pub fn with_quality(seconds: i64, value: f64, quality: Quality) -> Sample {
    Sample { quality, ..good(seconds, value) }
}

pub fn batch(now: Timestamp, samples: impl IntoIterator<Item = Sample>) -> Batch {
    let samples = samples.into_iter().map(|sample| (TAG.into(), sample)).collect();
    Batch { now, samples, ..Batch::default() }
}

impl Store {
    pub fn put(&self, now: i64, samples: impl IntoIterator<Item = Sample>) {
        self.write(&batch(second(now), samples)).unwrap();
    }

    pub fn all(&self, series: &str) -> Vec<Sample> {
        self.raw(series, ALL_TIME, usize::MAX, None).unwrap().samples
    }

    pub fn numbers_at(&self, seconds: &[i64]) -> Vec<Option<f64>> {
        let times: Vec<_> = seconds.iter().copied().map(second).collect();
        let samples = self.at(TAG, &times).unwrap();
        samples.into_iter().map(|sample| sample.value?.as_number()).collect()
    }

    pub fn over(&self, start: i64, end: i64, kind: Aggregate) -> Sample {
        self.aggregate(TAG, &[second(start), second(end)], kind).unwrap().remove(0)
    }

    pub fn number_over(&self, start: i64, end: i64, kind: Aggregate) -> Option<f64> {
        self.over(start, end, kind).value?.as_number()
    }
}
