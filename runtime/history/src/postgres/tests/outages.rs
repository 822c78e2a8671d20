use std::fs;
use std::io::Write;
use std::sync::atomic::AtomicBool;

use super::*;

fn numbered_batch(number: i64) -> Batch {
    Batch {
        now: second(number),
        samples: (0..20).map(|tag| (format!("/{tag}").into(), good(number, number))).collect(),
        events: vec![Event { time: second(number), ..Event::default() }],
        state: vec![("last".into(), Some(number.to_string()))],
        is_backfill: false,
    }
}

#[track_caller]
fn expect_each_once(store: &Store, server: &Postgres, last: i64) {
    let counts = "SELECT count(*), count(DISTINCT (tag, value)), max(value) FROM history
        WHERE NOT is_marker; SELECT count(*), count(DISTINCT time) FROM events; TABLE state";
    let samples = 20 * last;
    let expected = format!("{samples}|{samples}|{last}\n{last}|{last}\nlast|{last}");
    assert_eq!(store.sql_on(server, counts), expected);
}

fn log(store: &Store, bytes: &[u8]) {
    let path = store.folder.path().join("audit.jsonl");
    fs::File::options().create(true).append(true).open(path).unwrap().write_all(bytes).unwrap();
}

#[test]
fn a_database_killed_under_load_loses_nothing_and_repeats_nothing() {
    let mut server = Postgres::start();
    let store = Store::at_address(&new_address(&server));
    let is_done = AtomicBool::new(false);
    let last = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let mut number = 0;
            while !is_done.load(Ordering::Relaxed) && number < 30_000 {
                number += 1;
                store.write(&numbered_batch(number)).unwrap();
                log(&store, format!("{{\"event\":\"{number}\"}}\n").as_bytes());
                std::thread::sleep(Duration::from_millis(2));
            }
            number
        });
        for _ in 0..4 {
            let before = store.spool.forwarded().unwrap();
            until(|| store.spool.forwarded().unwrap() > before + 100 && store.fault().is_none());
            server.kill();
            until(|| store.fault().is_some());
            server.restart();
        }
        is_done.store(true, Ordering::Relaxed);
        writer.join().unwrap()
    });
    expect_each_once(&store, &server, last);
    // An outage of the database is no downtime.
    assert_eq!(store.all("/7"), (1..=last).map(|at| good(at, at)).collect::<Vec<_>>());
    let file = fs::read_to_string(store.folder.path().join("audit.jsonl")).unwrap();
    until(|| store.sql_on(&server, "SELECT line FROM audit ORDER BY id") == file.trim_end());
}

#[test]
fn with_no_database_it_starts_keeps_state_renames_and_fills_up() {
    let mut server = Postgres::start();
    let limits = Limits { spool_bytes: 20_000, ..Limits::default() };
    let store = Store::open(&new_address(&server), TempDir::new().unwrap(), limits);
    store.write(&numbered_batch(1)).unwrap();
    store.seal_all();
    server.kill();
    store.write(&numbered_batch(2)).unwrap();
    let store = store.reopen();
    assert_eq!(store.state().unwrap()["last"], "2");
    assert_eq!(store.events(ALL_TIME, 9, None).unwrap().len(), 2);
    store.comes_to_fault("error connecting");
    let refusal = store.at("/0", &[second(1)]).unwrap_err().to_string();
    assert!(refusal.contains(&format!("127.0.0.1:{}", server.port)), "{refusal}");

    let refused = (3..1000).find(|&number| store.write(&numbered_batch(number)).is_err()).unwrap();
    let refusal = store.write(&numbered_batch(refused)).unwrap_err().to_string();
    assert!(refusal.ends_with("spool.db is full of what waits for the database"), "{refusal}");
    let series = &|name: &str| (name == "/0").then(|| TAG.to_owned());
    store.rename(&Renaming { series, event: &|_| None, state: Vec::new() }).unwrap();

    server.restart();
    expect_each_once(&store, &server, refused - 1);
    until(|| store.fault().is_none());
    store.put(refused, []);
    let times = [second(1), second(2) + Duration::from_millis(500), second(3)];
    assert_eq!(store.at(TAG, &times), Ok(vec![good(1, 1), Sample::UNKNOWN, good(3, 3)]));
}

