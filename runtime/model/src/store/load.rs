//! From a folder to a project.

use std::borrow::Cow;
use std::fs;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use super::sources::DisplaySource;
use super::{Files, Sources, StoreError, at, journal};
use crate::file::{self, Reader, lists};
use crate::{Finding, Project, Severity, quote};

const LARGEST_FILE: u64 = 256 << 20;

pub(super) fn read_files(root: &Path) -> Result<Files, StoreError> {
    let _lock = journal::lock_for_reading(root)?;
    let mut names: Vec<String> =
        [file::SETTINGS, file::TAGS, file::TEMPLATES, file::DEVICES, file::USERS]
            .map(str::to_owned)
            .into();
    names
        .extend(names_in(root, file::DISPLAYS)?.into_iter().filter(|name| name.ends_with(".toml")));
    names.extend(names_in(root, file::IMAGES)?);
    names.extend(names_in(root, file::SCRIPTS)?.into_iter().filter(|it| script_in(it).is_some()));
    names.extend(names_in(root, file::REPORTS)?.into_iter().filter(|it| report_in(it).is_some()));
    let is_of_test =
        |name: &String| ["test", "png"].iter().any(|kind| of_test(name, kind).is_some());
    names.extend(names_in(root, file::TESTS)?.into_iter().filter(is_of_test));
    let mut files = Files::new();
    for name in names {
        files.extend(read_if_present(&root.join(&name))?.map(|bytes| (name, bytes)));
    }
    if files.contains_key(file::SETTINGS) {
        Ok(files)
    } else {
        Err(StoreError::NotAProject(root.to_owned()))
    }
}

fn script_in(file: &str) -> Option<&str> {
    file.strip_prefix(file::SCRIPTS)?.strip_prefix('/')?.strip_suffix(".rhai")
}

fn of_test<'a>(file: &'a str, extension: &str) -> Option<&'a str> {
    file.strip_prefix(file::TESTS)?.strip_prefix('/')?.strip_suffix(extension)?.strip_suffix('.')
}

/// Excel keeps a file with `~$` before the name of one that it has open.
fn report_in(file: &str) -> Option<&str> {
    let name = file.strip_prefix(file::REPORTS)?.strip_prefix('/')?.strip_suffix(".xlsx");
    name.filter(|name| !name.starts_with("~$"))
}

fn names_in(root: &Path, folder: &str) -> Result<Vec<String>, StoreError> {
    let (path, mut names) = (root.join(folder), Vec::new());
    if path.is_dir() {
        for entry in fs::read_dir(&path).map_err(at(&path))? {
            let entry = entry.map_err(at(&path))?;
            let name = entry.file_name().to_string_lossy().into_owned();
            // Editors and macOS leave hidden files beside the real ones.
            if !name.starts_with('.') && entry.path().is_file() {
                names.push(format!("{folder}/{name}"));
            }
        }
    }
    Ok(names)
}

pub(super) fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>, StoreError> {
    let mut file = match fs::File::open(path) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        opened => opened.map_err(at(path))?,
    };
    if file.metadata().map_err(at(path))?.len() > LARGEST_FILE {
        return Err(at(path)(std::io::Error::other(format!(
            "a project file is at most {} MiB",
            LARGEST_FILE >> 20
        ))));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(at(path))?;
    Ok(Some(bytes))
}

/// UTF-8, or whatever a byte-order mark says: Notepad and PowerShell write both.
fn decode<'a>(name: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>, Finding> {
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    if !is_damaged {
        return Ok(text);
    }
    let line = text
        .lines()
        .position(|line| line.contains(char::REPLACEMENT_CHARACTER))
        .map(|index| index + 1);
    Err(Finding::new(Severity::Error, name, line, "this is not UTF-8; save the file as UTF-8"))
}

/// UTF-8, or what a byte-order mark says; failing that, the Windows code page.
pub fn any_text(bytes: &[u8]) -> String {
    match encoding_rs::UTF_8.decode(bytes) {
        (text, _, false) => text.into_owned(),
        _ => encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(),
    }
}

pub fn script_text(bytes: &[u8]) -> String {
    any_text(bytes).replace("\r\n", "\n")
}

/// Fails with every fault found, so that nothing unread is ever saved over.
pub fn from_files(files: &Files) -> Result<(Project, Sources), StoreError> {
    let (mut project, mut sources, mut findings) =
        (Project::default(), Sources::default(), Vec::new());
    let settings_first = files
        .get_key_value(file::SETTINGS)
        .into_iter()
        .chain(files.iter().filter(|(name, _)| *name != file::SETTINGS));
    for (name, bytes) in settings_first {
        if let Some((file::IMAGES, image)) = name.split_once('/') {
            project.images.insert(image.to_owned(), bytes.as_slice().into());
        } else if let Some(report) = report_in(name) {
            project.reports.insert(report.to_owned(), bytes.as_slice().into());
        } else if let Some(script) = script_in(name) {
            project.scripts.insert(script.to_owned(), script_text(bytes).into());
        } else if let Some(test) = of_test(name, "test") {
            project.tests.insert(test.to_owned(), script_text(bytes).into());
        } else if let Some(picture) = of_test(name, "png") {
            project.test_pictures.insert(picture.to_owned(), bytes.as_slice().into());
        } else if name.ends_with(".toml") {
            match decode(name, bytes) {
                Ok(text) => read_file(name, &text, &mut project, &mut sources, &mut findings),
                Err(finding) => findings.push(finding),
            }
        }
        // The other files of a newer format would only add noise.
        if name == file::SETTINGS && !findings.is_empty() {
            break;
        }
    }
    if findings.is_empty() { Ok((project, sources)) } else { Err(StoreError::Unreadable(findings)) }
}

fn read_file(
    name: &str,
    text: &str,
    project: &mut Project,
    sources: &mut Sources,
    findings: &mut Vec<Finding>,
) {
    let reader = &mut Reader::new(name, text, findings);
    match name {
        file::SETTINGS => project.settings = lists::read_settings(reader).unwrap_or_default(),
        file::TAGS => (*project.tags, sources.tags) = lists::read_tags(reader),
        file::TEMPLATES => project.templates = lists::read_templates(reader),
        file::DEVICES => (project.devices, sources.devices) = lists::read_devices(reader),
        file::USERS => (project.users, sources.users) = lists::read_users(reader),
        _ => {
            let Some(read) = file::display::read(reader) else { return };
            let stem =
                name.rsplit('/').next().and_then(|name| name.strip_suffix(".toml")).unwrap_or(name);
            let title = read.name.unwrap_or_else(|| stem.to_owned());
            if let Some(other) = sources.displays.get(&title) {
                let message = format!(
                    "{} also holds a display named {}; rename one",
                    other.file,
                    quote(&title)
                );
                return findings.push(Finding::new(Severity::Error, name, Some(1), message));
            }
            sources
                .displays
                .insert(title.clone(), DisplaySource { file: name.to_owned(), lines: read.lines });
            project.displays.insert(title, Arc::new(read.display));
        }
    }
}
