//! The panels round the canvas, and the editors that open from them.

mod actions;
mod animation;
mod binding_form;
mod display_settings;
mod flowchart;
mod inspector;
mod library;
mod outline;
mod project_tree;
mod reports;
mod scripts;
mod tag_browser;
mod thumbnails;

pub(crate) use animation::{Animated, AnimationEditor};
pub(crate) use inspector::inspector;
pub(crate) use library::symbols;
pub(crate) use outline::{Outline, kind_icon};
pub(crate) use project_tree::project_tree;
pub(crate) use reports::{Report, Reports};
pub(crate) use scripts::script_editor;
pub(crate) use tag_browser::TagBrowser;
pub(crate) use thumbnails::Thumbnails;

use egui::Ui;
use mimic_model::Color;
use mimic_viewer::theme::{self, UNIT};

use crate::canvas::Edit;

/// Lends `form` the project's palette, and keeps what it does to it.
fn with_palette<T>(
    edit: &mut Edit<'_>,
    form: impl FnOnce(&mut Edit<'_>, &mut Vec<Color>) -> T,
) -> T {
    let mut palette = edit.document.project().settings.palette.clone();
    let result = form(edit, &mut palette);
    if palette != edit.document.project().settings.palette {
        edit.document.edit("Change the palette").settings.palette = palette;
    }
    result
}

/// An editor that floats over the canvas. Closing it clears `is_open`.
fn floating(
    ui: &Ui,
    heading: &str,
    is_open: &mut bool,
    size: [f32; 2],
    content: impl FnOnce(&mut Ui),
) {
    let corner =
        ui.ctx().content_rect().center() - egui::vec2(size[0] + 16.0 * UNIT, size[1]) / 2.0;
    let window = egui::Window::new(heading)
        .title_bar(false)
        .default_size(size)
        .default_pos(corner)
        .frame(theme::card(ui.style(), 3));
    window.show(ui.ctx(), |ui| {
        theme::compact(ui.style_mut());
        let close = |ui: &mut Ui| {
            *is_open &= !crate::widgets::small(
                ui,
                egui_phosphor::regular::X,
                &format!("Close {}", heading.to_lowercase()),
            )
        };
        crate::widgets::with_buttons(ui, 1, |ui| ui.heading(heading), close);
        ui.add_space(UNIT);
        content(ui);
    });
}
