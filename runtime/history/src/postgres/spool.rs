//! The SQLite file in the data folder: the queue for the database, and a copy of what must be at
//! hand without it, which is the state, the events and the names of the series.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::entry::Entry;
use super::locked;
use crate::sqlite::file::{self, Format, Lock};
use crate::sqlite::rename::{new_names, rename_events};
use crate::sqlite::{events, write::write_state};
use crate::{Batch, HistoryError, Renaming, Result, refuse};

const FORMAT: Format = Format {
    // "MIMS"
    application_id: 0x4d49_4d53,
    version: 1,
    tables: "
        CREATE TABLE folder (id TEXT, is_attached INTEGER, last_entry INTEGER, bytes INTEGER);
        INSERT INTO folder VALUES (lower(hex(randomblob(16))), 0, 0, 0);
        CREATE TABLE queue (number INTEGER PRIMARY KEY, run TEXT NOT NULL, entry BLOB NOT NULL);
        CREATE TABLE names (name TEXT PRIMARY KEY) WITHOUT ROWID;",
};
/// What a row costs beside its entry.
const ROW_BYTES: i64 = 50;
const ENTRIES_AT_ONCE: usize = 2000;
const BYTES_AT_ONCE: usize = 1 << 20;

pub struct Queued {
    pub number: i64,
    /// The token of the run that wrote it.
    pub run: String,
    /// `None` if it is damaged.
    pub entry: Option<Entry>,
}

pub struct Spool {
    pub path: PathBuf,
    pub folder_id: String,
    /// New at each opening. With it an entry is known again even in a copy of the file.
    pub run: String,
    most_bytes: i64,
    pub file: Mutex<Connection>,
    /// Some of those that the table has.
    names: Mutex<HashSet<String>>,
    _lock: Option<Lock>,
}

impl Spool {
    pub fn open(path: &Path, most_bytes: i64) -> Result<Self> {
        let open = || {
            let lock = Lock::take(path)?;
            Self::with(path, file::open_for_writing(path, &FORMAT)?, Some(lock), most_bytes)
        };
        open().map_err(|error| file::cannot_open(path, error))
    }

    pub fn open_for_reading(path: &Path) -> Result<Self> {
        let open = || {
            let connection = file::open_for_reading(path)?;
            file::check_format(&connection, &FORMAT)?;
            Self::with(path, connection, None, 0)
        };
        open().map_err(|error| file::cannot_open(path, error))
    }

    fn with(path: &Path, file: Connection, lock: Option<Lock>, most_bytes: i64) -> Result<Self> {
        let (folder_id, run) =
            file.query_row("SELECT id, lower(hex(randomblob(16))) FROM folder", [], |row| {
                Ok((row.get(0)?, row.get(1)?))
            })?;
        let (path, file, names) = (path.to_owned(), Mutex::new(file), Mutex::default());
        Ok(Self { path, folder_id, run, most_bytes, file, names, _lock: lock })
    }

    fn number(&self, sql: &str) -> Result<i64> {
        Ok(locked(&self.file).prepare_cached(sql)?.query_row([], |row| row.get(0))?)
    }

    /// Whether a database has had anything from it.
    pub fn is_attached(&self) -> Result<bool> {
        Ok(self.number("SELECT is_attached FROM folder")? != 0)
    }

    pub fn last_entry(&self) -> Result<i64> {
        self.number("SELECT last_entry FROM folder")
    }

    /// Every entry up to this has left the queue.
    pub fn forwarded(&self) -> Result<i64> {
        self.number("SELECT coalesce((SELECT min(number) - 1 FROM queue), last_entry) FROM folder")
    }

    pub fn state(&self) -> Result<BTreeMap<String, String>> {
        file::read_state(&locked(&self.file))
    }

    /// Gives the entry's number.
    pub fn write(&self, batch: &Batch) -> Result<i64> {
        if self.number("SELECT bytes FROM folder")? >= self.most_bytes {
            return refuse(format!(
                "{} is full of what waits for the database",
                self.path.display()
            ));
        }
        let mut entry = Entry::of(batch);
        let (mut file, mut names) = (locked(&self.file), locked(&self.names));
        let transaction = file.transaction()?;
        events::insert(&transaction, &entry.events)?;
        let ids = (0..=transaction.last_insert_rowid() as u64).rev();
        entry.events.iter_mut().rev().zip(ids).for_each(|(event, id)| event.id = id);
        let series = entry.series.iter().map(|(name, _)| name);
        let new: Vec<_> = series.filter(|name| !names.contains(*name)).cloned().collect();
        add_names(&transaction, &new)?;
        let number = self.enqueue(&transaction, &entry)?;
        transaction.commit()?;
        names.extend(new);
        Ok(number)
    }

