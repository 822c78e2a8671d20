use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::series::millis;

#[test]
fn every_kind_of_value_comes_back_exactly() {
    let values = [
        Value::Bool(true),
        Value::Bool(false),
        Value::Int(i64::MIN),
        Value::Int(i64::MAX),
        Value::LargeInt(u64::MAX),
        Value::Float(-0.0),
        Value::Float(f64::NAN),
        Value::Float(f64::NEG_INFINITY),
        Value::Float(5e-324),
        Value::Float(0.1 + 0.2),
        Value::from(""),
        Value::from("Überlauf\0'"),
        Value::Time(Timestamp::MIN),
        Value::Time(Timestamp::MAX),
        Value::Time(Timestamp::new(-1, -5).unwrap()),
    ];
    for count in [16_i64, 1500] {
        let values = values.iter().cloned().map(Some).chain([None]).cycle();
        let sample = |((at, value), &quality)| Sample { value, quality, time: timestamp(at - 9) };
        let samples: Vec<_> =
            (0..count).zip(values).zip(Quality::ALL.iter().cycle()).map(sample).collect();
        let store = Store::new();
        store.put(0, samples.clone());
        let store = store.reopen();
        // As text, which tells the zeros apart and takes NaN for itself.
        let stored = || format!("{:?}", &store.all(TAG)[..samples.len()]);
        assert_eq!(stored(), format!("{samples:?}"));
        store.seal_all();
        assert_eq!(stored(), format!("{samples:?}"));
    }
}

#[test]
fn times_are_rounded_towards_the_past() {
    assert_eq!(millis(Timestamp::new(1, 999_999).unwrap()), 1000);
    assert_eq!(millis(Timestamp::new(-1, -1).unwrap()), -1001);
}

#[test]
fn a_stuck_clock_keeps_its_order_across_chunks() {
    let store = Store::with_chunks_of(4);
    for round in 0..10 {
        store.put(9, (0..5).map(|index| good(5, round * 5 + index)).chain([good(round % 5, -1)]));
    }
    let stored = store.raw(TAG, second(5)..second(6), 100, None).unwrap().samples;
    assert_eq!(stored, (0..50).map(|index| good(5, index)).collect::<Vec<_>>());
    assert_eq!(store.numbers_at(&[5]), [Some(49.0)]);
}

#[test]
fn a_reader_sees_each_sample_once_while_tails_are_sealed() {
    let store = Store::with_chunks_of(3);
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut seen = 0;
            while !is_done.load(Ordering::Relaxed) {
                let samples = store.all(TAG);
                assert!(samples.len() >= seen);
                assert!(samples.iter().zip(0..).all(|(sample, at)| *sample == good(at, at)));
                seen = samples.len();
            }
        });
        let written = (0..600).try_for_each(|at| store.write(&batch(second(at), [good(at, at)])));
        is_done.store(true, Ordering::Relaxed);
        assert_eq!(written, Ok(()));
    });
}

#[test]
fn events_and_state_survive_a_restart() {
    let store = Store::new();
    let event = |id: u64| Event {
        id,
        time: second(10 - id as i64),
        kind: "raised".into(),
        alarm: "high".into(),
        tag: TAG.into(),
        area: "north".into(),
        category: "process".into(),
        severity: 700,
        message: "Too high".into(),
        value: "007".into(),
        user: "ann".into(),
        comment: "seen".into(),
    };
    let events = (1..=4).map(|id| Event { id: 99, ..event(id) }).collect();
    let state = [("a", Some("1")), ("b", Some("2")), ("a", None)];
    let state = state.map(|(key, value)| (key.into(), value.map(String::from))).into();
    store.write(&Batch { events, state, ..Batch::default() }).unwrap();
    let store = store.reopen();
    assert_eq!(store.state(), Ok([("b".into(), "2".into())].into()));
    assert_eq!(store.events(ALL_TIME, 2, None), Ok(vec![event(4), event(3)]));
    assert_eq!(store.events(second(7)..second(9), 9, Some(3)), Ok(vec![event(2)]));

    store.forget(&|_| Timestamp::MIN, second(9)).unwrap();
    store.write(&Batch { events: vec![event(5)], ..Batch::default() }).unwrap();
    assert_eq!(store.events(ALL_TIME, usize::MAX, Some(u64::MAX)), Ok(vec![event(5), event(1)]));
}

#[test]
fn a_span_with_many_events_is_paged_alike() {
    let store = Store::new();
    let events = (1..=21_000).map(|at| Event { time: second(at), ..Event::default() }).collect();
    store.write(&Batch { events, ..Batch::default() }).unwrap();
    let page = store.events(second(0)..second(20_500), 2, None).unwrap();
    assert_eq!(page.iter().map(|event| event.id).collect::<Vec<_>>(), [20_499, 20_498]);
}

#[test]
fn forgetting_keeps_the_sample_that_holds() {
    for mut store in [Store::with_chunks_of(4), Store::new()] {
        for at in 0..100 {
            let mut batch = batch(second(at * 10), [good(at * 10, at)]);
            batch.samples.push(("/kept".into(), good(at * 10, at)));
            store.write(&batch).unwrap();
        }
        let keep_from = |name: &str| if name == TAG { second(505) } else { Timestamp::MIN };
        store.forget(&keep_from, Timestamp::MIN).unwrap();
        store = store.reopen();
        assert_eq!(store.numbers_at(&[450, 505, 980]), [None, Some(50.0), Some(98.0)]);
        assert_eq!(store.all("/kept")[0], good(0, 0));
    }
}
