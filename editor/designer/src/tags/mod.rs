//! Tags, devices, templates, charts, maneuvers, users and settings, as tables with forms.

mod alarm_form;
mod broker_password;
mod charts;
mod connection_test;
mod control_form;
mod devices;
mod fields;
mod form;
mod index;
mod interlock_form;
mod maneuvers;
mod modbus_form;
mod opcua;
mod serve_form;
mod settings;
mod spreadsheet;
mod table;
mod templates;
mod users;

use egui::Ui;
use mimic_viewer::theme::UNIT;

pub(crate) use charts::charts;
pub(crate) use devices::Devices;
pub(crate) use index::TagIndex;
pub(crate) use maneuvers::maneuvers;
pub(crate) use settings::settings;
pub(crate) use spreadsheet::parse_path;
pub(crate) use table::TagTable;
pub(crate) use templates::Templates;
pub(crate) use users::Users;

/// The sections for how a tag is commanded. Gives the tag when they changed it.
fn commanding(
    ui: &mut Ui,
    project: &mimic_model::Project,
    tag: &mimic_model::Tag,
) -> Option<mimic_model::Tag> {
    let mut changed = None;
    crate::widgets::section(ui, "Command", true, |ui| {
        let control = control_form::control_form(ui, project, tag);
        changed = control.map(|control| tag.clone().with(|tag| tag.control = control));
    });
    crate::widgets::section(ui, "Interlocks", true, |ui| {
        let interlocks = interlock_form::interlock_form(ui, project, tag);
        changed = interlocks
            .map(|interlocks| tag.clone().with(|tag| tag.interlocks = interlocks))
            .or(changed.take());
    });
    changed
}

/// Gives the tag when it changed it.
fn serving(
    ui: &mut Ui,
    project: &mimic_model::Project,
    tag: &mimic_model::Tag,
) -> Option<mimic_model::Tag> {
    let mut serve = None;
    let has_outstation = project.devices.values().any(|device| device.link.serves());
    crate::widgets::section(ui, "Served", has_outstation, |ui| {
        serve = serve_form::serve_form(ui, project, tag)
    });
    serve.map(|serve| tag.clone().with(|tag| tag.serve = serve))
}

/// The right of a table's page.
pub(crate) fn form_panel(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    let panel = egui::Panel::right("form")
        .frame(egui::Frame::central_panel(ui.style()))
        .default_size(80.0 * UNIT)
        .size_range(64.0 * UNIT..=140.0 * UNIT);
    panel.show(ui, |ui| egui::ScrollArea::vertical().auto_shrink(false).show(ui, content));
}
