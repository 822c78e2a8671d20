mod aggregates;
mod downtime;
mod faults;
mod model;
mod naive;
mod renaming;
mod select;
mod storing;

use std::ops::Deref;
use std::path::PathBuf;

use jiff::Timestamp;
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, Sample, Value};
use tempfile::TempDir;

use super::{Sizes, SqliteHistory};
use crate::series::timestamp;
use crate::{Batch, Column, Event, History, HistoryError, Span};

const TAG: &str = "/a";
const ALL_TIME: Span = Timestamp::MIN..Timestamp::MAX;
/// 2026-01-01 00:00:00 UTC
const ORIGIN: i64 = 1_767_225_600_000;

fn second(seconds: i64) -> Timestamp {
    timestamp(ORIGIN + 1000 * seconds)
}

fn good(seconds: i64, value: impl Into<Value>) -> Sample {
    Sample::good(value, second(seconds))
}

fn with_quality(seconds: i64, value: f64, quality: Quality) -> Sample {
    Sample { quality, ..good(seconds, value) }
}

fn batch(now: Timestamp, samples: impl IntoIterator<Item = Sample>) -> Batch {
    let samples = samples.into_iter().map(|sample| (TAG.into(), sample)).collect();
    Batch { now, samples, ..Batch::default() }
}

struct Store {
    history: SqliteHistory,
    folder: TempDir,
}

impl Deref for Store {
    type Target = SqliteHistory;

    fn deref(&self) -> &SqliteHistory {
        &self.history
    }
}

impl Store {
    fn new() -> Self {
        Self::with_sizes(Sizes::default())
    }

    fn with_chunks_of(full_chunk: usize) -> Self {
        Self::with_sizes(Sizes { full_chunk, ..Sizes::default() })
    }

    fn with_sizes(sizes: Sizes) -> Self {
        Self::open(TempDir::new().unwrap(), sizes)
    }

    fn open(folder: TempDir, sizes: Sizes) -> Self {
        let history = SqliteHistory::open_with(&folder.path().join("history.db"), sizes).unwrap();
        history.writer().execute_batch("PRAGMA synchronous = OFF").unwrap();
        Self { history, folder }
    }

    fn reopen(self) -> Self {
        let Self { history, folder } = self;
        let sizes = history.sizes;
        drop(history);
        Self::open(folder, sizes)
    }

    fn file(&self) -> PathBuf {
        self.history.path.clone()
    }

    fn put(&self, now: i64, samples: impl IntoIterator<Item = Sample>) {
        self.write(&batch(second(now), samples)).unwrap();
    }

    fn seal_all(&self) {
        let ids = (0..self.tails().count()).collect();
        self.seal(&mut self.writer(), ids).unwrap();
    }

    fn all(&self, series: &str) -> Vec<Sample> {
        self.raw(series, ALL_TIME, usize::MAX, None).unwrap().samples
    }

    fn numbers_at(&self, seconds: &[i64]) -> Vec<Option<f64>> {
        let times: Vec<_> = seconds.iter().copied().map(second).collect();
        let samples = self.at(TAG, &times).unwrap();
        samples.into_iter().map(|sample| sample.value?.as_number()).collect()
    }

    fn over(&self, start: i64, end: i64, kind: Aggregate) -> Sample {
        self.aggregate(TAG, &[second(start), second(end)], kind).unwrap().remove(0)
    }

    fn number_over(&self, start: i64, end: i64, kind: Aggregate) -> Option<f64> {
        self.over(start, end, kind).value?.as_number()
    }

    fn count_rows(&self, table: &str) -> i64 {
        let sql = format!("SELECT count(*) FROM {table}");
        self.writer().query_row(&sql, [], |row| row.get(0)).unwrap()
    }
}
