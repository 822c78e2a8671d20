//! Has a running engine take up the project whenever it is saved.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use mimic_drivers::Source;
use mimic_engine::{Engine, Plant};
use mimic_model::{Finding, Project, store};

use crate::output::counted;

/// A wait for a held button is not worth an alarm.
const PATIENCE: u32 = 10;
pub const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Tells that files have changed, without reading them.
#[derive(Clone, PartialEq)]
pub struct Stamps(Vec<(PathBuf, Option<SystemTime>, u64)>);

impl Stamps {
    pub fn of(root: &Path) -> Self {
        let entries = store::FOLDERS
            .into_iter()
            .flat_map(|folder| std::fs::read_dir(root.join(folder)))
            .flatten()
            .flatten();
        let stamp = |entry: std::fs::DirEntry| {
            let facts = std::fs::metadata(entry.path()).ok().filter(|facts| facts.is_file())?;
            Some((entry.path(), facts.modified().ok(), facts.len()))
        };
        let mut stamps: Vec<_> = entries
            .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
            .filter_map(stamp)
            .collect();
        stamps.sort();
        Self(stamps)
    }

    /// Looks again, and says once when the files are no longer as `taken`. They must be the same
    /// twice, so that a checkout is not taken halfway.
    pub fn has_settled(&mut self, root: &Path, taken: &mut Self) -> bool {
        std::mem::replace(self, Self::of(root)) == *self
            && std::mem::replace(taken, self.clone()) != *self
    }
}

fn load_checked(root: &Path) -> Result<Project, String> {
    let (project, sources) = store::load(root)
        .map_err(|cause| cause.to_string().lines().take(2).collect::<Vec<_>>().join(": "))?;
    let errors: Vec<_> =
        mimic_script::findings(&project, &sources).into_iter().filter(Finding::is_error).collect();
    match errors.first() {
        Some(first) => {
            Err(format!("it has {}; the first is {first}", counted(errors.len(), "error")))
        }
        None => Ok(project),
    }
}

/// Dropping it ends the watch.
pub struct Watch(Option<(SyncSender<()>, JoinHandle<()>)>);

impl Watch {
    /// `loaded` was taken before the running version was read.
    pub fn start(
        root: PathBuf,
        mut loaded: Stamps,
        engine: Arc<Engine>,
        runtime: tokio::runtime::Handle,
        source: Source,
    ) -> Self {
        let (stop, stopped) = mpsc::sync_channel(0);
        let thread = std::thread::spawn(move || {
            let (_entered, mut seen, mut waiting, mut told) =
                (runtime.enter(), loaded.clone(), None, String::new());
            let mut attempts = 0;
            while stopped.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
                if seen.has_settled(&root, &mut loaded) {
                    (waiting, attempts) = (Some(load_checked(&root)), 0);
                }
                let fault = match waiting.take() {
                    None => continue,
                    Some(Err(cause)) => cause,
                    Some(Ok(project)) if project == *engine.project() => String::new(),
                    Some(Ok(project)) => match engine
                        .take_up(&project)
                        .map(|ports| mimic_drivers::start(&engine, ports, source))
                    {
                        Ok(()) => String::new(),
                        Err(cause) => {
                            (waiting, attempts) = (Some(Ok(project)), attempts + 1);
                            if attempts < PATIENCE {
                                continue;
                            }
                            cause.to_string()
                        }
                    },
                };
                engine.note_project_fault(&fault);
                if std::mem::replace(&mut told, fault) != told && !told.is_empty() {
                    tracing::warn!("the saved project was not taken up: {told}");
                }
            }
        });
        Self(Some((stop, thread)))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
