//! Files and folders on disk.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use mimic_model::Severity;

use super::{Batch, Origin, is_litter, too_large};
use crate::limits;

impl Batch {
    pub fn add_path(&mut self, path: &Path) {
        self.visit(path, Origin::Named, 0);
    }

    fn visit(&mut self, path: &Path, origin: Origin, depth: usize) {
        let name = path.to_string_lossy();
        if let Err(cause) = self.try_visit(path, &name, origin, depth) {
            self.log(&name).add(Severity::Error, None, format!("it cannot be read: {cause}"));
        }
    }

    fn try_visit(
        &mut self,
        path: &Path,
        name: &str,
        origin: Origin,
        depth: usize,
    ) -> io::Result<()> {
        let metadata = fs::metadata(path)?;
        // A file may be named twice, and links may lead in a circle.
        if !self.visited.insert(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())) {
            return Ok(());
        }
        if metadata.is_dir() {
            let entries = entries(path, depth)?;
            self.expect_something(name, origin, |batch| {
                for entry in entries {
                    batch.visit(&entry, Origin::Found { zips: 0 }, depth + 1);
                }
            });
        } else if origin != Origin::Named && !metadata.is_file() {
            self.log(name).add(Severity::Note, None, "this is not a plain file, and is not read");
        } else if metadata.len() > limits::FILE_BYTES {
            let severity =
                if origin == Origin::Named { Severity::Error } else { Severity::Warning };
            self.log(name).add(severity, None, too_large());
        } else {
            self.options.progress.tell("Reading", self.visited.len(), 0);
            self.add_bytes(name, &read(path)?, origin);
        }
        Ok(())
    }
}

fn entries(folder: &Path, depth: usize) -> io::Result<Vec<PathBuf>> {
    if depth >= limits::FOLDER_DEPTH {
        let cause = format!("folders nest at most {} deep; name this one", limits::FOLDER_DEPTH);
        return Err(io::Error::other(cause));
    }
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        // A project, most often the one being imported into, holds nothing to import.
        let is_project = entry.path().join("project.toml").is_file();
        if !is_project && !is_litter(&entry.file_name().to_string_lossy()) {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// A pipe does not tell its length beforehand.
pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        Err(io::Error::other(too_large()))
    } else {
        Ok(bytes)
    }
}
