//! Dropping what is old, in short turns between which the writer can go on.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::chunks::{BEFORE_ALL, ChunkTable};
use super::{SqliteHistory, events};
use crate::Result;
use crate::series::{Millis, millis};

const TURN: Duration = Duration::from_millis(50);
const SERIES_AT_ONCE: usize = 256;
const DAY: Millis = 86_400_000;

impl SqliteHistory {
    pub(super) fn drop_old(
        &self,
        keep_from: &dyn Fn(&str) -> Timestamp,
        events_from: Timestamp,
    ) -> Result<()> {
        while events::delete_some_before(&self.writer(), events_from)? {
            let_the_writer_in();
        }
        let names: Vec<_> = self.tails().ids.iter().map(|(name, &id)| (id, name.clone())).collect();
        let mut limits: Vec<_> =
            names.iter().map(|(id, name)| (*id, &**name, millis(keep_from(name)))).collect();
        limits.sort_unstable();
        // Whole chunks go first: on a full disk that frees the pages that sealing needs.
        self.in_turns(&limits, delete_some)?;
        for some in limits.chunks(SERIES_AT_ONCE) {
            let mut connection = self.writer();
            let tails = self.tails();
            let has_old = |&&(id, _, limit): &&(i64, &str, Millis)| {
                tails.get(id).points.iter().any(|point| point.time < limit)
            };
            let old = some.iter().filter(has_old).map(|&(id, ..)| id).collect();
            drop(tails);
            self.seal(&mut connection, old)?;
            drop(connection);
            let_the_writer_in();
        }
        self.in_turns(&limits, |table, limit| Ok(delete_some(table, limit)? || trim(table, limit)?))
    }

    /// Repeats `work` on each series for as long as it says that it did something.
    fn in_turns(
        &self,
        mut limits: &[(i64, &str, Millis)],
        work: impl Fn(ChunkTable, Millis) -> Result<bool>,
    ) -> Result<()> {
        while !limits.is_empty() {
            let mut connection = self.writer();
            let transaction = connection.transaction()?;
            let started = Instant::now();
            while let [(series, name, limit), ref rest @ ..] = *limits
                && started.elapsed() < TURN
            {
                if !work(ChunkTable { connection: &transaction, series, name }, limit)? {
                    limits = rest;
                }
            }
            transaction.commit()?;
            drop(connection);
            let_the_writer_in();
        }
        Ok(())
    }
}

/// A mutex is not fair, and we would take it straight back.
fn let_the_writer_in() {
    std::thread::sleep(Duration::from_millis(1));
}

/// Oldest first, so that no value is left to hold through a hole.
fn delete_some(table: ChunkTable, limit: Millis) -> Result<bool> {
    let Some(holding) = table.holding(limit - 1)? else { return Ok(false) };
    if table.last_before(holding.key)?.is_none() {
        return Ok(false);
    }
    for (chunk, _) in table.starting_at(BEFORE_ALL, 64)? {
        if chunk.key < holding.key {
            table.delete(&chunk)?;
        }
    }
    Ok(true)
}

/// Rewrites the first chunk when enough of it is old: a slow series has years in one.
fn trim(table: ChunkTable, limit: Millis) -> Result<bool> {
    let Some(chunk) = table.holding(limit - 1)? else { return Ok(false) };
    let length = chunk.last_time.saturating_sub(chunk.key.0);
    if chunk.weight == 1 || limit.saturating_sub(chunk.key.0) < DAY.min(length / 4) {
        return Ok(false);
    }
    let Some(points) = table.points(&chunk)? else { return Ok(false) };
    let old = points.partition_point(|point| point.time < limit).saturating_sub(1);
    if old > 0 {
        table.delete(&chunk)?;
        table.insert(0, &points[old..])?;
    }
    Ok(old > 0)
}
