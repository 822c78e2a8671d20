//! From a project to the files that must change.

use std::collections::{BTreeMap, HashSet};
use std::fs;

use super::journal::{self, Changes};
use super::{Files, ProjectFolder, StoreError, at, load};
use crate::Project;
use crate::file::{self, lists};

impl ProjectFolder {
    /// Writes what differs from the last load or save: all of it or none. A file whose content did
    /// not change is not touched, so its comments and layout stay.
    pub fn save(&mut self, project: &Project) -> Result<(), StoreError> {
        let display_files = self.name_display_files(project);
        let changes = self.changes(project, &display_files)?;
        if !changes.is_empty() {
            verify_readable(&changes)?;
            fs::create_dir_all(&self.root).map_err(at(&self.root))?;
            let _lock = journal::lock_for_writing(&self.root)?;
            for name in changes.keys() {
                let path = self.root.join(name);
                if load::read_if_present(&path)?.as_ref() != self.files.get(name) {
                    return Err(StoreError::ChangedOutside(path));
                }
            }
            journal::commit(&self.root, &changes)?;
        }
        for (name, bytes) in changes {
            match bytes {
                Some(bytes) => self.files.insert(name, bytes),
                None => self.files.remove(&name),
            };
        }
        (self.saved, self.display_files) = (Some(project.clone()), display_files);
        Ok(())
    }

    fn changes(
        &self,
        project: &Project,
        display_files: &BTreeMap<String, String>,
    ) -> Result<Changes, StoreError> {
        let empty = Project::default();
        let saved = self.saved.as_ref().unwrap_or(&empty);
        let mut changes: Changes = self
            .display_files
            .iter()
            .filter(|(name, _)| !project.displays.contains_key(*name))
            .map(|(_, file)| (file.clone(), None))
            .collect();
        let mut write = |file: &str, text: Result<String, toml::ser::Error>| {
            let text = text.map_err(|cause| StoreError::Unwritable {
                file: file.to_owned(),
                cause: cause.to_string(),
            })?;
            changes.insert(file.to_owned(), Some(text.into_bytes()));
            Ok::<_, StoreError>(())
        };
        if self.saved.is_none() || project.settings != saved.settings {
            write(file::SETTINGS, lists::write_settings(&project.settings))?;
        }
        if project.tags != saved.tags {
            write(file::TAGS, lists::write_tags(&project.tags))?;
        }
        if project.devices != saved.devices {
            write(file::DEVICES, lists::write_devices(&project.devices))?;
        }
        if project.users != saved.users {
            write(file::USERS, lists::write_users(&project.users))?;
        }
        for ((name, display), file) in project.displays.iter().zip(display_files.values()) {
            if saved.displays.get(name) != Some(display) {
                write(file, file::display::write(name, display))?;
            }
        }
        for name in saved.images.keys().chain(project.images.keys()) {
            let (file, image) = (format!("{}/{name}", file::IMAGES), project.images.get(name));
            if name.starts_with('.')
                || name.contains(['/', '\\', ':'])
                || name.contains(char::is_control)
            {
                return Err(StoreError::Unwritable {
                    file,
                    cause: "an image needs a plain file name".to_owned(),
                });
            }
            if image != saved.images.get(name) {
                changes.insert(file, image.map(|bytes| bytes.to_vec()));
            }
        }
        changes.retain(|name, bytes| bytes.as_ref() != self.files.get(name));
        Ok(changes)
    }

    /// A display keeps its file. A new one gets a name that is safe on every system, and that no
    /// other file has in any letter case.
    fn name_display_files(&self, project: &Project) -> BTreeMap<String, String> {
        let mut taken: HashSet<String> =
            self.display_files.values().map(|file| file.to_lowercase()).collect();
        let mut fresh = |name: &str| {
            let stem = file_stem(name);
            let mut file = format!("{}/{stem}.toml", file::DISPLAYS);
            let mut number = 1;
            while !taken.insert(file.clone()) {
                number += 1;
                file = format!("{}/{stem}-{number}.toml", file::DISPLAYS);
            }
            file
        };
        let mut file_of =
            |name: &String| self.display_files.get(name).cloned().unwrap_or_else(|| fresh(name));
        project.displays.keys().map(|name| (name.clone(), file_of(name))).collect()
    }
}

/// A save must never leave a project that cannot be opened again.
fn verify_readable(changes: &Changes) -> Result<(), StoreError> {
    let written: Files =
        changes.iter().filter_map(|(name, bytes)| Some((name.clone(), bytes.clone()?))).collect();
    match load::from_files(&written) {
        Err(StoreError::Unreadable(mut findings)) => {
            let first = findings.swap_remove(0);
            Err(StoreError::Unwritable { file: first.file, cause: first.message })
        }
        other => other.map(drop),
    }
}

/// A file name for `name` that is safe on every system.
pub fn file_stem(name: &str) -> String {
    let lower = name.to_lowercase();
    let words: Vec<&str> = lower
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .collect();
    let stem: String = words.join("-").chars().take(48).collect();
    let is_port = stem.len() == 4 && (stem.starts_with("com") || stem.starts_with("lpt"));
    // Windows reserves these, whatever the extension.
    if stem.is_empty() || is_port || matches!(stem.as_str(), "con" | "prn" | "aux" | "nul") {
        format!("{stem}_display")
    } else {
        stem
    }
}
