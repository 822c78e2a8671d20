//! The history's file. One that cannot be opened stops nothing: each use tries again.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use mimic_history::{History, HistoryError, SqliteHistory};
use mimic_model::Project;

use crate::{locked, moves};

pub(crate) struct Store {
    path: PathBuf,
    opened: Mutex<Option<Arc<dyn History>>>,
    /// The project whose renames it must follow before its next use.
    to_follow: Mutex<Option<Project>>,
}

impl Store {
    pub(crate) fn at(path: PathBuf) -> Self {
        Self { path, opened: Mutex::new(None), to_follow: Mutex::new(None) }
    }

    /// Nothing is read or written until that has succeeded, so no series is split between two names.
    pub(crate) fn follow_moves(&self, project: &Project) {
        *locked(&self.to_follow) = Some(project.clone());
    }

    pub(crate) fn get(&self) -> Result<Arc<dyn History>, HistoryError> {
        let mut opened = locked(&self.opened);
        let history = match &*opened {
            Some(history) => history.clone(),
            None => opened.insert(Arc::new(SqliteHistory::open(&self.path)?)).clone(),
        };
        let mut to_follow = locked(&self.to_follow);
        to_follow.iter().try_for_each(|project| moves::follow_in_history(&*history, project))?;
        *to_follow = None;
        Ok(history)
    }

    /// What was kept for a restart, as far as it can be read.
    pub(crate) fn state(&self) -> BTreeMap<String, String> {
        let state = self.get().and_then(|history| history.state());
        state
            .inspect_err(|cause| {
                tracing::error!(
                    "the alarms start afresh, since {} cannot be read: {cause}",
                    self.path.display()
                )
            })
            .unwrap_or_default()
    }
}
