//! The store in one SQLite file.
//!
//! A batch goes into the journal as one blob, and its points into tails in memory. Tails are later
//! sealed into compressed chunks, after which the journal is cut.

mod chunks;
pub mod events;
pub mod file;
mod forget;
pub mod rename;
mod seal;
pub mod select;
mod tails;
#[cfg(test)]
mod tests;
mod time_text;
pub mod write;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use jiff::Timestamp;
use mimic_model::expr::Aggregate;
use mimic_model::{Sample, Value};
use rusqlite::{Connection, OptionalExtension};

use self::chunks::{ChunkReader, ChunkTable};
use self::tails::Tails;
use self::write::Sizes;
use crate::series::{self, Continuity, Millis, Series, put_in_order};
use crate::{
    Batch, Bookmark, Column, Event, History, HistoryError, Page, Renaming, Result, Span, Table,
};

const MOST_IDLE_READERS: usize = 4;
/// The id under which a series that was never written has no rows.
const NO_SERIES: i64 = -1;

pub struct SqliteHistory {
    path: PathBuf,
    sizes: Sizes,
    idle_readers: Mutex<Vec<Connection>>,
    /// After the readers, because only a writer that closes last can fold the WAL into the file.
    writer: Mutex<Connection>,
    /// Changed only by whoever holds `writer`, and never while waiting for the disk.
    tails: RwLock<Tails>,
    /// `None` for a snapshot, whose `writer` can only read and stays in one transaction.
    lock: Option<file::Lock>,
}

impl SqliteHistory {
    /// Makes the file if there is none. Its folder must exist.
    pub fn open(path: &Path) -> Result<Self, HistoryError> {
        Self::open_with(path, Sizes::default()).map_err(|error| file::cannot_open(path, error))
    }

    /// The file as it is now, while another program may go on writing it.
    pub fn snapshot(path: &Path) -> Result<Self, HistoryError> {
        let (connection, sizes) = (file::open_for_reading(path)?, Sizes::default());
        connection.execute_batch("BEGIN")?;
        file::check_format(&connection, &file::HISTORY)?;
        let tails = RwLock::new(Tails::load(&connection, sizes.full_chunk)?);
        let (path, writer) = (path.to_owned(), Mutex::new(connection));
        Ok(Self { path, sizes, idle_readers: Mutex::default(), writer, tails, lock: None })
    }

    fn open_with(path: &Path, sizes: Sizes) -> Result<Self> {
        let path =
            std::path::absolute(path).map_err(|error| HistoryError::Other(error.to_string()))?;
        let lock = file::Lock::take(&path)?;
        let writer = file::open_for_writing(&path, &file::HISTORY)?;
        let tails = RwLock::new(Tails::load(&writer, sizes.full_chunk)?);
        let idle_readers = Mutex::default();
        Ok(Self { path, sizes, idle_readers, writer: Mutex::new(writer), tails, lock: Some(lock) })
    }

    fn writer(&self) -> MutexGuard<'_, Connection> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn tails(&self) -> RwLockReadGuard<'_, Tails> {
        self.tails.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn tails_mut(&self) -> RwLockWriteGuard<'_, Tails> {
        self.tails.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// `read` sees the file as it was at its first statement.
    fn read<T>(&self, read: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        if self.lock.is_none() {
            return read(&self.writer());
        }
        let idle = || self.idle_readers.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut connection = reused.map_or_else(|| file::open_for_reading(&self.path), Ok)?;
        let result = read(&*connection.transaction()?);
        let mut idle = idle();
        if idle.len() < MOST_IDLE_READERS {
            idle.push(connection);
        }
        result
    }

    /// Each series with the time at which it stopped, in the order of their ids; and the clock.
    pub(crate) fn stops(&self) -> (Vec<(String, Millis)>, Millis) {
        let tails = self.tails();
        let stop = |id| match tails.get(id).continuity {
            Continuity::Stopped(stop) => stop.time,
            _ => tails.now,
        };
        (
            (0..tails.count()).map(|id| (tails.get(id).name.to_string(), stop(id))).collect(),
            tails.now,
        )
    }

    pub(crate) fn events_after(&self, id: u64, most: usize) -> Result<Vec<Event>> {
        self.read(|connection| events::read_after(connection, id, most))
    }

    pub(crate) fn read_series<T>(
        &self,
        name: &str,
        read: impl FnOnce(Series) -> Result<T>,
    ) -> Result<T> {
        let tails = self.tails();
        let (id, now) = (tails.ids.get(name).copied(), tails.now);
        let (mut tail, first_batch, continuity) = id
            .map(|id| tails.get(id))
            .map(|tail| (tail.points.clone(), tail.first_batch, tail.continuity))
            .unwrap_or_default();
        drop(tails);
        self.read(|connection| {
            let series = id.unwrap_or(NO_SERIES);
            let sealed_batch: Option<i64> = connection
                .prepare_cached("SELECT sealed_batch FROM series WHERE id = ?")?
                .query_row([series], |row| row.get(0))
                .optional()?;
            // A tail is sealed whole. If that happened since our copy, the chunks have all of it.
            if sealed_batch >= Some(first_batch) {
                tail.clear();
            }
            if let Continuity::Stopped(stop) = continuity {
                tail.extend(stop.gaps(now));
            }
            put_in_order(&mut tail);
            let chunks = &mut ChunkReader::new(ChunkTable { connection, series, name });
            read(Series { chunks, tail, now })
        })
    }
}

impl History for SqliteHistory {
    fn write(&self, batch: &Batch) -> Result<()> {
        self.store(batch)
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
        self.read(|connection| events::read(connection, span, most, before))
    }

    fn state(&self) -> Result<BTreeMap<String, String>> {
        self.read(file::read_state)
    }

    fn rename(&self, renaming: &Renaming<'_>) -> Result<()> {
        self.give_new_names(renaming)
    }

    fn forget(&self, keep_from: &dyn Fn(&str) -> Timestamp, events_from: Timestamp) -> Result<()> {
        self.drop_old(keep_from, events_from)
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

impl select::Source for SqliteHistory {
    fn file_with_events(&self) -> &Path {
        &self.path
    }

    fn names(&self) -> Result<Vec<Arc<str>>> {
        Ok(self.tails().ids.keys().cloned().collect())
    }

    fn with_series(&self, name: &str, read: &mut dyn FnMut(Series) -> Result<()>) -> Result<()> {
        self.read_series(name, read)
    }
}
