//! The history's file. One that cannot be opened stops nothing: each use tries again.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use mimic_history::{History, HistoryError, SqliteHistory};

pub(crate) struct Store {
    path: PathBuf,
    opened: Mutex<Option<Arc<dyn History>>>,
}

impl Store {
    pub(crate) fn at(path: PathBuf) -> Self {
        Self { path, opened: Mutex::new(None) }
    }

    pub(crate) fn get(&self) -> Result<Arc<dyn History>, HistoryError> {
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        match &*opened {
            Some(history) => Ok(history.clone()),
            None => Ok(opened.insert(Arc::new(SqliteHistory::open(&self.path)?)).clone()),
        }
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
