//! The rows of `events` and `state`.

use std::collections::BTreeMap;

use tokio_postgres::Row;
use tokio_postgres::types::{ToSql, Type};

use super::cells::{Time, storable};
use super::connection::Connection;
use super::entry::{event_of, texts};
use super::partitions;
use crate::series::millis;
use crate::{Event, Result};

/// They keep their ids, unless those would not rise, as after a data folder was restored.
pub fn insert<'a>(connection: &Connection, events: impl Iterator<Item = &'a Event>) -> Result<()> {
    let mut events = events.peekable();
    if events.peek().is_none() {
        return Ok(());
    }
    let mut last: i64 = connection.one("SELECT last_event FROM engine", &[])?.try_get(0)?;
    let row = |event: &Event| {
        last = (event.id as i64).max(last + 1);
        let texts = texts(event).map(|text| storable(text));
        (last, Time(millis(event.time)), i32::from(event.severity), texts)
    };
    let rows: Vec<_> = events.map(row).collect();
    partitions::provide(connection, "events", rows.iter().map(|row| row.1.0))?;
    let mut types = vec![Type::INT8, Type::TIMESTAMPTZ, Type::INT4];
    types.resize(12, Type::TEXT);
    connection.copy("events", &types, &rows, |(id, time, severity, texts)| {
        let mut cells: Vec<&(dyn ToSql + Sync)> = vec![id, time, severity];
        texts.iter().for_each(|text| cells.push(text));
        cells
    })?;
    connection.execute("UPDATE engine SET last_event = $1", &[&last]).map(drop)
}

/// The next so many by id.
pub fn read(connection: &Connection, after: u64, most: usize) -> Result<Vec<Event>> {
    let sql = "SELECT * FROM events WHERE id > $1 ORDER BY id LIMIT $2";
    let event = |row: &Row| {
        let mut texts = <[String; 9]>::default();
        for (text, column) in texts.iter_mut().zip(3..) {
            *text = row.try_get::<usize, _>(column)?;
        }
        let (id, Time(time), severity): (i64, _, i32) =
            (row.try_get(0)?, row.try_get(1)?, row.try_get(2)?);
        Ok(event_of(id as u64, time, severity as u16, texts))
    };
    connection.query(sql, &[&(after as i64), &(most as i64)])?.iter().map(event).collect()
}

pub fn rename(connection: &Connection, names: &[[String; 6]]) -> Result<()> {
    let column = |index: usize| names.iter().map(|row| storable(&row[index])).collect::<Vec<_>>();
    let [tags, alarms, areas, new_tags, new_alarms, new_areas] = std::array::from_fn(column);
    connection.execute(
        "UPDATE events SET tag = new_tag, alarm = new_alarm, area = new_area
         FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[])
             AS names (old_tag, old_alarm, old_area, new_tag, new_alarm, new_area)
         WHERE tag = old_tag AND alarm = old_alarm AND area = old_area",
        &[&tags, &alarms, &areas, &new_tags, &new_alarms, &new_areas],
    )?;
    Ok(())
}

pub fn write_state<'a>(
    connection: &Connection,
    changes: impl Iterator<Item = &'a (String, Option<String>)>,
) -> Result<()> {
    let stored =
        |(key, value): &(String, Option<String>)| (storable(key), value.as_deref().map(storable));
    let mut last = BTreeMap::new();
    last.extend(changes.map(stored));
    let (keys, values): (Vec<_>, Vec<_>) = last.into_iter().unzip();
    if !keys.is_empty() {
        connection
            .execute("DELETE FROM state WHERE key IN (SELECT unnest($1::text[]))", &[&keys])?;
        connection.execute(
            "INSERT INTO state SELECT * FROM unnest($1::text[], $2::text[]) AS new (key, value)
             WHERE value IS NOT NULL",
            &[&keys, &values],
        )?;
    }
    Ok(())
}

pub fn read_state(connection: &Connection) -> Result<Vec<(String, Option<String>)>> {
    let rows = connection.query("SELECT key, value FROM state", &[])?;
    rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
}
