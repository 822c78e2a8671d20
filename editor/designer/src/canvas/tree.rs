//! A display's flat list of objects, seen as the tree that it is.

use std::collections::{HashMap, HashSet};

use mimic_model::display::{Display, Object, ObjectId};

pub(super) fn fresh_id(display: &Display) -> ObjectId {
    ObjectId(
        display
            .objects
            .iter()
            .map(|object| object.id.0)
            .max()
            .map_or(1, |highest| highest.saturating_add(1)),
    )
}

/// Copies of these objects and all that they hold, back to front.
pub(super) fn with_members(display: &Display, tops: &[Object]) -> Vec<Object> {
    let mut taken: HashSet<ObjectId> = tops.iter().map(|object| object.id).collect();
    let mut is_taken = |object: &&Object| {
        taken.contains(&object.id)
            || (object.parent.is_some_and(|parent| taken.contains(&parent))
                && taken.insert(object.id))
    };
    display.objects.iter().filter(&mut is_taken).cloned().collect()
}

pub(super) fn remove(display: &mut Display, tops: &[Object]) {
    let gone: HashSet<_> = with_members(display, tops).iter().map(|object| object.id).collect();
    display.objects.retain(|object| !gone.contains(&object.id));
}

/// Puts each group's members right after it, and keeps the order among siblings.
pub(super) fn tidy(display: &mut Display) {
    let (mut members, mut objects) = (
        display.members(),
        std::mem::take(&mut display.objects).into_iter().map(Some).collect::<Vec<_>>(),
    );
    let mut pending: Vec<usize> = members.remove(&None).into_iter().flatten().rev().collect();
    while let Some(object) = pending.pop().and_then(|at| objects[at].take()) {
        pending.extend(members.remove(&Some(object.id)).into_iter().flatten().rev());
        display.objects.push(object);
    }
}

/// Adds `objects` in front, with new ids, and gives the ids of the outermost. Those go into `parent`,
/// or else keep their layer where the display has it, or else go to `layer`.
pub(super) fn adopt(
    display: &mut Display,
    objects: Vec<Object>,
    parent: Option<ObjectId>,
    layer: &str,
) -> Vec<ObjectId> {
    let ids: HashMap<_, _> = objects
        .iter()
        .zip(fresh_id(display).0..=u32::MAX)
        .map(|(object, id)| (object.id, ObjectId(id)))
        .collect();
    let mut tops = Vec::new();
    for mut object in objects {
        let Some(&id) = ids.get(&object.id) else { break };
        let holder = object.parent.and_then(|parent| ids.get(&parent).copied());
        (object.id, object.parent) = (id, holder.or(parent));
        if object.parent.is_some() {
            object.layer.clear();
        } else if !display.layers.iter().any(|each| each.name == object.layer) {
            object.layer = layer.to_owned();
        }
        tops.extend(holder.is_none().then_some(id));
        display.objects.push(object);
    }
    if parent.is_some() {
        tidy(display);
    }
    tops
}
