//! The history. One that cannot be opened stops nothing: each use tries again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use mimic_history::{Address, History, HistoryError};
use mimic_model::Project;

use crate::{history_place, locked, moves};

pub(crate) struct Store {
    folder: PathBuf,
    /// `None` for the embedded store.
    database: Mutex<Option<Address>>,
    opened: Mutex<Option<Arc<dyn History>>>,
    /// The project whose renames it must follow before its next use.
    to_follow: Mutex<Option<Project>>,
}

impl Store {
    pub(crate) fn new(folder: &Path, database: Option<Address>) -> Self {
        let (folder, database) = (folder.to_owned(), Mutex::new(database));
        Self { folder, database, opened: Mutex::new(None), to_follow: Mutex::new(None) }
    }

    pub(crate) fn database(&self) -> Option<Address> {
        locked(&self.database).clone()
    }

    /// Before its first use.
    pub(crate) fn use_database(&self, address: Address) {
        *locked(&self.database) = Some(address);
    }

    /// Why what was written has not yet arrived.
    pub(crate) fn fault(&self) -> Option<String> {
        locked(&self.opened).as_ref()?.fault()
    }

    /// Nothing is read or written until that has succeeded, so no series is split between two names.
    pub(crate) fn follow_moves(&self, project: &Project) {
        *locked(&self.to_follow) = Some(project.clone());
    }

    pub(crate) fn get(&self) -> Result<Arc<dyn History>, HistoryError> {
        let mut opened = locked(&self.opened);
        let history = match &*opened {
            Some(history) => history.clone(),
            None => {
                opened.insert(history_place::open(&self.folder, self.database().as_ref())?).clone()
            }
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
                    "the alarms start afresh, since the history of {} cannot be read: {cause}",
                    self.folder.display()
                )
            })
            .unwrap_or_default()
    }
}
