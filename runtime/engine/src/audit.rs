//! The audit log: one JSON object a line, each with the hash of the line before it.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use blake2::{Blake2s256, Digest};
use jiff::Timestamp;
use serde_json::json;

use crate::Command;
use crate::alarms::AlarmOrder;

const MOST_ALARMS_A_LINE: usize = 100;
/// Longer than any line that is written.
const LONGEST_LINE: u64 = 1 << 20;

struct Chain {
    file: Arc<File>,
    /// `None` until it has been read from the file, and after a write that failed.
    last_hash: Option<String>,
}

#[derive(Clone)]
pub(crate) struct Audit(Arc<Mutex<Chain>>);

pub(crate) struct Entry(serde_json::Value);

/// What a stranger sends must not fill the disk.
fn clipped(text: &str) -> String {
    text.chars().take(1024).collect()
}

/// Of a line without its end.
fn hash(line: &[u8]) -> String {
    Blake2s256::digest(line).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Entry {
    pub(crate) fn new(event: &str, user: &str, result: &str) -> Self {
        Self(json!({ "event": event, "user": clipped(user), "result": clipped(result) }))
    }

    /// An empty text is left out.
    pub(crate) fn with(mut self, key: &str, text: &str) -> Self {
        if !text.is_empty() {
            self.0[key] = json!(clipped(text));
        }
        self
    }

    pub(crate) fn command(Command { path, value, by, origin, .. }: &Command, result: &str) -> Self {
        let mut entry = Self::new("command", &by.name, result).with("origin", origin);
        (entry.0["path"], entry.0["value"]) = (json!(path), json!(clipped(&value.to_string())));
        entry
    }

    pub(crate) fn alarms(order: &AlarmOrder, outcome: &Result<(), String>) -> Vec<Self> {
        let (comment, result) =
            (clipped(&order.comment), outcome.as_ref().err().map_or("done", String::as_str));
        let entry = |ids: Vec<&str>| {
            Self(
                json!({ "event": order.handling.word(), "user": order.by.name, "alarms": ids, "comment": comment, "result": result }),
            )
        };
        order
            .alarms
            .chunks(MOST_ALARMS_A_LINE)
            .map(|rows| entry(rows.iter().map(|row| &*row.id).collect()))
            .collect()
    }
}

impl Chain {
    /// A line that a crash or a full disk cut short is ended, and stays in the chain.
    fn read_last_hash(&self) -> io::Result<String> {
        let (mut file, mut tail) = (&*self.file, Vec::new());
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(LONGEST_LINE)))?;
        file.read_to_end(&mut tail)?;
        if tail.pop_if(|last| *last == b'\n').is_none() && !tail.is_empty() {
            file.write_all(b"\n")?;
        }
        Ok(hash(tail.rsplit(|byte| *byte == b'\n').next().unwrap_or_default()))
    }

    fn append(&mut self, entry: &mut serde_json::Value) -> io::Result<()> {
        entry["time"] = json!(Timestamp::now().to_string());
        entry["previous"] = json!(self.last_hash.take().map_or_else(|| self.read_last_hash(), Ok)?);
        let line = entry.to_string();
        (&*self.file).write_all(format!("{line}\n").as_bytes())?;
        self.last_hash = Some(hash(line.as_bytes()));
        Ok(())
    }
}

impl Audit {
    pub(crate) fn new(file: Arc<File>) -> Self {
        Self(Arc::new(Mutex::new(Chain { file, last_hash: None })))
    }

    /// A full disk must not take the plant out of the operator's hands, so a failure is only logged.
    pub(crate) fn record_now(&self, Entry(mut entry): Entry) {
        if let Err(cause) = crate::locked(&self.0).append(&mut entry) {
            tracing::error!("the audit log cannot be written ({cause}): {entry}");
        }
    }

    pub(crate) async fn record(&self, entry: Entry) {
        let audit = self.clone();
        let _ = tokio::task::spawn_blocking(move || audit.record_now(entry)).await;
    }
}

