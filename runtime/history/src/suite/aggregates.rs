//! Results worked out by hand.

use Aggregate::*;

use super::*;

/// 10 from 0 s, 20 from 20 s, 0 from 30 s, bad from 40 s, 40 from 60 s, 30 from 70 s, 50 at 100 s.
fn plant() -> Store {
    let store = Store::with_chunks_of(2);
    let bad = with_quality(40, 999.0, Quality::Bad);
    store.put(50, [good(0, 10.0), good(20, 20.0), good(30, 0.0), bad]);
    store.put(120, [good(60, 40.0), good(70, 30.0), good(100, 50.0)]);
    store
}

#[test]
fn every_aggregate_from_10_to_85_seconds() {
    let store = plant();
    let area = 10.0 * 10.0 + 20.0 * 10.0 + 40.0 * 10.0 + 30.0 * 15.0;
    let line_area = 17.5 * 10.0 + 10.0 * 10.0 + 35.0 * 10.0 + 35.0 * 15.0;
    for &kind in Aggregate::ALL {
        let expected = match kind {
            MinimumTime | MaximumTime => {
                let time = second(if kind == MinimumTime { 30 } else { 60 });
                assert_eq!(store.over(10, 85, kind).value, Some(Value::Time(time)));
                continue;
            }
            Average => area / 55.0,
            Total => area,
            Minimum | SampleMinimum | InterpolatedMinimum => 0.0,
            Maximum | SampleMaximum | InterpolatedMaximum | Range => 40.0,
            Start => 10.0,
            End | SampleEnd => 30.0,
            Delta | SampleStart | AverageLast => 20.0,
            Interpolated => 15.0,
            Count => 4.0,
            Sum => 90.0,
            Variance => 875.0 / 3.0,
            StdDev => (875.0_f64 / 3.0).sqrt(),
            SampleAverage => 22.5,
            InterpolatedAverage => line_area / 55.0,
            Average1h | Average8h | Average24h => (area + 100.0) / 65.0,
            GoodSeconds => 55.0,
            BadSeconds => 20.0,
            GoodPercent => 5500.0 / 75.0,
            BadPercent => 2000.0 / 75.0,
            Rises => 1.0,
            OnSeconds => 45.0,
        };
        let result = store.over(10, 85, kind);
        let number = result.value.unwrap().as_number().unwrap();
        assert!((number - expected).abs() < 1e-9, "{kind} is {number}, not {expected}");
        assert_eq!((result.quality, result.time), (Quality::Good, second(10)), "{kind}");
    }
}

#[test]
fn a_span_without_samples_has_only_what_holds() {
    let store = plant();
    for (kind, expected) in [
        (Minimum, Some(30.0)),
        (AverageLast, Some(30.0)),
        (Delta, Some(0.0)),
        (InterpolatedMinimum, Some(32.0)),
        (InterpolatedMaximum, Some(40.0)),
        (Count, Some(0.0)),
        (SampleMinimum, None),
        (Sum, None),
    ] {
        assert_eq!(store.number_over(73, 85, kind), expected, "{kind}");
    }
    assert_eq!(store.over(73, 85, MinimumTime).value, Some(Value::Time(second(73))));
    assert_eq!(store.number_over(65, 75, Variance), None);
}

#[test]
fn a_gap_has_only_counts_and_durations() {
    let store = plant();
    for (start, end) in [(45, 55), (-20, -10), (121, 131)] {
        for &kind in Aggregate::ALL {
            let expected = match kind {
                Average1h | Average8h | Average24h => continue,
                Count => good(start, 0),
                GoodSeconds | GoodPercent => good(start, 0.0),
                BadSeconds => good(start, 10.0),
                BadPercent => good(start, 100.0),
                _ => Sample { time: second(start), ..Sample::UNKNOWN },
            };
            assert_eq!(store.over(start, end, kind), expected, "{kind} from {start}");
        }
    }
    assert_eq!(store.number_over(110, 200, GoodSeconds), Some(10.0));
    assert_eq!(store.number_over(50, 80, Start), Some(40.0));
    assert_eq!(store.number_over(50, 80, Rises), Some(1.0));
    assert_eq!(store.number_over(35, 50, Interpolated), Some(0.0));
}

#[test]
fn hourly_averages_end_with_the_span() {
    let store = Store::new();
    let hour = 3600;
    store.put(24 * hour, [good(0, 3.0), good(16 * hour, 6.0), good(23 * hour, 30.0)]);
    let results = [Average1h, Average8h, Average24h]
        .map(|kind| store.number_over(24 * hour - 1, 24 * hour, kind).unwrap());
    assert_eq!(results, [30.0, 9.0, 5.0]);
}

