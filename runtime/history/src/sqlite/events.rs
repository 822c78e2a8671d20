//! The `events` table. Queries read it as it is, so its times are text.

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};

use super::time_text;
use crate::series::MOST_RESULTS;
use crate::{Event, Result, Span};

/// Up to so many events in a span, it is quicker to sort them than to search from the latest.
const FEW: i64 = 20_000;

pub fn insert(connection: &Connection, events: &[Event]) -> Result<()> {
    insert_with(connection, events, |_| None)
}

/// An event for which `id` gives none gets the next.
pub fn insert_with(
    connection: &Connection,
    events: &[Event],
    id: impl Fn(&Event) -> Option<i64>,
) -> Result<()> {
    let mut insert = connection
        .prepare_cached("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for event in events {
        insert.execute(params![
            id(event),
            time_text::format(event.time),
            event.kind,
            event.alarm,
            event.tag,
            event.area,
            event.category,
            event.severity,
            event.message,
            event.value,
            event.user,
            event.comment,
        ])?;
    }
    Ok(())
}

pub fn read(
    connection: &Connection,
    span: Span,
    most: usize,
    before: Option<u64>,
) -> Result<Vec<Event>> {
    let (start, end) = (time_text::format(span.start), time_text::format(span.end));
    let count: i64 = connection
        .prepare_cached(
            "SELECT count(*) FROM (SELECT 1 FROM events WHERE time >= ? AND time < ? LIMIT ?)",
        )?
        .query_row(params![start, end, FEW], |row| row.get(0))?;
    let index = if count < FEW { "INDEXED BY events_by_time" } else { "NOT INDEXED" };
    let mut query = connection.prepare_cached(&format!(
        "SELECT * FROM events WHERE id IN (SELECT id FROM events {index}
         WHERE time >= ? AND time < ? AND id < ? ORDER BY id DESC LIMIT ?) ORDER BY id DESC"
    ))?;
    let before = before.and_then(|id| i64::try_from(id).ok()).unwrap_or(i64::MAX);
    let rows =
        query.query_map(params![start, end, before, most.min(MOST_RESULTS) as i64], event)?;
    Ok(rows.collect::<Result<_, _>>()?)
}

/// The next so many by id.
pub fn read_after(connection: &Connection, id: u64, most: usize) -> Result<Vec<Event>> {
    let mut query =
        connection.prepare_cached("SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?")?;
    let rows = query.query_map([id as i64, most as i64], event)?;
    Ok(rows.collect::<Result<_, _>>()?)
}

fn event(row: &Row) -> rusqlite::Result<Event> {
    let not_a_time =
        || rusqlite::Error::InvalidColumnType(1, "time".into(), rusqlite::types::Type::Text);
    Ok(Event {
        id: row.get::<_, i64>(0)? as u64,
        time: time_text::parse(&row.get::<_, String>(1)?).ok_or_else(not_a_time)?,
        kind: row.get(2)?,
        alarm: row.get(3)?,
        tag: row.get(4)?,
        area: row.get(5)?,
        category: row.get(6)?,
        severity: row.get(7)?,
        message: row.get(8)?,
        value: row.get(9)?,
        user: row.get(10)?,
        comment: row.get(11)?,
    })
}

/// Whether there were any.
pub fn delete_some_before(connection: &Connection, time: Timestamp) -> Result<bool> {
    let mut delete = connection.prepare_cached(
        "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE time < ? LIMIT 5000)",
    )?;
    Ok(delete.execute([time_text::format(time)])? > 0)
}
