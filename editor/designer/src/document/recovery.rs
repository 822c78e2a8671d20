//! A copy of unsaved work, for after a crash.
//!
//! Each running designer has a folder under `PROJECT.data/recovery`, which it keeps locked. In it
//! are two projects: the work, and the saved state that the work started from. A folder that nobody
//! has locked was left by a crash.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use mimic_engine::DataFolder;
use mimic_model::Project;
use mimic_model::store::{self, ProjectFolder};

const PARTS: [&str; 2] = ["base", "work"];

fn home(project: &Path) -> PathBuf {
    DataFolder::beside(project).join("recovery")
}

fn lock(folder: &Path) -> Option<File> {
    let file = File::options().create(true).append(true).open(folder.join("owner")).ok()?;
    file.try_lock().ok().map(|()| file)
}

pub(super) struct Recovery {
    folder: PathBuf,
    parts: [ProjectFolder; 2],
    _lock: Option<File>,
}

impl Recovery {
    pub(super) fn begin(project: &Path) -> Result<Self, String> {
        let folder = home(project).join(format!(
            "{}-{}",
            Timestamp::now().as_microsecond(),
            std::process::id()
        ));
        fs::create_dir_all(&folder).map_err(|cause| format!("{}: {cause}", folder.display()))?;
        let part = |name: &str| {
            ProjectFolder::create(&folder.join(name))
                .map(|(part, _)| part)
                .map_err(|cause| cause.to_string())
        };
        Ok(Self { _lock: lock(&folder), parts: [part(PARTS[0])?, part(PARTS[1])?], folder })
    }

    pub(super) fn keep(&mut self, base: &Project, work: &Project) -> Result<(), String> {
        self.parts
            .iter_mut()
            .zip([base, work])
            .try_for_each(|(part, project)| part.save(project))
            .map_err(|cause| cause.to_string())
    }

    pub(super) fn discard(self) {
        let folder = self.folder.clone();
        drop(self);
        let _ = fs::remove_dir_all(folder);
    }
}

pub(crate) struct Recovered {
    pub(crate) base: Project,
    pub(crate) work: Project,
    pub(crate) time: Option<Timestamp>,
    folder: PathBuf,
    lock: File,
}

impl Recovered {
    /// The latest work that a crash left, and that `saved` does not hold already.
    pub(crate) fn find(project: &Path, saved: &Project) -> Option<Self> {
        let mut folders: Vec<_> =
            fs::read_dir(home(project)).ok()?.flatten().map(|entry| entry.path()).collect();
        folders.sort();
        let read = |folder: PathBuf| {
            let lock = lock(&folder)?;
            let [base, work] =
                PARTS.map(|part| store::load(&folder.join(part)).ok().map(|(project, _)| project));
            let time = fs::metadata(folder.join(PARTS[1]))
                .and_then(|about| about.modified())
                .ok()
                .and_then(|time| time.try_into().ok());
            Some(Self { base: base?, work: work?, time, folder, lock })
        };
        let is_news = |found: Self| {
            if found.work == *saved {
                found.discard();
                None
            } else {
                Some(found)
            }
        };
        folders.into_iter().rev().filter_map(read).find_map(is_news)
    }

    pub(crate) fn discard(self) {
        drop(self.lock);
        let _ = fs::remove_dir_all(self.folder);
    }
}
