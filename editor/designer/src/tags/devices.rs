//! The devices as a list, with a form for each protocol's settings.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::device::{Device, Link};
use mimic_model::system_tags::LOST_DEVICE_SEVERITY;
use mimic_viewer::theme;

use super::form_panel;
use crate::document::Document;
use crate::names::unused;
use crate::shell::{Naming, Request};
use crate::widgets::link::{link_form, placed};
use crate::widgets::{self, Entry, advice};

fn usual_name(link: &Link) -> &'static str {
    match link {
        _ if link.listens() => "centre",
        Link::Iec104(_) | Link::Iec101(_) | Link::Dnp3(_) => "rtu",
        Link::J1939(_) => "engine",
        Link::Gpio(_) => "pins",
        Link::Virtual(_) => "virtual",
        _ => "plc",
    }
}

pub(crate) fn devices(
    ui: &mut Ui,
    document: &mut Document,
    chosen: &mut String,
    password: &mut widgets::password::PasswordForm,
    requests: &mut Vec<Request>,
) {
    let devices = document.project().devices.clone();
    form_panel(ui, |ui| {
        let Some(mut device) = devices.get(chosen).cloned() else {
            return advice(ui, "Select a device to change its settings.");
        };
        let buttons = |ui: &mut Ui| {
            requests.extend(
                widgets::small(ui, icons::PENCIL_SIMPLE, "Rename device")
                    .then(|| Request::Name(Naming::Device(chosen.clone()))),
            );
            if widgets::small(ui, icons::TRASH, "Delete device") {
                document.edit("Delete a device").devices.remove(chosen);
            }
        };
        widgets::with_buttons(ui, 2, |ui| ui.label(theme::strong(&*chosen)), buttons);
        widgets::text_row(ui, "Description", &mut device.description, "");
        widgets::check_row(ui, "Disabled", "It is not contacted.", &mut device.disabled);
        let mut severity = device.alarm_severity.unwrap_or(LOST_DEVICE_SEVERITY);
        if widgets::row(ui, "Alarm severity", "Of the alarm for a lost link; 0 is none.", |ui| {
            widgets::number(ui, "Alarm severity", &mut severity, 0.0..=1000.0)
        }) {
            device.alarm_severity = Some(severity);
        }
        link_form(ui, &mut device.link, |_| true, |_| true);
        if device.link.iec().is_some()
            && !device.link.serves()
            && ui.button("Open in the test bench").clicked()
        {
            requests.push(Request::Bench(Some(device.link.clone().into())));
        }
        let has_password = !device.password_hash.is_empty();
        widgets::section(ui, "Command password", has_password, |ui| {
            advice(
                ui,
                if has_password {
                    "Each command to this device asks for it."
                } else {
                    "With one, each command to this device asks for it."
                },
            );
            password
                .show(ui, chosen, "Set the password", true)
                .into_iter()
                .for_each(|hash| device.password_hash = hash);
            if has_password && ui.button("Remove the password").clicked() {
                device.password_hash.clear();
            }
        });
        if devices.get(chosen) != Some(&device) {
            document.edit("Change a device").devices.insert(chosen.clone(), device);
        }
    });
    egui::CentralPanel::default().show(ui, |ui| {
        ui.horizontal_wrapped(|ui| {
            for link in Link::protocols() {
                let name = usual_name(&link);
                if widgets::add_button(ui, &format!("Add {}{}", link.protocol(), if link.listens() { "" } else { " device" })) {
                    *chosen = unused(name, |name| devices.contains_key(&name.replace(' ', ""))).replace(' ', "");
                    document.edit("Add a device").devices.insert(chosen.clone(), Device::new(placed(link, None)));
                }
            }
        });
        if devices.is_empty() {
            advice(ui, "Add a device, and then give tags their addresses in it. Nothing is contacted while you design.");
        }
        let listed: Vec<_> = devices.iter().collect();
        widgets::list(ui, "devices", listed.len(), |ui, at| {
            let (name, device) = listed[at];
            let detail = device.link.summary();
            if (Entry { glyph: icons::PLUGS, text: name, detail: &detail, is_selected: name == chosen, ..Entry::default() }).show(ui).clicked() {
                chosen.clone_from(name);
            }
        });
    });
}
