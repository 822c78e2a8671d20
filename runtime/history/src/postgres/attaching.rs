//! The ways in which a data folder comes to have its history in a database.

use std::path::Path;

use super::connection::{Connection, LONG_PATIENCE};
use super::moving::{self, Moved};
use super::session::Session;
use super::spool::{self, Spool};
use super::{Address, Limits, PostgresHistory, about, audit, events, locked, read, schema};
use crate::sqlite::{self, write::write_state};
use crate::{Result, SqliteHistory};

const EVENTS_AT_ONCE: usize = 10_000;

impl PostgresHistory {
    /// Takes the name for the folder of `spool`. It fails when the database refuses, but not when
    /// that cannot be reached.
    pub fn claim(address: &Address, spool: &Path) -> Result<()> {
        let spool = Spool::open(spool, 0)?;
        let claimed = match Connection::open(address, "claim", None) {
            Ok(connection) => schema::claim(&connection, address, &spool),
            Err(fault) if fault.is_outage => Ok(()),
            Err(fault) => Err(fault.cause),
        };
        claimed.map_err(about(address))
    }

    /// Copies `source` and the audit log, and reads the samples and events back to compare them.
    /// After a break it goes on where it was. `progress` is told how many series of how many are done.
    pub fn move_from(
        source: &SqliteHistory,
        address: &Address,
        (spool, audit_log): (&Path, &Path),
        progress: &mut dyn FnMut(usize, usize),
    ) -> Result<Moved> {
        let spool = Spool::open(spool, 0)?;
        let mut work = || {
            let connection = connect(address, "move")?;
            schema::claim(&connection, address, &spool)?;
            let moved = moving::copy(source, &connection, progress)?;
            while audit::forward(&connection, audit_log)? {}
            let lines: i64 = connection.one("SELECT count(*) FROM audit", &[])?.try_get(0)?;
            fetch_copies(&connection, &spool)?;
            Ok(Moved { audit_lines: lines as u64, ..moved })
        };
        work().map_err(about(address))
    }

    /// Makes the folder of `spool` the writer of a history that is there, in place of any other.
    pub fn adopt(address: &Address, spool: &Path) -> Result<()> {
        let spool = Spool::open(spool, 0)?;
        let work = || {
            let connection = connect(address, "adopt")?;
            schema::seize(&connection, address, &spool)?;
            let mut session = Session::start(&connection, Limits::default().summary_size)?;
            while let queued = spool.oldest()?
                && let Some(last) = queued.last().map(|last| last.number)
            {
                session.forward(queued)?;
                spool.remove_up_to(last)?;
            }
            fetch_copies(&connection, &spool)?;
            connection.execute("UPDATE engine SET owner = $1", &[&spool.folder_id]).map(drop)
        };
        work().map_err(about(address))
    }
}

pub fn connect(address: &Address, role: &str) -> Result<Connection> {
    let mut connection = Connection::open(address, role, None)?;
    connection.patience = LONG_PATIENCE;
    Ok(connection)
}

/// Replaces the spool's state, events and names with the database's.
pub fn fetch_copies(connection: &Connection, spool: &Spool) -> Result<()> {
    let mut file = locked(&spool.file);
    let copy = file.transaction()?;
    copy.execute_batch(
        "DELETE FROM state; DELETE FROM events; DELETE FROM names; DELETE FROM sqlite_sequence;
         UPDATE folder SET is_attached = 1",
    )?;
    connection.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")?;
    write_state(&copy, &events::read_state(connection)?)?;
    let names: Vec<_> = read::names(connection)?.into_iter().map(|(_, name)| name).collect();
    spool::add_names(&copy, &names)?;
    let last: i64 = connection.one("SELECT last_event FROM engine", &[])?.try_get(0)?;
    copy.execute("INSERT INTO sqlite_sequence VALUES ('events', ?)", [last])?;
    let mut after = 0;
    while let page = events::read(connection, after, EVENTS_AT_ONCE)?
        && let Some(last) = page.last()
    {
        sqlite::events::insert_with(&copy, &page, |event| Some(event.id as i64))?;
        after = last.id;
    }
    connection.run("COMMIT")?;
    Ok(copy.commit()?)
}
