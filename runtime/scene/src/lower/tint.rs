//! Colour laid along parts of a line, or down the middle of a pipe.

use std::ops::Range;
use std::sync::Arc;

use kurbo::{Cap, Join, Stroke};
use mimic_model::Color;

use super::polyline::Polyline;
use super::stroke::outline_of;
use crate::draw::Figure;

/// A part of one of an object's lines.
#[derive(Clone, PartialEq)]
pub(crate) struct Run {
    pub(crate) line: usize,
    pub(crate) along: Range<f64>,
}

/// Each run has its colour, and whether it is dashed.
pub(crate) fn tint<'a>(
    own: &Figure,
    is_pipe: bool,
    runs: impl Iterator<Item = (&'a Run, Color, bool)>,
) -> Option<Arc<Figure>> {
    let (path, width) = own.hit.line.as_ref()?;
    let (lines, width, mut figure) =
        (Polyline::all(path), if is_pipe { 0.6 * width } else { *width }, Figure::default());
    for (Run { line, along }, color, is_dashed) in runs.filter(|_| width > 0.0) {
        let Some(part) =
            lines.get(*line).and_then(|it| it.shortened(along.start, it.length() - along.end))
        else {
            continue;
        };
        let solid = Stroke::new(width).with_caps(Cap::Butt).with_join(Join::Round);
        let dash = width.max(part.length() / 2000.0);
        let stroke =
            if is_dashed && is_pipe { solid.with_dashes(0.0, [dash, dash]) } else { solid };
        figure.solid(outline_of(&part.to_path(), &stroke), color);
    }
    (!figure.items.is_empty()).then(|| figure.finish())
}