#[test]
fn a_database_that_hangs_holds_up_neither_writes_nor_the_stop() {
    let server = Postgres::start();
    let store = Store::at_address(&new_address(&server));
    store.write(&numbered_batch(1)).unwrap();
    store.seal_all();
    server.signal("STOP");
    store.write(&numbered_batch(2)).unwrap();
    let refusal = store.at("/0", &[second(2)]).unwrap_err().to_string();
    assert!(refusal.contains("does not answer"), "{refusal}");
    store.comes_to_fault("does not answer");
    let store = store.reopen_after(|_| server.signal("CONT"));
    expect_each_once(&store, &server, 2);
}

#[test]
fn entries_that_the_database_has_already_are_not_stored_again() {
    let mut server = Postgres::start();
    let mut store = Store::at_address(&new_address(&server));
    server.kill();
    for numbers in [1..=3, 4..=5] {
        store = store.reopen();
        numbers.for_each(|number| store.write(&numbered_batch(number)).unwrap());
    }
    let backup = store.folder.path().join("backup");
    let store = store.reopen_after(|spool| _ = fs::copy(spool, &backup).unwrap());
    server.restart();
    store.write(&numbered_batch(6)).unwrap();
    expect_each_once(&store, &server, 6);
    // As after a crash between the commit and the spool's note of it, and it uses number 6 again.
    let store = store.reopen_after(|spool| fs::rename(&backup, spool).unwrap());
    store.write(&numbered_batch(7)).unwrap();
    expect_each_once(&store, &server, 7);
}

#[test]
fn writes_that_are_damaged_or_that_the_database_lost_are_a_gap() {
    let mut server = Postgres::start();
    let store = Store::at_address(&new_address(&server));
    store.put(15, [good(10, 1)]);
    store.seal_all();
    server.kill();
    store.comes_to_fault("");
    store.put(25, [good(20, 2)]);
    store.put(35, [good(30, 3)]);
    let damage = "UPDATE queue SET entry = zeroblob(length(entry)) WHERE number = 2";
    locked(&store.spool.file).execute_batch(damage).unwrap();
    server.restart();
    store.seal_all();
    assert_eq!(store.numbers_at(&[12, 22, 32]), [Some(1.0), None, Some(3.0)]);

    store.put(45, [good(40, 4)]);
    let as_restored = "DELETE FROM samples WHERE value = 4;
        UPDATE runs SET forwarded = 3, until = '2026-01-01 00:00:35' WHERE id = 2";
    store.sql_on(&server, as_restored);
    server.restart();
    store.put(55, [good(50, 5)]);
    store.seal_all();
    assert_eq!(store.numbers_at(&[32, 42, 52]), [Some(3.0), None, Some(5.0)]);
}

#[test]
fn audit_lines_arrive_whole_and_once_also_from_a_file_that_was_replaced() {
    let store = Store::new();
    let shows = |rows: &str| {
        until(|| store.sql("SELECT event, user_name, line, exact FROM audit ORDER BY id") == rows);
    };
    log(&store, b"{\"event\":\"a\",\"user\":\"o'b\"}\n{\"\xc3");
    let first = "a|o'b|{\"event\":\"a\",\"user\":\"o'b\"}|";
    shows(first);
    log(&store, b"\n");
    let both = format!("{first}\n||{{\"\u{fffd}|\\x7b22c3");
    shows(&both);
    let restored = "{\"event\":\"a\",\"user\":\"o'b\"}\n{\"event\":\"c\"}\n";
    fs::write(store.folder.path().join("audit.jsonl"), restored).unwrap();
    shows(&format!("{both}\nc||{{\"event\":\"c\"}}|"));
}
