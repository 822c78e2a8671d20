use super::*;

/// 5 since 10 s, and stopped at 100 s.
fn restarted() -> Store {
    let store = Store::new();
    store.put(10, [good(10, 5.0)]);
    store.put(100, []);
    store.reopen()
}

/// Also after sealing and another restart.
fn expect(store: Store, seconds: &[i64], numbers: &[Option<f64>]) -> Store {
    assert_eq!(store.numbers_at(seconds), numbers);
    store.seal_all();
    assert_eq!(store.numbers_at(seconds), numbers);
    let store = store.reopen();
    assert_eq!(store.numbers_at(seconds), numbers);
    store
}

#[test]
fn a_series_is_unknown_from_the_stop_until_its_next_sample() {
    let store = restarted();
    store.put(200, []);
    assert_eq!(store.at(TAG, &[second(150)]).unwrap(), [Sample::UNKNOWN]);
    let store = store.reopen();
    store.put(400, [good(300, 5.0)]);
    let store = expect(store, &[99, 100, 250, 300], &[Some(5.0), None, None, Some(5.0)]);
    let gap = |at| Sample { time: second(at), ..Sample::UNKNOWN };
    assert_eq!(store.all(TAG), [good(10, 5.0), gap(100), good(300, 5.0), gap(400)]);
}

#[test]
fn a_first_sample_from_before_the_stop_ends_the_gap_when_it_comes() {
    for source in [5, 10, 50, 100] {
        let store = restarted();
        store.put(200, [good(source, 5.0)]);
        store.put(300, []);
        let store = expect(store, &[99, 100, 199, 200], &[Some(5.0), None, None, Some(5.0)]);
        assert_eq!(store.number_over(10, 300, Aggregate::BadSeconds), Some(100.0));
        assert_eq!(store.number_over(0, 300, Aggregate::Count), Some(2.0));
    }
}

#[test]
fn a_source_whose_clock_is_behind_is_not_hidden_by_the_repeat() {
    let store = restarted();
    store.put(200, [good(10, 0.0)]);
    store.seal_all();
    store.put(201, [good(198, 7.0)]);
    store.put(300, []);
    let store = expect(store, &[150, 199, 250], &[None, Some(7.0), Some(7.0)]);
    assert_eq!(store.number_over(0, 300, Aggregate::Rises), Some(1.0));
}

#[test]
fn a_sample_dated_after_the_stop_does_not_bridge_the_gap() {
    let store = Store::new();
    store.put(100, [good(10, 5.0), good(102, 6.0)]);
    let store = store.reopen();
    store.put(200, []);
    assert_eq!(store.numbers_at(&[150]), [None]);
    store.put(300, [good(250, 7.0)]);
    expect(store, &[99, 150, 250], &[Some(5.0), None, Some(7.0)]);
}

#[test]
fn a_clock_that_went_back_leaves_no_gap_in_the_future() {
    let store = restarted();
    store.put(50, [good(50, 6.0)]);
    store.put(60, [good(60, 7.0)]);
    store.put(200, []);
    expect(store, &[49, 50, 100, 199], &[Some(5.0), Some(6.0), Some(7.0), Some(7.0)]);
}

#[test]
fn a_clock_that_was_once_far_ahead_does_not_hide_later_stops() {
    let store = Store::new();
    store.put(1_000_000, [good(1_000_000, 1.0)]);
    store.put(100, [good(10, 5.0)]);
    store.write(&Batch::default()).unwrap();
    let store = store.reopen();
    store.put(300, [good(200, 6.0)]);
    expect(store, &[99, 150, 200], &[Some(5.0), None, Some(6.0)]);
}
