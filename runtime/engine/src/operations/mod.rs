//! What operators put in place while the plant runs: forces, blocks, notes and maneuvers.

mod instructions;
mod maneuvers;

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};

use jiff::Timestamp;
use mimic_model::maneuver::{self, Maneuver, OnFailure};
use mimic_model::rename::{Move, Step};
use mimic_model::{Project, Sample, TagPath, Value, system_tags};
use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

use crate::hub::Hub;
use crate::table::TagTable;
use crate::{DataFolder, data_folder, locked, moves};
pub use instructions::Instruction;
pub(crate) use instructions::carry_out;
pub(crate) use maneuvers::report_interrupted;

/// Who wrote what, and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Remark {
    pub user: String,
    pub time: Timestamp,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Force {
    pub value: Value,
    pub reason: Remark,
}

mimic_model::word_enum! {
    RunState {
        Running = "running",
        Done = "done",
        /// It reached its end, past steps that failed.
        Incomplete = "incomplete",
        /// By a step that failed.
        Cancelled = "cancelled",
        Aborted = "aborted",
        /// The engine stopped, or crashed.
        Interrupted = "interrupted",
    }
}

mimic_model::word_enum! {
    #[derive(Default)]
    StepState {
        #[default]
        Waiting = "waiting",
        Delaying = "delaying",
        Sent = "sent",
        Done = "done",
        Failed = "failed",
        /// The run ended while its command may have been on its way.
        Unknown = "unknown",
        Skipped = "skipped",
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub state: StepState,
    pub detail: String,
}

/// The last run of a maneuver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub user: String,
    pub started: Timestamp,
    pub state: RunState,
    /// As it was then.
    pub maneuver: Maneuver,
    pub steps: Vec<Progress>,
    pub held: Vec<TagPath>,
}

pub struct Obstacle {
    pub words: String,
    /// Whether the run would end there.
    pub cancels: bool,
}

/// Stored as JSON, so a field may be added but not renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Operations {
    pub forces: BTreeMap<TagPath, Force>,
    /// No list is empty.
    pub blocks: BTreeMap<TagPath, Vec<Remark>>,
    pub notes: BTreeMap<TagPath, Vec<Remark>>,
    /// Those made at a station.
    pub maneuvers: BTreeMap<String, Maneuver>,
    pub runs: BTreeMap<String, Run>,
    /// The project's renames that the paths in here have followed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub moves: Vec<Move>,
}

