//! Order, groups, alignment, locks, copies and deleting.

use std::collections::HashSet;

use kurbo::{Affine, Rect, Vec2};
use mimic_model::display::{DEEPEST_NESTING, Kind, Object, ObjectId, Prop};

use super::transform::{shift, tidy_point};
use super::{Edit, tree};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    Front,
    Forward,
    Backward,
    Back,
}

/// Whether it is across, and where in a box: 0, ½ or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge(pub(crate) bool, pub(crate) f64);

impl Edge {
    fn of(self, area: Rect) -> f64 {
        if self.0 { area.x0 + area.width() * self.1 } else { area.y0 + area.height() * self.1 }
    }

    fn along(self, distance: f64) -> Vec2 {
        if self.0 { Vec2::new(distance, 0.0) } else { Vec2::new(0.0, distance) }
    }
}

impl Edit<'_> {
    pub(crate) fn delete(&mut self) {
        let gone = self.sheet.movable();
        self.change("Delete", |display| tree::remove(display, &gone));
    }

    pub(crate) fn duplicate(&mut self) {
        let (tops, step) = (
            self.sheet.selected().cloned().collect::<Vec<_>>(),
            f64::from(self.sheet.display.grid.max(4)),
        );
        self.insert(
            "Duplicate",
            tree::with_members(&self.sheet.display, &tops),
            Vec2::new(step, step),
        );
    }

    /// Adds objects in front, moved `by`, and selects them. They go into the group that is entered, if they can.
    pub(super) fn insert(&mut self, step: &str, mut objects: Vec<Object>, by: Vec2) {
        let ids: HashSet<_> = objects.iter().map(|object| object.id).collect();
        let is_top = |object: &Object| !object.parent.is_some_and(|parent| ids.contains(&parent));
        let holder = objects.first().map_or(Kind::Group, |first| first.kind.holder());
        let parent = self
            .sheet
            .entered
            .filter(|&group| self.sheet.object(group).is_some_and(|group| group.kind == holder));
        objects.iter_mut().filter(|object| is_top(object)).for_each(|object| shift(object, by));
        if holder == Kind::Group || parent.is_some() {
            let layer = self.sheet.layer.clone();
            let ids = self.change(step, |display| tree::adopt(display, objects, parent, &layer));
            self.sheet.select(ids);
        }
    }

    pub(crate) fn reorder(&mut self, order: Order) {
        let (chosen, parent): (HashSet<ObjectId>, _) =
            (self.sheet.movable().iter().map(|object| object.id).collect(), self.sheet.entered);
        self.change("Reorder", |display| {
            let places = display.members().remove(&parent).unwrap_or_default();
            let mut siblings: Vec<Object> =
                places.iter().map(|&at| display.objects[at].clone()).collect();
            let is_chosen = |object: &Object| chosen.contains(&object.id);
            let is_backwards = matches!(order, Order::Back | Order::Backward);
            if !is_backwards {
                siblings.reverse();
            }
            if matches!(order, Order::Front | Order::Back) {
                siblings.sort_by_key(|object| !is_chosen(object));
            }
            for at in
                (1..siblings.len()).filter(|_| matches!(order, Order::Forward | Order::Backward))
            {
                let passed = (0..at).rfind(|&other| {
                    display.layer_of(&siblings[other]) == display.layer_of(&siblings[at])
                });
                if let Some(passed) = passed
                    .filter(|&passed| is_chosen(&siblings[at]) && !is_chosen(&siblings[passed]))
                {
                    siblings.swap(at, passed);
                }
            }
            if !is_backwards {
                siblings.reverse();
            }
            places.into_iter().zip(siblings).for_each(|(at, object)| display.objects[at] = object);
            tree::tidy(display);
        });
    }

    pub(crate) fn group(&mut self) -> Result<(), String> {
        let mut members = self.sheet.movable();
        let front = members
            .last()
            .filter(|front| front.kind != Kind::Slice)
            .cloned()
            .ok_or("Select the objects to group first.")?;
        if tree::with_members(&self.sheet.display, &members)
            .iter()
            .any(|object| self.sheet.lineage(object.id).count() >= DEEPEST_NESTING)
        {
            return Err(format!("Groups nest at most {DEEPEST_NESTING} deep."));
        }
        let corner = members
            .iter()
            .map(|member| self.sheet.scene.measure(member).bounds())
            .reduce(|a, b| a.union(b))
            .unwrap_or_default()
            .origin();
        let (origin, id) = (tidy_point(corner), tree::fresh_id(&self.sheet.display));
        let mut group =
            Object::new(id, Kind::Group).with(Prop::X, origin.x).with(Prop::Y, origin.y);
        (group.parent, group.layer) = (front.parent, front.layer);
        for member in &mut members {
            (member.parent, member.layer) = (Some(id), String::new());
            shift(member, -origin.to_vec2());
        }
        let places: Vec<usize> =
            members.iter().filter_map(|member| self.sheet.position(member.id)).collect();
        self.change("Group", |display| {
            places.iter().zip(members).for_each(|(&at, member)| display.objects[at] = member);
            display.objects.insert(places.last().copied().unwrap_or_default(), group);
            tree::tidy(display);
        });
        self.sheet.select(vec![id]);
        Ok(())
    }

    pub(crate) fn ungroup(&mut self) -> Result<(), String> {
        let groups: Vec<_> =
            self.sheet.movable().into_iter().filter(|object| object.kind == Kind::Group).collect();
        let has_clip =
            |group: &Object| group.get(Prop::Clip) != Prop::Clip.default_for(Kind::Group);
        if groups
            .iter()
            .any(|group| !group.bindings.is_empty() || !group.actions.is_empty() || has_clip(group))
        {
            return Err("The group has animations, actions or a clip of its own, which would be lost. Remove them first.".to_owned());
        }
        let mut freed = Vec::new();
        for group in &groups {
            let outwards: Affine = self.sheet.scene.measure(group).transform;
            for member in self
                .sheet
                .display
                .clone()
                .objects
                .iter()
                .filter(|object| object.parent == Some(group.id))
            {
                let mut member = self.sheet.transformed(member, outwards);
                (member.parent, member.layer) = (group.parent, group.layer.clone());
                member.set(
                    Prop::Opacity,
                    member.get(Prop::Opacity).number() * group.get(Prop::Opacity).number() / 100.0,
                );
                [Prop::Visible, Prop::Enabled]
                    .into_iter()
                    .filter(|&prop| !group.get(prop).is_on())
                    .for_each(|prop| member.set(prop, false));
                freed.push((self.sheet.position(member.id).unwrap_or_default(), member));
            }
        }
        let ids = freed.iter().map(|(_, member)| member.id).collect();
        self.change("Ungroup", |display| {
            tree::tidy(display);
            let mut freed: std::collections::HashMap<_, _> =
                freed.into_iter().map(|(_, member)| (member.id, member)).collect();
            display.objects.iter_mut().for_each(|object| {
                freed.remove(&object.id).into_iter().for_each(|member| *object = member)
            });
            tree::remove(display, &groups);
        });
        self.sheet.select(ids);
        Ok(())
    }

    fn boxes(&self) -> Vec<(Object, Rect)> {
        self.sheet
            .movable()
            .into_iter()
            .filter_map(|object| self.sheet.bounds_of([object.id]).map(|bounds| (object, bounds)))
            .collect()
    }

    /// One after another, since a pipe may hang between two of them.
    fn move_each(&mut self, step: &str, moves: Vec<(Object, Vec2)>) {
        let (hanging, free): (Vec<_>, Vec<_>) = moves
            .into_iter()
            .partition(|(object, _)| matches!(object.kind, Kind::Symbol | Kind::Group));
        let moved = free
            .into_iter()
            .flat_map(|(object, by)| self.sheet.carried(&[object], &[], Affine::translate(by)))
            .collect();
        self.replace(step, moved);
        for (object, by) in hanging {
            let joints = self.sheet.joints(std::slice::from_ref(&object));
            let moved = self.sheet.carried(&[object], &joints, Affine::translate(by));
            self.replace(step, moved);
        }
    }

    /// To the box round the selection; one object alone, to the page.
    pub(crate) fn align(&mut self, edge: Edge) {
        let all = self
            .sheet
            .bounds_of(self.sheet.selection.clone())
            .filter(|_| self.sheet.selection.len() > 1);
        let target = edge.of(all.unwrap_or(self.sheet.scene.page().to_rect()));
        self.move_each(
            "Align",
            self.boxes()
                .into_iter()
                .map(|(object, bounds)| (object, edge.along(target - edge.of(bounds))))
                .collect(),
        );
    }

    /// Makes the gaps equal.
    pub(crate) fn distribute(&mut self, is_across: bool) -> Result<(), String> {
        let ([start, middle, end], mut boxes) =
            ([0.0, 0.5, 1.0].map(|share| Edge(is_across, share)), self.boxes());
        boxes.sort_by(|a, b| middle.of(a.1).total_cmp(&middle.of(b.1)));
        let [(_, first), _, .., (_, last)] = boxes[..] else {
            return Err("Select three objects or more.".to_owned());
        };
        let length = |bounds: Rect| end.of(bounds) - start.of(bounds);
        let gap = (end.of(last)
            - start.of(first)
            - boxes.iter().map(|(_, bounds)| length(*bounds)).sum::<f64>())
            / (boxes.len() - 1) as f64;
        let mut next = start.of(first);
        let spaced = |(object, bounds): (Object, Rect)| {
            let by = start.along(next - start.of(bounds));
            next += length(bounds) + gap;
            (object, by)
        };
        self.move_each("Distribute", boxes.into_iter().map(spaced).collect());
        Ok(())
    }

    pub(crate) fn toggle_lock(&mut self) {
        let locks = !self.sheet.selected().all(|object| object.locked);
        self.change_selected(if locks { "Lock" } else { "Unlock" }, |object| object.locked = locks);
    }
}
