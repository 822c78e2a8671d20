//! The folder for what a running engine writes, kept apart from the project.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::monitor::Store;

#[derive(Debug, thiserror::Error)]
pub enum DataFolderError {
    #[error("another engine is using the data folder {}; stop it, or choose another folder with --data", .0.display())]
    InUse(PathBuf),
    #[error("the data folder {} cannot be used: {cause}; choose another with --data", .path.display())]
    Unusable { path: PathBuf, cause: io::Error },
}

/// Held by one engine at a time.
pub struct DataFolder {
    _lock: File,
    pub(crate) store: std::sync::Arc<Store>,
    pub(crate) audit: std::sync::Arc<File>,
}

impl DataFolder {
    pub const AUDIT_LOG: &str = "audit.jsonl";

    /// `plant.data` for the project `plant`.
    pub fn beside(project: &Path) -> PathBuf {
        let mut path =
            project.canonicalize().unwrap_or_else(|_| project.to_owned()).into_os_string();
        path.push(".data");
        path.into()
    }

    pub fn open(path: &Path) -> Result<Self, DataFolderError> {
        let unusable = |cause| DataFolderError::Unusable { path: path.to_owned(), cause };
        let append = |name: &str| {
            File::options()
                .create(true)
                .read(true)
                .append(true)
                .open(path.join(name))
                .map_err(unusable)
        };
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = append("lock")?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => Err(DataFolderError::InUse(path.to_owned())),
            Err(TryLockError::Error(cause)) if cause.kind() != io::ErrorKind::Unsupported => {
                Err(unusable(cause))
            }
            _ => Ok(Self {
                _lock: lock,
                store: Store::at(path.join("history.db")).into(),
                audit: append(Self::AUDIT_LOG)?.into(),
            }),
        }
    }
}
