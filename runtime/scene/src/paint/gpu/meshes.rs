//! Triangles for outlines. Everything that shares an outline shares its mesh.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use kurbo::{Affine, PathEl, Point};
use lyon::tessellation::{BuffersBuilder, FillOptions, FillTessellator, FillVertex, VertexBuffers};
use mimic_model::display::FillRule;

use crate::draw::{Outline, scale_of};

/// In pixels, at the top of a mesh's range of scales.
const FLATNESS: f32 = 0.08;

pub(super) type Mesh = VertexBuffers<Point, u32>;

#[derive(Default)]
pub(super) struct Meshes {
    /// By outline, and by the power of two that its scale rounds up to.
    cached: HashMap<(u64, i32), (Weak<Outline>, Arc<Mesh>)>,
    size_after_sweep: usize,
    tessellator: FillTessellator,
}

impl Meshes {
    /// In the outline's own coordinates, fine enough for `transform`.
    pub(super) fn get(&mut self, outline: &Arc<Outline>, transform: Affine) -> Arc<Mesh> {
        let octave = (scale_of(transform).log2().ceil() as i32).clamp(-16, 24);
        let make = || {
            (
                Arc::downgrade(outline),
                Arc::new(tessellate(&mut self.tessellator, outline, 2f64.powi(octave))),
            )
        };
        self.cached.entry((outline.id, octave)).or_insert_with(make).1.clone()
    }

    /// Drops the meshes of outlines that are gone, now and then.
    pub(super) fn sweep(&mut self) {
        if self.cached.len() > 2 * self.size_after_sweep + 1024 {
            self.cached.retain(|_, (outline, _)| outline.strong_count() > 0);
            self.size_after_sweep = self.cached.len();
        }
    }
}

fn tessellate(tessellator: &mut FillTessellator, outline: &Outline, scale: f64) -> Mesh {
    // lyon works in f32, so it gets pixels from the outline's own corner.
    let to_pixels = Affine::scale(scale) * Affine::translate(-outline.bounds.origin().to_vec2());
    let point = |point: Point| lyon::math::point(point.x as f32, point.y as f32);
    let mut builder = lyon::path::Path::svg_builder();
    kurbo::flatten(
        outline.path.iter().map(|element| to_pixels * element),
        FLATNESS.into(),
        |element| match element {
            PathEl::MoveTo(to) => drop(builder.move_to(point(to))),
            PathEl::LineTo(to) => drop(builder.line_to(point(to))),
            _ => builder.close(),
        },
    );
    let options = if outline.rule == FillRule::EvenOdd {
        FillOptions::even_odd()
    } else {
        FillOptions::non_zero()
    };
    let (mut mesh, back) = (Mesh::new(), to_pixels.inverse());
    let corner = |vertex: FillVertex<'_>| {
        back * Point::new(vertex.position().x.into(), vertex.position().y.into())
    };
    match tessellator.tessellate_path(
        &builder.build(),
        &options.with_tolerance(0.01),
        &mut BuffersBuilder::new(&mut mesh, corner),
    ) {
        Ok(()) => mesh,
        // Only coordinates beyond f32 fail, and those are far outside any window.
        Err(_) => Mesh::new(),
    }
}
