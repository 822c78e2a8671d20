//! An entity's layer, colour, line type and weight: its own, its layer's or its block's.

use mimic_model::Color;
use mimic_model::display::{Cap, Join};

use super::record::{File, Groups};
use super::text::unescaped;
use crate::drawing::item::Pen;
use crate::report::Fault;

const COLOR_BY_BLOCK: i32 = 0;
const COLOR_BY_LAYER: i32 = 256;
const WEIGHT_BY_LAYER: i32 = -1;
const WEIGHT_BY_BLOCK: i32 = -2;
/// Weights are in hundredths of a millimetre.
const WEIGHTS_PER_PIXEL: f64 = 2540.0 / 96.0;

#[derive(Clone)]
pub struct Style {
    pub layer: String,
    pub color: Color,
    line_type: String,
    weight: i32,
}

impl Style {
    /// What is "by block" outside any block.
    pub fn outermost(ink: Color) -> Self {
        Self { layer: "0".to_owned(), color: ink, line_type: String::new(), weight: 0 }
    }

    /// `block` is the style of the insert that the entity is drawn for.
    pub fn of(
        entity: Groups<'_>,
        block: &Self,
        file: &File<'_>,
        ink: Color,
    ) -> Result<Self, Fault> {
        let name = match entity.word(8) {
            None | Some("" | "0") => &block.layer,
            Some(name) => name,
        };
        let layer = file.entry("LAYER", name);
        let color = match (entity.word(420), entity.integer(62, COLOR_BY_LAYER)?) {
            (None, COLOR_BY_BLOCK) => block.color,
            (None, COLOR_BY_LAYER) => own_color(layer, ink)?,
            _ => own_color(entity, ink)?,
        };
        let color = match entity.integer(440, 0)?.to_be_bytes() {
            [2, _, _, alpha] => color.faded(f64::from(alpha) / 255.0),
            _ => color,
        };
        let line_type = match entity.word(6).map(str::to_uppercase).as_deref() {
            None | Some("BYLAYER") => layer.word(6).unwrap_or_default().to_owned(),
            Some("BYBLOCK") => block.line_type.clone(),
            Some(own) => own.to_owned(),
        };
        let weight = match entity.integer(370, WEIGHT_BY_LAYER)? {
            WEIGHT_BY_LAYER => layer.integer(370, 0)?,
            WEIGHT_BY_BLOCK => block.weight,
            own => own,
        };
        Ok(Self { layer: unescaped(layer.word(2).unwrap_or(name)), color, line_type, weight })
    }

    pub fn solid_pen(&self) -> Pen {
        let width = (f64::from(self.weight.min(211)) / WEIGHTS_PER_PIXEL).max(1.0);
        Pen { is_fixed: true, cap: Cap::Round, join: Join::Round, ..Pen::new(self.color, width) }
    }

    pub fn pen(&self, entity: Groups<'_>, file: &File<'_>) -> Result<Pen, Fault> {
        let scale = (file.variable("$LTSCALE").number(40, 1.0)? * entity.number(48, 1.0)?).abs();
        let (_, dashes) = dashes(&file.entry("LTYPE", &self.line_type).numbers(49)?);
        Ok(Pen { dashes: dashes.iter().map(|length| length * scale).collect(), ..self.solid_pen() })
    }
}

/// A negative colour switches a layer off, and the first flag freezes it.
pub fn is_hidden(layer: Groups<'_>) -> bool {
    layer.integer(62, 7).is_ok_and(|color| color < 0) || layer.has_flag(70, 1) == Ok(true)
}

/// From dashes, dots (0) and gaps (below 0) to the gap before the first dash, and then lengths of
/// dash and gap in turn.
pub fn dashes(elements: &[f64]) -> (f64, Vec<f64>) {
    let runs = elements.chunk_by(|a, b| (*a < 0.0) == (*b < 0.0));
    let mut lengths: Vec<f64> = runs.map(|run| run.iter().sum::<f64>().abs()).take(64).collect();
    if lengths.len() < 2 {
        return (0.0, Vec::new());
    }
    let lead = if elements[0] < 0.0 { lengths.remove(0) } else { 0.0 };
    if lengths.len() % 2 == 1 {
        lengths.push(0.0);
    }
    lengths.iter_mut().rev().take(1).for_each(|gap| *gap += lead);
    (lead, lengths)
}

fn own_color(groups: Groups<'_>, ink: Color) -> Result<Color, Fault> {
    Ok(match groups.word(420) {
        Some(_) => Color::hex(groups.integer(420, 0)? as u32),
        None => indexed(groups.integer(62, 7)?.unsigned_abs()).unwrap_or(ink),
    })
}

/// The AutoCAD Color Index. 7 is black or white, whichever shows.
fn indexed(index: u32) -> Option<Color> {
    const FIRST: [u32; 6] = [0xFF0000, 0xFFFF00, 0x00FF00, 0x00FFFF, 0x0000FF, 0xFF00FF];
    const GREYS: [u32; 6] = [0x33, 0x5B, 0x84, 0xAD, 0xD6, 0xFF];
    const SHADES: [f64; 5] = [255.0, 165.0, 127.0, 76.0, 38.0];
    Some(match index {
        1..=6 => Color::hex(FIRST[index as usize - 1]),
        8 => Color::hex(0x808080),
        9 => Color::hex(0xC0C0C0),
        // 24 hues, each in five shades that are vivid and pale in turn.
        10..=249 => {
            let sixths = f64::from(index / 10 - 1) / 4.0;
            let saturation = if index.is_multiple_of(2) { 1.0 } else { 0.5 };
            let [red, green, blue] = [5.0, 3.0, 1.0].map(|phase: f64| {
                let at = (phase + sixths) % 6.0;
                let lack = saturation * at.min(4.0 - at).clamp(0.0, 1.0);
                (SHADES[index as usize % 10 / 2] * (1.0 - lack)) as u8
            });
            Color([red, green, blue, 255])
        }
        250..=255 => Color::hex(GREYS[index as usize - 250] * 0x010101),
        _ => return None,
    })
}
