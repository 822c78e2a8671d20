use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use super::*;

const CHILD_FOLDER: &str = "MIMIC_HISTORY_TEST_FOLDER";
const SMALL: Sizes = Sizes { full_chunk: 16, journal_weight: 40, journal_batches: 10 };

fn numbered_batch(number: i64) -> Batch {
    let sample = |tag| (format!("/{tag}").into(), good(number, number));
    Batch {
        now: second(number),
        samples: (0..5).map(sample).collect(),
        events: vec![Event { time: second(number), ..Event::default() }],
        state: vec![("last".into(), Some(number.to_string()))],
        is_backfill: false,
    }
}

fn last_number(history: &SqliteHistory) -> i64 {
    history.state().unwrap().get("last").map_or(0, |text| text.parse().unwrap())
}

fn expect_whole_batches(history: &SqliteHistory) {
    let last = last_number(history);
    assert_eq!(history.events(ALL_TIME, usize::MAX, None).unwrap().len() as i64, last);
    for tag in 0..5 {
        let mut samples =
            history.raw(&format!("/{tag}"), ALL_TIME, usize::MAX, None).unwrap().samples;
        samples.retain(|sample| sample.value.is_some());
        assert_eq!(samples, (1..=last).map(|at| good(at, at)).collect::<Vec<_>>());
    }
}

/// It runs itself as the child that is killed.
#[test]
fn what_was_written_survives_a_kill() {
    let open =
        |folder: PathBuf| SqliteHistory::open_with(&folder.join("history.db"), SMALL).unwrap();
    if let Some(folder) = std::env::var_os(CHILD_FOLDER) {
        let history = open(folder.into());
        for number in last_number(&history) + 1..100_000 {
            history.write(&numbered_batch(number)).unwrap();
            println!("\nwritten {number}");
        }
        return;
    }
    let folder = TempDir::new().unwrap();
    for wanted in [1, 9, 23, 40] {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["what_was_written_survives_a_kill", "--nocapture"])
            .env(CHILD_FOLDER, folder.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
        let mut written =
            lines.filter_map(|line| line.strip_prefix("written ")?.parse::<i64>().ok());
        let seen = written.nth(wanted);
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        let history = open(folder.path().into());
        assert!(last_number(&history) >= written.last().or(seen).unwrap());
        expect_whole_batches(&history);
    }
}

#[test]
fn a_full_disk_changes_nothing_and_a_retry_works() {
    let store = Store::with_sizes(SMALL);
    let limit = |pages: i64| store.writer().pragma_update(None, "max_page_count", pages).unwrap();
    let mut number = 1;
    for _ in 0..8 {
        // It cannot go below the present size.
        limit(1);
        let failure = loop {
            match store.write(&numbered_batch(number)) {
                Ok(()) => number += 1,
                Err(error) => break error,
            }
        };
        assert_eq!(failure, HistoryError::DiskFull);
        let mut large = numbered_batch(number);
        large.samples.push(("/new".into(), good(number, &*"x".repeat(100_000))));
        assert_eq!(store.write(&large), Err(HistoryError::DiskFull));
        assert_eq!((last_number(&store), store.all("/new")), (number - 1, vec![]));
        expect_whole_batches(&store);
        limit(1_000_000);
        store.write(&numbered_batch(number)).unwrap();
        number += 1;
    }
    let store = store.reopen();
    assert_eq!(last_number(&store), number - 1);
    expect_whole_batches(&store);
}

fn flip_a_bit(store: &Store, table: &str, column: &str, row: &str) {
    let connection = store.writer();
    let query = format!("SELECT {column} FROM {table} WHERE {row}");
    let mut blob: Vec<u8> = connection.query_row(&query, [], |row| row.get(0)).unwrap();
    let middle = blob.len() / 2;
    blob[middle] ^= 4;
    connection.execute(&format!("UPDATE {table} SET {column} = ? WHERE {row}"), [blob]).unwrap();
}

fn three_chunks() -> Store {
    let store = Store::with_chunks_of(600);
    store.put(1800, (0..1800).map(|at| good(at, at)));
    store.seal_all();
    store
}

#[test]
fn a_damaged_chunk_is_named() {
    for (table, column, row) in [
        ("bodies", "points", "id = 2"),
        ("bodies", "parts", "id = 2"),
        ("chunks", "summary", "body = 2"),
    ] {
        let store = three_chunks();
        flip_a_bit(&store, table, column, row);
        assert_eq!(
            store.at(TAG, &[second(700)]).unwrap_err().to_string(),
            "the history of /a from 2026-01-01T00:10:00Z to 2026-01-01T00:19:59Z is damaged"
        );
        assert_eq!(store.numbers_at(&[100]), [Some(100.0)]);
        assert_eq!(store.numbers_at(&[1500]), [Some(1500.0)]);
    }
}

#[test]
fn a_late_sample_turns_a_damaged_chunk_into_a_gap() {
    let store = three_chunks();
    flip_a_bit(&store, "bodies", "points", "id = 2");
    store.put(1800, [good(700, -1)]);
    store.seal_all();
    assert_eq!(store.numbers_at(&[599, 600, 701, 1200]), [Some(599.0), None, None, Some(1200.0)]);
    assert!(store.all(TAG).contains(&good(700, -1)));
}

#[test]
fn a_damaged_batch_is_a_gap() {
    let store = Store::new();
    (1..=3).for_each(|number| store.put(number * 10 + 5, [good(number * 10, number)]));
    flip_a_bit(&store, "journal", "points", "batch = 2");
    assert_eq!(store.reopen().numbers_at(&[12, 25, 32]), [Some(1.0), None, Some(3.0)]);
}

#[test]
fn a_file_that_is_not_ours_to_write_is_refused() {
    let store = Store::new();
    let path = store.file();
    let reason = || SqliteHistory::open(&path).err().unwrap().to_string();
    assert!(reason().ends_with("it is in use by another program"));
    let Store { history, folder: _folder } = store;
    drop(history);
    let change = |sql| rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    change("PRAGMA user_version = 2");
    assert!(reason().ends_with("a newer Mimicboard wrote it in format 2; this one reads format 1"));
    change("PRAGMA application_id = 0");
    assert!(reason().ends_with("it is not a Mimicboard history"));
    std::fs::write(&path, "words ".repeat(500)).unwrap();
    assert!(reason().ends_with("file is not a database"));
}
