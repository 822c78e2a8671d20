//! Finds the files of an import, and sorts them by what they hold. Nothing here changes a project.

mod archive;
mod folder;
mod recognise;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use mimic_model::Severity;

use recognise::Content;
pub use recognise::{DrawingFormat, TableKind};

use crate::read::table::Table;
use crate::report::{Fault, Log};
use crate::{Options, Report, limits};

pub struct TableFile {
    pub file: String,
    pub kind: TableKind,
    pub table: Table,
}

/// Kept as text until its turn, since its tree is many times larger.
pub struct WindowFile {
    pub file: String,
    pub text: String,
}

pub struct DrawingFile {
    pub file: String,
    /// Where the images that it links to may lie. A drawing in a zip has none.
    pub folder: Option<PathBuf>,
    pub format: DrawingFormat,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// On the command line, so it is expected to be something that we import.
    Named,
    /// In a folder, or in this many zips.
    Found { zips: usize },
}

#[derive(Default)]
pub struct Batch {
    pub options: Options,
    pub tables: Vec<TableFile>,
    pub windows: Vec<WindowFile>,
    pub drawings: Vec<DrawingFile>,
    pub report: Report,
    visited: HashSet<PathBuf>,
    bytes: u64,
}

impl Batch {
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    pub fn add_bytes(&mut self, file: &str, bytes: &[u8], origin: Origin) {
        if let Err(fault) = self.sort(file, bytes, origin) {
            self.log(file).add(Severity::Error, fault.line, fault.message);
        }
    }

    fn sort(&mut self, file: &str, bytes: &[u8], origin: Origin) -> Result<(), Fault> {
        let log = &mut Log::new(file, &mut self.report.findings);
        let (severity, line, message) = match recognise::content(bytes, &self.options, log)? {
            Content::Tables(tables) => {
                self.spend(bytes.len() as u64)?;
                self.report.files += 1;
                let found = |(kind, table)| TableFile { file: file.to_owned(), kind, table };
                self.tables.extend(tables.into_iter().map(found));
                return Ok(());
            }
            Content::Window(text) => {
                self.spend(bytes.len() as u64)?;
                self.windows.push(WindowFile { file: file.to_owned(), text });
                return Ok(());
            }
            Content::Drawing(format, bytes) => {
                self.spend(bytes.len() as u64)?;
                let is_on_disk = matches!(origin, Origin::Named | Origin::Found { zips: 0 });
                let folder = is_on_disk.then(|| Path::new(file).with_file_name("."));
                self.drawings.push(DrawingFile { file: file.to_owned(), folder, format, bytes });
                return Ok(());
            }
            Content::Archive => return self.add_archive(file, bytes, origin),
            Content::Unsupported(what) => {
                (Severity::Warning, None, format!("this is {what}, which cannot be imported yet"))
            }
            Content::Unknown(why) => {
                (Severity::Note, Some(1), format!("the file is not imported: {why}"))
            }
        };
        let severity = if origin == Origin::Named { Severity::Error } else { severity };
        self.log(file).add(severity, line, message);
        Ok(())
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Fault> {
        if self.bytes + bytes > limits::BATCH_BYTES {
            return Err(Fault::whole(format!(
                "one import takes at most {} MiB; import this file separately",
                limits::BATCH_BYTES >> 20
            )));
        }
        self.bytes += bytes;
        Ok(())
    }

    /// Runs `add` on a folder or zip, which is an error if it was named and yields nothing.
    fn expect_something(&mut self, name: &str, origin: Origin, add: impl FnOnce(&mut Self)) {
        let outcomes = |batch: &Self| {
            let errors = batch.report.findings.iter().filter(|finding| finding.is_error());
            batch.tables.len() + batch.windows.len() + batch.drawings.len() + errors.count()
        };
        let before = (origin == Origin::Named).then(|| outcomes(self));
        add(self);
        if before.is_some_and(|before| before == outcomes(self)) {
            let message =
                "it holds no node list, Devices and Signals workbook, InTouch window or drawing";
            self.log(name).add(Severity::Error, None, message);
        }
    }

    fn log<'a>(&'a mut self, file: &'a str) -> Log<'a> {
        Log::new(file, &mut self.report.findings)
    }
}

/// What file managers, editors and version control leave beside the real files.
fn is_litter(name: &str) -> bool {
    (name.starts_with('.') && !matches!(name, "." | ".."))
        || name.starts_with("~$")
        || name == "__MACOSX"
}

fn too_large() -> String {
    format!("a file is at most {} MiB; split it", limits::FILE_BYTES >> 20)
}
