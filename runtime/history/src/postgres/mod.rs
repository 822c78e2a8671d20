//! The store in PostgreSQL.
//!
//! A write goes into the spool, a file in the data folder, and a thread forwards it from there.
//! Samples are read from the database; the state and the events from the spool's copy of them.

mod address;
mod attaching;
mod audit;
mod catalog;
mod cells;
mod connection;
mod entry;
mod events;
mod forget;
mod forwarder;
mod moving;
mod partitions;
mod passfile;
mod read;
mod readers;
mod samples;
mod schema;
mod session;
mod spool;
mod summaries;
#[cfg(test)]
#[cfg(unix)]
mod tests;
mod tls;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_model::expr::Aggregate;
use mimic_model::{Sample, Value};
use tempfile::TempDir;

pub use self::address::Address;
use self::connection::{Connection, PATIENCE};
use self::forwarder::Forwarder;
pub use self::moving::Moved;
use self::readers::Readers;
use self::spool::Spool;
use crate::series::{self, PART_POINTS, Series};
use crate::sqlite::{self, select};
use crate::{
    Batch, Bookmark, Column, Event, History, HistoryError, Page, Renaming, Result, Span, Table,
    refuse,
};

#[derive(Clone, Copy)]
struct Limits {
    spool_bytes: i64,
    /// In samples, and at most [`PART_POINTS`].
    summary_size: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { spool_bytes: 4 << 30, summary_size: PART_POINTS }
    }
}

pub struct PostgresHistory {
    address: Address,
    /// `None` when it can only read.
    forwarder: Option<Forwarder>,
    readers: Readers,
    spool: Arc<Spool>,
    /// Of a spool that is only a visitor's copy.
    _scratch: Option<TempDir>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn about(address: &Address) -> impl Fn(HistoryError) -> HistoryError {
    move |cause| HistoryError::Other(format!("the history {address}: {cause}"))
}

impl PostgresHistory {
    /// It does not wait for the database, and works without it. The lines of `audit_log` go there too.
    pub fn open(address: &Address, spool: &Path, audit_log: &Path) -> Result<Self> {
        Self::open_with(address, spool, audit_log, Limits::default())
    }

    fn open_with(
        address: &Address,
        spool: &Path,
        audit_log: &Path,
        limits: Limits,
    ) -> Result<Self> {
        let spool = Arc::new(Spool::open(spool, limits.spool_bytes)?);
        let forwarder = Forwarder::start(
            address.clone(),
            spool.clone(),
            audit_log.into(),
            limits.summary_size,
        )?;
        Ok(Self { forwarder: Some(forwarder), ..Self::reader(address, spool) })
    }

    fn reader(address: &Address, spool: Arc<Spool>) -> Self {
        let (address, readers) = (address.clone(), Readers::default());
        Self { address, forwarder: None, readers, spool, _scratch: None }
    }

