//! What it costs to store a history and to draw all of it.

use std::sync::Arc;
use std::time::Instant;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Batch, History, SqliteHistory};
use mimic_model::Sample;

use crate::{Outcome, Usage};

const SERIES: usize = 100;
const SECONDS_IN_A_BATCH: usize = 100;

pub fn run(samples: usize) -> Outcome<()> {
    let (folder, seconds) = (tempfile::tempdir()?, samples / SERIES);
    let file = folder.path().join("history.db");
    let store = SqliteHistory::open(&file)?;
    let time = |second: usize| {
        Timestamp::constant(1_767_225_600, 0) + SignedDuration::from_secs(second as i64)
    };
    let names: Vec<Arc<str>> = (0..SERIES).map(|at| format!("/level {at}").into()).collect();
    let began = Instant::now();
    for first in (0..seconds).step_by(SECONDS_IN_A_BATCH) {
        let round = |second: usize| {
            let sample = Sample::good((second * 7919 % 4096) as f64, time(second));
            names.iter().map(move |name| (name.clone(), sample.clone()))
        };
        let end = first + SECONDS_IN_A_BATCH;
        let samples = (first..end).flat_map(round).collect();
        store.write(&Batch { now: time(end), samples, ..Batch::default() })?;
    }
    let (written, began) = (began.elapsed(), Instant::now());
    for name in &names {
        std::hint::black_box(store.outline(name, time(0)..time(seconds), 1920)?);
    }
    let (drawn, memory) = (began.elapsed(), Usage::own()?.peak_mebibytes);
    println!(
        "{samples} samples: stored in {written:.2?}, all outlined in {drawn:.0?}, at most {memory:.0} MiB"
    );
    Ok(())
}
