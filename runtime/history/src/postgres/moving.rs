//! Copies an embedded history into a database that has none, and compares the two.

use std::collections::BTreeSet;

use super::cells::{Time, storable};
use super::connection::Connection;
use super::entry::{event_of, texts};
use super::events;
use super::samples::{self, AFTER_ALL, SampleRow, before_all};
use super::summaries;
use crate::codec::bytes::Writer;
use crate::series::{Cursor, Lead, Millis, PART_POINTS, Point, millis};
use crate::{Event, History, Result, SqliteHistory, refuse};

const AT_ONCE: usize = 20_000;

/// What the database now has, as it was read back.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Moved {
    pub series: usize,
    pub samples: u64,
    /// Those of `samples` that an earlier try had copied.
    pub samples_found: u64,
    pub events: u64,
    pub audit_lines: u64,
}

/// `progress` is told how many series of how many are done.
pub fn copy(
    source: &SqliteHistory,
    connection: &Connection,
    progress: &mut dyn FnMut(usize, usize),
) -> Result<Moved> {
    // Only an engine's runs have a token.
    if connection.first("SELECT FROM runs WHERE token <> '' LIMIT 1", &[])?.is_some() {
        return refuse("an engine has written to it already; choose another name");
    }
    let (stops, now) = source.stops();
    let mut moved = Moved { series: stops.len(), ..Moved::default() };
    connection.execute("DELETE FROM samples WHERE series >= $1", &[&(stops.len() as i32)])?;
    connection.run("TRUNCATE summaries")?;
    for ((name, _), id) in stops.iter().zip(0..) {
        progress(id as usize, stops.len());
        let (found, is_whole) = compare(source, connection, name, id)?;
        let mut count = found;
        if !is_whole {
            append(source, connection, name, id, found)?;
            let (copied, true) = compare(source, connection, name, id)? else {
                return refuse(format!(
                    "the samples of {name} did not come back as they were sent"
                ));
            };
            count = copied;
        }
        while count >= PART_POINTS as i64
            && connection.transaction(|| summaries::extend(connection, id, PART_POINTS))?.1
        {
        }
        moved.samples += count as u64;
        moved.samples_found += found as u64;
    }
    connection.transaction(|| {
        connection.run("TRUNCATE runs, series, state, events; UPDATE engine SET last_event = 0")?;
        connection.execute("UPDATE engine SET next_place = $1", &[&(moved.samples as i64)])?;
        copy_stops(connection, &stops, now)?;
        moved.events = copy_events(source, connection)?;
        let state: Vec<_> = source.state()?.into_iter().map(|(key, it)| (key, Some(it))).collect();
        events::write_state(connection, state.iter())?;
        if events::read_state(connection)?.len() != state.len() {
            return refuse("the alarms' states did not come back as they were sent");
        }
        Ok(())
    })?;
    progress(stops.len(), stops.len());
    Ok(moved)
}

fn with_points<T>(
    source: &SqliteHistory,
    name: &str,
    read: impl FnOnce(&mut dyn FnMut() -> Result<Option<Point>>) -> Result<T>,
) -> Result<T> {
    source.read_series(name, |series| {
        let mut cursor = Cursor::new(series, Millis::MIN, Lead::LastPoint)?;
        read(&mut || cursor.next_point(Millis::MIN, Millis::MAX))
    })
}

/// As bytes, which take NaN for itself.
fn is_same(ours: &Point, theirs: &Point) -> bool {
    let bytes = |point: &Point| {
        let mut out = Writer::default();
        out.point(&Point { time: Time::kept(point.time), ..point.clone() }, 0);
        out.0
    };
    bytes(ours) == bytes(theirs)
}

/// How many points both begin with, and whether those are all.
fn compare(
    source: &SqliteHistory,
    connection: &Connection,
    name: &str,
    id: i32,
) -> Result<(i64, bool)> {
    with_points(source, name, |next| {
        let (mut after, mut count) = (before_all(), 0);
        loop {
            let rows = samples::read(connection, id, (after, AFTER_ALL), AT_ONCE)?;
            for (key, theirs) in &rows {
                if key.1 != count || !next()?.is_some_and(|ours| is_same(&ours, theirs)) {
                    return Ok((count, false));
                }
                (after, count) = (*key, count + 1);
            }
            if rows.len() < AT_ONCE {
                return Ok((count, next()?.is_none()));
            }
        }
    })
}

/// A point's place is its number in the series. Each page is a transaction, and so is kept.
fn append(
    source: &SqliteHistory,
    connection: &Connection,
    name: &str,
    id: i32,
    from: i64,
) -> Result<()> {
    connection.execute("DELETE FROM samples WHERE series = $1 AND place >= $2", &[&id, &from])?;
    with_points(source, name, |next| {
        let (mut rows, mut place) = (Vec::new(), 0);
        while let Some(point) = next()? {
            rows.extend((place >= from).then(|| SampleRow::new(id, place, &point)));
            place += 1;
            if rows.len() == AT_ONCE {
                connection.transaction(|| samples::insert(connection, &rows))?;
                rows.clear();
            }
        }
        connection.transaction(|| samples::insert(connection, &rows))
    })
}

/// A run for each time at which some series stopped, and last the one that gives the clock.
fn copy_stops(connection: &Connection, stops: &[(String, Millis)], now: Millis) -> Result<()> {
    let earlier: BTreeSet<_> =
        stops.iter().map(|(_, time)| *time).filter(|it| *it != now).collect();
    let times: Vec<_> = earlier.into_iter().chain([now]).map(Time).collect();
    connection.execute(
        "INSERT INTO runs SELECT id, '', 0, until
         FROM unnest($1::timestamptz[]) WITH ORDINALITY AS new (until, id)",
        &[&times],
    )?;
    let (names, times): (Vec<_>, Vec<_>) =
        stops.iter().map(|(name, time)| (storable(name), Time(*time))).unzip();
    connection.execute(
        "INSERT INTO series SELECT number - 1, name, runs.id
         FROM unnest($1::text[], $2::timestamptz[]) WITH ORDINALITY AS new (name, until, number)
         JOIN runs USING (until)",
        &[&names, &times],
    )?;
    Ok(())
}

fn copy_events(source: &SqliteHistory, connection: &Connection) -> Result<u64> {
    let as_stored = |event: &Event| {
        let texts = texts(event).map(|text| storable(text));
        event_of(event.id, millis(event.time), event.severity, texts)
    };
    let (mut after, mut count) = (0, 0);
    loop {
        let page = source.events_after(after, AT_ONCE)?;
        let Some(last) = page.last() else { return Ok(count) };
        events::insert(connection, page.iter())?;
        if !page.iter().map(as_stored).eq(events::read(connection, after, AT_ONCE)?) {
            return refuse("the events did not come back as they were sent");
        }
        (after, count) = (last.id, count + page.len() as u64);
    }
}