/// What following the chain found. Lines count from 1.
#[derive(Debug, Default, PartialEq, serde::Serialize)]
pub struct AuditCheck {
    pub lines: u64,
    /// The lines that do not follow from the one before.
    pub broken: Vec<u64>,
    pub cut_short: Vec<u64>,
    pub last_hash: String,
}

impl AuditCheck {
    pub fn of(log: impl BufRead) -> io::Result<Self> {
        let mut check = Self { last_hash: hash(b""), ..Self::default() };
        for line in log.split(b'\n') {
            let line = line?;
            check.lines += 1;
            let text = String::from_utf8_lossy(&line);
            match serde_json::from_str::<serde_json::Value>(&text) {
                Ok(entry) if entry["previous"] == check.last_hash => {}
                Err(cause) if cause.is_eof() => check.cut_short.push(check.lines),
                _ => check.broken.push(check.lines),
            }
            check.last_hash = hash(&line);
        }
        Ok(check)
    }
}

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct AuditLine {
    pub time: Timestamp,
    pub event: String,
    pub user: String,
    pub origin: String,
    pub path: String,
    pub maneuver: String,
    pub alarms: Vec<String>,
    pub value: String,
    pub comment: String,
    pub result: String,
}

/// The end of the log, for a list.
pub struct AuditTail {
    /// The latest first.
    pub lines: Vec<AuditLine>,
    /// Whether each line that was read follows from the one before.
    pub is_unbroken: bool,
}

impl AuditTail {
    /// So much of the log's end is searched.
    pub const BYTES: u64 = 4 << 20;

    pub(crate) fn read(path: &std::path::Path, wanted: &str, most: usize) -> io::Result<Self> {
        let (mut file, mut bytes) = (File::open(path)?, Vec::new());
        let start =
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(Self::BYTES)))?;
        file.read_to_end(&mut bytes)?;
        let (text, wanted) = (String::from_utf8_lossy(&bytes), wanted.to_lowercase());
        let whole = if start == 0 { &*text } else { text.split_once('\n').unwrap_or_default().1 };
        let is_wanted = |line: &AuditLine| {
            let AuditLine {
                event,
                user,
                origin,
                path,
                maneuver,
                alarms,
                value,
                comment,
                result,
                ..
            } = line;
            let mut texts = [event, user, origin, path, maneuver, value, comment, result]
                .into_iter()
                .chain(alarms);
            texts.any(|text| text.to_lowercase().contains(&wanted))
        };
        let lines = whole.lines().rev().filter_map(|line| serde_json::from_str(line).ok());
        let broken = AuditCheck::of(whole.as_bytes())?.broken;
        Ok(Self {
            lines: lines.filter(is_wanted).take(most).collect(),
            is_unbroken: broken.iter().all(|line| start > 0 && *line == 1),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chain_goes_on_over_restarts_and_torn_lines_and_shows_a_change() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let open = || File::options().read(true).append(true).open(file.path()).unwrap();
        let write = |names: &[&str]| {
            let audit = Audit::new(Arc::new(open()));
            names.iter().for_each(|name| audit.record_now(Entry::new("log-on", name, "accepted")));
        };
        write(&["one", "two"]);
        write(&["three"]);
        open().write_all(b"{\"event\":\"comm").unwrap();
        write(&["five"]);
        let text = std::fs::read_to_string(file.path()).unwrap();
        let found = |text: &str| {
            AuditCheck::of(text.as_bytes())
                .map(|check| (check.lines, check.broken, check.cut_short))
                .unwrap()
        };
        assert_eq!(found(&text), (5, vec![], vec![4]));
        assert_eq!(found(&text.replace("two", "too")), (5, vec![3], vec![4]));
        assert_eq!(found(text.split_once('\n').unwrap().1), (4, vec![1], vec![3]));
    }
}
