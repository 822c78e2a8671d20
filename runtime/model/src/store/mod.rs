//! The project folder: loading it, and saving it in one atomic step.

mod journal;
mod load;
mod save;
mod sources;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

pub use load::from_files;
pub use save::file_stem;
pub use sources::Sources;

use crate::{Finding, Project, file};

/// The bytes of a project's files, by their path in the folder with `/` between levels.
pub type Files = BTreeMap<String, Vec<u8>>;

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

/// A project's folder, and what it held when it was last read or written.
pub struct ProjectFolder {
    root: PathBuf,
    files: Files,
    /// `None` until the first save of a new project.
    saved: Option<Project>,
    display_files: BTreeMap<String, String>,
}

impl ProjectFolder {
    pub fn open(root: &Path) -> Result<(Self, Project), StoreError> {
        let files = load::read_files(root)?;
        let (project, sources) = from_files(&files)?;
        let display_files =
            sources.displays.into_iter().map(|(name, source)| (name, source.file)).collect();
        Ok((
            Self { root: root.to_owned(), files, saved: Some(project.clone()), display_files },
            project,
        ))
    }

    /// An empty project named after its folder. Nothing is written until it is saved.
    pub fn create(root: &Path) -> Result<(Self, Project), StoreError> {
        if root.join(file::SETTINGS).exists() {
            return Err(StoreError::AlreadyAProject(root.to_owned()));
        }
        let absolute = std::path::absolute(root).map_err(at(root))?;
        let name = absolute.file_name().map_or("Project".into(), |name| name.to_string_lossy());
        let folder = Self {
            root: root.to_owned(),
            files: Files::new(),
            saved: None,
            display_files: BTreeMap::new(),
        };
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
