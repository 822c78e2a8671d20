//! InTouch windows in the XML import format.

mod links;
mod navigation;
mod objects;
mod quickscript;
mod style;
mod values;
mod window;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use mimic_model::display::{Display, Object};
use mimic_model::{Severity, TagPath, TagType, quote};

use crate::catalog::Catalog;
use crate::read::xml::{self, Element};
use crate::report::{Log, Report};
use crate::source::WindowFile;
use navigation::ShowLink;

pub const ROOT: &str = "InTouchWindow";

/// Returns the names of the displays, in lower case.
pub fn import(
    files: Vec<WindowFile>,
    catalog: &mut Catalog<'_>,
    report: &mut Report,
) -> HashSet<String> {
    let mut compiler = Default::default();
    let (mut names, mut imported) = (HashSet::new(), Vec::new());
    for WindowFile { file, text } in files {
        let mut log = Log::new(&file, &mut report.findings);
        let root = match xml::parse(&text) {
            Ok(root) => root,
            Err(fault) => {
                log.add(Severity::Error, fault.line, fault.message);
                continue;
            }
        };
        let name = window::name(&root, &file, &mut names, &mut log);
        let mut conversion =
            Conversion { catalog, compiler: &mut compiler, log, show_links: Vec::new() };
        let display = window::convert(&root, &mut conversion);
        let show_links = conversion.show_links;
        report.scripts.untranslated += count_scripts(&root);
        report.files += 1;
        report.displays += 1;
        let earlier = catalog.project.displays.insert(name.clone(), Arc::new(display));
        imported.push(Imported { file, name, earlier, show_links });
    }
    if !imported.is_empty() {
        navigation::connect(catalog.project);
    }
    for Imported { file, name, earlier, show_links } in imported {
        let log = &mut Log::new(&file, &mut report.findings);
        let Some(display) = catalog.project.display(&name) else { continue };
        navigation::report(&show_links, &display, log);
        if earlier.is_some_and(|earlier| earlier != display) {
            log.add(Severity::Note, None, format!("it replaces the display {}", quote(&name)));
        }
    }
    names
}

struct Imported {
    file: String,
    name: String,
    /// The display that the project had under that name.
    earlier: Option<Arc<Display>>,
    show_links: Vec<ShowLink>,
}

/// What the pieces that convert one window share.
struct Conversion<'a, 'project> {
    catalog: &'a mut Catalog<'project>,
    compiler: &'a mut mimic_model::expr::Compiler,
    log: Log<'a>,
    show_links: Vec<ShowLink>,
}

impl Conversion<'_, '_> {
    /// Leaves `element` on `object` as source text, and says why.
    fn keep(&mut self, object: &mut Object, element: &Element<'_>, why: &str) {
        keep_source(&mut object.unconverted, element);
        let message = format!(
            "{}: {} is not converted: {why}; its source is kept under `unconverted`",
            object.label(),
            element.name
        );
        self.log.add(Severity::Warning, element.line, message);
    }

    fn record_uses(&mut self, uses: &[(TagPath, TagType)], line: usize) {
        for (path, guess) in uses {
            if self.catalog.record_use(path, *guess) {
                let message = format!(
                    "the tag {path} is declared nowhere, so it is a placeholder whose value is \
                    unknown; import its definition"
                );
                self.log.add(Severity::Warning, line, message);
            }
        }
    }
}

/// Returns the key that it is kept under.
fn keep_source(unconverted: &mut BTreeMap<String, String>, element: &Element<'_>) -> String {
    element.dismiss();
    let mut key = element.name.to_owned();
    if unconverted.contains_key(&key) {
        key = format!("{key} {}", unconverted.len() + 1);
    }
    unconverted.insert(key.clone(), element.source.to_owned());
    key
}

/// Whether `element` holds the text of a window script or an action script.
fn is_script(element: &Element<'_>) -> bool {
    let name = element.name.to_ascii_lowercase();
    let is_named_so = ["script", "while", "onleft", "onright", "onmiddle", "onmouse"]
        .iter()
        .any(|start| name.starts_with(start));
    let has_text = |child: &Element<'_>| child.is("Text") && !child.is_empty();
    is_named_so && (!element.text().is_empty() || element.children().iter().any(has_text))
}

fn count_scripts(element: &Element<'_>) -> usize {
    if is_script(element) { 1 } else { element.children().iter().map(count_scripts).sum() }
}

#[cfg(test)]
mod tests;
