//! What the gate, the maneuvers and the engine's other tasks share.

use std::sync::{Arc, PoisonError, RwLock};

use jiff::Timestamp;
use mimic_history::Event;
use mimic_model::{Sample, TagPath, Value};
use tokio::sync::watch;

use crate::audit::Audit;
use crate::monitor::{Message, Post};
use crate::operations::Ledger;
use crate::table::TagTable;
use crate::users::Users;
use crate::version::Version;
use crate::{DataFolder, Identity, TagId};

pub(crate) struct Hub {
    pub(crate) version: RwLock<Arc<Version>>,
    pub(crate) ledger: Ledger,
    pub(crate) users: Users,
    pub(crate) audit: Audit,
    pub(crate) post: Arc<Post>,
    pub(crate) saves: crate::retention::AwaitedSaves,
    /// No other version is taken up while anything holds a copy.
    pub(crate) steady: Arc<()>,
    /// Turns true as the engine stops. Each receiver is a task that it then waits for.
    pub(crate) stopping: watch::Sender<bool>,
}

impl Hub {
    pub(crate) fn new(version: Version, data: &mut DataFolder) -> Self {
        Self {
            version: RwLock::new(Arc::new(version)),
            ledger: Ledger::new(data),
            users: Users::new(data),
            audit: Audit::new(data.audit.clone()),
            post: Arc::default(),
            saves: Default::default(),
            steady: Arc::default(),
            stopping: watch::Sender::new(false),
        }
    }

    pub(crate) fn version(&self) -> Arc<Version> {
        self.version.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The version cannot change meanwhile, so what `change` does is not lost.
    pub(crate) fn change_tag<T>(
        &self,
        path: &str,
        change: impl FnOnce(&TagTable, TagId) -> T,
    ) -> Option<T> {
        let table = &self.version.read().unwrap_or_else(PoisonError::into_inner).table;
        Some(change(table, table.find(&path.parse().ok()?)?))
    }

    pub(crate) fn set(&self, path: &str, value: impl Into<Value>) {
        self.change_tag(path, |table, id| {
            let value = table.tag(id).accept(&value.into());
            table.set(value.map(|value| (id, Sample::good(value, Timestamp::now()))));
        });
    }

    /// Sets one of the engine's own text tags, and raises its alarm.
    pub(crate) fn raise(&self, system_tag: &str, words: String) {
        self.set(system_tag, words.as_str());
        if let Ok(path) = system_tag.parse() {
            self.post.send(Message::Fail(path, words));
        }
    }

    pub(crate) fn read(&self, path: &TagPath) -> Option<Sample> {
        let table = &self.version().table;
        table.ask_for(&[table.find(path)?]).pop()
    }

    /// As the project has it now, and not as it was at the log-on.
    pub(crate) fn may_operate(&self, by: &Identity, path: &TagPath) -> Result<(), String> {
        let project = &self.version().project;
        project.settings.access.may_operate(&by.name, self.users.role_of(by, project)?, path)
    }

    /// An event that is not an alarm's. It takes its area from its tag.
    pub(crate) fn journal(&self, kind: &str, by: &str, about: Option<&TagPath>, event: Event) {
        self.post.send(Message::Event(crate::monitor::operator_event(kind, by, about, event)));
    }
}
