//! The project folder: loading it, and saving it in one atomic step.

mod journal;
mod load;
mod save;
mod sources;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

pub use load::{any_text, from_files, script_text};
pub use save::{file_stem, to_files};
pub use sources::Sources;

use crate::{Finding, Project, file};

/// The bytes of a project's files, by their path in the folder with `/` between levels.
pub type Files = BTreeMap<String, Vec<u8>>;

/// The folders that hold a project's files, its own included.
pub const FOLDERS: [&str; 6] =
    ["", file::DISPLAYS, file::IMAGES, file::SCRIPTS, file::REPORTS, file::TESTS];

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{} is not a project: it has no {}. Make one with `mimicboard new` or `mimicboard import`", .0.display(), file::SETTINGS)]
    NotAProject(PathBuf),
    #[error("{} is already a project", .0.display())]
    AlreadyAProject(PathBuf),
    #[error("{}", Listing(.0))]
    Unreadable(Vec<Finding>),
    #[error("{} is not as it was when the project was opened, so nothing was saved. Move it away or open the project again", .0.display())]
    ChangedOutside(PathBuf),
    #[error("{file} cannot be saved: {cause}")]
    Unwritable { file: String, cause: String },
    #[error("{}: {cause}", .path.display())]
    Io { path: PathBuf, cause: io::Error },
}

struct Listing<'a>(&'a [Finding]);

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the project cannot be read")?;
        self.0.iter().try_for_each(|finding| write!(f, "\n{finding}"))
    }
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> StoreError {
    move |cause| StoreError::Io { path: path.to_owned(), cause }
}

/// Reads a project that will not be saved.
pub fn load(root: &Path) -> Result<(Project, Sources), StoreError> {
    from_files(&load::read_files(root)?)
}

/// A project, and the files that held it.
#[derive(Clone, Default)]
struct Snapshot {
    project: Project,
    files: crate::Shared<Files>,
    /// By display name.
    display_files: BTreeMap<String, String>,
}

impl Snapshot {
    fn of(files: Files) -> Result<(Self, Sources), StoreError> {
        let (project, sources) = from_files(&files)?;
        let display_files = sources
            .displays
            .iter()
            .map(|(name, source)| (name.clone(), source.file.clone()))
            .collect();
        Ok((Self { project, files: files.into(), display_files }, sources))
    }
}

pub struct ProjectFolder {
    root: PathBuf,
    /// As it was read, so that undoing an edit brings back the very bytes.
    opened: Snapshot,
    /// As it was last read or written.
    saved: Snapshot,
}

impl ProjectFolder {
    pub fn open(root: &Path) -> Result<(Self, Project), StoreError> {
        Self::open_with_sources(root).map(|(folder, project, _)| (folder, project))
    }

    pub fn open_with_sources(root: &Path) -> Result<(Self, Project, Sources), StoreError> {
        let (opened, sources) = Snapshot::of(load::read_files(root)?)?;
        let project = opened.project.clone();
        Ok((Self { root: root.to_owned(), saved: opened.clone(), opened }, project, sources))
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// When something else has changed the files: takes them as the saved state, and gives the
    /// project that they hold now.
    pub fn reload(&mut self) -> Result<Option<Project>, StoreError> {
        let files = load::read_files(&self.root)?;
        if files == *self.saved.files {
            return Ok(None);
        }
        self.opened = Snapshot::of(files)?.0;
        self.saved = self.opened.clone();
        Ok(Some(self.saved.project.clone()))
    }

    /// An empty project named after its folder. Nothing is written until it is saved.
    pub fn create(root: &Path) -> Result<(Self, Project), StoreError> {
        if root.join(file::SETTINGS).exists() {
            return Err(StoreError::AlreadyAProject(root.to_owned()));
        }
        let absolute = std::path::absolute(root).map_err(at(root))?;
        let name = absolute.file_name().map_or("Project".into(), |name| name.to_string_lossy());
        let folder =
            Self { root: root.to_owned(), opened: Snapshot::default(), saved: Snapshot::default() };
        Ok((folder, Project::named(&name)))
    }

    pub fn open_or_create(root: &Path) -> Result<(Self, Project), StoreError> {
        match Self::open(root) {
            Err(StoreError::NotAProject(_)) => Self::create(root),
            opened => opened,
        }
    }
}

#[cfg(test)]
mod round_trip_tests;
#[cfg(test)]
mod tests;
