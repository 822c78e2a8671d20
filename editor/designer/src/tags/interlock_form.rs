//! The interlocks of a tag.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::{Interlock, Project, Tag};

use crate::widgets::code::{self, Names};
use crate::widgets::{self, row};

/// Gives them when they were changed.
pub(super) fn interlock_form(ui: &mut Ui, project: &Project, tag: &Tag) -> Option<Vec<Interlock>> {
    let (mut interlocks, mut removed, display) = (tag.interlocks.clone(), None, Default::default());
    for (at, Interlock { when, reason, value, .. }) in interlocks.iter_mut().enumerate() {
        let form = |ui: &mut Ui| {
            let remove = |ui: &mut Ui| {
                removed = removed
                    .or(widgets::small(ui, icons::TRASH, "Remove this interlock").then_some(at))
            };
            widgets::with_buttons(
                ui,
                1,
                |ui| widgets::text(ui, "Reason", reason, "Why, for the operator"),
                remove,
            );
            row(ui, "Refuse while", "It also refuses when this cannot be told", |ui| {
                code::source(ui, "Refuse while", when, 1, Names { project, display: &display })
            });
            let parse = |text: &str| {
                Some(text.trim())
                    .filter(|text| !text.is_empty())
                    .map(|text| tag.accept(&text.into()))
                    .transpose()
            };
            let shown = value
                .as_ref()
                .map(|value| tag.state_text(value).map_or(value.to_string(), str::to_owned))
                .unwrap_or_default();
            if let Some(new) = row(ui, "Only for", "The one value that it refuses", |ui| {
                widgets::parsed(ui, "Only for", &shown, "Any value", parse)
            }) {
                *value = new;
            }
        };
        ui.push_id(at, |ui| widgets::boxed(ui, form));
    }
    removed.into_iter().for_each(|at| drop(interlocks.remove(at)));
    interlocks.extend(widgets::add_button(ui, "Add an interlock").then(Interlock::default));
    (interlocks != tag.interlocks).then_some(interlocks)
}
