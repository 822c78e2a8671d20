//! Copies the lines of the audit log, whose file is their spool.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use jiff::Timestamp;

use super::cells::{Time, storable};
use super::connection::Connection;
use crate::series::millis;
use crate::{HistoryError, Result};

/// More than any line that is written.
const BYTES_AT_ONCE: u64 = 2 << 20;
const END_BYTES: usize = 4096;

fn read(path: &Path, start: u64) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(start))?;
    file.take(BYTES_AT_ONCE).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Gives whether it got any further. A file that is no longer the one that was being copied is
/// read from its start, and the lines that the database has are left out.
pub fn forward(connection: &Connection, path: &Path) -> Result<bool> {
    let read = |start| match read(path, start) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        read => read.map_err(|cause| {
            HistoryError::Other(format!("{} cannot be read: {cause}", path.display()))
        }),
    };
    let row = connection.one("SELECT audit_length, audit_end FROM engine", &[])?;
    let (length, end): (i64, &[u8]) = (row.try_get(0)?, row.try_get(1)?);
    let (start, mut bytes) = match read((length as u64).saturating_sub(end.len() as u64))? {
        mut bytes if bytes.starts_with(end) => (length, bytes.split_off(end.len())),
        _ => (0, read(0)?),
    };
    match bytes.iter().rposition(|byte| *byte == b'\n') {
        Some(last) => bytes.truncate(last + 1),
        // Rubbish with no end must not hold up what follows it.
        None if bytes.len() + END_BYTES >= BYTES_AT_ONCE as usize => {}
        None => return Ok(false),
    }
    connection.transaction(|| {
        insert(connection, start, &bytes)?;
        let end = &bytes[bytes.len().saturating_sub(END_BYTES)..];
        let sql = "UPDATE engine SET audit_length = $1, audit_end = $2";
        connection.execute(sql, &[&(start + bytes.len() as i64), &end])
    })?;
    Ok(true)
}

fn insert(connection: &Connection, mut start: i64, bytes: &[u8]) -> Result<()> {
    let mut fields = <[Vec<Option<String>>; 4]>::default();
    let (mut times, mut lines, mut exacts, mut starts) = (vec![], vec![], vec![], vec![]);
    for whole in bytes.split_inclusive(|byte| *byte == b'\n') {
        let exact = whole.strip_suffix(b"\n").unwrap_or(whole);
        let entry: serde_json::Value = serde_json::from_slice(exact).unwrap_or_default();
        for (column, key) in fields.iter_mut().zip(["event", "user", "path", "result"]) {
            column.push(entry[key].as_str().map(storable));
        }
        let time = entry["time"].as_str().and_then(|time| time.parse::<Timestamp>().ok());
        times.push(time.map(|time| Time(millis(time))));
        let line = storable(&String::from_utf8_lossy(exact));
        exacts.push(Some(exact).filter(|exact| *exact != line.as_bytes()));
        lines.push(line);
        starts.push(start);
        start += whole.len() as i64;
    }
    let [events, users, paths, results] = &fields;
    connection.execute(
        "INSERT INTO audit (time, event, user_name, path, result, line, exact, start, digest)
         SELECT *, sha256(coalesce(exact, convert_to(line, 'UTF8')))
         FROM unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::text[],
                 $6::text[], $7::bytea[], $8::bigint[])
             AS new (time, event, user_name, path, result, line, exact, start)
         ORDER BY start ON CONFLICT DO NOTHING",
        &[&times, events, users, paths, results, &lines, &exacts, &starts],
    )?;
    Ok(())
}
