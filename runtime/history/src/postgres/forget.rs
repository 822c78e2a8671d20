//! Dropping what is old: whole months where all series allow it, and otherwise rows.

use jiff::Timestamp;

use super::cells::Time;
use super::connection::Connection;
use super::partitions::{self, Month};
use super::{read, summaries};
use crate::Result;
use crate::series::{Millis, millis};

const ROWS_AT_ONCE: i64 = 50_000;

pub fn events(connection: &Connection, before: Timestamp) -> Result<()> {
    let limit = millis(before);
    for month in months_before(connection, "events", limit)? {
        connection.run(&format!("DROP TABLE {}", month.partition("events")))?;
    }
    connection.execute("DELETE FROM events WHERE time < $1", &[&Time(limit)]).map(drop)
}

pub fn samples(connection: &Connection, keep_from: &dyn Fn(&str) -> Timestamp) -> Result<()> {
    let names = read::names(connection)?;
    let limits: Vec<_> = names.iter().map(|(id, name)| (*id, millis(keep_from(name)))).collect();
    let Some(common) = limits.iter().map(|(_, limit)| *limit).min() else { return Ok(()) };
    for &(series, limit) in limits.iter().filter(|(_, limit)| *limit > common) {
        while connection.transaction(|| delete_some(connection, series, limit))? {}
    }
    // Oldest first, so that no value is left to hold through a hole.
    let early = ("samples_early".to_owned(), partitions::FIRST_MONTH_STARTS, false);
    let months = months_before(connection, "samples", common)?;
    let months = months.iter().map(|month| (month.partition("samples"), month.end(), true));
    for (partition, end, may_go) in
        Some(early).filter(|it| it.1 <= common).into_iter().chain(months)
    {
        connection.transaction(|| empty(connection, &partition, end, common, may_go))?;
    }
    Ok(())
}

fn months_before(connection: &Connection, table: &str, limit: Millis) -> Result<Vec<Month>> {
    let months = partitions::months(connection, table)?;
    Ok(months.into_iter().filter(|month| month.end() <= limit).collect())
}

/// The oldest first, and never the sample that holds at `limit`. Gives whether more may be left.
fn delete_some(connection: &Connection, series: i32, limit: Millis) -> Result<bool> {
    let kept = connection.first(
        "SELECT time, place FROM (SELECT time, place FROM samples WHERE series = $1 AND time < $2
         ORDER BY time, place LIMIT $3) AS old ORDER BY time DESC, place DESC LIMIT 1",
        &[&series, &Time(limit), &ROWS_AT_ONCE],
    )?;
    let Some(kept) = kept else { return Ok(false) };
    let (time, place): (Time, i64) = (kept.try_get(0)?, kept.try_get(1)?);
    summaries::lock(connection)?;
    let count = connection.execute(
        "DELETE FROM samples WHERE series = $1 AND time <= $2 AND (time, place) < ($2, $3)",
        &[&series, &time, &place],
    )?;
    if count > 0 {
        let sql = "DELETE FROM summaries WHERE series = $1 AND after_time <= $2";
        connection.execute(sql, &[&series, &time.0])?;
    }
    Ok(count as i64 == ROWS_AT_ONCE - 1)
}

/// Leaves in `partition` only the samples that still hold at `limit`, and drops it if none does.
fn empty(
    connection: &Connection,
    partition: &str,
    end: Millis,
    limit: Millis,
    may_go: bool,
) -> Result<()> {
    // This keeps out only a late sample, while the slow part is done.
    connection.run(&format!(
        "LOCK TABLE {partition} IN SHARE MODE;
         CREATE TEMP TABLE held (LIKE samples) ON COMMIT DROP"
    ))?;
    let held = connection.execute(
        &format!(
            "INSERT INTO held SELECT last.* FROM series, LATERAL (SELECT * FROM {partition}
                 WHERE series = id ORDER BY time DESC, place DESC LIMIT 1) AS last
             WHERE (SELECT time FROM samples WHERE series = id AND time >= $1 AND time < $2
                 ORDER BY time LIMIT 1) IS NULL"
        ),
        &[&Time(end), &Time(limit)],
    )?;
    let has_others = format!("SELECT FROM {partition} OFFSET $1 LIMIT 1");
    let has_others = connection.first(&has_others, &[&(held as i64)])?.is_some();
    if has_others {
        summaries::lock(connection)?;
        connection.execute("DELETE FROM summaries WHERE after_time < $1", &[&end])?;
    }
    if held == 0 && may_go {
        connection.run(&format!("DROP TABLE {partition}"))?;
    } else if has_others {
        connection.run(&format!("TRUNCATE {partition}; INSERT INTO {partition} TABLE held"))?;
    }
    Ok(())
}