    /// It needs no database, and is taken even when the queue is full: an engine does not start
    /// with its alarms' states until it has been made.
    pub fn rename(&self, renaming: &Renaming<'_>) -> Result<i64> {
        let mut file = locked(&self.file);
        let transaction = file.transaction()?;
        let mut entry = Entry { state: renaming.state.clone(), ..Entry::default() };
        let names: Vec<String> = transaction
            .prepare("SELECT name FROM names")?
            .query_map([], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
        let moved = |name: &String| Some([name.clone(), (renaming.series)(name)?]);
        entry.series_names = names.iter().filter_map(moved).collect();
        let moves = new_names(names.iter().map(|name| (name, &**name)), renaming.series);
        for (old, _) in &moves {
            transaction.prepare_cached("DELETE FROM names WHERE name = ?")?.execute([old])?;
        }
        add_names(&transaction, &moves.into_iter().map(|(_, new)| new).collect::<Vec<_>>())?;
        let in_events: Vec<[String; 3]> = transaction
            .prepare("SELECT DISTINCT tag, alarm, area FROM events WHERE tag != ''")?
            .query_map([], |row| Ok([row.get(0)?, row.get(1)?, row.get(2)?]))?
            .collect::<Result<_, _>>()?;
        for [tag, alarm, area] in in_events {
            if let Some([new_tag, new_alarm, new_area]) = (renaming.event)([&tag, &alarm, &area]) {
                entry.event_names.push([tag, alarm, area, new_tag, new_alarm, new_area]);
            }
        }
        rename_events(&transaction, renaming)?;
        let number = self.enqueue(&transaction, &entry)?;
        transaction.commit()?;
        locked(&self.names).clear();
        Ok(number)
    }

    fn enqueue(&self, file: &Connection, entry: &Entry) -> Result<i64> {
        write_state(file, &entry.state)?;
        let number = file
            .prepare_cached("SELECT last_entry + 1 FROM folder")?
            .query_row([], |row| row.get(0))?;
        let blob = entry.encode(number);
        file.prepare_cached("INSERT INTO queue VALUES (?, ?, ?)")?
            .execute(params![number, self.run, blob])?;
        file.prepare_cached("UPDATE folder SET last_entry = ?, bytes = bytes + ?")?
            .execute([number, blob.len() as i64 + ROW_BYTES])?;
        Ok(number)
    }

    pub fn oldest(&self) -> Result<Vec<Queued>> {
        let file = locked(&self.file);
        let mut query = file.prepare_cached("SELECT number, run, entry FROM queue ORDER BY 1")?;
        let (mut rows, mut oldest, mut bytes) = (query.query([])?, Vec::new(), 0);
        while oldest.len() < ENTRIES_AT_ONCE
            && bytes < BYTES_AT_ONCE
            && let Some(row) = rows.next()?
        {
            let (number, blob) = (row.get(0)?, row.get_ref(2)?.as_blob().unwrap_or_default());
            oldest.push(Queued { number, run: row.get(1)?, entry: Entry::decode(number, blob) });
            bytes += blob.len();
        }
        Ok(oldest)
    }

    pub fn remove_up_to(&self, number: i64) -> Result<()> {
        let mut file = locked(&self.file);
        let transaction = file.transaction()?;
        transaction
            .prepare_cached(
                "UPDATE folder SET is_attached = 1, bytes = bytes -
                 (SELECT coalesce(sum(length(entry) + ?2), 0) FROM queue WHERE number <= ?1)",
            )?
            .execute([number, ROW_BYTES])?;
        transaction.prepare_cached("DELETE FROM queue WHERE number <= ?")?.execute([number])?;
        transaction.commit().map_err(HistoryError::from)
    }

    pub fn forget_events(&self, before: Timestamp) -> Result<()> {
        while events::delete_some_before(&locked(&self.file), before)? {
            // A mutex is not fair, and the writer must get in.
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        Ok(())
    }
}

pub fn add_names(file: &Connection, names: &[String]) -> Result<()> {
    let mut insert = file.prepare_cached("INSERT OR IGNORE INTO names VALUES (?)")?;
    Ok(names.iter().try_for_each(|name| insert.execute([name]).map(drop))?)
}
