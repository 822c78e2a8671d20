//! Finds the files of an import, and sorts them by what they hold. Nothing here changes a project.

mod archive;
mod folder;
mod neighbours;
mod recognise;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use mimic_model::{Finding, Severity};

use neighbours::Stranger;
pub use neighbours::{Neighbours, file_name};
use recognise::Content;
pub use recognise::{DrawingFormat, TableKind, workbook_sheets};

use crate::intouch::commands::CommandFile;
use crate::read::table::Table;
use crate::report::{Fault, Log};
use crate::{Mapping, Options, Report, action_view, dbdump, limits};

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
    pub dumps: Vec<dbdump::Dump>,
    pub can_databases: Vec<crate::dbc::Database>,
    pub command_files: Vec<CommandFile>,
    pub action_views: Vec<action_view::Ini>,
    pub neighbours: Neighbours,
    /// The first that lay among the files.
    pub mapping: Option<Result<Mapping, Finding>>,
    pub report: Report,
    /// How many files have been taken.
    taken: usize,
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
        if file_name(file).eq_ignore_ascii_case(Mapping::USUAL_NAME) {
            if self.mapping.is_some() {
                self.log(file).add(
                    Severity::Warning,
                    None,
                    "an import uses one mapping, and this is the second; join them",
                );
            }
            self.mapping.get_or_insert_with(|| Mapping::from_bytes(file, bytes));
            return Ok(());
        }
        let is_on_disk = matches!(origin, Origin::Named | Origin::Found { zips: 0 })
            && Path::new(file).is_file();
        let content = recognise::content(
            file,
            bytes,
            &self.options,
            &mut Log::new(file, &mut self.report.findings),
        )?;
        let is_taken = !matches!(content, Content::Archive | Content::Unknown(_));
        if is_taken {
            self.spend(bytes.len() as u64)?;
            self.taken += 1;
        }
        let file = file.to_owned();
        match content {
            Content::Tables(tables) => {
                self.report.files += 1;
                let found = |(kind, table)| TableFile { file: file.clone(), kind, table };
                self.tables.extend(tables.into_iter().map(found));
            }
            Content::Window(text) => self.windows.push(WindowFile { file, text }),
            Content::Drawing(format, bytes) => {
                let folder = is_on_disk.then(|| Path::new(&file).with_file_name("."));
                self.drawings.push(DrawingFile { file, folder, format, bytes });
            }
            Content::Dump(dump) => self.dumps.push(dump),
            Content::CanDatabase(database) => self.can_databases.push(*database),
            Content::Commands(commands) => self.command_files.push(commands),
            Content::ActionView(ini) => self.action_views.push(ini),
            Content::Archive => self.add_archive(&file, bytes, origin)?,
            Content::Unknown(why) => self.neighbours.add(Stranger {
                file,
                bytes: (!is_on_disk).then(|| bytes.to_vec()),
                origin,
                why,
            }),
        }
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
            batch.taken + errors.count()
        };
        let before = (origin == Origin::Named).then(|| outcomes(self));
        add(self);
        if before.is_some_and(|before| before == outcomes(self)) {
            let message = "it holds no node list, Devices and Signals workbook, InTouch or ActionView file, DBC file, or drawing";
            self.log(name).add(Severity::Error, None, message);
        }
    }

    fn log<'a>(&'a mut self, file: &'a str) -> Log<'a> {
        Log::new(file, &mut self.report.findings)
    }
}

/// A mapping or a transform.
pub fn read_named(path: &Path) -> Result<Vec<u8>, Finding> {
    let fault = |cause| {
        Finding::new(
            Severity::Error,
            &path.to_string_lossy(),
            None,
            format!("it cannot be read: {cause}"),
        )
    };
    folder::read(path).map_err(fault)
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
