//! Pictures of what objects cannot express: a pattern's tile, a filter, a mask.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use kurbo::{Affine, Rect, Size};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Group, Node, Pattern};

use super::{affine, rect};
use crate::drawing::context::{self, Context};
use crate::drawing::geometry::{axes, onto};
use crate::drawing::item::{Body, Item, Paint};

/// Pixels for each display unit, so that a picture bears some zoom.
const TILE_DETAIL: f64 = 4.0;
const EFFECT_DETAIL: f64 = 2.0;
const LARGEST_SIDE: f64 = 2048.0;

/// The files painted so far, by the pattern's address, the size and the opacity.
pub type PaintedTiles = HashMap<(usize, [u32; 3]), String>;

/// `place` leads from the coordinates of the shape that the pattern fills to the page.
pub fn tiles(
    pattern: &Arc<Pattern>,
    place: Affine,
    opacity: f32,
    painted: &mut PaintedTiles,
    context: &mut Context,
) -> Option<Paint> {
    let tile = rect(pattern.rect().to_rect());
    let place = place * affine(pattern.transform()) * onto(tile);
    let (across, down) = axes(place);
    // Powers of two halve without a seam when the scene shrinks them.
    let pixels = |length: f64| (length * TILE_DETAIL).log2().ceil().exp2().clamp(1.0, LARGEST_SIDE);
    let size = Size::new(pixels(across.length()), pixels(down.length()));
    let to_pixels =
        Affine::scale_non_uniform(size.width / tile.width(), size.height / tile.height());
    let key =
        (Arc::as_ptr(pattern).addr(), [size.width as u32, size.height as u32, opacity.to_bits()]);
    let file = painted
        .get(&key)
        .cloned()
        .or_else(|| paint(&as_node(pattern.root()), to_pixels, size, opacity, context))?;
    painted.insert(key, file.clone());
    Some(Paint::Tiles { file, place: place * onto(size.to_rect()).inverse() })
}

/// The part of `group` that is on the page, as an image. `outer` places its parent.
pub fn effect(group: &Group, outer: Affine, page: Rect, context: &mut Context) -> Option<Item> {
    let own = rect(group.layer_bounding_box()?.to_rect());
    let area =
        (outer * affine(group.transform())).transform_rect_bbox(own).intersect(page).expand();
    // A small drawing is a symbol, and will be enlarged.
    let wanted = EFFECT_DETAIL.max(512.0 / page.size().max_side());
    let size = (area.size() * wanted.min(LARGEST_SIDE / area.size().max_side())).ceil();
    let to_pixels = onto(size.to_rect()) * onto(area).inverse() * outer;
    let file = paint(&as_node(group), to_pixels, size, 1.0, context)?;
    Some(Body::Image { file, place: onto(area) }.into())
}

fn as_node(group: &Group) -> Node {
    Node::Group(Box::new(group.clone()))
}

/// Returns the name of the image's file.
pub fn paint(
    node: &Node,
    to_pixels: Affine,
    size: Size,
    opacity: f32,
    context: &mut Context,
) -> Option<String> {
    let (width, height) = (size.width as u32, size.height as u32);
    let mut pixmap =
        context.affords_pixels(width, height).then(|| Pixmap::new(width, height))??;
    let [a, b, c, d, e, f] = to_pixels.as_coeffs().map(|number| number as f32);
    if let Some(bounds) = node.abs_layer_bounding_box() {
        // resvg moves the node's corner to the origin, which this undoes.
        let transform = Transform::from_row(a, b, c, d, e, f).pre_translate(bounds.x(), bounds.y());
        // Its rasteriser panics on lines of absurd width, which must not lose the whole drawing.
        let render = || resvg::render_node(node, transform, &mut pixmap.as_mut());
        catch_unwind(AssertUnwindSafe(render)).ok()?;
    }
    let mut picture = image::RgbaImage::from_raw(width, height, pixmap.take_demultiplied())?;
    if opacity < 1.0 {
        picture
            .pixels_mut()
            .for_each(|pixel| pixel[3] = (f32::from(pixel[3]) * opacity).round() as u8);
    }
    Some(context.add_image(&context::png(&picture).ok()?, "png"))
}
