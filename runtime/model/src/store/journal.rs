//! Changes several files as one.
//!
//! The new files and a list of them are written to `.saving`, which is then renamed `.saved`. That
//! rename is the commit. Whoever finds `.saved` moves its files into place, so a crash at any moment
//! leaves all of the old project or all of the new one.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path};

use super::{StoreError, at};

const LOCK: &str = ".lock";
pub(super) const STAGING: &str = ".saving";
pub(super) const COMMITTED: &str = ".saved";
const LIST: &str = "list";

/// New contents by file; `None` deletes it.
pub(super) type Changes = BTreeMap<String, Option<Vec<u8>>>;

/// Keeps writers out until it is dropped. A folder that was never saved here has no lock.
pub(super) fn lock_for_reading(root: &Path) -> Result<Option<File>, StoreError> {
    let path = root.join(LOCK);
    let lock = File::open(&path).ok();
    if let Some(lock) = &lock {
        locked(lock.lock_shared()).map_err(at(&path))?;
    }
    if !root.join(COMMITTED).exists() {
        return Ok(lock);
    }
    drop(lock);
    lock_for_writing(root).map(Some)
}

/// Also completes a save that was cut short.
pub(super) fn lock_for_writing(root: &Path) -> Result<File, StoreError> {
    let path = root.join(LOCK);
    let lock =
        File::options().create(true).truncate(false).write(true).open(&path).map_err(at(&path))?;
    locked(lock.lock()).map_err(at(&path))?;
    complete(root)?;
    Ok(lock)
}

/// Some network file systems have no locks; saves there are still atomic.
fn locked(outcome: io::Result<()>) -> io::Result<()> {
    outcome
        .or_else(|cause| if cause.kind() == ErrorKind::Unsupported { Ok(()) } else { Err(cause) })
}

pub(super) fn commit(root: &Path, changes: &Changes) -> Result<(), StoreError> {
    let staging = root.join(STAGING);
    if let Err(fault) = stage(root, changes) {
        let _ = fs::remove_dir_all(&staging);
        return Err(fault);
    }
    fs::rename(&staging, root.join(COMMITTED)).map_err(at(&staging))?;
    sync_folder(root)?;
    complete(root)
}

pub(super) fn stage(root: &Path, changes: &Changes) -> Result<(), StoreError> {
    let staging = root.join(STAGING);
    absent_is_fine(fs::remove_dir_all(&staging)).map_err(at(&staging))?;
    fs::create_dir(&staging).map_err(at(&staging))?;
    let mut list = String::new();
    for (index, (name, bytes)) in changes.iter().enumerate() {
        list.push_str(&format!("{}{name}\n", if bytes.is_some() { '+' } else { '-' }));
        if let Some(bytes) = bytes {
            let staged = staging.join(index.to_string());
            write_durably(&staged, bytes)?;
            if let Ok(old) = fs::metadata(root.join(name)) {
                fs::set_permissions(&staged, old.permissions()).map_err(at(&staged))?;
            }
        }
    }
    write_durably(&staging.join(LIST), list.as_bytes())?;
    sync_folder(&staging)
}

/// Safe to repeat from any point.
fn complete(root: &Path) -> Result<(), StoreError> {
    let committed = root.join(COMMITTED);
    let list = match fs::read_to_string(committed.join(LIST)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => String::new(),
        read => read.map_err(at(&committed))?,
    };
    let mut folders = BTreeSet::new();
    for (index, line) in list.lines().enumerate() {
        let name = Path::new(line.get(1..).unwrap_or_default());
        if !name.components().all(|part| matches!(part, Component::Normal(_))) {
            return Err(at(&committed)(io::Error::other(
                "it names a file outside the project; delete it",
            )));
        }
        let target = root.join(name);
        let folder = target.parent().unwrap_or(root);
        if folders.insert(folder.to_owned()) {
            fs::create_dir_all(folder).map_err(at(folder))?;
        }
        let done = if line.starts_with('+') {
            fs::rename(committed.join(index.to_string()), &target)
        } else {
            fs::remove_file(&target)
        };
        absent_is_fine(done).map_err(at(&target))?;
    }
    folders.iter().try_for_each(|folder| sync_folder(folder))?;
    absent_is_fine(fs::remove_dir_all(&committed)).map_err(at(&committed))
}

fn absent_is_fine(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|cause| if cause.kind() == ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

fn write_durably(path: &Path, bytes: &[u8]) -> Result<(), StoreError> {
    let mut file = File::create(path).map_err(at(path))?;
    file.write_all(bytes).and_then(|()| file.sync_all()).map_err(at(path))
}

/// Windows cannot open a folder, and journals its renames itself.
fn sync_folder(path: &Path) -> Result<(), StoreError> {
    if cfg!(unix) {
        File::open(path).and_then(|folder| folder.sync_all()).map_err(at(path))
    } else {
        Ok(())
    }
}
