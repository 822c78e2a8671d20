//! Legacy HMI files and drawings to a project.
//!
//! `source` finds the files and tells what each holds, `read` turns bytes into text, tables and
//! XML, and each foreign format has a folder that changes the project through the `catalog`.
//! The readers of drawings all yield the items of `drawing`, which makes displays of them.

mod action_view;
mod addresses;
mod catalog;
mod dbc;
mod dbdump;
mod drawing;
mod dxf;
mod intouch;
mod limits;
mod mapping;
mod metafile;
mod node_list;
mod progress;
mod read;
mod report;
mod signal_book;
mod source;
mod svg;
mod transform;
mod write;

use std::collections::HashSet;
use std::path::PathBuf;

use blake2::{Blake2s256, Digest};
use mimic_model::{Project, Severity, quote};

use catalog::Catalog;
pub use drawing::{DrawingOptions, Effects, Offset, Scale};
pub use mapping::{AddressRule, Duplicates, Mapping, SymbolRule};
pub use node_list::export::NodeList;
pub use progress::Progress;
pub use read::table::DecimalMark;
pub use read::text::CodePage;
use report::Log;
pub use report::{Choices, Counts, ImportedDisplay, Report, Scripts, Tally};
pub use signal_book::SignalBook;
use source::{Batch, TableFile, TableKind};
pub use transform::Transform;
pub use write::html::html_report;

/// What settles a file that could be read in two ways, and what is made of it.
#[derive(Clone, Default)]
pub struct Options {
    /// For text that is not Unicode.
    pub encoding: Option<CodePage>,
    pub decimal: Option<DecimalMark>,
    pub drawing: DrawingOptions,
    /// Without one, a `mapping.toml` among the files.
    pub mapping: Option<Mapping>,
    /// These two go before the mapping's.
    pub systems: Vec<String>,
    pub duplicates: Option<Duplicates>,
    pub transform: Option<Transform>,
    /// The files are node lists, and what they name is deleted.
    pub deletes: bool,
    pub progress: Progress,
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

/// Tells apart what would otherwise have one name.
fn fingerprint(bytes: &[u8]) -> String {
    Blake2s256::digest(bytes)[..4].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn convert(mut batch: Batch, project: &mut Project) -> Report {
    let before = project.clone();
    let chosen = batch.options.mapping.take().map(Ok).or(batch.mapping.take());
    let is_sound = match chosen.unwrap_or(Ok(Mapping::default())) {
        Ok(mapping) => take_in(&mut batch, mapping, &before, project),
        Err(finding) => {
            batch.report.findings.push(finding);
            false
        }
    };
    let Batch { mut report, neighbours, .. } = batch;
    if !is_sound {
        *project = before;
        report =
            Report { findings: report.findings, excerpts: report.excerpts, ..Report::default() };
    }
    neighbours.report_strangers(&mut report.findings);
    report.sort_findings();
    report
}

/// False when nothing of it may be kept.
fn take_in(
    batch: &mut Batch,
    mut mapping: Mapping,
    before: &Project,
    project: &mut Project,
) -> bool {
    let Batch {
        tables,
        dumps,
        can_databases,
        windows,
        command_files,
        action_views,
        drawings,
        neighbours,
        options,
        report,
        ..
    } = batch;
    mapping.actionview.systems.extend(options.systems.iter().cloned());
    mapping
        .actionview
        .systems
        .retain(|name| options.systems.is_empty() || options.systems.contains(name));
    mapping.actionview.duplicates = options.duplicates.unwrap_or(mapping.actionview.duplicates);
    let mut catalog = Catalog::new(project);

    // Signals need their devices, and windows their tags and symbols.
    import_tables(std::mem::take(tables), options, &mapping, &mut catalog, report);
    dbdump::import(std::mem::take(dumps), options, &mut catalog, report);
    can_databases.iter().for_each(|database| dbc::import(database, &mut catalog, report));
    let mut names = HashSet::new();
    let mut created = Vec::new();
    for file in command_files.iter_mut() {
        created.extend(file.claim(windows, neighbours, options, report));
    }
    let loose = intouch::name_windows(std::mem::take(windows), &mut names, &mut report.findings);
    drawing::import(std::mem::take(drawings), options, &mut names, catalog.project, report);
    for ini in action_views.iter() {
        action_view::Importer { options, mapping: &mapping, neighbours }.import(
            ini,
            &mut names,
            &mut catalog,
            report,
        );
    }
    addresses::apply(&mapping, &mut catalog, &mut Vec::new());
    catalog.follow_replaced_placeholders();
    created.extend(loose);
    intouch::Importer { options, mapping: &mapping, neighbours }.import(
        created,
        &mut catalog,
        report,
    );
    // Again, for the remote references that the windows brought.
    report.files += usize::from(
        addresses::apply(&mapping, &mut catalog, &mut report.findings) && report.files == 0,
    );
    let tags = catalog.finish(report);

    command_files.iter().for_each(|file| file.carry_out(before, project, report));
    intouch::choose_home(project, &mapping, report);
    if let Some(Err(finding)) =
        options.transform.as_ref().map(|it| it.apply(tags, project, report, &options.progress))
    {
        report.findings.push(finding);
        return false;
    }
    for ImportedDisplay { name, file, .. } in &report.imported {
        if before.displays.get(name).is_some_and(|old| Some(old) != project.displays.get(name)) {
            let message = format!("it replaces the display {}", quote(name));
            Log::new(file, &mut report.findings).add(Severity::Note, None, message);
        }
    }
    report.add_up();
    report.mapping = mapping;
    true
}

fn import_tables(
    mut tables: Vec<TableFile>,
    options: &Options,
    mapping: &Mapping,
    catalog: &mut Catalog<'_>,
    report: &mut Report,
) {
    tables.sort_by_key(|found| found.kind);
    let (stage, mut routes) = (options.progress.stage("Tables", tables.len()), Vec::new());
    for TableFile { file, kind, table } in &tables {
        let (first, decimal) = (report.findings.len(), options.decimal);
        let log = &mut Log::new(file, &mut report.findings).in_sheet(&table.sheet);
        if table.is_empty() {
            log.add(Severity::Warning, table.header_line, "there are no rows below the header");
        }
        match kind {
            TableKind::Devices => signal_book::import_devices(table, decimal, catalog, log),
            TableKind::Signals => {
                routes.extend(signal_book::import_signals(table, decimal, catalog, log))
            }
            TableKind::Nodes => node_list::import(table, decimal, mapping, catalog, log),
            TableKind::Deletions => {
                report.deleted += node_list::delete::delete(table, catalog, log)
            }
        }
        report.quote_rows(first, table);
        stage.advance();
    }
    signal_book::resolve_routes(routes, catalog, &mut report.findings);
}

#[cfg(test)]
mod tests;
