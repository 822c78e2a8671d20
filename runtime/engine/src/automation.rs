//! Where the engine meets its scripts and reports, which have a crate of their own.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use jiff::Timestamp;
use mimic_history::Event;
use mimic_model::{Project, Quality, Role, Sample, TagPath};
use serde::{Deserialize, Serialize};

use crate::audit::Entry;
use crate::table::TagTable;
use crate::{Command, Engine, Failure, Identity, Outcome, Plant, Reply, locked};

const MOST_HAPPENINGS: usize = 100_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {
    Script {
        name: String,
        arguments: serde_json::Map<String, serde_json::Value>,
    },
    /// Into the archive. Without a time, for now.
    Report {
        name: String,
        time: Option<Timestamp>,
        overwrite: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum TaskKind {
    Script,
    Report,
}

impl Task {
    /// Whether there is such a thing, and `by` may start it.
    pub fn admits(&self, project: &Project, by: &Identity) -> Result<(), NotDone> {
        let (name, least) = match self {
            Self::Script { name, .. } => (
                name,
                project
                    .script(name)
                    .map(|_| project.settings.scripts.get(name).and_then(|it| it.role)),
            ),
            Self::Report { name, .. } => (name, project.report(name).map(|_| Some(Role::Operator))),
        };
        match least.map_err(NotDone::Unknown)? {
            None => Err(NotDone::NotAllowed(format!("{name} has no role that may start it"))),
            Some(least) if by.role < least => Err(NotDone::NotAllowed(format!(
                "{name} needs the role {least}, and {} has {}",
                by.name, by.role
            ))),
            Some(_) => Ok(()),
        }
    }

    pub fn key(&self) -> (TaskKind, String) {
        match self {
            Self::Script { name, .. } => (TaskKind::Script, name.clone()),
            Self::Report { name, .. } => (TaskKind::Report, name.clone()),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Finished {
    pub value: serde_json::Value,
    pub printed: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub enum NotDone {
    #[error("{0}")]
    Unknown(String),
    #[error("{0}")]
    NotAllowed(String),
    #[error("{0}")]
    BadArguments(String),
    #[error("{0}")]
    Busy(String),
    /// It had begun, so it may have done a part.
    #[error("{0}")]
    Failed(String),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TaskState {
    pub is_running: bool,
    /// When it began, how long it took, and why it failed.
    pub last: Option<(Timestamp, Duration, Option<String>)>,
    pub next: Option<Timestamp>,
    pub runs: u64,
    pub failures: u64,
    /// The latest lines.
    pub printed: VecDeque<(Timestamp, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Archived {
    pub report: String,
    pub time: Timestamp,
    pub file: PathBuf,
    pub bytes: u64,
}

pub trait Automation: Send + Sync {
    /// It runs with the rights of `by`.
    fn start(&self, task: Task, by: Identity, origin: &str, done: Reply<Result<Finished, NotDone>>);

    fn state(&self, kind: TaskKind, name: &str) -> TaskState;

    /// The latest first. It waits for the disk.
    fn archive(&self) -> Result<Vec<Archived>, String>;

    /// Where a file of the archive is on this machine. It may wait for the network.
    fn fetch(&self, file: &Path) -> Result<PathBuf, String> {
        Ok(file.to_owned())
    }
}

/// What may start a script.
pub enum Happening {
    Change {
        path: TagPath,
        previous: Sample,
        sample: Sample,
    },
    Alarm(Box<Event>),
    /// Another version of the project was taken up, or the reader is to look up for a reason of its own.
    Interruption,
}

/// Whoever adds to it never waits for its reader.
#[derive(Default)]
pub struct Happenings {
    /// With how many there was no room for.
    waiting: Mutex<(Vec<Happening>, u64)>,
    arrival: Condvar,
    has_alarms: AtomicBool,
}

impl Happenings {
    pub fn push(&self, happening: Happening) {
        match &mut *locked(&self.waiting) {
            (waiting, dropped) if waiting.len() >= MOST_HAPPENINGS => *dropped += 1,
            (waiting, _) => waiting.push(happening),
        }
        self.arrival.notify_one();
    }

    pub fn take_within(&self, patience: Duration) -> (Vec<Happening>, u64) {
        let is_empty = |(waiting, _): &mut (Vec<_>, u64)| waiting.is_empty();
        let waited = self.arrival.wait_timeout_while(locked(&self.waiting), patience, is_empty);
        std::mem::take(&mut *waited.unwrap_or_else(PoisonError::into_inner).0)
    }

    pub(crate) fn listen(self: &Arc<Self>, project: &Project, table: &TagTable) {
        let scripts = || project.settings.scripts.values();
        self.has_alarms.store(scripts().any(|it| it.on_alarm.is_some()), Ordering::Relaxed);
        let patterns = scripts().flat_map(|script| &script.on_change);
        table.report_changes(patterns.flat_map(|it| project.tags_matching(it)).collect(), self);
    }

    pub(crate) fn note_alarms(&self, events: &[Event]) {
        if self.has_alarms.load(Ordering::Relaxed) {
            let of_alarms = events.iter().filter(|event| !event.alarm.is_empty());
            of_alarms.for_each(|event| self.push(Happening::Alarm(Box::new(event.clone()))));
        }
    }
}

impl Engine {
    pub fn set_automation(&self, automation: Weak<dyn Automation>) {
        *locked(&self.automation) = Some(automation);
    }

    pub fn happenings(&self) -> &Happenings {
        &self.hub.post.happenings
    }

    /// As the project has it now.
    pub fn role_of(&self, by: &Identity) -> Result<Role, String> {
        self.hub.users.role_of(by, &self.project())
    }

    pub fn may_operate(&self, by: &Identity, path: &TagPath) -> Result<(), String> {
        self.hub.may_operate(by, path)
    }

    /// Gives a memory tag a measurement, if the gate would let `by` command that value. A sample
    /// without a value keeps the tag's.
    pub fn assign(&self, path: &TagPath, mut sample: Sample, by: &Identity) -> Outcome {
        let project = self.project();
        let tag = project.tag(path).ok_or_else(|| Failure::NoSuchTag(path.clone()))?;
        if !tag.device.is_empty() {
            let cause = format!("{path} has its value from {}; send it a command", tag.device);
            return Err(Failure::BadValue(cause));
        }
        let present = || self.read(path).and_then(|sample| sample.value);
        let value = match sample.value.clone().or_else(present) {
            None if sample.quality.is_current() => {
                return Err(Failure::BadValue("it has no value yet; give one".to_owned()));
            }
            value => value.unwrap_or_else(|| tag.initial_value()),
        };
        self.consider(&Command::new(path.clone(), value, by.clone(), ""))?;
        sample.value =
            sample.value.map(|it| tag.accept(&it)).transpose().map_err(Failure::BadValue)?;
        self.hub.change_tag(path.as_str(), |table, id| table.set([(id, sample)]));
        Ok(())
    }

    /// For memory tags that nothing keeps up to date any more.
    pub fn mark_stale<'a>(&self, paths: impl IntoIterator<Item = &'a TagPath>) {
        for path in paths {
            self.hub.change_tag(path.as_str(), |table, id| {
                table.degrade(table.tag(id).device.is_empty().then_some(id), Quality::Stale);
            });
        }
    }

    /// Sets one of the engine's own text tags, and raises its alarm.
    pub fn raise(&self, system_tag: &str, words: String) {
        self.hub.raise(system_tag, words);
    }

    pub fn journal(&self, kind: &str, by: &Identity, about: Option<&TagPath>, event: Event) {
        self.hub.journal(kind, &by.name, about, event);
    }

    /// A line of the audit log. It waits for the disk.
    pub fn record(&self, event: &str, by: &Identity, origin: &str, comment: &str, result: &str) {
        let entry = Entry::new(event, &by.name, result);
        self.hub.audit.record_now(entry.with("origin", origin).with("comment", comment));
    }
}
