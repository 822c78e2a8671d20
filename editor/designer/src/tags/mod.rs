//! Tags, devices, templates, charts and settings, as tables with forms.

mod alarm_form;
mod charts;
mod devices;
mod fields;
mod form;
mod index;
mod interlock_form;
mod settings;
mod spreadsheet;
mod table;
mod templates;

use egui::Ui;
use mimic_viewer::theme::UNIT;

pub(crate) use charts::charts;
pub(crate) use devices::devices;
pub(crate) use index::TagIndex;
pub(crate) use settings::settings;
pub(crate) use spreadsheet::parse_path;
pub(crate) use table::TagTable;
pub(crate) use templates::Templates;

/// The right of a table's page.
fn form_panel(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    let panel = egui::Panel::right("form")
        .frame(egui::Frame::central_panel(ui.style()))
        .default_size(80.0 * UNIT)
        .size_range(64.0 * UNIT..=140.0 * UNIT);
    panel.show(ui, |ui| egui::ScrollArea::vertical().auto_shrink(false).show(ui, content));
}
