//! The cross references of the open project, worked out off the window's thread while they are shown.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use mimic_model::xref::{CrossReferences, HouseChecks};
use mimic_model::{Finding, Project};
use mimic_viewer::Job;

use crate::document::Document;

const LOOK_EVERY: Duration = Duration::from_secs(1);

/// The last result of some work, and the work for the next. One runs at a time.
pub(super) struct Latest<K, T> {
    asked: Option<K>,
    job: Option<Job<T>>,
    result: Option<T>,
}

impl<K, T> Default for Latest<K, T> {
    fn default() -> Self {
        Self { asked: None, job: None, result: None }
    }
}

impl<K: PartialEq, T: Send + 'static> Latest<K, T> {
    /// `prepare` is called when `key` has changed. The result may be that of an earlier key.
    pub(super) fn get<W: FnOnce() -> T + Send + 'static>(
        &mut self,
        context: &egui::Context,
        key: K,
        prepare: impl FnOnce() -> W,
    ) -> Option<&T> {
        self.result = Job::finished(&mut self.job).or(self.result.take());
        if self.job.is_none() && self.asked.as_ref() != Some(&key) {
            (self.asked, self.job) = (Some(key), Some(Job::start(context, prepare())));
        }
        self.result.as_ref()
    }

    pub(super) fn is_working(&self) -> bool {
        self.job.is_some()
    }
}

pub(crate) struct Worked {
    pub(crate) found: CrossReferences,
    /// Tells it from every other.
    pub(crate) key: Key,
    /// `None` when the project has no house checks.
    pub(super) checks: Option<Result<(), Finding>>,
}

/// The project's revision, and when its house checks were written.
pub(crate) type Key = (u64, Option<SystemTime>);

#[derive(Default)]
pub(crate) struct Index {
    latest: Latest<Key, Arc<Worked>>,
}

fn work_out(project: &Project, checks: PathBuf, key: Key) -> Arc<Worked> {
    let mut found = CrossReferences::of(project);
    let checks = HouseChecks::read(&checks).transpose().map(|checks| checks?.run(&mut found));
    Arc::new(Worked { found, key, checks })
}

impl Index {
    pub(crate) fn get(
        &mut self,
        context: &egui::Context,
        document: &Document,
        root: &Path,
    ) -> Option<Arc<Worked>> {
        let checks = root.join(HouseChecks::FILE);
        let written = std::fs::metadata(&checks).and_then(|about| about.modified()).ok();
        context.request_repaint_after(LOOK_EVERY);
        let key = (document.revision(), written);
        let prepare = || {
            let project = document.project().clone();
            move || work_out(&project, checks, key)
        };
        self.latest.get(context, key, prepare).cloned()
    }
}
