//! Runs scripts off the UI thread, one after another.

use std::sync::mpsc::{self, Receiver, SyncSender};

use mimic_engine::Wake;
use mimic_scene::{ScriptJob, ScriptOutcome};

const MOST_WAITING: usize = 4096;

/// `Tag` comes back with the outcome.
pub(crate) struct ScriptRunner<Tag> {
    jobs: SyncSender<(Tag, ScriptJob)>,
    outcomes: Receiver<(Tag, ScriptOutcome)>,
}

impl<Tag: Send + 'static> ScriptRunner<Tag> {
    pub(crate) fn start(wake: Wake) -> Self {
        let (jobs, waiting) = mpsc::sync_channel::<(Tag, ScriptJob)>(MOST_WAITING);
        let (finished, outcomes) = mpsc::sync_channel(MOST_WAITING);
        std::thread::spawn(move || {
            for (tag, job) in waiting {
                if finished.send((tag, job.run())).is_err() {
                    return;
                }
                wake();
            }
        });
        Self { jobs, outcomes }
    }

    pub(crate) fn submit(&self, tag: Tag, job: ScriptJob) -> Result<(), String> {
        self.jobs.try_send((tag, job)).map_err(|_| "too many scripts are waiting to run".to_owned())
    }

    pub(crate) fn take_outcomes(&self) -> Vec<(Tag, ScriptOutcome)> {
        self.outcomes.try_iter().collect()
    }
}
