//! DXF drawings, as seen from above.

mod blocks;
mod curves;
mod entities;
mod hatch;
mod pairs;
mod record;
mod spline;
mod style;
mod text;

use std::collections::{BTreeSet, HashSet};

use kurbo::Affine;
use mimic_model::display::Layer;
use mimic_model::{Color, quote};

use entities::Converter;
pub use pairs::{is_binary, is_text};
use record::{File, Record};
use style::Style;

use crate::Options;
use crate::drawing::Drawing;
use crate::drawing::context::{Context, WHOLE_FILE};
use crate::drawing::item::Item;
use crate::report::Fault;

/// In a message.
const MOST_LISTED_LAYERS: usize = 50;

pub fn read(bytes: &[u8], options: &Options, context: &mut Context) -> Result<Drawing, Fault> {
    let code_page = options.encoding.or_else(|| pairs::declared_code_page(bytes));
    let text;
    let pairs = if is_binary(bytes) {
        pairs::of_binary(bytes, code_page)?
    } else {
        text = context.accept(crate::read::text::decode(bytes, code_page))?;
        pairs::of_text(&text)?
    };
    let file = File::new(&pairs);
    let entities = shown_space(&file, context);
    blocks::check_expansion(&entities, &file)?;

    let wanted: Vec<&str> = options.drawing.layers.iter().map(|name| name.trim()).collect();
    let ink = ink_on(options.drawing.background.unwrap_or(Color::WHITE));
    let mut converter = Converter {
        file: &file,
        chosen_layers: wanted.iter().map(|name| name.to_uppercase()).collect(),
        seen_layers: BTreeSet::new(),
        ink,
        open_blocks: Vec::new(),
        context,
    };
    let mut items = Vec::new();
    for entity in entities {
        items.extend(converter.entity(entity, &Style::outermost(ink))?);
    }
    items.iter_mut().for_each(|item| item.transform(Affine::FLIP_Y));
    check_choice(&wanted, &converter.seen_layers, converter.context)?;
    Ok(Drawing { layers: layers(&items, &file, wanted.is_empty()), items, ..Drawing::default() })
}

fn ink_on(Color([red, green, blue, alpha]): Color) -> Color {
    let is_dark = alpha > 127 && u16::from(red) + 2 * u16::from(green) + u16::from(blue) < 512;
    if is_dark { Color::WHITE } else { Color::BLACK }
}

/// The model, or the paper where there is no model.
fn shown_space<'a>(file: &'a File<'a>, context: &mut Context) -> Vec<&'a Record<'a>> {
    let (paper, model): (Vec<_>, Vec<_>) =
        file.entities.iter().partition(|entity| entity.groups.word(67) == Some("1"));
    if model.is_empty() {
        return paper;
    }
    let layouts = file.blocks.iter().filter(|(name, _)| name.starts_with("*PAPER_SPACE"));
    let on_paper = paper.into_iter().chain(layouts.flat_map(|(_, layout)| &layout.entities));
    if let Some(line) =
        on_paper.filter(|entity| entity.kind != "VIEWPORT").map(|entity| entity.line).min()
    {
        context.note(line, "the model is imported, and what is on its paper layouts is not");
    }
    model
}

fn check_choice(
    wanted: &[&str],
    seen: &BTreeSet<String>,
    context: &mut Context,
) -> Result<(), Fault> {
    let known: HashSet<String> = seen.iter().map(|name| name.to_uppercase()).collect();
    let missing: Vec<_> = wanted
        .iter()
        .filter(|name| !known.contains(&name.to_uppercase()))
        .map(|name| quote(name))
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    let listed: Vec<_> = seen.iter().take(MOST_LISTED_LAYERS).map(|name| quote(name)).collect();
    let message = format!(
        "nothing is on the layer {}; give --layers some of {}",
        missing.join(" or "),
        listed.join(", ")
    );
    if missing.len() == wanted.len() {
        return Err(Fault::whole(message));
    }
    context.warn(WHOLE_FILE, message);
    Ok(())
}

/// In the order of their first use, which keeps most of what lies on top there. A layer that was
/// asked for by name is shown, even if the file has it off.
fn layers(items: &[Item], file: &File<'_>, may_hide: bool) -> Vec<Layer> {
    const IS_LOCKED: i32 = 4;
    let mut seen = HashSet::new();
    let layer = |item: &Item| {
        let entry = file.entry("LAYER", &item.layer);
        Layer {
            name: item.layer.clone(),
            disabled: may_hide && style::is_hidden(entry),
            locked: entry.has_flag(70, IS_LOCKED) == Ok(true),
            ..Layer::default()
        }
    };
    items.iter().filter(|item| seen.insert(&item.layer)).map(layer).collect()
}

#[cfg(test)]
mod tests;
