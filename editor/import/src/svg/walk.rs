//! From usvg's tree to items: groups, clips, effects and images.

use kurbo::{Affine, BezPath, Rect, Shape, Size};
use mimic_model::display::FillRule;
use resvg::usvg::{self, BlendMode, ClipPath, Group, ImageKind, Node};

use super::survey::{Notes, authored};
use super::{affine, bezier, paint, raster, rect, text};
use crate::drawing::Effects;
use crate::drawing::context::Context;
use crate::drawing::geometry::{onto, outline, wound_clockwise};
use crate::drawing::item::{Body, Item};
use crate::report::Fault;

pub struct Walk<'a> {
    pub notes: Notes,
    pub page: Rect,
    pub effects: Effects,
    pub tiles: raster::PaintedTiles,
    pub context: &'a mut Context,
}

impl Walk<'_> {
    /// `place` leads from inside `group` to the page. `line` serves for members that have none.
    pub fn members(
        &mut self,
        group: &Group,
        place: Affine,
        line: usize,
    ) -> Result<Vec<Item>, Fault> {
        let mut items = Vec::new();
        for node in group.children() {
            items.append(&mut self.node(node, place, line)?);
        }
        Ok(items)
    }

    fn node(&mut self, node: &Node, place: Affine, line: usize) -> Result<Vec<Item>, Fault> {
        let line = self.line_of(node).unwrap_or(line);
        self.context.spend(line, 0)?;
        let note = self.notes.get(node.id());
        let is_hidden = note.is_some_and(|note| note.is_hidden);
        let name = authored(node.id());
        let (items, is_visible) = match (node, note.and_then(|note| note.stands_for.as_ref())) {
            (Node::Path(path), Some((label, source))) => {
                let area = place.transform_rect_bbox(rect(path.data().bounds()));
                (vec![Item::placeholder(Some(area), label, source)], true)
            }
            (Node::Path(path), None) if path.fill().is_none() && path.stroke().is_none() => {
                (if name.is_empty() { Vec::new() } else { self.path(path, place, line)? }, true)
            }
            (Node::Path(path), None) => (self.path(path, place, line)?, path.is_visible()),
            (Node::Group(group), _) => (self.group(group, place, line)?, true),
            (Node::Text(words), _) => (self.text(words, place, line)?, true),
            (Node::Image(image), _) => (self.image(node, image, place, line)?, image.is_visible()),
        };
        // usvg wraps an element in a group of its own for a transform, which is baked in here.
        if node.id().is_empty() && matches!(node, Node::Group(_)) {
            return Ok(items);
        }
        let mut item = match Item::joined(items) {
            Some(item) if item.name.is_empty() || name.is_empty() => item,
            Some(named) => Item::group(vec![named]),
            None => return Ok(Vec::new()),
        };
        item.name.push_str(name);
        item.is_visible &= is_visible && !is_hidden;
        Ok(vec![item])
    }

    fn line_of(&self, node: &Node) -> Option<usize> {
        match node {
            Node::Group(group) if group.id().is_empty() => self.line_of(group.children().first()?),
            _ => self.notes.get(node.id()).map(|note| note.line),
        }
    }

    fn group(&mut self, group: &Group, outer: Affine, line: usize) -> Result<Vec<Item>, Fault> {
        let place = outer * affine(group.transform());
        let has_effect = group.mask().is_some() || !group.filters().is_empty();
        let effects = self.effects;
        let picture = (has_effect && effects == Effects::Picture)
            .then(|| raster::effect(group, outer, self.page, self.context))
            .flatten();
        // The picture has the effects of the members in it.
        self.effects = if picture.is_some() { Effects::Drop } else { effects };
        let remarks = picture.is_some().then(|| std::mem::take(&mut self.context.remarks));
        let members = self.members(group, place, line);
        self.effects = effects;
        if let Some(remarks) = remarks {
            self.context.remarks = remarks;
        }
        let items = self.held_together(group, members?, place, line)?;

        if group.blend_mode() != BlendMode::Normal {
            let message = format!(
                "the blend mode {} is not supported, and is drawn as normal",
                group.blend_mode()
            );
            self.context.warn(line, message);
        }
        let effect = if group.mask().is_some() { "mask" } else { "filter" };
        let Some(picture) = picture else {
            if has_effect {
                self.context.warn(
                    line,
                    format!("a {effect} is not supported; its objects are drawn without it"),
                );
            }
            return Ok(items);
        };
        let message = format!(
            "a {effect} is not supported; a picture shows it and its objects are hidden, unless --effects drop is given"
        );
        self.context.warn(line, message);
        let hidden = Item::joined(items).map(|item| Item { is_visible: false, ..item });
        Ok(vec![Item::group([picture].into_iter().chain(hidden).collect())])
    }

    /// `members` with the clips and the opacity of their group.
    fn held_together(
        &mut self,
        group: &Group,
        mut members: Vec<Item>,
        place: Affine,
        line: usize,
    ) -> Result<Vec<Item>, Fault> {
        if members.is_empty() {
            return Ok(members);
        }
        let opacity = f64::from(group.opacity().get());
        if opacity < 1.0 && members.len() > 1 {
            self.context.note(line, "a group's opacity fades each member, so those that overlap show through each other");
        }
        let mut clips = Vec::new();
        if let Some(clip) = group.clip_path() {
            self.clips(clip, place, line, &mut clips)?;
        }
        let is_image = matches!(group.children(), [Node::Image(_)]);
        if clips.is_empty() && !group.id().is_empty() && !is_image {
            members = vec![Item::group(members)];
        }
        for clip in clips {
            if clip.is_empty() {
                self.context.note(line, "an empty clip hides its objects");
            }
            members = vec![Item { is_visible: !clip.is_empty(), ..Item::clipped(clip, members) }];
        }
        members.iter_mut().for_each(|member| member.opacity *= opacity);
        Ok(members)
    }

    /// Adds the areas whose overlap is `clip`.
    fn clips(
        &mut self,
        clip: &ClipPath,
        place: Affine,
        line: usize,
        all: &mut Vec<BezPath>,
    ) -> Result<(), Fault> {
        let mut area = BezPath::new();
        self.add_to_clip(clip.root(), place * affine(clip.transform()), line, &mut area, all)?;
        all.push(area);
        clip.clip_path().map_or(Ok(()), |outer| self.clips(outer, place, line, all))
    }

    fn add_to_clip(
        &mut self,
        group: &Group,
        place: Affine,
        line: usize,
        area: &mut BezPath,
        all: &mut Vec<BezPath>,
    ) -> Result<(), Fault> {
        for node in group.children() {
            match node {
                Node::Path(path) if path.is_visible() => {
                    self.context.spend(line, path.data().len())?;
                    let rule =
                        path.fill().map_or(FillRule::NonZero, |fill| paint::rule(fill.rule()));
                    area.extend(wound_clockwise(&bezier(path.data(), place), rule));
                }
                Node::Text(text) => self.add_to_clip(text.flattened(), place, line, area, all)?,
                Node::Group(inner) => {
                    let place = place * affine(inner.transform());
                    match inner.clip_path() {
                        Some(clip) if group.children().len() == 1 => {
                            self.clips(clip, place, line, all)?
                        }
                        Some(_) => {
                            self.context.warn(line, "a clip on one part of a clip path is ignored")
                        }
                        None => {}
                    }
                    self.add_to_clip(inner, place, line, area, all)?;
                }
                Node::Path(_) | Node::Image(_) => {}
            }
        }
        Ok(())
    }

    fn text(&mut self, words: &usvg::Text, place: Affine, line: usize) -> Result<Vec<Item>, Fault> {
        match text::editable(words, place) {
            Ok(items) => Ok(items),
            Err(why) => {
                self.context.note(
                    line,
                    format!("text that {why} becomes outlines, whose words cannot be edited"),
                );
                self.members(words.flattened(), place, line)
            }
        }
    }

    fn image(
        &mut self,
        node: &Node,
        image: &usvg::Image,
        place: Affine,
        line: usize,
    ) -> Result<Vec<Item>, Fault> {
        let size = Size::new(image.size().width().into(), image.size().height().into());
        let frame = place * outline(size.to_rect());
        let file = match image.kind() {
            ImageKind::SVG(tree) => {
                // Its ids are not those of the drawing around it.
                let notes = std::mem::take(&mut self.notes);
                let members = self.members(tree.root(), place, line);
                self.notes = notes;
                return Ok(vec![Item::clipped(frame, members?)]);
            }
            ImageKind::PNG(bytes) => Some(self.context.add_image(bytes, "png")),
            ImageKind::JPEG(bytes) => Some(self.context.add_image(bytes, "jpg")),
            ImageKind::GIF(_) | ImageKind::WEBP(_) => {
                raster::paint(node, Affine::IDENTITY, size, 1.0, self.context)
            }
        };
        Ok(vec![match file {
            Some(file) => Body::Image { file, place: place * onto(size.to_rect()) }.into(),
            None => {
                self.context
                    .warn(line, "an image is too large, so a placeholder stands in; shrink it");
                Item::placeholder(Some(frame.bounding_box()), "image", "")
            }
        }])
    }
}
