//! The files that are nothing by themselves, and that a window, a command file or an INI may ask for.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use mimic_model::{Finding, Severity};

use super::{Origin, folder, is_litter};

pub(super) struct Stranger {
    pub(super) file: String,
    /// `None` when it can be read again from the disk.
    pub(super) bytes: Option<Vec<u8>>,
    pub(super) origin: Origin,
    pub(super) why: &'static str,
}

#[derive(Default)]
pub struct Neighbours {
    strangers: Vec<Stranger>,
    /// Their positions, by file name in lower case.
    by_name: HashMap<String, Vec<usize>>,
    claimed: Mutex<HashSet<String>>,
    listings: Mutex<HashMap<String, Arc<[String]>>>,
}

/// The last part of a path of any system.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\', ':']).next().unwrap_or(path)
}

fn folder_of(file: &str) -> &str {
    &file[..file.len() - file_name(file).len()]
}

impl Neighbours {
    pub(super) fn add(&mut self, stranger: Stranger) {
        let name = file_name(&stranger.file).to_lowercase();
        self.by_name.entry(name).or_default().push(self.strangers.len());
        self.strangers.push(stranger);
    }

    /// What lies in the same folder, on the disk or in a zip, whether or not the import was given it.
    pub fn beside(&self, file: &str) -> Arc<[String]> {
        let (folder, mut listings) =
            (folder_of(file), self.listings.lock().unwrap_or_else(PoisonError::into_inner));
        let list = || {
            let on_disk = Path::new(file)
                .is_file()
                .then(|| std::fs::read_dir(Path::new(folder).join(".")).ok());
            let names = on_disk
                .flatten()
                .into_iter()
                .flatten()
                .flatten()
                .filter_map(|entry| entry.file_name().into_string().ok());
            let mut all: Vec<_> = names
                .filter(|name| !is_litter(name))
                .map(|name| format!("{folder}{name}"))
                .collect();
            all.extend(
                self.strangers
                    .iter()
                    .map(|each| each.file.clone())
                    .filter(|own| folder_of(own) == folder),
            );
            all.sort();
            all.dedup();
            all.into()
        };
        listings.entry(folder.to_owned()).or_insert_with(list).clone()
    }

    /// The file with the name that `wanted` ends in: beside `file`, or else the nearest in the import. The
    /// rest of `wanted` is a path on some other machine, and only tells files of one name apart.
    pub fn find(&self, file: &str, wanted: &str) -> Option<String> {
        let (name, beside) = (file_name(wanted).to_lowercase(), self.beside(file));
        let levels = |path: &str| {
            path.to_lowercase().split(['/', '\\']).map(str::to_owned).collect::<Vec<_>>()
        };
        let (from, wanted) = (levels(file), levels(wanted));
        let likeness = |own: &&String| {
            let own = levels(own);
            let at_the_end =
                own.iter().rev().zip(wanted.iter().rev()).take_while(|(a, b)| a == b).count();
            (
                at_the_end,
                own.iter().zip(&from).take_while(|(a, b)| a == b).count(),
                std::cmp::Reverse(own.len()),
            )
        };
        let near = beside.iter().filter(|own| file_name(own).to_lowercase() == name);
        let far = self.by_name.get(&name).into_iter().flatten().map(|&at| &self.strangers[at].file);
        far.chain(near).max_by_key(likeness).cloned()
    }

    /// It does not count as imported until it is claimed.
    pub fn peek(&self, file: &str) -> Result<Vec<u8>, String> {
        let mut alike = self.by_name.get(&file_name(file).to_lowercase()).into_iter().flatten();
        match alike.find_map(|&at| {
            self.strangers[at].bytes.clone().filter(|_| self.strangers[at].file == file)
        }) {
            Some(bytes) => Ok(bytes),
            None if Path::new(file).is_file() => {
                folder::read(Path::new(file)).map_err(|cause| cause.to_string())
            }
            None => Err("it is not a plain file".to_owned()),
        }
    }

    pub fn claim(&self, file: &str) {
        self.claimed.lock().unwrap_or_else(PoisonError::into_inner).insert(file.to_owned());
    }

    pub fn read(&self, file: &str) -> Result<Vec<u8>, String> {
        self.claim(file);
        self.peek(file)
    }

    /// Those that nothing asked for.
    pub fn report_strangers(self, findings: &mut Vec<Finding>) {
        let claimed = self.claimed.into_inner().unwrap_or_else(PoisonError::into_inner);
        for Stranger { file, origin, why, .. } in
            self.strangers.iter().filter(|each| !claimed.contains(&each.file))
        {
            let severity = if *origin == Origin::Named { Severity::Error } else { Severity::Note };
            findings.push(Finding::new(
                severity,
                file,
                Some(1),
                format!("the file is not imported: {why}"),
            ));
        }
    }
}
