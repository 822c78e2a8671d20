//! The one interface through which a viewer sees the plant. Only the history and the audit log wait.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_history::{History, HistoryError};
use mimic_model::{Project, Role, Sample, TagPath, TagState, Value};
use serde::{Deserialize, Serialize};

use crate::alarms::{AlarmOrder, Alarms};
use crate::operations::{Instruction, Operations};
use crate::{AuditTail, Automation, LinkReport, Tap};

/// Called from any thread when a subscription first has something to take.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// Called once, from any thread.
pub type Reply<T> = Box<dyn FnOnce(T) + Send>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    /// The full name, or else the user name.
    pub title: String,
    pub role: Role,
}

#[derive(Clone)]
pub struct Command {
    pub path: TagPath,
    pub value: Value,
    pub by: Identity,
    /// Where it was given, for the audit log.
    pub origin: String,
    /// The opposite follows so long after the answer, on the same connection.
    pub pulse: Option<Duration>,
    /// For a device that has a command password.
    pub password: String,
    /// It is a press whose release will follow. An engine that loses its sender releases it itself.
    pub is_held: bool,
    /// It ends what a press began, so nothing that has come about since may hold it back.
    pub is_release: bool,
    /// It is sent as a button comes up, so its failure may leave an output on.
    pub ends_press: bool,
    /// Its sender gives up then, so it must not leave later.
    pub not_after: Option<Instant>,
}

impl Command {
    pub fn new(path: TagPath, value: Value, by: Identity, origin: &str) -> Self {
        Self {
            path,
            value,
            by,
            origin: origin.to_owned(),
            pulse: None,
            password: String::new(),
            is_held: false,
            is_release: false,
            ends_press: false,
            not_after: None,
        }
    }
}

/// `Ok` means that the device confirmed it or a memory tag took it, and that any feedback came.
pub type Outcome = Result<(), Failure>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub enum Failure {
    #[error("{0}")]
    NotAllowed(String),
    #[error("there is no tag {0}")]
    NoSuchTag(TagPath),
    #[error("{0} is read-only")]
    ReadOnly(TagPath),
    #[error("{0}")]
    BadValue(String),
    #[error("blocked: {0}")]
    Blocked(String),
    #[error("interlocked: {0}")]
    Interlocked(String),
    #[error("busy: {0}")]
    Busy(String),
    #[error("not sent: {0}")]
    NotSent(String),
    #[error("refused by the device: {0}")]
    Rejected(String),
    #[error("not confirmed, and it may have been carried out: {0}")]
    Unconfirmed(String),
    #[error("no feedback: {0}")]
    NoFeedback(String),
    #[error("confirmed, but a later command took its place before the feedback came")]
    Superseded,
}

impl Failure {
    pub fn may_have_acted(&self) -> bool {
        matches!(self, Self::Unconfirmed(_) | Self::NoFeedback(_) | Self::Superseded)
    }
}

/// The latest values of some tags. It outlives a change of the project. Dropping it ends it.
pub trait Subscription: Send {
    /// The tags that changed since the last call, by position in the subscribed list. The first
    /// call gives all of them.
    fn take_changes(&mut self) -> Vec<(usize, TagState)>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reality {
    Live,
    Replay,
    Test,
}

impl Reality {
    pub fn refusal(self) -> String {
        format!("that cannot be done in a {}", if self == Self::Replay { "replay" } else { "test" })
    }
}

/// What has a default is something that a replay and a test lack.
pub trait Plant: Send + Sync {
    fn reality(&self) -> Reality {
        Reality::Live
    }

    /// The moment that it is at.
    fn now(&self) -> Timestamp {
        Timestamp::now()
    }

    /// For what waits and repeats.
    fn steady_now(&self) -> Instant {
        Instant::now()
    }

    /// When it changes, every subscription is woken.
    fn project(&self) -> Arc<Project>;

    /// Why an engine that runs elsewhere is lost, while it is.
    fn engine_fault(&self) -> Option<String> {
        None
    }

    /// A path that is no tag never gets a sample.
    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription>;

    fn read(&self, path: &TagPath) -> Option<Sample>;

    /// What a forced tag would hold without its force.
    fn read_unforced(&self, _path: &TagPath) -> Option<Sample> {
        None
    }

    /// What the gate would say to it now, the password aside. Nothing is sent or logged.
    fn consider(&self, command: &Command) -> Outcome;

    /// Commands reach a device in the order of these calls, at most once each. `taken` is called when
    /// the device has confirmed, which for a pulse or a signalling check is before `done`.
    fn command_in_stages(&self, command: Command, taken: Reply<()>, done: Reply<Outcome>);

    fn command(&self, command: Command, done: Reply<Outcome>) {
        self.command_in_stages(command, Box::new(drop), done);
    }

    /// While this is held, no saved project is taken up, since that could drop the link that a release needs.
    fn hold_steady(&self) -> Arc<()> {
        Arc::default()
    }

    /// `/$system/alarms/changes` says when to ask again.
    fn alarms(&self) -> Alarms;

    /// Answers once the journal has it.
    fn handle_alarms(&self, order: AlarmOrder, done: Reply<Result<(), String>>);

    /// `/$system/operations/changes` says when to ask again.
    fn operations(&self) -> Arc<Operations>;

    /// Answers once it is on disk and in the audit log.
    fn instruct(&self, instruction: Instruction, by: Identity, done: Reply<Result<(), String>>);

    fn automation(&self) -> Result<Arc<dyn Automation>, String> {
        Err(self.reality().refusal())
    }

    fn links(&self) -> Vec<LinkReport> {
        Vec::new()
    }

    /// The frames of a device's link, from now on.
    fn tap(&self, _device: &str, _wake: Wake) -> Option<Arc<Tap>> {
        None
    }

    /// This call and those on its result do wait, so they are not for the window's thread.
    fn history(&self) -> Result<Arc<dyn History>, HistoryError>;

    /// The latest lines that hold `wanted` in any letter case. It waits too.
    fn audit_tail(&self, _wanted: &str, _most: usize) -> std::io::Result<AuditTail> {
        Err(std::io::Error::other(self.reality().refusal()))
    }

    fn log_on(
        &self,
        _name: &str,
        _password: &str,
        _origin: &str,
        done: Reply<Result<Identity, String>>,
    ) {
        done(Err(self.reality().refusal()));
    }
}

impl dyn Plant {
    /// For a master above, which wants the device's answer and watches the feedback itself.
    pub async fn command_until_taken(&self, command: Command, limit: Instant) -> Outcome {
        let (taken, mut answers) = tokio::sync::mpsc::channel(2);
        let done = taken.clone();
        self.command_in_stages(
            command,
            Box::new(move |()| drop(taken.try_send(Ok(())))),
            Box::new(move |outcome| drop(done.try_send(outcome))),
        );
        let answer = tokio::time::timeout_at(limit.into(), answers.recv()).await.ok().flatten();
        answer
            .unwrap_or_else(|| Err(Failure::Unconfirmed("there was no answer in time".to_owned())))
    }
}
