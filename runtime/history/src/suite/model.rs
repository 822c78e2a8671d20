//! Random writes, late samples, sealing and reopening, against the naive model.

use fastrand::Rng;

use super::naive::{Entry, Naive};
use super::*;

fn random_entry(rng: &mut Rng, time: i64) -> Entry {
    let value = if rng.u8(..3) == 0 { 0.0 } else { f64::from(rng.i16(-500..500)) / 4.0 };
    let quality = if rng.u8(..5) == 0 { *rng.choice(Quality::ALL).unwrap() } else { Quality::Good };
    Entry { time, value: (rng.u8(..20) > 0).then_some(value), quality, is_stop: false }
}

fn play(seed: u64, full_chunk: usize, most_in_batch: usize) {
    let mut rng = Rng::with_seed(seed);
    let mut store = Store::cramped(full_chunk);
    let mut naive = Naive::default();
    let mut is_restarted = false;
    for round in 1..=30 {
        let previous = naive.now;
        naive.now += rng.i64(1..300);
        let mut samples = Vec::new();
        for index in 0..rng.usize(1..=most_in_batch) {
            let time = match rng.u8(..12) {
                // A first sample from before a stop has tests of its own.
                _ if is_restarted && index == 0 => naive.now,
                0 if round % 3 == 0 => rng.i64(0..=naive.now),
                1..4 => naive.now,
                _ => rng.i64(previous..=naive.now),
            };
            let entry = random_entry(&mut rng, time);
            samples.push(entry.sample());
            naive.add(entry);
        }
        if std::mem::take(&mut is_restarted) {
            naive.add(Entry {
                time: previous,
                value: None,
                quality: Quality::Unknown,
                is_stop: true,
            });
        }
        let mut batch = batch(second(naive.now), samples);
        batch.samples.push((format!("/other{}", rng.u8(..4)).into(), good(naive.now, 1)));
        store.write(&batch).unwrap();
        if rng.u8(..5) == 0 {
            store.seal_all();
        }
        if round % 15 == 0 {
            compare(&store, &naive, &mut rng, seed);
        }
        if rng.u8(..8) == 0 {
            (store, is_restarted) = (store.reopen(), true);
        }
    }
}

fn compare(store: &Store, naive: &Naive, rng: &mut Rng, seed: u64) {
    let (mut samples, mut from) = (Vec::new(), None);
    loop {
        let most = rng.usize(..naive.entries.len() / 4 + 2);
        let page = store.raw(TAG, ALL_TIME, most, from).unwrap();
        samples.extend(page.samples);
        from = page.next;
        if from.is_none() {
            break;
        }
    }
    assert!(samples.into_iter().eq(naive.entries.iter().map(Entry::sample)), "seed {seed}");

    let mut random_time = || match rng.bool() {
        true => rng.i64(-50..naive.now + 200),
        false => rng.choice(&naive.entries).unwrap().time,
    };
    let mut edges: Vec<_> = (0..7).map(|_| random_time()).collect();
    let times = |edges: &[i64]| edges.iter().copied().map(second).collect::<Vec<_>>();
    let held = |&time: &i64| {
        naive.holding(time).filter(|entry| !entry.is_stop).map_or(Sample::UNKNOWN, Entry::sample)
    };
    assert_eq!(store.at(TAG, &times(&edges)), Ok(edges.iter().map(held).collect()), "seed {seed}");

    edges.push(edges[0] + 1);
    edges.sort_unstable();
    edges.dedup();
    for &kind in Aggregate::ALL {
        let results = store.aggregate(TAG, &times(&edges), kind).unwrap();
        assert_eq!(results.len(), edges.len() - 1);
        for (span, result) in edges.windows(2).zip(results) {
            let found = result.value.map(|value| match value {
                Value::Time(time) => time.duration_since(second(0)).as_secs_f64(),
                other => other.as_number().unwrap(),
            });
            let expected = naive.aggregate(span[0], span[1], kind);
            let is_close = found.zip(expected).is_some_and(|(a, b)| (a - b).abs() < 1e-6);
            assert!(
                is_close || found == expected,
                "seed {seed}: {kind} {span:?} is {found:?}, not {expected:?}"
            );
        }
    }
    compare_outline(store, naive, edges[0], rng.i64(1..400), seed);
}

fn compare_outline(store: &Store, naive: &Naive, start: i64, width: i64, seed: u64) {
    let columns = store.outline(TAG, second(start)..second(start + 20 * width), 20).unwrap();
    for index in 0..columns.len() {
        let left = start + index as i64 * width;
        let near = &columns[index.saturating_sub(1)..=index];
        for (_, value) in naive.held(left, left + width) {
            let shows = |column: &Column| (column.min..=column.max).contains(&value);
            assert!(near.iter().flatten().any(shows), "seed {seed}: {value} is lost");
        }
        if naive.each_second(left, left + width).len() < width as usize {
            assert!(near.iter().any(|it| it.is_none_or(|it| it.has_gap)), "seed {seed}");
        }
        if let Some(column) = columns[index] {
            let reach = naive.held(left, left + 2 * width);
            for shown in [column.first, column.last, column.min, column.max] {
                assert!(reach.iter().any(|it| it.1 == shown), "seed {seed}: {shown} is made up");
            }
            let is_whole = naive.each_second(left, left + 2 * width).len() == 2 * width as usize;
            assert!(!(is_whole && column.has_gap), "seed {seed}: a gap is made up");
        }
    }
}

#[test]
fn tiny_chunks_agree_with_the_model() {
    for seed in 0..12 {
        play(seed, 1 + seed as usize, 12);
    }
}

#[test]
fn compressed_chunks_with_parts_agree_with_the_model() {
    for seed in 100..103 {
        play(seed, 700, 300);
    }
}
