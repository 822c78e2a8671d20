//! InTouch windows in the XML import format, and the command files that go with them.

mod application;
mod bitmap;
pub mod commands;
mod conversion;
mod home;
mod links;
mod objects;
mod quickscript;
mod style;
mod symbols;
mod values;
mod window;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};

use mimic_model::display::Display;
use mimic_model::expr::Compiler;
use mimic_model::{Finding, Severity};
use rayon::prelude::*;

use crate::catalog::Catalog;
use crate::progress::Stage;
use crate::read::xml;
use crate::report::{Counts, Log, Report};
use crate::source::{Neighbours, WindowFile};
use crate::{Mapping, Options};
use application::{Application, Needs, TagUse};
use conversion::Conversion;
pub use home::choose_home;
pub use quickscript::{ALARMS, path_of};

pub const ROOT: &str = "InTouchWindow";

pub struct Importer<'a> {
    pub options: &'a Options,
    pub mapping: &'a Mapping,
    pub neighbours: &'a Neighbours,
}

/// A window with the name that its display will have.
pub struct Named {
    pub name: String,
    source: WindowFile,
}

struct Converted {
    /// `None` when the file cannot be read.
    display: Option<Display>,
    needs: Needs,
    counts: Counts,
    said: Report,
}

/// `taken` gets the names, in lower case.
pub fn name_windows(
    files: Vec<WindowFile>,
    taken: &mut HashSet<String>,
    findings: &mut Vec<Finding>,
) -> Vec<Named> {
    let name = |source: WindowFile| Named {
        name: window::name(&source, taken, &mut Log::new(&source.file, findings)),
        source,
    };
    files.into_iter().map(name).collect()
}

impl Importer<'_> {
    pub fn import(&self, windows: Vec<Named>, catalog: &mut Catalog<'_>, report: &mut Report) {
        static SYMBOL: LazyLock<Option<regex::Regex>> =
            LazyLock::new(|| regex::Regex::new("(?i-u)(Smart|ArchestrA)Symbol").ok());
        let known =
            catalog.project.screens().chain(windows.iter().map(|window| window.name.as_str()));
        let names: HashMap<_, _> =
            known.map(|name| (name.to_lowercase(), name.to_owned())).collect();
        let stage = self.options.progress.stage("Windows", windows.len());
        // A window can serve as the symbol of its name, so those that place none go first.
        let (later, first): (Vec<_>, Vec<_>) = windows.into_par_iter().partition(|window| {
            SYMBOL.as_ref().is_some_and(|symbol| symbol.is_match(&window.source.text))
        });
        for round in [first, later] {
            let application = Application {
                catalog,
                mapping: self.mapping,
                neighbours: self.neighbours,
                windows: &names,
                groups: Default::default(),
            };
            let each = |compiler: &mut Compiler, Named { name, source }| {
                (convert(&source, &application, compiler, &stage), name, source.file)
            };
            let converted: Vec<_> =
                round.into_par_iter().map_init(Compiler::default, each).collect();
            for (converted, name, file) in converted {
                take_in(converted, name, &file, catalog, report);
            }
        }
    }
}

fn convert(
    source: &WindowFile,
    application: &Application<'_>,
    compiler: &mut Compiler,
    stage: &Stage<'_>,
) -> Converted {
    let mut said = Report::default();
    let (needs, counts, origin, object_centre) = Default::default();
    let log = Log::new(&source.file, &mut said.findings);
    let mut conversion = Conversion {
        application,
        file: &source.file,
        compiler,
        log,
        needs,
        counts,
        origin,
        object_centre,
    };
    let root = xml::parse(&source.text)
        .map_err(|fault| conversion.log.add(Severity::Error, fault.line, fault.message));
    let display = root.ok().map(|root| window::convert(&root, &mut conversion));
    let Conversion { mut needs, counts, .. } = conversion;
    needs.tags.retain(|used| application.catalog.defined(&used.path).is_none());
    let lines = said.findings.iter().filter_map(|finding| finding.line);
    let lines = lines.chain(needs.tags.iter().map(|used| used.line)).collect();
    said.quote_text(&source.file, &source.text, lines);
    stage.advance();
    Converted { display, needs, counts, said }
}

fn take_in(
    converted: Converted,
    name: String,
    file: &str,
    catalog: &mut Catalog<'_>,
    report: &mut Report,
) {
    let Converted { display, mut needs, counts, mut said } = converted;
    report.findings.append(&mut said.findings);
    report.excerpts.extend(said.excerpts);
    let Some(mut display) = display else { return };
    let log = &mut Log::new(file, &mut report.findings);
    // Each thread spelt an undeclared tag as it found it.
    let mut respelt = HashMap::new();
    for TagUse { path, guess, remote, line } in needs.tags {
        let own = catalog.find(&path).ok().flatten().map_or(path.clone(), |(own, _)| own.clone());
        respelt.extend((own != path).then(|| (path, own.to_string())));
        match (catalog.record_use(&own, guess), remote) {
            (true, Some((access, item))) => {
                catalog.make_remote(&own, &access, &item);
                let message = format!(
                    "the remote reference {access}:{item} becomes the tag {own}, whose type is a guess; check it, and give it an address"
                );
                log.add(Severity::Warning, line, message)
            }
            (true, None) => {
                let message = format!(
                    "the tag {own} is declared nowhere, so it is a placeholder whose value is unknown; import its definition"
                );
                log.add(Severity::Warning, line, message)
            }
            _ => {}
        }
    }
    if !respelt.is_empty() {
        display.repoint(catalog.project, &mut |path| respelt.get(path).cloned());
    }
    for path in &needs.indirect {
        catalog.change_found(path, |tag| tag.indirect |= tag.device.is_empty());
    }
    for path in &needs.secret {
        catalog.change_found(path, |tag| tag.secret = true);
    }
    catalog.project.images.append(&mut needs.images);
    catalog
        .project
        .displays
        .extend(needs.variants.into_iter().map(|(name, variant)| (name, Arc::new(variant))));
    for (symbol, keys) in needs.symbols {
        report.choices.symbols.entry(symbol).or_default().extend(keys);
    }
    report.files += 1;
    report.add_display(&name, file, counts);
    catalog.project.displays.insert(name, Arc::new(display));
}

#[cfg(test)]
mod tests;