#[test]
fn a_result_has_the_worst_quality_of_the_values_used() {
    let store = Store::new();
    store.put(30, [good(0, 1.0), with_quality(10, 2.0, Quality::Forced), good(20, 4.0)]);
    assert_eq!(store.over(0, 30, Average).quality, Quality::Forced);
    assert_eq!(store.over(0, 30, Delta), good(0, 3.0));
    assert_eq!(store.over(0, 10, Average), good(0, 1.0));
    assert_eq!(store.over(5, 6, Interpolated), with_quality(5, 1.5, Quality::Forced));
}

#[test]
fn texts_booleans_and_large_counters_keep_their_meaning() {
    let store = Store::new();
    store.put(20, [good(0, "idle"), good(10, "running")]);
    assert_eq!(store.over(0, 20, End), good(0, "running"));
    assert_eq!(store.number_over(0, 20, Count), Some(2.0));
    assert_eq!(store.number_over(0, 20, Average), None);

    store.put(60, [good(20, false), good(30, true), good(40, false), good(55, true)]);
    assert_eq!(store.over(20, 60, Rises), good(20, 2));
    assert_eq!(store.number_over(20, 60, Average), Some(15.0 / 40.0));

    store.put(80, [good(60, Value::LargeInt(u64::MAX - 3)), good(70, Value::LargeInt(u64::MAX))]);
    assert_eq!(store.number_over(60, 80, Delta), Some(3.0));

    store.put(100, [good(80, f64::NAN), good(90, f64::MAX)]);
    assert_eq!(store.number_over(80, 100, GoodSeconds), Some(10.0));
    assert_eq!(store.number_over(80, 100, Total), None);
}

#[test]
fn a_spike_and_a_short_gap_survive_any_zoom() {
    let store = Store::new();
    store.put(
        40_000,
        (0..40_000).map(|at| match at {
            12_345 => good(at, 99.0),
            23_456 => with_quality(at, -5.0, Quality::Bad),
            _ => good(at, 1.0),
        }),
    );
    store.seal_all();
    for count in [1, 2, 7, 50, 78, 79, 1920, 100_000] {
        let columns = store.outline(TAG, second(0)..second(40_000), count).unwrap();
        let is_only_near = |at: usize, has: fn(&Column) -> bool| {
            let found: Vec<_> =
                (0..count).filter(|&i| columns[i].is_none_or(|it| has(&it))).collect();
            let near = (at * count / 40_000).saturating_sub(1)..=(at + 1) * count / 40_000;
            found.iter().any(|column| near.contains(column)) && found.len() <= 2 + count / 15_000
        };
        assert!(is_only_near(23_456, |column| column.has_gap), "{count}");
        assert!(is_only_near(12_345, |column| column.max == 99.0), "{count}");
        assert!(columns.iter().flatten().all(|column| column.min >= 1.0));
    }
}

#[test]
fn absurd_requests_are_answered_or_refused() {
    let store = plant();
    store.put(120, [Sample::good(1.0, Timestamp::MIN), Sample::good(2.0, Timestamp::MAX)]);
    store.seal_all();
    for &kind in Aggregate::ALL {
        let edges = [Timestamp::MIN, Timestamp::MIN, second(0), Timestamp::MAX];
        assert_eq!(store.aggregate(TAG, &edges, kind).unwrap().len(), 3);
        assert_eq!(store.aggregate("/none", &edges, kind).unwrap().len(), 3);
        assert_eq!(store.aggregate(TAG, &[], kind), Ok(vec![]));
        assert_eq!(store.aggregate(TAG, &[second(1)], kind), Ok(vec![]));
        assert!(store.aggregate(TAG, &[second(2), second(1)], kind).is_err());
    }
    assert!(store.aggregate(TAG, &vec![second(0); 100_002], Average).is_err());
    assert!(store.at(TAG, &vec![second(0); 100_001]).is_err());
    assert_eq!(store.outline(TAG, ALL_TIME, 0), Ok(vec![]));
    assert_eq!(store.outline(TAG, ALL_TIME, 1).unwrap()[0].unwrap().max, 50.0);
    assert_eq!(store.outline(TAG, second(5)..second(5), 3).unwrap()[2].unwrap().max, 10.0);
    assert!(store.outline(TAG, ALL_TIME, usize::MAX).is_err());
    assert!(store.outline(TAG, second(2)..second(1), 10).is_err());
    assert_eq!(store.raw(TAG, second(90)..second(1), 10, None).unwrap().samples, []);
    assert_eq!(store.all(TAG)[0].time, Timestamp::MIN);
    assert_eq!(store.forget(&|_| Timestamp::MAX, Timestamp::MAX), Ok(()));
    assert_eq!(store.forget(&|_| Timestamp::MIN, Timestamp::MIN), Ok(()));
}
