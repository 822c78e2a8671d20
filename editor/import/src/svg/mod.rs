//! SVG drawings. usvg resolves styles, units and references, and its tree becomes items.

mod bounds;
mod document;
mod images;
mod paint;
mod raster;
mod survey;
mod text;
mod walk;

use std::thread;

use kurbo::{Affine, BezPath, Point, Rect};
use resvg::tiny_skia::{self, PathSegment, Transform};

use crate::Options;
use crate::drawing::Drawing;
use crate::drawing::context::Context;
use crate::report::Fault;
use crate::source::DrawingFile;

/// The parsers recurse as deep as the elements nest.
const STACK_BYTES: usize = 64 << 20;

pub fn read(
    file: &DrawingFile,
    options: &Options,
    context: &mut Context,
) -> Result<Drawing, Fault> {
    let convert = || {
        let text = context.accept(crate::read::text::decode(&file.bytes, options.encoding))?;
        let (tree, notes) = document::parse(&text, file.folder.as_deref(), false, context)?;
        let page = Rect::new(0.0, 0.0, tree.size().width().into(), tree.size().height().into());
        let (effects, tiles) = (options.drawing.effects, Default::default());
        let mut walk = walk::Walk { notes, page, effects, tiles, context };
        let items = walk.members(tree.root(), Affine::IDENTITY, 1)?;
        Ok(Drawing { page: Some(page), is_to_scale: true, items, ..Drawing::default() })
    };
    thread::scope(|scope| {
        let reader = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, convert);
        let reader = reader.map_err(|cause| Fault::whole(format!("it cannot be read: {cause}")))?;
        reader.join().unwrap_or_else(|_| {
            Err(Fault::whole("the SVG library failed on this file; save it again as plain SVG"))
        })
    })
}

fn affine(Transform { sx, ky, kx, sy, tx, ty }: Transform) -> Affine {
    Affine::new([sx, ky, kx, sy, tx, ty].map(f64::from))
}

fn rect(rect: tiny_skia::Rect) -> Rect {
    Rect::new(rect.left().into(), rect.top().into(), rect.right().into(), rect.bottom().into())
}

fn bezier(data: &tiny_skia::Path, place: Affine) -> BezPath {
    let at = |point: tiny_skia::Point| place * Point::new(point.x.into(), point.y.into());
    let mut path = BezPath::new();
    for segment in data.segments() {
        match segment {
            PathSegment::MoveTo(a) => path.move_to(at(a)),
            PathSegment::LineTo(a) => path.line_to(at(a)),
            PathSegment::QuadTo(a, b) => path.quad_to(at(a), at(b)),
            PathSegment::CubicTo(a, b, c) => path.curve_to(at(a), at(b), at(c)),
            PathSegment::Close => path.close_path(),
        }
    }
    path
}

#[cfg(test)]
mod tests;
