//! The values of retained memory tags, kept in a file so that they survive a restart.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use mimic_model::rename::{self, Move};
use mimic_model::{Project, Quality, TagPath, Value};

use tokio::sync::oneshot;

use crate::hub::Hub;
use crate::{Subscription, data_folder, locked};

/// A tag that a script counts up must not wear out the disk. Only a command cuts it short.
const PAUSE: Duration = Duration::from_millis(250);
const RETRY: Duration = Duration::from_secs(5);

/// Stored as JSON, so a field may be added but not renamed.
#[derive(Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(crate) struct Retained {
    values: BTreeMap<TagPath, Value>,
    /// The renames that the values have followed.
    moves: Vec<Move>,
}

impl Retained {
    fn follow_moves(&mut self, project: &Project) {
        for step in rename::steps(&self.moves, project) {
            let arrivals = crate::moves::leaving(&mut self.values, &step);
            self.values.extend(arrivals);
        }
        self.moves.clone_from(&project.settings.moves);
    }
}

/// Commands that are confirmed once their values are on the disk.
#[derive(Default)]
pub(crate) struct AwaitedSaves {
    waiting: Mutex<Vec<oneshot::Sender<Result<(), String>>>>,
    calls: OnceLock<SyncSender<bool>>,
}

impl AwaitedSaves {
    pub(crate) async fn next(&self) -> Result<(), String> {
        let (Some(calls), (sender, saved)) = (self.calls.get(), oneshot::channel()) else {
            return Ok(());
        };
        locked(&self.waiting).push(sender);
        let _ = calls.try_send(false);
        let saved = tokio::time::timeout(2 * RETRY, saved).await.ok().and_then(Result::ok);
        saved.unwrap_or_else(|| Err("the disk does not answer".to_owned()))
    }
}

/// Dropping it waits for the last change to reach the disk.
pub(crate) struct Retention {
    /// True asks it to end.
    calls: SyncSender<bool>,
    thread: Option<JoinHandle<()>>,
}

fn retained_tags(project: &Project) -> Vec<TagPath> {
    let is_in_memory = |tag: &mimic_model::Tag| tag.device.is_empty() && tag.calc.is_empty();
    let retained = project.tags.iter().filter(|(_, tag)| tag.retain && is_in_memory(tag));
    retained.map(|(path, _)| path.clone()).collect()
}

impl Retention {
    /// Gives the tags their stored values first.
    pub(crate) fn start(hub: &Arc<Hub>, mut stored: Retained, file: PathBuf) -> Self {
        stored.follow_moves(&hub.version().project);
        for path in retained_tags(&hub.version().project) {
            stored
                .values
                .get(&path)
                .into_iter()
                .for_each(|value| hub.set(path.as_str(), value.clone()));
        }
        let (calls, called) = mpsc::sync_channel(1);
        let mut keeper = Keeper { hub: hub.clone(), stored, file, watch: None, is_saved: true };
        let (waker, hub) = (hub.saves.calls.get_or_init(|| calls.clone()).clone(), hub.clone());
        let thread = std::thread::spawn(move || {
            let mut is_ending = false;
            loop {
                let waiting = std::mem::take(&mut *locked(&hub.saves.waiting));
                keeper.take_changes(&waker);
                let saved = keeper.save();
                waiting.into_iter().for_each(|it| drop(it.send(saved.clone())));
                if is_ending {
                    return;
                }
                let pause = std::time::Instant::now() + PAUSE;
                is_ending = called.recv_timeout(RETRY) == Ok(true);
                while !is_ending
                    && locked(&hub.saves.waiting).is_empty()
                    && let Some(left) = pause.checked_duration_since(std::time::Instant::now())
                {
                    is_ending = called.recv_timeout(left) == Ok(true);
                }
            }
        });
        Self { calls, thread: Some(thread) }
    }
}

impl Drop for Retention {
    fn drop(&mut self) {
        let _ = self.calls.send(true);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Watch {
    project: Weak<Project>,
    paths: Vec<TagPath>,
    changes: Box<dyn Subscription>,
}

struct Keeper {
    hub: Arc<Hub>,
    stored: Retained,
    file: PathBuf,
    watch: Option<Watch>,
    is_saved: bool,
}

impl Keeper {
    fn take_changes(&mut self, waker: &SyncSender<bool>) {
        let version = self.hub.version();
        self.watch.take_if(|watch| watch.project.as_ptr() != Arc::as_ptr(&version.project));
        let watch = self.watch.get_or_insert_with(|| {
            self.stored.follow_moves(&version.project);
            let (paths, waker) = (retained_tags(&version.project), waker.clone());
            let wake = Arc::new(move || waker.try_send(false).unwrap_or_default());
            let changes = Box::new(version.table.subscribe(&paths, wake));
            Watch { project: Arc::downgrade(&version.project), paths, changes }
        });
        for (position, state) in watch.changes.take_changes() {
            // A stale one has its last good value, which may not have been seen here yet.
            let is_kept = matches!(state.sample.quality, Quality::Good | Quality::Stale);
            let Some(value) = state.sample.value.filter(|_| is_kept) else { continue };
            let path = &watch.paths[position];
            // One that has never been set goes on following its `initial`.
            let initial = || version.project.tags.get(path).map(mimic_model::Tag::initial_value);
            if self.stored.values.get(path).cloned().or_else(initial).is_none_or(|old| old != value)
            {
                self.stored.values.insert(path.clone(), value);
                self.is_saved = false;
            }
        }
    }

    fn save(&mut self) -> Result<(), String> {
        if !self.is_saved {
            let saved = data_folder::write_json(&self.file, &self.stored);
            saved.inspect_err(|cause| tracing::error!("{cause}"))?;
            self.is_saved = true;
        }
        Ok(())
    }
}
