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
use rayon::prelude::*;

use crate::report::{Counts, Fault, Log, Report};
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
    names: &mut HashSet<String>,
    project: &mut Project,
    report: &mut Report,
) {
    let stage = options.progress.stage("Drawings", files.len());
    let each = |file: DrawingFile| {
        let mut context = Context::default();
        let display = convert(&file, options, &mut context);
        stage.advance();
        (file.file, display, context.remarks, context.images)
    };
    for (file, display, remarks, mut images) in files.into_par_iter().map(each).collect::<Vec<_>>()
    {
        let mut log = Log::new(&file, &mut report.findings);
        let display = match display {
            Ok(display) => Arc::new(display),
            Err(fault) => {
                log.add(Severity::Error, fault.line, fault.message);
                continue;
            }
        };
        remarks.write_counting("times", &mut log);
        project.images.append(&mut images);
        let stem = Path::new(&file).file_stem().unwrap_or_default().to_string_lossy();
        let name = unused_name(&stem, names, &mut log);
        report.files += 1;
        report.add_display(&name, &file, Counts::of_objects(&display));
        project.displays.insert(name, display);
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

pub fn unused_name(stem: &str, taken: &mut HashSet<String>, log: &mut Log<'_>) -> String {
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
            "another display of this import is named {}, so this one is {}; rename one",
            quote(wanted),
            quote(&name)
        );
        log.add(Severity::Warning, None, message);
    }
    name
}

#[cfg(test)]
pub mod tests;
