//! Opening the file, and its tables.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags, ffi};

use crate::{HistoryError, Result, refuse};

/// A kind of file. Each also has the tables of events and state.
pub struct Format {
    pub application_id: i32,
    pub version: i32,
    pub tables: &'static str,
}

/// Its id is "MIMH".
pub const HISTORY: Format = Format { application_id: 0x4d49_4d48, version: 1, tables: TABLES };

const TABLES: &str = "
    CREATE TABLE runs (id INTEGER PRIMARY KEY, now INTEGER NOT NULL);
    CREATE TABLE series (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL,
        run INTEGER NOT NULL, sealed_batch INTEGER NOT NULL, sealed_latest INTEGER);
    CREATE TABLE journal (
        batch INTEGER PRIMARY KEY AUTOINCREMENT, since INTEGER NOT NULL, points BLOB NOT NULL);
    CREATE TABLE chunks (
        series INTEGER, first_time INTEGER, place INTEGER, last_time INTEGER NOT NULL,
        weight INTEGER NOT NULL, has_number INTEGER NOT NULL, body INTEGER NOT NULL,
        summary BLOB NOT NULL, PRIMARY KEY (series, first_time, place)) WITHOUT ROWID;
    CREATE TABLE bodies (id INTEGER PRIMARY KEY, parts BLOB NOT NULL, points BLOB NOT NULL);";

const COMMON_TABLES: &str = "
    CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT, kind TEXT, alarm TEXT, tag TEXT, area TEXT,
        category TEXT, severity INTEGER, message TEXT, value TEXT, user TEXT, comment TEXT);
    CREATE INDEX events_by_time ON events (time);
    CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;";

impl From<rusqlite::Error> for HistoryError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error().map(|error| error.extended_code.get()) {
            // The second is how it says that there is no room for the WAL's index.
            Some(ffi::SQLITE_FULL | ffi::SQLITE_IOERR_SHMSIZE) => Self::DiskFull,
            _ => Self::Other(error.to_string()),
        }
    }
}

/// Keeps a second writer out, which would not know of the samples that we hold in memory.
pub struct Lock(File);

impl Lock {
    /// On a file of its own: closing another handle to the database would drop SQLite's locks.
    pub fn take(database: &Path) -> Result<Self> {
        let mut path = database.as_os_str().to_owned();
        path.push("-lock");
        let failure = |error: std::io::Error| match error.kind() {
            std::io::ErrorKind::StorageFull => HistoryError::DiskFull,
            _ => HistoryError::Other(error.to_string()),
        };
        let file = File::create(path).map_err(failure)?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => refuse("it is in use by another program"),
            Err(TryLockError::Error(error)) => Err(failure(error)),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child process that is just starting shares the handle.
        let _ = self.0.unlock();
    }
}

pub fn cannot_open(path: &Path, error: HistoryError) -> HistoryError {
    match error {
        HistoryError::Other(reason) => {
            HistoryError::Other(format!("cannot open {}: {reason}", path.display()))
        }
        HistoryError::DiskFull => error,
    }
}

pub fn read_state(connection: &Connection) -> Result<BTreeMap<String, String>> {
    let mut query = connection.prepare_cached("SELECT key, value FROM state")?;
    let rows = query.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
    Ok(rows.collect::<Result<_, _>>()?)
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    connection.set_prepared_statement_cache_capacity(32);
    Ok(connection)
}

pub fn open_for_reading(path: &Path) -> Result<Connection> {
    connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)
}

/// Of one moment, also while it is being written.
pub fn snapshot(from: &Path, to: &Path) -> Result<()> {
    let Some(name) = to.to_str() else { return refuse("the copy's path is not UTF-8") };
    open_for_reading(from)?.execute("VACUUM INTO ?", [name])?;
    Ok(())
}

/// Gives whether it is still empty.
pub fn check_format(connection: &Connection, format: &Format) -> Result<bool> {
    let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i32>(0));
    let is_new = number("SELECT count(*) FROM sqlite_schema")? == 0;
    if !is_new && number("PRAGMA application_id")? != format.application_id {
        return refuse("it is not a Mimicboard history");
    }
    let (version, known) = (number("PRAGMA user_version")?, format.version);
    if version > known {
        return refuse(format!(
            "a newer Mimicboard wrote it in format {version}; this one reads format {known}"
        ));
    }
    Ok(is_new)
}

pub fn open_for_writing(path: &Path, format: &Format) -> Result<Connection> {
    let connection =
        connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
    let is_new = check_format(&connection, format)?;
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32768;
         PRAGMA journal_size_limit = 67108864;",
    )?;
    if is_new {
        let Format { application_id, version, tables } = format;
        connection.execute_batch(&format!(
            "BEGIN; {tables} {COMMON_TABLES} PRAGMA application_id = {application_id};
             PRAGMA user_version = {version}; COMMIT;"
        ))?;
    }
    Ok(connection)
}
