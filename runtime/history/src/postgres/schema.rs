//! One engine's tables, their version, and whose they are.

use super::Address;
use super::connection::Connection;
use super::spool::Spool;
use crate::{Result, refuse};

/// Each step makes the next version. A later release adds one, and changes none.
const STEPS: &[&str] = &[include_str!("schema_1.sql")];
/// "MIMH", as the first half of our advisory locks.
const LOCK_CLASS: i32 = 0x4d49_4d48;

/// The version and the owner, or `None` where there is no history yet.
fn found(connection: &Connection) -> Result<Option<(usize, String)>> {
    if !connection.one("SELECT to_regclass('engine') IS NOT NULL", &[])?.try_get(0)? {
        return Ok(None);
    }
    let row = connection.one("SELECT version, owner FROM engine", &[])?;
    let (version, ours) = (row.try_get::<_, i32>(0)? as usize, STEPS.len());
    if version > ours {
        return refuse(format!(
            "a newer Mimicboard made its tables, in version {version}; this one knows version {ours}"
        ));
    }
    Ok(Some((version, row.try_get(1)?)))
}

pub fn check_readable(connection: &Connection) -> Result<()> {
    match found(connection)? {
        Some((version, _)) if version == STEPS.len() => Ok(()),
        Some(_) => refuse("its tables are of an older version; an engine brings them up to date"),
        None => refuse("the database has no history of that name"),
    }
}

fn check_owner(connection: &Connection, spool: &Spool) -> Result<()> {
    match found(connection)? {
        Some((_, owner)) if owner != spool.folder_id => refuse(
            "another data folder writes under that name; choose another with --history-name, or \
             go on with it here by `mimicboard history adopt`",
        ),
        None if spool.is_attached()? => refuse(
            "it is not there, though this data folder has written to it before; check the URL \
             and the name, or restore the database",
        ),
        _ => Ok(()),
    }
}

/// Held for as long as the connection. So whoever has it also knows that no earlier commit is
/// still on its way.
fn lock(connection: &Connection, address: &Address) -> Result<()> {
    let key = crc32fast::hash(address.name().as_bytes()) as i32;
    // A connection that has just closed takes a moment to let go.
    for _ in 0..40 {
        if connection
            .one("SELECT pg_try_advisory_lock($1, $2)", &[&LOCK_CLASS, &key])?
            .try_get(0)?
        {
            return Ok(());
        }
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    refuse("another engine is writing under that name")
}

fn bring_up_to_date(connection: &Connection, address: &Address, owner: &str) -> Result<()> {
    let version = found(connection)?.map_or(0, |(version, _)| version);
    if version == STEPS.len() {
        return Ok(());
    }
    let facts =
        connection.one("SELECT getdatabaseencoding()::text, current_schema()::text", &[])?;
    if facts.try_get::<_, &str>(0)? != "UTF8" {
        return refuse("the database's encoding must be UTF8");
    }
    connection.transaction(|| {
        // An administrator may have made it, for a user who cannot.
        if facts.try_get::<_, Option<&str>>(1)?.is_none() {
            connection.run(&format!("CREATE SCHEMA {}", address.schema()))?;
        }
        STEPS[version..].iter().try_for_each(|step| connection.run(step))?;
        let sql = "UPDATE engine SET version = $1, owner = coalesce(owner, $2)";
        connection.execute(sql, &[&(STEPS.len() as i32), &owner]).map(drop)
    })
}

/// Makes `connection` the one writer of the history, and makes that if there is none.
pub fn claim(connection: &Connection, address: &Address, spool: &Spool) -> Result<()> {
    // Also before the lock, since this is the more telling refusal.
    check_owner(connection, spool)?;
    lock(connection, address)?;
    check_owner(connection, spool)?;
    bring_up_to_date(connection, address, &spool.folder_id)
}

/// As [`claim`], for a history that exists and may be another folder's. The caller changes the owner.
pub fn seize(connection: &Connection, address: &Address, spool: &Spool) -> Result<()> {
    if found(connection)?.is_none() {
        return refuse("the database has no history of that name");
    }
    lock(connection, address)?;
    bring_up_to_date(connection, address, &spool.folder_id)
}
