//! From entities to items, through the blocks that they insert.

use std::collections::BTreeSet;

use kurbo::{Affine, Rect, Size};
use mimic_model::display::FillRule;
use mimic_model::{Color, quote};

use super::record::{File, Record};
use super::style::{self, Style};
use super::{blocks, curves, hatch, spline, text};
use crate::drawing::context::Context;
use crate::drawing::geometry::polyline;
use crate::drawing::item::{Body, Item, Paint, Pen};
use crate::limits;
use crate::report::Fault;

pub struct Converter<'a> {
    pub file: &'a File<'a>,
    /// In upper case. Empty means all.
    pub chosen_layers: Vec<String>,
    /// All that entities are on, chosen or not.
    pub seen_layers: BTreeSet<String>,
    /// Colour 7.
    pub ink: Color,
    pub open_blocks: Vec<String>,
    pub context: &'a mut Context,
}

enum Trouble {
    Unsupported(String),
    Damaged(Fault),
    /// Ends the whole file.
    TooMuch(Fault),
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Damaged(fault)
    }
}

impl Converter<'_> {
    /// `block` is the style of the insert that it is drawn for.
    pub fn entity(&mut self, entity: &Record<'_>, block: &Style) -> Result<Option<Item>, Fault> {
        self.context.spend(entity.line, entity.groups.0.len() / 4 + entity.followers.len())?;
        let style = Style::of(entity.groups, block, self.file, self.ink);
        let layer = style.as_ref().unwrap_or(block).layer.clone();
        let is_chosen =
            self.chosen_layers.is_empty() || self.chosen_layers.contains(&layer.to_uppercase());
        self.seen_layers.insert(layer.clone());
        // A block's members may be on a chosen layer, though its insert is not.
        if !is_chosen && entity.kind != "INSERT" {
            return Ok(None);
        }
        let converted = style.map_err(Trouble::from).and_then(|style| {
            let mut item = self.convert(entity, &style)?;
            let is_on_hidden_layer = style.layer != block.layer
                && style::is_hidden(self.file.entry("LAYER", &style.layer));
            if entity.groups.has_flag(60, 1)?
                || (is_on_hidden_layer
                    && self.chosen_layers.is_empty()
                    && !self.open_blocks.is_empty())
            {
                item.iter_mut().for_each(|item| item.is_visible = false);
            }
            Ok(item)
        });
        let mut item = match converted {
            Ok(item) => item,
            Err(Trouble::TooMuch(fault)) => return Err(fault),
            Err(_) if !is_chosen => None,
            Err(Trouble::Unsupported(what)) => {
                self.context.warn(entity.line, format!("{what} is not supported, so a placeholder stands in; explode it in the CAD program"));
                Some(placeholder(entity))
            }
            Err(Trouble::Damaged(Fault { line, message })) => {
                let message = format!(
                    "{}: {message}; a placeholder stands in until it is mended",
                    entity.kind
                );
                self.context.error(line.unwrap_or(entity.line), message);
                Some(placeholder(entity))
            }
        };
        if let Some(item) = &mut item {
            item.layer = match &item.body {
                Body::Group { members, .. } if !is_chosen => {
                    members.first().map_or(layer, |first| first.layer.clone())
                }
                _ => layer,
            };
        }
        Ok(item)
    }

    fn convert(&mut self, entity: &Record<'_>, style: &Style) -> Result<Option<Item>, Trouble> {
        const IS_MESH: i32 = 16 | 64;
        const IS_CONSTANT: i32 = 2;
        let (groups, file) = (entity.groups, self.file);
        let pen = style.pen(groups, file)?;
        let stroked = |path| vec![Item::stroked(path, pen.clone())];
        let items = match &*entity.kind {
            "LINE" => stroked(polyline(&[groups.point(10)?, groups.point(11)?], false)),
            "CIRCLE" | "ARC" => stroked(curves::arc(groups)?),
            "ELLIPSE" => stroked(curves::ellipse(groups)?),
            "SPLINE" | "HELIX" => stroked(spline::read(groups, 71, 41, entity.line)?),
            "3DFACE" => stroked(curves::corners(groups, [10, 11, 12, 13])?),
            "POLYLINE" if groups.has_flag(70, IS_MESH)? => {
                return Err(Trouble::Unsupported("a POLYLINE mesh".to_owned()));
            }
            "POLYLINE" | "LWPOLYLINE" => curves::any_polyline(entity, pen)?,
            "SOLID" | "TRACE" => {
                let path = groups.plane()? * curves::corners(groups, [10, 11, 13, 12])?;
                vec![Item::filled(path, Paint::Solid(style.color), FillRule::NonZero)]
            }
            "LEADER" => {
                let dimensions = file.entry("DIMSTYLE", groups.word(3).unwrap_or_default());
                // An entity overrides a setting by giving its code and then its value.
                let setting = |code, default| {
                    let mut overrides = entity
                        .extended
                        .split(1070)
                        .filter(|each| each.integer(1070, 0) == Ok(code));
                    overrides
                        .next()
                        .unwrap_or_default()
                        .number(1040, dimensions.number(code, default)?)
                };
                let scale = Some(setting(40, 1.0)?).filter(|&scale| scale > 0.0);
                curves::leader(groups, setting(41, 2.5)? * scale.unwrap_or(1.0), pen)?
            }
            // The points that dimensions are measured between are never plotted.
            "POINT" if style.layer.eq_ignore_ascii_case("DEFPOINTS") => Vec::new(),
            "POINT" => {
                let dot = polyline(&[groups.point(10)?; 2], false);
                vec![Item::stroked(dot, Pen { width: pen.width.max(2.0), ..style.solid_pen() })]
            }
            "HATCH" => {
                let items = hatch::read(entity, style, self.context)?;
                let segments = items.iter().map(Item::segments).sum();
                self.context.spend(entity.line, segments).map_err(Trouble::TooMuch)?;
                items
            }
            // An insert brings the values of the others.
            "ATTDEF" if !groups.has_flag(70, IS_CONSTANT)? && !self.open_blocks.is_empty() => {
                Vec::new()
            }
            "ATTRIB" | "ATTDEF" => {
                let name = text::unescaped(groups.word(2).unwrap_or_default());
                let is_visible = !groups.has_flag(70, 1)?;
                let words = text::single_line(entity, style.color, file)?.pop();
                Vec::from_iter(words.map(|item| Item { name, is_visible, ..item }))
            }
            "TEXT" => text::single_line(entity, style.color, file)?,
            "MTEXT" => text::paragraphs(entity, style.color, file, self.context)?,
            "INSERT" | "ACAD_TABLE" => return self.insert(entity, style),
            "DIMENSION" | "ARC_DIMENSION" | "LARGE_RADIAL_DIMENSION"
                if file.blocks.contains_key(&entity.key()) =>
            {
                let place = Affine::translate(groups.vector(12)?);
                return Ok(group(self.block(entity, style, place)?));
            }
            "VIEWPORT" => Vec::new(),
            other => return Err(Trouble::Unsupported(format!("the entity {}", quote(other)))),
        };
        Ok(Item::joined(items))
    }

    fn insert(&mut self, entity: &Record<'_>, style: &Style) -> Result<Option<Item>, Trouble> {
        let groups = entity.groups;
        let origin =
            groups.plane()? * Affine::rotate(groups.angle(50)?).then_translate(groups.vector(10)?);
        let scale = Affine::scale_non_uniform(groups.number(41, 1.0)?, groups.number(42, 1.0)?);
        let (spacing, [columns, rows]) =
            ((groups.number(44, 0.0)?, groups.number(45, 0.0)?), blocks::grid(entity));
        let mut members = Vec::new();
        for at in 0..columns.saturating_mul(rows) {
            let cell = Affine::translate((
                spacing.0 * (at % columns) as f64,
                spacing.1 * (at / columns) as f64,
            ));
            let copy = self.block(entity, style, origin * cell * scale)?;
            match (columns, rows) {
                (1, 1) => members = copy,
                _ => members.extend(group(copy)),
            }
        }
        for attribute in &entity.followers {
            members.extend(self.member(attribute, style, &entity.key())?);
        }
        // Blocks that the CAD program made for itself start with a star.
        let name = groups.word(2).filter(|name| !name.starts_with('*')).unwrap_or_default();
        Ok(group(members).map(|item| Item { name: text::unescaped(name), ..item }))
    }

    fn member(
        &mut self,
        entity: &Record<'_>,
        style: &Style,
        block: &str,
    ) -> Result<Option<Item>, Trouble> {
        self.open_blocks.push(block.to_owned());
        let item = self.entity(entity, style);
        self.open_blocks.pop();
        item.map_err(Trouble::TooMuch)
    }

    /// The entities of the block that `entity` names, with its base point at the origin of `place`.
    fn block(
        &mut self,
        entity: &Record<'_>,
        style: &Style,
        place: Affine,
    ) -> Result<Vec<Item>, Trouble> {
        const IS_EXTERNAL: i32 = 4;
        self.context.spend(entity.line, 0).map_err(Trouble::TooMuch)?;
        let (key, name) = (entity.key(), quote(entity.groups.word(2).unwrap_or_default()));
        let fault =
            |cause: &str| Err(Fault::at(entity.line, format!("the block {name} {cause}")).into());
        let Some(block) = self.file.blocks.get(&key) else { return fault("is not in the file") };
        if self.open_blocks.contains(&key) {
            return fault("contains itself");
        } else if self.open_blocks.len() >= limits::BLOCK_DEPTH {
            return fault(&format!("is nested more than {} deep", limits::BLOCK_DEPTH));
        } else if block.head.groups.has_flag(70, IS_EXTERNAL)? {
            return Err(Trouble::Unsupported(format!("the reference to the drawing {name}")));
        }
        let place = place * Affine::translate(-block.head.groups.vector(10)?);
        let mut members = Vec::new();
        for member in &block.entities {
            members.extend(self.member(member, style, &key)?);
        }
        members.iter_mut().for_each(|member| member.transform(place));
        Ok(members)
    }
}

/// In the layer of its first member.
fn group(members: Vec<Item>) -> Option<Item> {
    let layer = members.first()?.layer.clone();
    Some(Item { layer, ..Item::group(members) })
}

fn placeholder(entity: &Record<'_>) -> Item {
    let groups = entity.followers.first().unwrap_or(entity).groups;
    let at = groups.word(10).and_then(|_| groups.point(10).ok());
    Item::placeholder(
        at.map(|at| Rect::from_origin_size(at, Size::ZERO)),
        &entity.kind,
        &entity.source(),
    )
}
