//! Storing a batch. Memory changes only after the commit, so a failure changes nothing.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::chunks::ChunkTable;
use super::tails::Tails;
use super::{SqliteHistory, events, seal};
use crate::series::{Continuity, Millis, Point, millis};
use crate::{Batch, Result, codec};

/// When tails are sealed. Weights are in plain samples.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub full_chunk: usize,
    /// Past either of these the oldest tails are sealed. They bound memory and the time to open.
    pub journal_weight: usize,
    pub journal_batches: usize,
}

impl Default for Sizes {
    fn default() -> Self {
        Self { full_chunk: 4096, journal_weight: 2_000_000, journal_batches: 100_000 }
    }
}

/// What one batch brings to one series.
struct Addition {
    id: i64,
    name: Arc<str>,
    points: Vec<Point>,
    continuity: Continuity,
}

impl SqliteHistory {
    pub(super) fn store(&self, batch: &Batch) -> Result<()> {
        let mut connection = self.writer();
        // Sealing comes first, so that memory cannot grow while it fails.
        let due = self.due_for_sealing();
        self.seal(&mut connection, due)?;

        let tails = self.tails();
        // A batch whose time was left at its default says nothing about the clock.
        let now = if batch.now == Timestamp::UNIX_EPOCH { tails.now } else { millis(batch.now) };
        let additions = additions(&tails, batch, now);
        let number = tails.last_batch + 1;
        let transaction = connection.transaction()?;
        transaction
            .prepare_cached("INSERT OR REPLACE INTO runs VALUES (?, ?)")?
            .execute([tails.run, now])?;
        write_journal(&transaction, &tails, number, &additions)?;
        events::insert(&transaction, &batch.events)?;
        write_state(&transaction, &batch.state)?;
        transaction.commit()?;
        drop(tails);

        let mut tails = self.tails_mut();
        tails.now = now;
        for addition in &additions {
            if addition.id == tails.count() {
                tails.add_series(addition.name.clone());
            }
            tails.get_mut(addition.id).continuity = addition.continuity;
        }
        if !additions.is_empty() {
            let points = |Addition { id, points, .. }| points.into_iter().map(move |it| (id, it));
            tails.add_batch(number, additions.into_iter().flat_map(points));
        }
        Ok(())
    }

    fn due_for_sealing(&self) -> Vec<i64> {
        let tails = self.tails();
        let is_over = tails.journal_weight > self.sizes.journal_weight
            || tails.journal.len() > self.sizes.journal_batches;
        // Twice what comes in catches up, yet spreads the work over many writes.
        let incoming = tails.journal.back().map_or(0, |&(_, weight)| weight);
        let mut quota = if is_over { 2 * incoming + self.sizes.full_chunk } else { 0 };
        let mut due: Vec<_> = tails.heavy.iter().copied().collect();
        for &(_, id) in &tails.waiting {
            if quota == 0 {
                break;
            }
            quota = quota.saturating_sub(tails.get(id).weight);
            due.push(id);
        }
        due
    }

    pub(super) fn seal(&self, connection: &mut Connection, mut ids: Vec<i64>) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        ids.sort_unstable();
        ids.dedup();
        let tails = self.tails();
        let transaction = connection.transaction()?;
        // First, so that the chunks can have its pages.
        transaction
            .prepare_cached("DELETE FROM journal WHERE batch < ?")?
            .execute([tails.first_needed_batch(&ids)])?;
        for &id in &ids {
            let tail = tails.get(id);
            let Some(latest) = tail.points.iter().map(|point| point.time).max() else { continue };
            let table = ChunkTable { connection: &transaction, series: id, name: &tail.name };
            seal::seal(table, tail.points.clone(), self.sizes.full_chunk)?;
            transaction
                .prepare_cached(
                    "UPDATE series SET sealed_batch = ?2,
                     sealed_latest = max(coalesce(sealed_latest, ?3), ?3) WHERE id = ?1",
                )?
                .execute([id, tails.last_batch, latest])?;
        }
        transaction.commit()?;
        drop(tails);
        self.tails_mut().drop_sealed(&ids);
        Ok(())
    }
}

/// New series get the next ids, in the order of the result.
fn additions(tails: &Tails, batch: &Batch, now: Millis) -> Vec<Addition> {
    let mut additions: Vec<Addition> = Vec::new();
    let mut places = HashMap::new();
    let mut next_id = tails.count();
    for (name, sample) in &batch.samples {
        let place = *places.entry(&**name).or_insert_with(|| {
            let known = tails.ids.get(name).map(|&id| (id, tails.get(id).continuity));
            let (id, continuity) = known.unwrap_or((next_id, Continuity::Running));
            next_id += i64::from(known.is_none());
            additions.push(Addition { id, name: name.clone(), points: Vec::new(), continuity });
            additions.len() - 1
        });
        additions[place].points.push(Point::of(sample));
    }
    for addition in &mut additions {
        let follow = if batch.is_backfill { Continuity::after_backfill } else { Continuity::after };
        addition.continuity = follow(addition.continuity, &mut addition.points, now);
    }
    additions
}

fn write_journal(
    connection: &Connection,
    tails: &Tails,
    number: i64,
    additions: &[Addition],
) -> Result<()> {
    if additions.is_empty() {
        return Ok(());
    }
    for Addition { id, name, .. } in additions {
        if *id >= tails.count() {
            connection
                .prepare_cached("INSERT INTO series VALUES (?, ?, ?, ?, NULL)")?
                .execute(params![id, name, tails.run, number - 1])?;
        } else if matches!(tails.get(*id).continuity, Continuity::Stopped(_)) {
            connection
                .prepare_cached("UPDATE series SET run = ? WHERE id = ?")?
                .execute([tails.run, *id])?;
        }
    }
    let series = additions.iter().map(|addition| (addition.id, &addition.points[..]));
    connection.prepare_cached("INSERT INTO journal VALUES (?, ?, ?)")?.execute(params![
        number,
        tails.now,
        codec::journal::encode(&[number], series)
    ])?;
    Ok(())
}

pub fn write_state(connection: &Connection, state: &[(String, Option<String>)]) -> Result<()> {
    for (key, value) in state {
        match value {
            Some(value) => connection
                .prepare_cached("INSERT OR REPLACE INTO state VALUES (?, ?)")?
                .execute([key, value])?,
            None => connection.prepare_cached("DELETE FROM state WHERE key = ?")?.execute([key])?,
        };
    }
    Ok(())
}
