//! The devices as a list, with a form for each protocol's settings.

use std::path::Path;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::DataFolder;
use mimic_model::device::{Device, Link};
use mimic_model::system_tags::LOST_DEVICE_SEVERITY;
use mimic_viewer::theme;

use super::connection_test::ConnectionTest;
use super::form_panel;
use crate::document::Document;
use crate::names::unused;
use crate::shell::{Naming, Request};
use crate::widgets::link::{link_form, placed};
use crate::widgets::{self, Entry, advice};

fn usual_name(link: &Link) -> &'static str {
    match link {
        _ if link.listens() || link.serves() => "centre",
        Link::Mqtt(_) => "broker",
        Link::Sparkplug(_) => "site",
        Link::Iec104(_) | Link::Iec101(_) | Link::Dnp3(_) => "rtu",
        Link::J1939(_) => "engine",
        Link::Gpio(_) => "pins",
        Link::Virtual(_) => "virtual",
        _ => "plc",
    }
}

#[derive(Default)]
pub(crate) struct Devices {
    pub(crate) chosen: String,
    password: widgets::password::PasswordForm,
    test: Option<ConnectionTest>,
    opcua: super::opcua::OpcUa,
    broker: super::broker_password::BrokerPassword,
}

impl Devices {
    pub(crate) fn end_test(&mut self) {
        self.test = None;
    }

    /// `root` is the project's folder.
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        form_panel(ui, |ui| self.form(ui, document, root, requests));
        let device = document.project().devices.get(&self.chosen);
        // Changed settings are not tried unasked.
        self.test.take_if(|test| !device.is_some_and(|device| test.is_of(&self.chosen, device)));
        if let Some(test) = &mut self.test {
            let panel = egui::Panel::bottom("test")
                .frame(egui::Frame::central_panel(ui.style()))
                .resizable(true);
            if !panel.default_size(0.6 * ui.available_height()).show(ui, |ui| test.show(ui)).inner {
                self.test = None;
            }
        }
        self.opcua.panel(ui, document, &self.chosen);
        egui::CentralPanel::default().show(ui, |ui| self.list(ui, document));
    }

    fn form(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        let (Self { chosen, password, test, opcua, broker }, devices) =
            (self, document.project().devices.clone());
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
        ui.horizontal_wrapped(|ui| {
            let button =
                ui.add_enabled(!device.is_placeholder(), egui::Button::new("Test the connection"));
            if button
                .on_hover_text("Reads the device as a station would, and sends no command.")
                .clicked()
            {
                // The last one may hold the port.
                drop(test.take());
                opcua.close_browser();
                let started = ConnectionTest::start(
                    ui,
                    document.project(),
                    (chosen, &device),
                    &DataFolder::beside(root),
                );
                *test = started.map_err(|cause| requests.push(Request::Complain(cause))).ok();
            }
            if opcua.browse_button(ui, chosen, &device.link, root) {
                *test = None;
            }
            if device.link.iec().is_some()
                && !device.link.serves()
                && ui.button("Open in the test bench").clicked()
            {
                requests.push(Request::Bench(Some(device.link.clone().into())));
            }
        });
        link_form(ui, &mut device.link, |_| true, |_| true);
        opcua.form(ui, &device.link, root);
        broker.form(ui, &device.link, root);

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
    }

    fn list(&mut self, ui: &mut Ui, document: &mut Document) {
        let (chosen, devices) = (&mut self.chosen, document.project().devices.clone());
        let menu = ui.menu_button((theme::icon(icons::PLUS), "Add device"), |ui| {
            let (own, serving): (Vec<_>, Vec<_>) =
                Link::protocols().into_iter().partition(|link| !link.listens() && !link.serves());
            let own = own
                .into_iter()
                .filter(|link| ui.button(format!("{} device", link.protocol())).clicked())
                .last();
            ui.separator();
            serving.into_iter().filter(|link| ui.button(link.protocol()).clicked()).last().or(own)
        });
        theme::named(menu.response, "Add device");
        if let Some(link) = menu.inner.flatten() {
            *chosen =
                unused(usual_name(&link), |name| devices.contains_key(&name.replace(' ', "")))
                    .replace(' ', "");
            document
                .edit("Add a device")
                .devices
                .insert(chosen.clone(), Device::new(placed(link, None)));
        }
        if devices.is_empty() {
            advice(
                ui,
                "Add a device, and then give tags their addresses in it. Nothing is contacted until you test it.",
            );
        }
        let listed: Vec<_> = devices.iter().collect();
        widgets::list(ui, "devices", listed.len(), |ui, at| {
            let (name, device) = listed[at];
            let detail = device.link.summary();
            if (Entry {
                glyph: icons::PLUGS,
                text: name,
                detail: &detail,
                is_selected: name == chosen,
                ..Entry::default()
            })
            .show(ui)
            .clicked()
            {
                chosen.clone_from(name);
            }
        });
    }
}
