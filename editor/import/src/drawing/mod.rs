//! What the readers of drawings share, and the way from their items to a display.

pub mod context;
pub mod fonts;
mod form;
pub mod geometry;
pub mod item;
mod objects;
mod options;
mod page;
mod simplify;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use kurbo::Rect;
use mimic_model::display::{Display, Layer};
use mimic_model::{Project, Severity, quote};

use context::Context;
use item::Item;
pub use options::{DrawingOptions, Effects, Offset, Scale};

use crate::report::{Fault, Log, Report};
use crate::source::{DrawingFile, DrawingFormat};
use crate::{Options, dxf, metafile, svg};

/// In its own units, with y running down.
#[derive(Default)]
pub struct Drawing {
    /// Without one, the page is as large as the items.
    pub page: Option<Rect>,
    /// Whether its units are known to be display units.
    pub is_to_scale: bool,
    pub layers: Vec<Layer>,
    pub items: Vec<Item>,
}

/// `names` are those that this import has given to displays, in lower case.
pub fn import(
    files: Vec<DrawingFile>,
    options: &Options,
    mut names: HashSet<String>,
    project: &mut Project,
    report: &mut Report,
) {
    for file in files {
        let mut log = Log::new(&file.file, &mut report.findings);
        let mut context = Context::default();
        let display = match convert(&file, options, &mut context) {
            Ok(display) => Arc::new(display),
            Err(fault) => {
                log.add(Severity::Error, fault.line, fault.message);
                continue;
            }
        };
        context.remarks.write_counting("times", &mut log);
        project.images.append(&mut context.images);
        let name = unused_name(&file.file, &mut names, &mut log);
        if project.displays.insert(name.clone(), display.clone()).is_some_and(|old| old != display)
        {
            log.add(Severity::Note, None, format!("it replaces the display {}", quote(&name)));
        }
        report.files += 1;
        report.displays += 1;
    }
}

fn convert(file: &DrawingFile, options: &Options, context: &mut Context) -> Result<Display, Fault> {
    let drawing = match file.format {
        DrawingFormat::Svg => svg::read(file, options, context),
        DrawingFormat::Dxf => dxf::read(&file.bytes, options, context),
        DrawingFormat::Wmf => metafile::wmf::read(&file.bytes, options.encoding, context),
        DrawingFormat::Emf => metafile::emf::read(&file.bytes, options.encoding, context),
    }?;
    page::lay_out(drawing, &options.drawing, context)
}

fn unused_name(file: &str, taken: &mut HashSet<String>, log: &mut Log<'_>) -> String {
    let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
    let stem = &stem[..stem.floor_char_boundary(240)];
    let wanted = if Display::check_name(stem).is_ok() { stem } else { "Drawing" };
    let mut name = wanted.to_owned();
    for number in 2.. {
        if taken.insert(name.to_lowercase()) {
            break;
        }
        name = format!("{wanted} ({number})");
    }
    if name != wanted {
        let message = format!(
            "another display of this import is named {}, so this one is {}; rename the file",
            quote(wanted),
            quote(&name)
        );
        log.add(Severity::Warning, None, message);
    }
    name
}

#[cfg(test)]
pub mod tests;
