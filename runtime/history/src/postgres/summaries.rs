//! A summary for each so many samples, by which a long span is read without its rows. They are
//! only a short cut: where there is none, the rows are read.

use super::connection::Connection;
use super::samples::{self, AFTER_ALL, Key, before_all};
use crate::series::{Millis, Summary};
use crate::{Result, codec};

const MADE_AT_ONCE: usize = 32;

pub struct Block {
    pub after: Key,
    pub last: Key,
    /// `None` if it is damaged.
    pub summary: Option<Summary>,
}

fn address(series: i32, last: Key) -> [i64; 3] {
    [series.into(), last.0, last.1]
}

/// For the rest of the transaction. Rows must not be dropped while a summary of them is being made.
pub fn lock(connection: &Connection) -> Result<()> {
    connection.run("SELECT pg_advisory_xact_lock('summaries'::regclass::oid::bigint)")
}

pub fn try_lock(connection: &Connection) -> Result<bool> {
    let sql = "SELECT pg_try_advisory_xact_lock('summaries'::regclass::oid::bigint)";
    Ok(connection.one(sql, &[])?.try_get(0)?)
}

/// The first so many that end after `key`.
pub fn read(connection: &Connection, series: i32, key: Key, most: usize) -> Result<Vec<Block>> {
    let rows = connection.query(
        "SELECT after_time, after_place, last_time, last_place, summary FROM summaries
         WHERE series = $1 AND (last_time, last_place) > ($2, $3)
         ORDER BY last_time, last_place LIMIT $4",
        &[&series, &key.0, &key.1, &(most as i64)],
    )?;
    let block = |row: &tokio_postgres::Row| {
        let (after, last) =
            ((row.try_get(0)?, row.try_get(1)?), (row.try_get(2)?, row.try_get(3)?));
        let summaries = codec::summary::decode(&address(series, last), row.try_get(4)?);
        Ok(Block { after, last, summary: summaries.and_then(|mut all| all.pop()) })
    };
    rows.iter().map(block).collect()
}

/// Adds some after the last. Gives the time that they reach, and whether more could be added.
pub fn extend(connection: &Connection, series: i32, size: usize) -> Result<(Millis, bool)> {
    let last = connection.first(
        "SELECT last_time, last_place FROM summaries WHERE series = $1
         ORDER BY last_time DESC, last_place DESC LIMIT 1",
        &[&series],
    )?;
    let mut after = match last {
        Some(row) => (row.try_get(0)?, row.try_get(1)?),
        None => before_all(),
    };
    let rows = samples::read(connection, series, (after, AFTER_ALL), size * MADE_AT_ONCE)?;
    let (keys, points): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    for (keys, points) in keys.chunks_exact(size).zip(points.chunks_exact(size)) {
        let last = keys[size - 1];
        let summary = Summary::of_points(points);
        let blob = codec::summary::encode(&address(series, last), summary.as_slice());
        connection.execute(
            "INSERT INTO summaries VALUES ($1, $2, $3, $4, $5, $6)",
            &[&series, &after.0, &after.1, &last.0, &last.1, &blob],
        )?;
        after = last;
    }
    Ok((after.0, keys.len() == size * MADE_AT_ONCE))
}

/// For late samples: drops, of each series, those that reach its time.
pub fn drop_from(connection: &Connection, series: &[i32], times: &[Millis]) -> Result<()> {
    if !series.is_empty() {
        connection.execute(
            "DELETE FROM summaries USING unnest($1::int[], $2::bigint[]) AS late (id, time)
             WHERE series = late.id AND last_time >= late.time",
            &[&series, &times],
        )?;
    }
    Ok(())
}
