//! Runs scripts off the UI thread, one after another.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};

use mimic_engine::{Plant, Wake};
use mimic_model::Sample;
use mimic_model::expr::Reader;
use mimic_scene::{ScriptJob, ScriptOutcome};

const MOST_WAITING: usize = 4096;

/// `Tag` comes back with the outcome.
pub(crate) struct ScriptRunner<Tag> {
    jobs: SyncSender<(Tag, ScriptJob)>,
    outcomes: Receiver<(Tag, ScriptOutcome)>,
    owed: Cell<usize>,
}

impl<Tag: Send + 'static> ScriptRunner<Tag> {
    pub(crate) fn start(plant: &Arc<dyn Plant>, wake: Wake) -> Self {
        // Weak, so that a script that still runs does not hold the data folder.
        let plant = Arc::downgrade(plant);
        let reader: Reader = Arc::new(move |path| {
            let read = |plant: Arc<dyn Plant>| {
                plant.subscribe(std::slice::from_ref(path), Arc::new(|| ())).take_changes().pop()
            };
            plant.upgrade().and_then(read).map_or(Sample::UNKNOWN.into(), |(_, state)| state)
        });
        let (jobs, waiting) = mpsc::sync_channel::<(Tag, ScriptJob)>(MOST_WAITING);
        let (finished, outcomes) = mpsc::sync_channel(MOST_WAITING);
        std::thread::spawn(move || {
            for (tag, job) in waiting {
                if finished.send((tag, job.run(reader.clone()))).is_err() {
                    return;
                }
                wake();
            }
        });
        Self { jobs, outcomes, owed: Cell::new(0) }
    }

    pub(crate) fn submit(&self, tag: Tag, job: ScriptJob) -> Result<(), String> {
        self.jobs.try_send((tag, job)).map_err(|_| "too many scripts are waiting to run")?;
        self.owed.update(|owed| owed + 1);
        Ok(())
    }

    pub(crate) fn take_outcomes(&self) -> Vec<(Tag, ScriptOutcome)> {
        self.outcomes.try_iter().inspect(|_| self.owed.update(|owed| owed - 1)).collect()
    }

    pub(crate) fn await_outcomes(&self) -> Vec<(Tag, ScriptOutcome)> {
        self.outcomes.iter().take(self.owed.take()).collect()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.owed.get() == 0
    }
}