impl Operations {
    /// The project's goes before a station's of the same name.
    pub fn maneuver<'a>(
        &'a self,
        project: &'a Project,
        name: &str,
    ) -> Result<&'a Maneuver, String> {
        let found = project.settings.maneuvers.get(name).or(self.maneuvers.get(name));
        found.ok_or_else(|| format!("there is no maneuver {}", mimic_model::quote(name)))
    }

    pub fn running(&self) -> impl Iterator<Item = (&str, &Run)> {
        self.runs
            .iter()
            .filter(|(_, run)| run.state == RunState::Running)
            .map(|(name, run)| (name.as_str(), run))
    }

    pub fn holder_of(&self, path: &TagPath) -> Option<&str> {
        self.running().find(|(_, run)| run.held.contains(path)).map(|(name, _)| name)
    }

    /// The steps that a block or a force would refuse. One that finds its equipment as it should be, and
    /// is not undoing an earlier step, sends nothing.
    pub fn obstacles(
        &self,
        project: &Project,
        maneuver: &Maneuver,
        read: &dyn Fn(&TagPath) -> Option<Sample>,
    ) -> Vec<Obstacle> {
        let present =
            |path: &TagPath| read(path).and_then(|sample| sample.value).ok_or_else(String::new);
        let hindrance = |path: &TagPath| {
            let block = self.blocks.get(path).and_then(|blocks| blocks.first());
            let blocked = block.map(|block| format!("is blocked: {} ({})", block.text, block.user));
            let what =
                blocked.or(self.forces.contains_key(path).then(|| "is forced".to_owned()))?;
            Some(format!("{} {what}", project.subject(path)))
        };
        let obstacle = |(at, step): (usize, &maneuver::Step)| {
            let is_met = step.plan(project, &present).is_ok_and(|(.., expected)| {
                read(&expected.tag).is_some_and(|sample| expected.is_met_by(&sample))
            });
            let is_moved =
                maneuver.steps[..at].iter().any(|earlier| earlier.equipment == step.equipment);
            let words =
                step.tags().ok().filter(|_| !is_met || is_moved)?.iter().find_map(hindrance)?;
            Some(Obstacle {
                words: format!("step {}: {words}", at + 1),
                cancels: step.on_failure != OnFailure::Continue,
            })
        };
        maneuver.steps.iter().enumerate().filter_map(obstacle).collect()
    }

    pub(crate) fn apply_forces(&self, table: &TagTable) {
        for (id, force) in
            self.forces.iter().filter_map(|(path, force)| Some((table.find(path)?, force)))
        {
            let value =
                table.tag(id).accept(&force.value).ok().filter(|_| table.tag(id).calc.is_empty());
            value.into_iter().for_each(|value| table.force(id, Some(value)));
        }
    }

    /// A block goes by its tag's path, so a new path that `steps` do not explain would lift it.
    pub(crate) fn allows_change(
        &self,
        last: &Project,
        next: &Project,
        steps: &[Step],
    ) -> Result<(), String> {
        let is_dropped = |path: &&TagPath| {
            last.tags.contains_key(*path) && !next.tags.contains_key(&Step::follow(steps, path))
        };
        match (self.running().next(), self.blocks.keys().find(is_dropped)) {
            (Some((name, _)), _) => Err(format!("it waits for the end of the maneuver \"{name}\"")),
            (_, Some(path)) => {
                Err(format!("it lacks {path}, which is blocked; remove the block first"))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) struct Ledger {
    current: Mutex<Arc<Operations>>,
    /// Held while it is written.
    file: Mutex<PathBuf>,
    changes: AtomicI64,
    /// For each running maneuver; it carries who aborted it.
    aborts: Mutex<HashMap<String, oneshot::Sender<String>>>,
}

impl Ledger {
    pub(crate) fn new(data: &mut DataFolder) -> Self {
        Self {
            current: Arc::new(std::mem::take(&mut data.operations)).into(),
            file: data.path.join(DataFolder::OPERATIONS).into(),
            changes: AtomicI64::new(0),
            aborts: Mutex::default(),
        }
    }

    pub(crate) fn current(&self) -> Arc<Operations> {
        locked(&self.current).clone()
    }

    /// In memory only.
    pub(crate) fn follow_moves(&self, project: &Project) -> Vec<Step> {
        Arc::make_mut(&mut locked(&self.current)).follow_moves(project)
    }

    fn save(&self) -> Result<(), String> {
        let file = locked(&self.file);
        data_folder::write_json(&file, &*self.current())
    }
}

impl Hub {
    /// In memory, and whole or not at all. `change` sees a version that holds until it ends.
    fn change_operations<T>(
        &self,
        change: impl FnOnce(&mut Operations, &crate::version::Version) -> Result<T, String>,
    ) -> Result<T, String> {
        let version = self.version.read().unwrap_or_else(std::sync::PoisonError::into_inner);
        let mut current = locked(&self.ledger.current);
        let mut changed = Operations::clone(&current);
        let result = change(&mut changed, &version)?;
        *current = Arc::new(changed);
        drop((current, version));
        self.set(
            system_tags::OPERATION_CHANGES,
            self.ledger.changes.fetch_add(1, Ordering::Relaxed) + 1,
        );
        Ok(result)
    }

    /// The file keeps old paths and old moves together, so a failure loses nothing.
    pub(crate) fn note_moves(&self, steps: &[Step]) {
        if let Some(Err(cause)) = (!steps.is_empty()).then(|| self.ledger.save()) {
            tracing::warn!("{cause}");
        }
        moves::audit_entries(steps).for_each(|entry| self.audit.record_now(entry));
    }

    async fn save_operations(self: &Arc<Self>) -> Result<(), String> {
        let hub = self.clone();
        let saved = tokio::task::spawn_blocking(move || hub.ledger.save()).await;
        saved.map_err(|cause| cause.to_string())?
    }
}
