//! Starts scripts and reports when their time has come, or somebody asks.
//!
//! Each has a *lane*: a queue, and a thread while that is not empty. So it never runs twice at once,
//! and holds up no other.

mod lane;
mod triggers;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mimic_engine::{
    Archived, Automation, Finished, Happening, Identity, NotDone, Plant, Reply, Task, TaskKind,
    TaskState,
};

use crate::{Data, Map, Script, Site, locked, reports};
use lane::{Lane, Order};

const LONGEST_FAREWELL: Duration = Duration::from_secs(2);

type Key = (TaskKind, String);

struct Shared {
    site: Arc<Site>,
    lanes: Mutex<BTreeMap<Key, Lane>>,
    is_stopping: AtomicBool,
    own: Weak<Self>,
}

/// Dropping it stops what runs.
pub struct Scheduler {
    shared: Arc<Shared>,
    triggers: Option<JoinHandle<()>>,
}

impl Scheduler {
    pub fn start(site: Arc<Site>) -> Self {
        let shared = Arc::new_cyclic(|own| Shared {
            site,
            lanes: Mutex::default(),
            is_stopping: false.into(),
            own: own.clone(),
        });
        shared.site.engine.set_automation(shared.own.clone());
        let watching = shared.clone();
        Self { triggers: Some(std::thread::spawn(move || triggers::watch(&watching))), shared }
    }
}

impl Drop for Scheduler {
    fn drop(&mut self) {
        self.shared.is_stopping.store(true, Ordering::Relaxed);
        self.shared.site.engine.happenings().push(Happening::Interruption);
        let _ = self.triggers.take().map(JoinHandle::join);
        // Each lane's thread holds the engine, and with it the data folder.
        let began = Instant::now();
        while Arc::strong_count(&self.shared) > 1 && began.elapsed() < LONGEST_FAREWELL {
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

fn arguments_of(task: &Task) -> Map {
    let Task::Script { arguments, .. } = task else { return Map::new() };
    arguments.iter().map(|(name, value)| (name.clone(), Data::from(value.clone()))).collect()
}

impl Shared {
    fn admit(&self, task: &Task, by: &Identity) -> Result<(), NotDone> {
        let engine = &self.site.engine;
        let (project, role) = (engine.project(), engine.role_of(by).map_err(NotDone::NotAllowed)?);
        task.admits(&project, &Identity { role, ..by.clone() })?;
        let Task::Script { name, .. } = task else { return Ok(()) };
        let script = Script::named(&project, name).map_err(NotDone::Unknown)?;
        script.arguments(arguments_of(task)).map(drop).map_err(NotDone::BadArguments)
    }
}

impl Automation for Shared {
    fn start(
        &self,
        task: Task,
        by: Identity,
        origin: &str,
        done: Reply<Result<Finished, NotDone>>,
    ) {
        let refusal = self.admit(&task, &by).err();
        let order = Order::asked_for(task, by, origin, done);
        match refusal {
            Some(refusal) => self.refuse(order, refusal),
            None => self.submit(order),
        }
    }

    fn state(&self, kind: TaskKind, name: &str) -> TaskState {
        locked(&self.lanes)
            .get(&(kind, name.to_owned()))
            .map(|lane| lane.state.clone())
            .unwrap_or_default()
    }

    fn archive(&self) -> Result<Vec<Archived>, String> {
        reports::archived(self.site.engine.data_folder())
    }
}
