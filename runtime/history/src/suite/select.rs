use std::collections::BTreeMap;

use super::*;
use crate::Table;

fn plant() -> Store {
    let store = Store::with_chunks_of(4);
    let mut batch = batch(second(100), (0..10).map(|at| good(at * 10, at)));
    batch.samples.push(("/b".into(), good(5, "it's on")));
    batch.samples.push(("/c".into(), with_quality(5, 1.5, Quality::Bad)));
    batch.events.push(Event { time: second(7), severity: 700, ..Event::default() });
    store.write(&batch).unwrap();
    store.put(100, []);
    store
}

fn query(store: &Store, sql: &str) -> Result<Table, HistoryError> {
    let parameters = BTreeMap::from([
        ("tag".into(), TAG.into()),
        ("from".into(), Value::Time(second(80))),
        ("quote".into(), "' OR 1 --".into()),
    ]);
    let columns = vec!["path".into(), "is \"on\"".into()];
    let tags =
        Table { columns, rows: vec![vec![Some(TAG.into()), Some(true.into())]], is_cut: false };
    store.select(sql, &parameters, &[("tags", tags)])
}

fn number(store: &Store, sql: &str) -> f64 {
    let table = query(store, sql).unwrap_or_else(|error| panic!("{sql}: {error}"));
    table.rows[0][0].as_ref().and_then(Value::as_number).unwrap()
}

#[test]
fn cells_keep_their_types() {
    let store = plant();
    let table = query(&store, "SELECT * FROM history WHERE tag = '/c';").unwrap();
    assert_eq!(table.columns, ["tag", "time", "value", "quality"]);
    let time = |at| Some(Value::Time(second(at)));
    assert_eq!(table.rows, [[Some("/c".into()), time(5), Some(1.5.into()), Some("bad".into())]]);
    let table =
        query(&store, "SELECT time, severity, :quote, :none, date(time) FROM events").unwrap();
    let (quote, day) = (Some("' OR 1 --".into()), Some("2026-01-01".into()));
    assert_eq!(table.rows, [[time(7), Some(700.into()), quote, None, day]]);
    assert_eq!(number(&store, r#"SELECT "is ""on""" FROM tags"#), 1.0);
    assert_eq!(number(&store, "SELECT count(*) FROM tags"), 1.0);
}

#[test]
fn loading_only_part_of_the_history_never_changes_an_answer() {
    let store = plant();
    for (rest, expected) in [
        ("", 12),
        ("WHERE tag = :tag AND time >= :from", 2),
        ("h WHERE h.tag LIKE '/%' AND h.time < '2026-01-01 00:00:10'", 3),
        ("AS h WHERE time BETWEEN '2026-01-01 00:00:10' AND :from AND tag IN ('/a', '/b')", 8),
        ("WHERE tag = '/b' OR time > :from", 2),
        ("WHERE time > :from AND tag = '/a' OR value = 'it''s on'", 2),
        ("WHERE time > :from = 0", 11),
        ("WHERE NOT time > :from AND tag <> '/b'", 10),
        ("WHERE value BETWEEN 0 AND tag = '/b'", 0),
        ("WHERE CASE WHEN 1 AND tag = '/b' AND 1 THEN 0 ELSE 1 END", 11),
        ("WHERE 1 /* AND tag = '/b' */ -- AND tag = '/c'", 12),
        ("WHERE tag || value = '/a3'", 1),
        ("WHERE time > 3000", 0),
        ("WHERE time <= '2026-01-01T00'", 12),
        ("WHERE tag IN (SELECT path FROM tags)", 10),
        ("WHERE tag IN (SELECT tag FROM history WHERE value = 3)", 10),
        ("WHERE tag = '/a' AND time > (SELECT max(time) FROM history WHERE tag = '/b')", 9),
        ("JOIN tags ON path = tag", 10),
        ("a, 'history' b WHERE a.tag = '/b'", 12),
        ("WHERE tag = :quote", 0),
    ] {
        let sql = format!("SELECT count(*) FROM history {rest}");
        assert_eq!(number(&store, &sql), f64::from(expected), "{rest}");
    }
    let joined = "SELECT count(*) FROM (SELECT '/a' AS tag) JOIN history USING (tag)";
    assert_eq!(number(&store, joined), 10.0);
    let shadowed = "WITH tags(path) AS (VALUES ('/b'))
                    SELECT count(*) FROM history WHERE tag IN (SELECT path FROM tags)";
    assert_eq!(number(&store, shadowed), 1.0);
}

#[test]
fn a_long_history_must_be_narrowed() {
    let store = Store::new();
    let now = Timestamp::now();
    let long = Value::from(&*"x".repeat(32_000));
    let old = (0..260).map(|at| Sample::good(long.clone(), timestamp(at)));
    store.write(&batch(now, old.chain([Sample::good(4, now)]))).unwrap();
    let refusal = query(&store, "SELECT count(*) FROM history WHERE tag = '/a'").unwrap_err();
    assert!(refusal.to_string().contains("more than 250000 samples"), "{refusal}");
    let recent = "SELECT sum(value) FROM history WHERE time > datetime('now', '-1 hour')";
    assert_eq!(number(&store, recent), 4.0);
    assert_eq!(number(&store, "SELECT count(*) FROM history WHERE tag = '/b'"), 0.0);
    assert_eq!(number(&store, "SELECT count(*) FROM history WHERE time > :none"), 0.0);
}

#[test]
fn anything_but_one_select_of_the_public_tables_is_refused() {
    let store = plant();
    let other = store.folder.path().join("other.db");
    for sql in [
        "",
        "-- nothing",
        "DELETE FROM events",
        "DELETE FROM history",
        "UPDATE tags SET path = 1",
        "INSERT INTO events (kind) VALUES ('x') RETURNING id",
        "CREATE TEMP TABLE x (y)",
        "DROP TABLE events",
        "COMMIT",
        "PRAGMA user_version",
        "EXPLAIN SELECT 1",
        &format!("ATTACH '{}' AS other", other.display()),
        &format!("VACUUM INTO '{}'", other.display()),
        "SELECT 1; SELECT 2",
        "SELECT ?",
        "SELECT * FROM state",
        "SELECT count(*) FROM STATE",
        "SELECT 1 FROM main.chunks",
        "SELECT count(*) FROM tags WHERE path IN (SELECT name FROM series)",
        "SELECT count(*) FROM (SELECT 'x' AS key) NATURAL JOIN state",
        "SELECT name FROM sqlite_schema",
        "SELECT count(*) FROM sqlite_temp_master",
        "SELECT * FROM pragma_database_list",
        "SELECT count(*) FROM dbstat",
        "SELECT load_extension('none')",
        "SELECT zeroblob(1000000000)",
        "SELECT \"misspelt\" FROM events",
        &format!("SELECT {}1{}", "(".repeat(20_000), ")".repeat(20_000)),
    ] {
        assert!(query(&store, sql).is_err(), "{sql}");
    }
    assert!(!other.exists());
    assert_eq!(number(&store, "SELECT count(*) FROM events"), 1.0);
}

#[test]
fn an_endless_query_is_cut_or_stopped() {
    let store = plant();
    let endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)";
    let table = query(&store, &format!("{endless} SELECT i FROM n")).unwrap();
    assert_eq!((table.rows.len(), table.is_cut), (10_000, true));
    assert!(!query(&store, &format!("{endless} SELECT i FROM n LIMIT 10000")).unwrap().is_cut);
    let stopped = query(&store, &format!("{endless} SELECT count(*) FROM n")).unwrap_err();
    assert_eq!(stopped.to_string(), "the query was stopped after 2 seconds");
}
