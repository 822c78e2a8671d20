//! Editing one display, with no user interface: its scene, the selection, the tools and the verbs.

mod arrange;
mod clipboard;
mod contours;
mod creating;
mod gestures;
mod placing;
mod shaping;
mod sheet;
mod snapping;
mod transform;
mod tree;

use std::sync::Arc;

use mimic_model::display::{Display, Object, ObjectId};

use crate::document::Document;
pub(crate) use arrange::{Edge, Order};
pub(crate) use clipboard::Clipping;
pub(crate) use creating::Tool;
pub(crate) use gestures::{Grip, Keys};
pub(crate) use placing::{TagForm, fitting_symbols};
pub(crate) use shaping::PointEdit;
pub(crate) use sheet::Sheet;

/// A sheet together with the document that it shows. The verbs of editing are its methods.
pub(crate) struct Edit<'a> {
    pub(crate) document: &'a mut Document,
    pub(crate) sheet: &'a mut Sheet,
}

impl Edit<'_> {
    pub(crate) fn change<T>(&mut self, step: &str, change: impl FnOnce(&mut Display) -> T) -> T {
        let display = self.document.edit(step).displays.entry(self.sheet.name.clone()).or_default();
        let result = change(Arc::make_mut(display));
        self.sheet.follow(self.document.project());
        result
    }

    /// Puts each in place of the object with its id.
    pub(crate) fn replace(&mut self, step: &str, objects: Vec<Object>) {
        let placed: Vec<_> = objects
            .into_iter()
            .filter_map(|object| Some((self.sheet.position(object.id)?, object)))
            .collect();
        if placed.iter().any(|(at, object)| self.sheet.display.objects[*at] != *object) {
            self.change(step, |display| {
                placed.into_iter().for_each(|(at, object)| display.objects[at] = object)
            });
        }
    }

    pub(crate) fn change_object(
        &mut self,
        step: &str,
        id: ObjectId,
        change: impl FnOnce(&mut Object),
    ) {
        if let Some(mut object) = self.sheet.object(id).cloned() {
            change(&mut object);
            self.replace(step, vec![object]);
        }
    }

    pub(crate) fn change_selected(&mut self, step: &str, change: impl Fn(&mut Object)) {
        let mut objects: Vec<Object> = self.sheet.selected().cloned().collect();
        objects.iter_mut().for_each(change);
        self.replace(step, objects);
    }
}

#[cfg(test)]
mod tests;