    /// For reading while an engine may be writing. It fails unless all that `spool` has now soon
    /// reaches the database.
    pub fn beside_engine(address: &Address, spool: &Path) -> Result<Self> {
        let history = Self::reader(address, Arc::new(Spool::open_for_reading(spool)?));
        history.read(|_| Ok(()))?;
        let (wanted, started) = (history.spool.last_entry()?, Instant::now());
        while history.spool.forwarded()? < wanted {
            if started.elapsed() > PATIENCE {
                return refuse("the latest writes have not reached it yet").map_err(about(address));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(history)
    }

    /// For reading what has reached the database, with no data folder.
    pub fn visit(address: &Address) -> Result<Self> {
        let scratch = TempDir::new().map_err(|cause| HistoryError::Other(cause.to_string()))?;
        let spool = Spool::open(&scratch.path().join("spool.db"), 0)?;
        let history = Self { _scratch: Some(scratch), ..Self::reader(address, Arc::new(spool)) };
        history.read(|connection| attaching::fetch_copies(connection, &history.spool))?;
        Ok(history)
    }

    fn writer(&self) -> Result<&Forwarder> {
        self.forwarder.as_ref().map_or_else(|| refuse("this history can only be read"), Ok)
    }

    fn read<T>(&self, read: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let read = |connection: &Connection| {
            let result = read(connection);
            if connection.has_timed_out.get() {
                self.forwarder.iter().for_each(Forwarder::note_stall);
            }
            result
        };
        let awaited = self.forwarder.iter().try_for_each(Forwarder::await_database);
        awaited.and_then(|()| self.readers.with(&self.address, read)).map_err(about(&self.address))
    }

    fn read_series<T>(&self, name: &str, read: impl FnOnce(Series) -> Result<T>) -> Result<T> {
        let run = self.forwarder.as_ref().map(|_| &*self.spool.run);
        self.read(|connection| read::series(connection, name, run, read))
    }
}

impl History for PostgresHistory {
    fn write(&self, batch: &Batch) -> Result<()> {
        self.writer()?.note_spooled(self.spool.write(batch)?);
        Ok(())
    }

    fn fault(&self) -> Option<String> {
        let (cause, address) = (self.forwarder.as_ref()?.fault()?, &self.address);
        Some(format!("it waits in the data folder, since it cannot go to {address}: {cause}"))
    }

    fn raw(&self, name: &str, span: Span, most: usize, from: Option<Bookmark>) -> Result<Page> {
        self.read_series(name, |series| series::raw(series, span, most, from))
    }

    fn at(&self, name: &str, times: &[Timestamp]) -> Result<Vec<Sample>> {
        self.read_series(name, |series| series::at(series, times))
    }

    fn aggregate(&self, name: &str, edges: &[Timestamp], kind: Aggregate) -> Result<Vec<Sample>> {
        self.read_series(name, |series| series::aggregate(series, edges, kind))
    }

    fn outline(&self, name: &str, span: Span, columns: usize) -> Result<Vec<Option<Column>>> {
        self.read_series(name, |series| series::outline(series, span, columns))
    }

    fn events(&self, span: Span, most: usize, before: Option<u64>) -> Result<Vec<Event>> {
        // Not on the spool's own connection, where it would hold up a write.
        let file = sqlite::file::open_for_reading(&self.spool.path)?;
        sqlite::events::read(&file, span, most, before)
    }

    fn state(&self) -> Result<BTreeMap<String, String>> {
        self.spool.state()
    }

    fn rename(&self, renaming: &Renaming<'_>) -> Result<()> {
        self.writer()?.note_spooled(self.spool.rename(renaming)?);
        Ok(())
    }

    fn forget(&self, keep_from: &dyn Fn(&str) -> Timestamp, events_from: Timestamp) -> Result<()> {
        let forwarder = self.writer()?;
        let in_database = || {
            // Also so that the series have the names that `keep_from` knows.
            forwarder.await_database()?;
            let mut connection = Connection::open(&self.address, "forget", None)?;
            connection.run("SET statement_timeout = '55s'")?;
            connection.patience = Duration::from_secs(60);
            forget::samples(&connection, keep_from)?;
            forget::events(&connection, events_from)
        };
        // A rename finds the database's events by this copy, so that goes last.
        in_database().map_err(about(&self.address))?;
        self.spool.forget_events(events_from)
    }

    fn select(
        &self,
        sql: &str,
        parameters: &BTreeMap<String, Value>,
        live: &[(&str, Table)],
    ) -> Result<Table> {
        select::run(self, sql, parameters, live)
    }
}

impl select::Source for PostgresHistory {
    fn file_with_events(&self) -> &Path {
        &self.spool.path
    }

    fn names(&self) -> Result<Vec<Arc<str>>> {
        Ok(self.read(read::names)?.into_iter().map(|(_, name)| name.into()).collect())
    }

    fn with_series(&self, name: &str, read: &mut dyn FnMut(Series) -> Result<()>) -> Result<()> {
        self.read_series(name, read)
    }
}
