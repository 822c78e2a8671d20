use super::*;
use crate::SqliteHistory;

#[test]
fn a_move_goes_on_after_a_break_and_gives_the_same_history() {
    let (mut server, folder) = (Postgres::start(), TempDir::new().unwrap());
    let address = new_address(&server);
    let [file, spool, log] =
        ["history.db", "spool.db", "audit.jsonl"].map(|name| folder.path().join(name));
    std::fs::write(&log, "{}\n{}\n").unwrap();
    let write = |batch: &Batch| SqliteHistory::open(&file).unwrap().write(batch).unwrap();
    let mut first = batch(second(30_000), (0..25_000).map(|at| good(at, at % 7)));
    let others = [good(1, f64::NAN), good(2, "a\0b"), good(40_000, i64::MAX)];
    first.samples.extend(others.map(|sample| ("/b".into(), sample)));
    first.events.extend([1, 2].map(|at| Event { time: second(at), ..Event::default() }));
    first.state.push(("alarm".into(), Some("raised".into())));
    write(&first);
    let try_to = |progress: &mut dyn FnMut(usize, usize)| {
        let source = SqliteHistory::open(&file).unwrap();
        PostgresHistory::move_from(&source, &address, (&spool, &log), progress)
    };
    let mut kill_midway = |done, _| {
        if done == 1 {
            server.kill();
        }
    };
    assert!(try_to(&mut kill_midway).is_err());
    server.restart();

    // The engine ran again meanwhile, and a late sample came.
    write(&batch(second(50_000), [good(22_000, -1), good(45_000, 3)]));
    let moved = try_to(&mut |_, _| ()).unwrap();
    let expected =
        Moved { series: 2, samples: 25_009, samples_found: 22_001, events: 2, audit_lines: 2 };
    assert_eq!(moved, expected);

    let source = SqliteHistory::open(&file).unwrap();
    let store = Store::open(&address, folder, Limits::default());
    let mut next = batch(second(60_000), [good(100, 9)]);
    next.events.push(Event::default());
    let everything = |history: &dyn History| {
        history.write(&next).unwrap();
        let raw = [TAG, "/b"].map(|name| history.raw(name, ALL_TIME, usize::MAX, None).unwrap());
        let total = history.aggregate(TAG, &[second(0), second(70_000)], Aggregate::Total).unwrap();
        format!("{:?}", (raw, total, history.events(ALL_TIME, 9, None), history.state()))
    };
    assert!(everything(&*store) == everything(&source));
    drop(source);
    store.reopen_after(|_| {
        let refusal = try_to(&mut |_, _| ()).unwrap_err().to_string();
        assert!(refusal.contains("an engine has written to it already"), "{refusal}");
    });
}
