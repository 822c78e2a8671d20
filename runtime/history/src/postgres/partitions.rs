//! A partition for each month, in UTC, that has rows. Times outside this century share two more,
//! so that a faulty clock cannot make thousands.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::Offset;

use super::connection::Connection;
use crate::Result;
use crate::series::{Millis, millis, timestamp};

const YEARS: Range<i16> = 2000..2100;
pub const FIRST_MONTH_STARTS: Millis = 946_684_800_000;
const DAY: Millis = 86_400_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Month(Date);

impl Month {
    fn of(time: Millis) -> Option<Self> {
        let date = Offset::UTC.to_datetime(timestamp(time)).date();
        YEARS.contains(&date.year()).then(|| Self(date.first_of_month()))
    }

    fn following(self) -> Date {
        self.0.saturating_add(jiff::Span::new().months(1))
    }

    pub fn end(self) -> Millis {
        Offset::UTC.to_timestamp(self.following().into()).map_or(Millis::MAX, millis)
    }

    pub fn partition(self, table: &str) -> String {
        format!("{table}_{}_{:02}", self.0.year(), self.0.month())
    }
}

/// The months that `table` has.
pub fn months(connection: &Connection, table: &str) -> Result<BTreeSet<Month>> {
    let rows = connection.query(
        "SELECT relname::text FROM pg_inherits JOIN pg_class ON oid = inhrelid
         WHERE inhparent = to_regclass($1)",
        &[&table],
    )?;
    let month = |name: &str| {
        let (year, month) = name.strip_prefix(table)?.strip_prefix('_')?.split_once('_')?;
        Date::new(year.parse().ok()?, month.parse().ok()?, 1).ok().map(Month)
    };
    Ok(rows.iter().filter_map(|row| month(row.try_get(0).ok()?)).collect())
}

pub fn provide(
    connection: &Connection,
    table: &str,
    times: impl Iterator<Item = Millis>,
) -> Result<()> {
    let days: BTreeSet<_> = times.map(|time| time - time.rem_euclid(DAY)).collect();
    let needed: BTreeSet<_> = days.into_iter().filter_map(Month::of).collect();
    if needed.is_empty() {
        return Ok(());
    }
    for month in needed.difference(&months(connection, table)?) {
        let (name, start, end) = (month.partition(table), month.0, month.following());
        // Unlike PARTITION OF, attaching waits for no reader, such as a backup.
        connection.run(&format!(
            "CREATE TABLE {name} (LIKE {table});
             ALTER TABLE {table} ATTACH PARTITION {name} FOR VALUES FROM ('{start}Z') TO ('{end}Z')"
        ))?;
    }
    Ok(())
}
