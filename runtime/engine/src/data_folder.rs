//! The folder for what a running engine writes, kept apart from the project.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::monitor::Store;
use crate::operations::Operations;
use crate::users::ChangedPassword;

#[derive(Debug, thiserror::Error)]
pub enum DataFolderError {
    #[error("another engine is using the data folder {}; stop it, or choose another folder with --data", .0.display())]
    InUse(PathBuf),
    #[error("the data folder {} cannot be used: {cause}; choose another with --data", .path.display())]
    Unusable { path: PathBuf, cause: io::Error },
    /// Starting without it would lift every block, or bring back old passwords.
    #[error("{} cannot be read: {cause}. Mend it, or move it away to start without what it holds", .path.display())]
    Damaged { path: PathBuf, cause: String },
}

/// Held by one engine at a time.
pub struct DataFolder {
    _lock: File,
    pub(crate) path: PathBuf,
    pub(crate) operations: Operations,
    pub(crate) passwords: std::collections::BTreeMap<String, ChangedPassword>,
    pub(crate) retained: crate::retention::Retained,
    pub(crate) store: Arc<Store>,
    pub(crate) audit: Arc<File>,
}

impl DataFolder {
    /// The folder in which the file names of TLS settings start.
    pub const CERTIFICATES: &str = "certificates";
    pub const AUDIT_LOG: &str = "audit.jsonl";
    pub(crate) const OPERATIONS: &str = "operations.json";
    pub(crate) const RETAINED: &str = "retained.json";
    pub(crate) const PASSWORDS: &str = "passwords.json";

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
                path: path.to_owned(),
                operations: read_json(path.join(Self::OPERATIONS))?,
                passwords: read_json(path.join(Self::PASSWORDS))?,
                retained: read_json(path.join(Self::RETAINED))?,
                store: Store::new(path, Self::database_of(path)?).into(),
                audit: append(Self::AUDIT_LOG)?.into(),
            }),
        }
    }
}

pub(crate) fn read_json<T: Default + serde::de::DeserializeOwned>(
    path: PathBuf,
) -> Result<T, DataFolderError> {
    let read = match fs::read(&path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(T::default()),
        read => read.and_then(|bytes| {
            Ok(serde_json::from_slice(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes))?)
        }),
    };
    read.map_err(|cause| DataFolderError::Damaged { path, cause: cause.to_string() })
}

/// Whole or not at all, and readable by its owner alone.
pub(crate) fn write_json(path: &Path, content: &impl serde::Serialize) -> Result<(), String> {
    let write = || {
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut fresh = tempfile::NamedTempFile::new_in(folder)?;
        io::Write::write_all(&mut fresh, &serde_json::to_vec_pretty(content)?)?;
        fresh.as_file().sync_all()?;
        fresh.persist(path)?;
        // Windows cannot open a folder, and does not need to.
        File::open(folder).map_or(Ok(()), |folder| folder.sync_all())
    };
    write().map_err(|cause: io::Error| format!("{} cannot be written: {cause}", path.display()))
}
