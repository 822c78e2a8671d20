//! Which tags an object stands for, and where the objects are that an operator can use.

use kurbo::{Point, Rect};
use mimic_model::TagPath;
use mimic_model::display::{Kind, Trigger};

use super::Scene;

impl Scene {
    /// By position. A symbol stands for the tags of all its parts.
    fn tags_of(&self, index: usize) -> Vec<usize> {
        let (mut positions, is_symbol) = (Vec::new(), self.kind(index) == Kind::Symbol);
        let parts = &self.nodes[index..if is_symbol { self.nodes[index].end } else { index + 1 }];
        for binding in parts.iter().flat_map(|part| &self.bindings[part.bindings.clone()]) {
            binding.rule.iter().for_each(|rule| {
                rule.each_wire(&mut |wire| {
                    let new = self.inputs.position_of(wire).filter(|at| !positions.contains(at));
                    positions.extend(new)
                })
            });
        }
        positions
    }

    /// The nearest symbol that it is part of, or else itself.
    fn equipment_of(&self, index: usize) -> usize {
        self.lineage(index)
            .find(|&outer| outer > 0 && self.kind(outer) == Kind::Symbol)
            .unwrap_or(index)
    }

    /// Those of the topmost equipment at `pixel` that has any.
    pub fn tags_at(&self, pixel: Point) -> Vec<TagPath> {
        let under = (1..self.nodes.len()).rev().filter(|&index| self.is_on(index, pixel));
        let found =
            under.map(|index| self.tags_of(self.equipment_of(index))).find(|tags| !tags.is_empty());
        found.into_iter().flatten().map(|position| self.tags()[position].clone()).collect()
    }

    fn area_of(&self, index: usize) -> Option<Rect> {
        let node = &self.nodes[index];
        node.is_visible.then(|| node.transform.transform_rect_bbox(node.frame))
    }

    /// In pixels: the equipment that shows a tag for which `is_wanted` holds, each with that tag.
    pub fn areas_showing(&self, is_wanted: impl Fn(&TagPath) -> bool) -> Vec<(Rect, &TagPath)> {
        let wanted = self.tags().iter().enumerate().filter(|(_, path)| is_wanted(path));
        let readers = wanted.flat_map(|(position, path)| {
            let nodes =
                self.inputs.readers_of(position).map(|&binding| self.bindings[binding].node);
            nodes.map(move |node| (self.equipment_of(node), path))
        });
        let found: std::collections::BTreeMap<_, _> = readers.collect();
        found.into_iter().filter_map(|(index, path)| Some((self.area_of(index)?, path))).collect()
    }

    /// In pixels: the objects that answer the pointer now.
    pub fn clickable_areas(&mut self) -> Vec<Rect> {
        let has_actions = |index: &usize| {
            self.nodes[*index].is_visible && !self.props(*index).object.actions.is_empty()
        };
        let mut offered: Vec<_> = (0..self.nodes.len()).filter(has_actions).collect();
        offered.retain(|&index| {
            self.offer(index).actions.iter().any(|action| action.on != Trigger::Key)
        });
        offered.into_iter().filter_map(|index| self.area_of(index)).collect()
    }
}
