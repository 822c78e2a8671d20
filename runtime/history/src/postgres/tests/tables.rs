//! What plain SQL sees.

use mimic_model::expr::Aggregate;

use super::*;

const DAY: i64 = 86_400;
const PARTITIONS: &str = "SELECT string_agg(tablename, ' ' ORDER BY tablename) FROM pg_tables
    WHERE schemaname = current_schema() AND tablename ~ '_2'";

#[test]
fn samples_events_and_stops_are_plain_rows() {
    let store = Store::new();
    let mut first = batch(second(9), [good(1, 1.5), good(2, true), good(3, "it's")]);
    let event = Event { tag: TAG.into(), user: "a\0'".into(), time: second(4), ..Event::default() };
    first.events.push(event);
    store.write(&first).unwrap();
    let store = store.reopen();
    let event = &|[_, alarm, area]: [&str; 3]| Some(["/b".into(), alarm.into(), area.into()]);
    store.rename(&Renaming { series: &|_| Some("/b".into()), event, state: vec![] }).unwrap();
    assert_eq!(
        store.sql("SELECT tag, time, value, text, quality FROM history ORDER BY time, place"),
        "/b|2026-01-01 00:00:01+00|1.5||good\n/b|2026-01-01 00:00:02+00|1||good\n\
         /b|2026-01-01 00:00:03+00||it's|good\n/b|2026-01-01 00:00:09+00|||unknown"
    );
    let events = store.sql("SELECT id, time, tag, user_name FROM events");
    assert_eq!(events, "1|2026-01-01 00:00:04+00|/b|a\u{fffd}'");
}

#[test]
fn old_months_are_dropped_but_for_the_samples_that_still_hold() {
    let store = Store::with_chunks_of(4);
    let mut all = batch(second(100 * DAY), (0..100).map(|day| good(day * DAY, day)));
    all.samples.extend([5, 6].map(|day| ("/slow".into(), good(day * DAY, day))));
    all.events.extend([0, 65, 80].map(|day| Event { time: second(day * DAY), ..Event::default() }));
    store.write(&all).unwrap();
    assert_eq!(store.sql(PARTITIONS).split(' ').count(), 6);
    until(|| store.sql("SELECT count(*) FROM summaries") == "25");
    for _ in 0..2 {
        store.forget(&|_| second(70 * DAY), second(70 * DAY)).unwrap();
        let left = "events_2026_03 samples_2026_01 samples_2026_03 samples_2026_04";
        assert_eq!(store.sql(PARTITIONS), left);
        assert_eq!(store.all("/slow"), [good(6 * DAY, 6)]);
        assert_eq!(store.all(TAG), (59..100).map(|day| good(day * DAY, day)).collect::<Vec<_>>());
        assert_eq!(store.number_over(0, 100 * DAY, Aggregate::Count), Some(41.0));
        assert_eq!(store.sql("SELECT id FROM events"), "3");
    }
}

#[test]
fn a_long_span_is_read_from_summaries_which_a_late_sample_renews() {
    let store = Store::with_chunks_of(10);
    store.put(1000, (0..1000).map(|at| good(at, 1)));
    let has_all = || store.sql("SELECT count(*) FROM summaries") == "100";
    until(has_all);
    store.put(1000, [good(500, 7)]);
    until(has_all);
    // Only a read that does not need these rows can still count them.
    store.sql("DELETE FROM samples WHERE place BETWEEN 100 AND 899");
    assert_eq!(store.number_over(0, 1000, Aggregate::Sum), Some(1007.0));
}

#[test]
fn tables_of_a_newer_version_are_refused() {
    let store = Store::new();
    store.sql("UPDATE engine SET version = 2");
    let words = "a newer Mimicboard made its tables, in version 2; this one knows version 1";
    assert!(PostgresHistory::visit(&store.address).err().unwrap().to_string().ends_with(words));
    store.reopen().comes_to_fault(words);
}
