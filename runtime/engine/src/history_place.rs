//! Where a data folder's history is: in its own file, or in a database that it remembers.

use std::path::Path;
use std::sync::Arc;

use mimic_history::{Address, History, HistoryError, Moved, PostgresHistory, SqliteHistory};
use mimic_model::Project;

use crate::data_folder::{read_json, write_json};
use crate::monitor::Store;
use crate::moves::has_followed;
use crate::{DataFolder, DataFolderError};

const EMBEDDED: &str = "history.db";
const PLACE: &str = "history.json";
const SPOOL: &str = "spool.db";

#[derive(serde::Serialize, serde::Deserialize)]
struct Place {
    url: String,
    name: String,
}

fn refuse<T>(cause: impl ToString) -> Result<T, HistoryError> {
    Err(HistoryError::Other(cause.to_string()))
}

pub(crate) fn open(
    folder: &Path,
    database: Option<&Address>,
) -> Result<Arc<dyn History>, HistoryError> {
    let (spool, audit_log) = (folder.join(SPOOL), folder.join(DataFolder::AUDIT_LOG));
    Ok(match database {
        Some(address) => Arc::new(PostgresHistory::open(address, &spool, &audit_log)?),
        None => Arc::new(SqliteHistory::open(&folder.join(EMBEDDED))?),
    })
}

impl DataFolder {
    /// Where the history of the folder at `path` went, if it is not embedded.
    pub fn database_of(path: &Path) -> Result<Option<Address>, DataFolderError> {
        let file = path.join(PLACE);
        let place: Option<Place> = read_json(file.clone())?;
        let address = place.map(|place| Address::new(&place.url, &place.name)).transpose();
        address.map_err(|cause| DataFolderError::Damaged { path: file, cause })
    }

    /// The history in the folder at `path` as it is now, whether an engine is writing it or not.
    pub fn history_to_read(
        path: &Path,
        project: &Project,
    ) -> Result<Arc<dyn History>, HistoryError> {
        if let Some(address) = Self::database_of(path).or_else(refuse)? {
            return Self::database_to_read(path, project, address);
        }
        let file = path.join(EMBEDDED);
        if !file.exists() {
            let folder = path.display();
            return refuse(format!("{folder} has no history yet; --data names another folder"));
        }
        // With no engine there, it may still have to follow a rename.
        if let Ok(history) = SqliteHistory::snapshot(&file)
            && has_followed(&history, project)?
        {
            return Ok(Arc::new(history));
        }
        let store = Store::new(path, None);
        store.follow_moves(project);
        store.get()
    }

    /// The same in a database, which need not be that of the folder at `path`.
    pub fn database_to_read(
        path: &Path,
        project: &Project,
        address: Address,
    ) -> Result<Arc<dyn History>, HistoryError> {
        let followed = |history: PostgresHistory| match has_followed(&history, project)? {
            true => Ok(Arc::new(history) as Arc<dyn History>),
            false => {
                refuse(format!("the history {address} and the project differ in their renames"))
            }
        };
        if !Self::database_of(path).or_else(refuse)?.is_some_and(|own| own.is_same(&address)) {
            return followed(PostgresHistory::visit(&address)?);
        }
        PostgresHistory::beside_engine(&address, &path.join(SPOOL)).and_then(followed).or_else(
            |cause| {
                // With no engine there, it is for us to forward what waits, and to follow a rename.
                let store = Store::new(path, Some(address.clone()));
                store.follow_moves(project);
                store.get().map_err(|_| cause)
            },
        )
    }

    /// For this engine and the later ones. A new address is refused if the database refuses it.
    pub fn use_database(&self, address: Address) -> Result<(), HistoryError> {
        if !self.store.database().is_some_and(|known| known.is_same(&address)) {
            self.must_leave_nothing_behind()?;
            PostgresHistory::claim(&address, &self.path.join(SPOOL))?;
            self.remember(&address)?;
        }
        self.store.use_database(address);
        Ok(())
    }

    /// The embedded file stays, and is no longer used. `progress` is told how many series of how
    /// many are done.
    pub fn move_history(
        self,
        address: &Address,
        progress: &mut dyn FnMut(usize, usize),
    ) -> Result<Moved, HistoryError> {
        let (file, folder) = (self.path.join(EMBEDDED), self.path.display());
        if let Some(known) = self.store.database() {
            return refuse(format!("the history of {folder} is already {known}"));
        }
        if !file.exists() {
            return refuse(format!("{folder} has no history yet; --data names another folder"));
        }
        let (spool, audit_log) = (self.path.join(SPOOL), self.path.join(Self::AUDIT_LOG));
        let source = SqliteHistory::open(&file)?;
        let moved = PostgresHistory::move_from(&source, address, (&spool, &audit_log), progress)?;
        self.remember(address)?;
        Ok(moved)
    }

    /// Goes on with a history that another folder began, or an earlier state of this one.
    pub fn adopt_history(self, address: &Address) -> Result<(), HistoryError> {
        self.must_leave_nothing_behind()?;
        PostgresHistory::adopt(address, &self.path.join(SPOOL))?;
        self.remember(address)
    }

    fn must_leave_nothing_behind(&self) -> Result<(), HistoryError> {
        let file = self.path.join(EMBEDDED);
        if self.store.database().is_none() && file.exists() {
            return refuse(format!(
                "{} has the history so far; take it along with `mimicboard history move`, or move \
                 it away to go on without it",
                file.display()
            ));
        }
        Ok(())
    }

    fn remember(&self, address: &Address) -> Result<(), HistoryError> {
        let place = Place { url: address.url().to_owned(), name: address.name().to_owned() };
        write_json(&self.path.join(PLACE), &place).or_else(refuse)
    }
}
