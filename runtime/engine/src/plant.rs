//! The one interface through which a viewer sees the plant. Only the history waits.

use std::sync::Arc;

use mimic_history::{History, HistoryError};
use mimic_model::{Role, Sample, TagPath, TagState, Value};

use crate::alarms::{AlarmOrder, Alarms};

/// Called from any thread when a subscription first has something to take.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// Called once, from any thread.
pub type Reply<T> = Box<dyn FnOnce(T) + Send>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    pub name: String,
    /// The full name, or else the user name.
    pub title: String,
    pub role: Role,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub path: TagPath,
    pub value: Value,
    pub by: Identity,
    /// Where it was given, for the audit log.
    pub origin: String,
}

/// `Ok` means that the device confirmed it, or that a memory tag took it.
pub type Outcome = Result<(), Failure>;

/// Only after [`Failure::Unconfirmed`] may the command have taken effect.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    NotAllowed(String),
    #[error("there is no tag {0}")]
    NoSuchTag(TagPath),
    #[error("{0} is read-only")]
    ReadOnly(TagPath),
    #[error("{0}")]
    BadValue(String),
    #[error("interlocked: {0}")]
    Interlocked(String),
    #[error("not sent: {0}")]
    NotSent(String),
    #[error("refused by the device: {0}")]
    Rejected(String),
    #[error("not confirmed, and it may have been carried out: {0}")]
    Unconfirmed(String),
}

/// The latest values of some tags. Dropping it ends it.
pub trait Subscription: Send {
    /// The tags that changed since the last call, by position in the subscribed list. The first
    /// call gives all of them.
    fn take_changes(&mut self) -> Vec<(usize, TagState)>;
}

pub trait Plant: Send + Sync {
    /// A path that is no tag never gets a sample.
    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription>;

    fn read(&self, path: &TagPath) -> Option<Sample>;

    /// Commands reach a device in the order of these calls, at most once each.
    fn command(&self, command: Command, done: Reply<Outcome>);

    /// `/$system/alarms/changes` says when to ask again.
    fn alarms(&self) -> Alarms;

    /// Answers once the journal has it.
    fn handle_alarms(&self, order: AlarmOrder, done: Reply<Result<(), String>>);

    /// This call and those on its result do wait, so they are not for the window's thread.
    fn history(&self) -> Result<Arc<dyn History>, HistoryError>;

    /// `None` when the name or the password is wrong.
    fn log_on(&self, name: &str, password: &str, origin: &str, done: Reply<Option<Identity>>);
}
