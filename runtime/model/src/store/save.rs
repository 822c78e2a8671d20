//! From a project to the files that must change.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::journal::{self, Changes};
use super::{Files, ProjectFolder, Snapshot, StoreError, at, load};
use crate::Project;
use crate::automation::{check_name, report_file, script_file};
use crate::display_test::{picture_file, test_file};
use crate::file::{self, lists};

const TAGS_VERIFIED_AT_ONCE: usize = 1000;

type Written = Result<String, toml::ser::Error>;

/// The files that would hold `project`.
pub fn to_files(project: &Project) -> Result<Files, StoreError> {
    let folder = ProjectFolder {
        root: Default::default(),
        opened: Snapshot::default(),
        saved: Snapshot::default(),
    };
    let changes = folder.changes(project, &folder.name_display_files(project))?;
    Ok(changes.into_iter().filter_map(|(name, bytes)| Some((name, bytes?))).collect())
}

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
                if load::read_if_present(&path)?.as_ref() != self.saved.files.get(name) {
                    return Err(StoreError::ChangedOutside(path));
                }
            }
            journal::commit(&self.root, &changes)?;
        }
        for (name, bytes) in changes {
            match bytes {
                Some(bytes) => self.saved.files.insert(name, bytes),
                None => self.saved.files.remove(&name),
            };
        }
        (self.saved.project, self.saved.display_files) = (project.clone(), display_files);
        Ok(())
    }

    fn changes(
        &self,
        project: &Project,
        display_files: &BTreeMap<String, String>,
    ) -> Result<Changes, StoreError> {
        let gone = self
            .saved
            .display_files
            .iter()
            .filter(|(name, _)| !project.displays.contains_key(*name));
        let changes = Mutex::new(gone.map(|(_, file)| (file.clone(), None)).collect::<Changes>());
        let keep = |file: &str,
                    holds_it: &dyn Fn(&Snapshot) -> bool,
                    write: &dyn Fn() -> Written| {
            let bytes =
                match [&self.saved, &self.opened].into_iter().find(|snapshot| holds_it(snapshot)) {
                    Some(snapshot) if std::ptr::eq(snapshot, &self.saved) => return Ok(()),
                    Some(opened) => opened.files.get(file).cloned(),
                    None => Some(
                        write()
                            .map_err(|cause| StoreError::Unwritable {
                                file: file.to_owned(),
                                cause: cause.to_string(),
                            })?
                            .into_bytes(),
                    ),
                };
            changes.lock().unwrap_or_else(PoisonError::into_inner).insert(file.to_owned(), bytes);
            Ok::<_, StoreError>(())
        };
        let Project {
            settings,
            tags,
            templates,
            devices,
            users,
            displays,
            images,
            scripts,
            reports,
            tests,
            test_pictures,
        } = project;
        keep(
            file::SETTINGS,
            &|it| it.project.settings == *settings && !it.files.is_empty(),
            &|| lists::write_settings(settings),
        )?;
        keep(file::TAGS, &|it| it.project.tags == *tags, &|| lists::write_tags(tags))?;
        keep(file::TEMPLATES, &|it| it.project.templates == *templates, &|| {
            lists::write_templates(templates)
        })?;
        keep(file::DEVICES, &|it| it.project.devices == *devices, &|| {
            lists::write_devices(devices)
        })?;
        keep(file::USERS, &|it| it.project.users == *users, &|| lists::write_users(users))?;
        let filed: Vec<_> = displays.iter().zip(display_files.values()).collect();
        filed.into_par_iter().try_for_each(|((name, display), file)| {
            let is_same = |other: &Arc<_>| Arc::ptr_eq(other, display) || other == display;
            let holds_it = |it: &Snapshot| {
                it.project.displays.get(name).is_some_and(is_same)
                    && it.display_files.get(name) == Some(file)
            };
            keep(file, &holds_it, &|| file::display::write(name, display))
        })?;
        let mut changes = changes.into_inner().unwrap_or_else(PoisonError::into_inner);
        let saved = &self.saved.project;
        let image_file = |name: &str| format!("{}/{name}", file::IMAGES);
        changes.extend(whole_files(&saved.images, images, image_file, check_image_name)?);
        changes.extend(whole_files(&saved.scripts, scripts, script_file, check_name)?);
        changes.extend(whole_files(&saved.reports, reports, report_file, check_name)?);
        changes.extend(whole_files(&saved.tests, tests, test_file, check_name)?);
        changes.extend(whole_files(&saved.test_pictures, test_pictures, picture_file, check_name)?);
        changes.retain(|name, bytes| bytes.as_ref() != self.saved.files.get(name));
        Ok(changes)
    }

    /// A display keeps its file. A new one gets a name that is safe on every system, and that no
    /// other file has or had in any letter case.
    fn name_display_files(&self, project: &Project) -> BTreeMap<String, String> {
        let known = [&self.saved.display_files, &self.opened.display_files];
        let mut taken: HashSet<String> =
            known.iter().flat_map(|files| files.values()).map(|file| file.to_lowercase()).collect();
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
        let mut file_of = |name: &String| {
            known.iter().find_map(|files| files.get(name)).cloned().unwrap_or_else(|| fresh(name))
        };
        project.displays.keys().map(|name| (name.clone(), file_of(name))).collect()
    }
}

fn check_image_name(name: &str) -> Result<(), String> {
    let is_plain = !name.starts_with('.')
        && !name.contains(|c: char| matches!(c, '/' | '\\' | ':') || c.is_control());
    is_plain.then_some(()).ok_or_else(|| "an image needs a plain file name".to_owned())
}

/// For the parts that are each a file under their own name.
fn whole_files<T: ?Sized + PartialEq + AsRef<[u8]>>(
    saved: &BTreeMap<String, Arc<T>>,
    now: &BTreeMap<String, Arc<T>>,
    file_of: impl Fn(&str) -> String,
    check_name: fn(&str) -> Result<(), String>,
) -> Result<Changes, StoreError> {
    let changed = saved.keys().chain(now.keys()).filter(|name| saved.get(*name) != now.get(*name));
    let change = |name: &String| {
        let (file, bytes) = (file_of(name), now.get(name).map(|it| (**it).as_ref().to_vec()));
        match check_name(name) {
            Err(cause) if !saved.contains_key(name) => Err(StoreError::Unwritable { file, cause }),
            _ => Ok((file, bytes)),
        }
    };
    changed.map(change).collect()
}

/// A save must never leave a project that cannot be opened again.
fn verify_readable(changes: &Changes) -> Result<(), StoreError> {
    let read = |name: &str, bytes: &[u8]| match load::from_files(
        &[(name.to_owned(), bytes.to_vec())].into(),
    ) {
        Err(StoreError::Unreadable(mut findings)) => {
            let first = findings.swap_remove(0);
            Err(StoreError::Unwritable { file: first.file, cause: first.message })
        }
        other => other.map(drop),
    };
    // A tag is a line, and parsing them all at once takes many times their memory.
    let is_sound_in_parts = |bytes: &[u8]| {
        let lines: Vec<_> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
        lines.par_chunks(TAGS_VERIFIED_AT_ONCE).all(|part| read(file::TAGS, &part.concat()).is_ok())
    };
    changes.par_iter().try_for_each(|(name, bytes)| match bytes {
        Some(bytes) if !(name == file::TAGS && is_sound_in_parts(bytes)) => read(name, bytes),
        _ => Ok(()),
    })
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
