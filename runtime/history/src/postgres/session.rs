//! The writer's connection, which stores each entry of the spool exactly once: an entry's number is
//! noted in the transaction that stores it.

use std::time::{Duration, Instant};

use super::catalog::Catalog;
use super::cells::Time;
use super::connection::Connection;
use super::entry::Entry;
use super::spool::Queued;
use super::{events, summaries};
use crate::Result;
use crate::series::Millis;

/// So long may new entries have to wait for summaries.
const SUMMARISING_TURN: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Run {
    id: i32,
    token: String,
    forwarded: i64,
    now: Millis,
}

pub struct Session<'a> {
    connection: &'a Connection,
    /// The last.
    run: Run,
    catalog: Catalog,
    summary_size: usize,
}

impl<'a> Session<'a> {
    /// `connection` must hold the writer's lock.
    pub fn start(connection: &'a Connection, summary_size: usize) -> Result<Self> {
        let sql = "SELECT id, token, forwarded, until FROM runs ORDER BY id DESC LIMIT 1";
        let run = match connection.first(sql, &[])? {
            Some(row) => Run {
                id: row.try_get(0)?,
                token: row.try_get(1)?,
                forwarded: row.try_get(2)?,
                now: row.try_get::<_, Time>(3)?.0,
            },
            None => Run::default(),
        };
        let catalog = Catalog::load(connection, run.id, summary_size)?;
        Ok(Self { connection, run, catalog, summary_size })
    }

    pub fn forward(&mut self, mut queued: Vec<Queued>) -> Result<()> {
        for Queued { number, .. } in queued.extract_if(.., |queued| queued.entry.is_none()) {
            tracing::error!("entry {number} of the history's spool is damaged: it leaves a gap");
        }
        let connection = self.connection;
        for run in queued.chunk_by_mut(|a, b| a.run == b.run && a.number + 1 == b.number) {
            connection.transaction(|| self.store(run))?;
        }
        Ok(())
    }

    /// Entries of one run that follow each other.
    fn store(&mut self, queued: &mut [Queued]) -> Result<()> {
        let Some(token) = queued.first().map(|first| first.run.clone()) else { return Ok(()) };
        let sql = "SELECT coalesce(max(forwarded), 0) FROM runs WHERE token = $1";
        let stored = match token == self.run.token {
            true => self.run.forwarded,
            false => self.connection.one(sql, &[&token])?.try_get(0)?,
        };
        let known = queued.partition_point(|queued| queued.number <= stored);
        let queued = &mut queued[known..];
        let Some((first, last)) = queued.first().zip(queued.last()) else { return Ok(()) };
        let (first, last) = (first.number, last.number);
        // No value may hold across entries that are missing, as from a database that was restored.
        if token != self.run.token || first != stored + 1 {
            if token == self.run.token {
                tracing::warn!("the database lacks {} writes: they are a gap", first - stored - 1);
            }
            self.begin_run(token)?;
        }
        let mut entries: Vec<_> = queued.iter_mut().filter_map(|it| it.entry.take()).collect();
        for entries in entries.split_inclusive_mut(|entry| entry.renames()) {
            self.store_up_to_rename(entries)?;
        }
        self.run.forwarded = last;
        self.connection.execute(
            "UPDATE runs SET forwarded = $2, until = $3 WHERE id = $1",
            &[&self.run.id, &last, &Time(self.run.now)],
        )?;
        Ok(())
    }

    fn begin_run(&mut self, token: String) -> Result<()> {
        let (previous, now) = (self.run.id, self.run.now);
        self.run = Run { id: previous + 1, token, forwarded: 0, now };
        self.connection.execute(
            "INSERT INTO runs VALUES ($1, $2, 0, $3)",
            &[&self.run.id, &self.run.token, &Time(now)],
        )?;
        self.catalog = Catalog::load(self.connection, self.run.id, self.summary_size)?;
        self.catalog.mark_stops_of(previous);
        Ok(())
    }

    fn store_up_to_rename(&mut self, entries: &mut [Entry]) -> Result<()> {
        for entry in &mut *entries {
            self.run.now = entry.now.unwrap_or(self.run.now);
            self.catalog.add(entry, self.run.now);
        }
        self.catalog.store(self.connection)?;
        events::insert(self.connection, entries.iter().flat_map(|entry| &entry.events))?;
        events::write_state(self.connection, entries.iter().flat_map(|entry| &entry.state))?;
        if let Some(entry) = entries.last().filter(|entry| entry.renames()) {
            self.catalog.rename(&entry.series_names);
            self.catalog.store(self.connection)?;
            events::rename(self.connection, &entry.event_names)?;
        }
        Ok(())
    }

    /// For one turn. Gives whether more may be left.
    pub fn summarise(&mut self) -> Result<bool> {
        let (connection, started) = (self.connection, Instant::now());
        if !self.catalog.awaits_summaries() {
            return Ok(false);
        }
        connection.transaction(|| {
            if !summaries::try_lock(connection)? {
                return Ok(false);
            }
            while self.catalog.awaits_summaries() && started.elapsed() < SUMMARISING_TURN {
                self.catalog.summarise(connection)?;
            }
            Ok(self.catalog.awaits_summaries())
        })
    }
}
