//! A drawing's size, scale and ground on its display.

use std::collections::{BTreeSet, HashSet};

use kurbo::{Affine, Rect, Size, Vec2};
use mimic_model::display::{Display, LARGEST_SIDE};
use mimic_model::{Color, quote};

use super::context::{Context, WHOLE_FILE};
use super::item::{Body, Item, Paint, WIDEST_LINE, bounds_of};
use super::{Drawing, DrawingOptions, objects, simplify};
use crate::report::Fault;

/// A drawing without a scale takes a display unit for each of its own if its longer side is so.
const NATURAL_SIDES: std::ops::RangeInclusive<f64> = 100.0..=4096.0;
const SCREEN: Size = Size::new(1920.0, 1080.0);
const DARK_GROUND: Color = Color::hex(0x23282E);

pub fn lay_out(
    mut drawing: Drawing,
    options: &DrawingOptions,
    context: &mut Context,
) -> Result<Display, Fault> {
    if drawing.items.is_empty() {
        context.warn(WHOLE_FILE, "the drawing holds nothing to draw, so its display is empty");
    }
    let page = drawing.page.unwrap_or_else(|| extents(&drawing));
    let scale = options.scale.map_or_else(|| own_scale(&drawing, page, context), |scale| scale.0);
    let fit =
        Affine::scale_non_uniform(scale.x, scale.y) * Affine::translate(-page.origin().to_vec2());
    let margin =
        if drawing.page.is_some() { 0.0 } else { widest_line(&drawing.items, scale) / 2.0 };
    let corner = options.offset.0 + Vec2::new(margin, margin);
    drawing.items.iter_mut().for_each(|item| item.transform(fit.then_translate(corner)));

    let far = fit.transform_rect_bbox(page).inflate(margin, margin) + corner;
    let [width, height] = [far.x1, far.y1].map(|side| (side - 0.01).ceil().max(1.0));
    if !far.is_finite() || width.max(height) > LARGEST_SIDE.into() {
        return Err(Fault::whole(format!(
            "the display would be {width:.0} by {height:.0}, and a side is at most {LARGEST_SIDE}; \
            give a smaller --scale or --offset"
        )));
    }
    if options.simplify {
        let before = simplify::count(&drawing.items);
        simplify::simplify(&mut drawing.items);
        let after = simplify::count(&drawing.items);
        let message = format!(
            "simplified from {} to {} shapes, and from {} to {} segments",
            before.0, after.0, before.1, after.1
        );
        context.note(WHOLE_FILE, message);
    }
    note_missing_fonts(&drawing.items, context);
    Ok(Display {
        width: width as u32,
        height: height as u32,
        background: options.background.unwrap_or_else(|| ground(&drawing.items, context)),
        objects: objects::of(&drawing.items, Size::new(width, height), context)?,
        layers: drawing.layers,
        ..Display::default()
    })
}

/// What is hidden has a say only where nothing shows.
fn extents(drawing: &Drawing) -> Rect {
    let off = drawing.layers.iter().filter(|layer| layer.disabled);
    let off: HashSet<&String> = off.map(|layer| &layer.name).collect();
    let shown = drawing.items.iter().filter(|item| item.is_visible && !off.contains(&item.layer));
    let bounds = bounds_of(shown).or_else(|| bounds_of(&drawing.items)).unwrap_or_default();
    if bounds.size().max_side() > 1e-9 { bounds } else { bounds.inflate(100.0, 50.0) }
}

fn own_scale(drawing: &Drawing, page: Rect, context: &mut Context) -> Vec2 {
    let sides = if drawing.is_to_scale { 0.0..=LARGEST_SIDE.into() } else { NATURAL_SIDES };
    if sides.contains(&page.size().max_side()) {
        return Vec2::new(1.0, 1.0);
    }
    // Three digits, so that the user can give the same scale again.
    let exact = (SCREEN.width / page.width()).min(SCREEN.height / page.height()) * 0.99;
    let scale = format!("{exact:.2e}").parse().unwrap_or(exact);
    let message =
        format!("the drawing is scaled by {scale} to fit a screen; --scale sets another size");
    context.note(WHOLE_FILE, message);
    Vec2::new(scale, scale)
}

fn each_body(items: &[Item], mut look: impl FnMut(&Body)) {
    items.iter().for_each(|item| item.visit(&mut |item| look(&item.body)));
}

fn widest_line(items: &[Item], scale: Vec2) -> f64 {
    let mut widest = 0.0f64;
    each_body(items, |body| {
        if let Body::Shape(shape) = body
            && let Some(pen) = &shape.pen
        {
            widest = widest.max(pen.width * if pen.is_fixed { 1.0 } else { scale.x.max(scale.y) });
        }
    });
    widest.min(WIDEST_LINE)
}

/// White, unless nothing would show on it.
fn ground(items: &[Item], context: &mut Context) -> Color {
    let (mut has_white, mut has_other) = (false, false);
    let mut see = |color: Color| match color.0 {
        [.., 0] => {}
        [240..=255, 240..=255, 240..=255, _] => has_white = true,
        _ => has_other = true,
    };
    each_body(items, |body| match body {
        Body::Shape(shape) => {
            shape.pen.iter().for_each(|pen| see(pen.color));
            shape.fill.iter().for_each(|paint| match paint {
                Paint::Solid(color) => see(*color),
                _ => see(Color::BLACK),
            });
        }
        Body::Text(text) => see(text.color),
        Body::Image { .. } => see(Color::BLACK),
        Body::Group { .. } | Body::Placeholder { .. } => {}
    });
    if has_other || !has_white {
        return Color::WHITE;
    }
    context.note(
        WHOLE_FILE,
        "the drawing is all white, so its page is dark; --background sets another colour",
    );
    DARK_GROUND
}

fn note_missing_fonts(items: &[Item], context: &mut Context) {
    let mut seen = BTreeSet::new();
    each_body(items, |body| {
        if let Body::Text(text) = body
            && seen.insert(text.font.family.clone())
            && !text.font.is_available()
        {
            let family = quote(&text.font.family);
            let message =
                format!("the font {family} is not installed, so Liberation Sans stands in");
            context.note(WHOLE_FILE, message);
        }
    });
}
