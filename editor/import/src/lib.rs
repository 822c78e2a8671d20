//! Legacy HMI files and drawings to a project.
//!
//! `source` finds the files and tells what each holds, `read` turns bytes into text, tables and
//! XML, and each foreign format has a folder that changes the project through the `catalog`.
//! The readers of drawings all yield the items of `drawing`, which makes displays of them.

mod catalog;
mod drawing;
mod dxf;
mod intouch;
mod limits;
mod metafile;
mod node_list;
mod read;
mod report;
mod signal_book;
mod source;
mod svg;

use std::path::PathBuf;

use mimic_model::{Project, Severity};

use catalog::Catalog;
pub use drawing::{DrawingOptions, Effects, Offset, Scale};
pub use read::table::DecimalMark;
pub use read::text::CodePage;
use report::Log;
pub use report::{Report, Scripts};
use source::{Batch, TableKind};

/// What settles a file that could be read in two ways, and what is made of drawings.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// For text that is not Unicode.
    pub encoding: Option<CodePage>,
    pub decimal: Option<DecimalMark>,
    pub drawing: DrawingOptions,
}

/// Adds what the files, folders and zips at `paths` hold to `project`. A file that cannot be read
/// is a finding, and leaves the project as it was.
pub fn import(paths: &[PathBuf], options: Options, project: &mut Project) -> Report {
    let mut batch = Batch::new(options);
    for path in paths {
        batch.add_path(path);
    }
    convert(batch, project)
}

fn convert(batch: Batch, project: &mut Project) -> Report {
    let Batch { mut tables, windows, drawings, options, mut report, .. } = batch;
    let mut catalog = Catalog::new(project);

    // Signals need their devices, and windows their tags.
    tables.sort_by_key(|found| found.kind);
    for found in &tables {
        let log = &mut Log::new(&found.file, &mut report.findings).in_sheet(&found.table.sheet);
        if found.table.is_empty() {
            log.add(
                Severity::Warning,
                found.table.header_line,
                "there are no rows below the header",
            );
        }
        let read = match found.kind {
            TableKind::Devices => signal_book::import_devices,
            TableKind::Signals => signal_book::import_signals,
            TableKind::Nodes => node_list::import,
        };
        read(&found.table, options.decimal, &mut catalog, log);
    }
    catalog.follow_replaced_placeholders();
    let names = intouch::import(windows, &mut catalog, &mut report);
    drawing::import(drawings, &options, names, catalog.project, &mut report);
    catalog.count_into(&mut report);
    report.sort_findings();
    report
}

#[cfg(test)]
mod tests;
