//! Prints the figures of docs/history-store.md. A word after `--` picks parts by name.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use mimic_history::{Address, Batch, History, PostgresHistory, SqliteHistory};
use mimic_model::Sample;
use mimic_model::expr::Aggregate;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const DAY: i64 = 86_400;

fn main() -> Outcome {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    for name in ["write", "wide", "year"].into_iter().filter(|name| name.contains(&wanted)) {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("history.db");
        match name {
            "write" => write(&path, 10_000, 500)?,
            "wide" => write(&path, 100_000, 200)?,
            _ => year(&path)?,
        }
    }
    match std::env::var("HISTORY_URL") {
        Ok(url) if "postgres".contains(&wanted) => postgres(&url),
        _ => Ok(()),
    }
}

fn time(millis: i64) -> Timestamp {
    Timestamp::constant(1_767_225_600, 0) + SignedDuration::from_millis(millis)
}

/// A 12-bit reading that wanders by up to 3 counts a sample, scaled by 0.1.
struct Analog(i32);

impl Analog {
    fn sample(&mut self, rng: &mut Rng, millis: i64) -> Sample {
        self.0 = (self.0 + rng.i32(-3..=3)).clamp(0, 4095);
        Sample::good(f64::from(self.0) * 0.1, time(millis + rng.i64(0..40)))
    }
}

fn bytes_per_sample(path: &Path, samples: i64) -> Outcome<f64> {
    Ok(std::fs::metadata(path)?.len() as f64 / samples as f64)
}

/// Batches of 100,000 samples, while another thread draws trends.
fn write(path: &Path, series: i64, batches: i64) -> Outcome {
    let store = SqliteHistory::open(path)?;
    let mut rng = Rng::with_seed(1);
    let name = |index| Arc::<str>::from(format!("/plant/unit{}/signal{index}", index / 100));
    let mut signals: Vec<_> = (0..series).map(|index| (name(index), Analog(2000))).collect();
    let rounds = 100_000 / series;
    let is_done = AtomicBool::new(false);
    let mut write_all = || -> Outcome<Vec<Duration>> {
        let mut durations = Vec::new();
        for number in 0..batches {
            let mut batch = Batch { now: time((number + 1) * 500), ..Batch::default() };
            for round in 0..rounds {
                let millis = number * 500 + round * 500 / rounds;
                for (name, analog) in &mut signals {
                    batch.samples.push((name.clone(), analog.sample(&mut rng, millis)));
                }
            }
            let started = Instant::now();
            store.write(&batch)?;
            durations.push(started.elapsed());
        }
        Ok(durations)
    };
    let read_all = || -> Outcome<Duration> {
        let mut slowest = Duration::ZERO;
        while !is_done.load(Ordering::Relaxed) {
            let started = Instant::now();
            store.outline(&name(7), time(0)..time(batches * 500), 1920)?;
            slowest = slowest.max(started.elapsed());
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(slowest)
    };
    let (durations, slowest_read) = std::thread::scope(|scope| {
        let reader = scope.spawn(read_all);
        let durations = write_all();
        is_done.store(true, Ordering::Relaxed);
        (durations, reader.join())
    });
    let (durations, slowest_read) = (durations?, slowest_read.map_err(|_| "a read panicked")??);
    drop(store);

    // The first batches only fill the journal, and would flatter the rate.
    let steady = &durations[durations.len() / 2..];
    let rate = steady.len() as f64 * 1e5 / steady.iter().sum::<Duration>().as_secs_f64();
    let slowest = durations.iter().max().copied().unwrap_or_default();
    println!("{series} series, {} samples", batches * 100_000);
    println!("  {rate:.0} samples a second in the second half");
    println!("  slowest write {slowest:.0?}, slowest read meanwhile {slowest_read:.0?}");
    println!("  {:.2} bytes a sample with the journal", bytes_per_sample(path, batches * 100_000)?);
    let started = Instant::now();
    let _store = SqliteHistory::open(path)?;
    println!("  opened in {:.0?}", started.elapsed());
    Ok(())
}

fn year(path: &Path) -> Outcome {
    let store = SqliteHistory::open(path)?;
    let (mut rng, mut analog, name) = (Rng::with_seed(2), Analog(2000), Arc::<str>::from("/a"));
    let end = 365 * DAY;
    // Small batches, so that the chunks have the size that a running plant gives them.
    for start in (0..end).step_by(1024) {
        let seconds = start..end.min(start + 1024);
        let now = time(seconds.end * 1000);
        let samples =
            seconds.map(|at| (name.clone(), analog.sample(&mut rng, at * 1000))).collect();
        store.write(&Batch { now, samples, ..Batch::default() })?;
    }
    drop(store);
    println!("one series, a year of seconds\n  {:.2} bytes a sample", bytes_per_sample(path, end)?);

    let store = SqliteHistory::open(path)?;
    let last = |days: i64| time((end - days * DAY) * 1000)..time(end * 1000);
    for days in [365, 90, 30, 11, 7, 1] {
        measure(&format!("outline of {days} days"), || store.outline(&name, last(days), 1920))?;
    }
    for days in [1, 30, 365] {
        for kind in [Aggregate::Average, Aggregate::Rises] {
            let edges = [last(days).start, last(days).end];
            measure(&format!("{kind} of {days} days"), || store.aggregate(&name, &edges, kind))?;
        }
    }
    let sql = "SELECT avg(value) FROM history WHERE tag = '/a' AND time >= '2026-12-31'";
    measure("query over a day", || store.select(sql, &BTreeMap::new(), &[]))
}

fn measure<T>(what: &str, run: impl Fn() -> Result<T, mimic_history::HistoryError>) -> Outcome {
    let mut durations = Vec::new();
    for _ in 0..9 {
        let started = Instant::now();
        std::hint::black_box(run()?);
        durations.push(started.elapsed());
    }
    let first = durations[0];
    durations.sort();
    println!("  {what}: median {:.1?}, first {first:.1?}", durations[4]);
    Ok(())
}

/// From the write until it can be read back, in a schema of its own.
fn postgres(url: &str) -> Outcome {
    let folder = tempfile::tempdir()?;
    let address = Address::new(url, &format!("bench_{}", Timestamp::now().as_second()))?;
    let [spool, audit_log] = ["spool.db", "audit.jsonl"].map(|name| folder.path().join(name));
    PostgresHistory::claim(&address, &spool)?;
    let store = PostgresHistory::open(&address, &spool, &audit_log)?;
    let (mut rng, mut analog, mut second) = (Rng::with_seed(1), Analog(2000), 0);
    for series in [10_000, 1] {
        let names: Vec<Arc<str>> = (0..series).map(|index| format!("/{index}").into()).collect();
        let started = Instant::now();
        for _ in 0..40 {
            let mut batch = Batch::default();
            for _ in 0..50_000 / series {
                second += 1;
                let sample =
                    |name: &Arc<str>| (name.clone(), analog.sample(&mut rng, second * 1000));
                batch.samples.extend(names.iter().map(sample));
            }
            batch.now = time(second * 1000);
            store.write(&batch)?;
            store.at("/0", &[batch.now])?;
        }
        let rate = 2e6 / started.elapsed().as_secs_f64();
        println!("{address}, {series} series: {rate:.0} samples a second");
    }
    // The first reads come before the summaries have caught up.
    for days in [23, 23, 23, 23, 1] {
        let started = Instant::now();
        store.outline("/0", time((second - days * DAY) * 1000)..time(second * 1000), 1920)?;
        println!("  outline of {days} days of seconds: {:.0?}", started.elapsed());
    }
    Ok(())
}
