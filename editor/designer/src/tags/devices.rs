//! The devices as a list, with a form for each protocol's settings.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::device::{Device, Link, iec104, modbus};
use mimic_model::system_tags::LOST_DEVICE_SEVERITY;
use mimic_viewer::theme;

use super::form_panel;
use crate::document::Document;
use crate::names::unused;
use crate::shell::{Naming, Request};
use crate::widgets::{self, Entry, advice};

const LOOPBACK: &str = "127.0.0.1";

fn protocols(host: &str) -> [Link; 2] {
    [
        Link::ModbusTcp(modbus::Settings { host: host.to_owned(), ..Default::default() }),
        Link::Iec104(iec104::Settings { host: host.to_owned(), ..Default::default() }),
    ]
}

fn whole<N: TryFrom<u64> + ToString>(ui: &mut Ui, label: &str, help: &str, value: &mut N) {
    let parse = |text: &str| {
        text.trim()
            .parse::<u64>()
            .map_err(|_| "give a whole number".to_owned())
            .and_then(|number| N::try_from(number).map_err(|_| format!("{number} is too large")))
    };
    if let Some(new) = widgets::row(ui, label, help, |ui| {
        widgets::parsed(ui, label, &value.to_string(), "", parse)
    }) {
        *value = new;
    }
}

fn link_form(ui: &mut Ui, link: &mut Link) {
    let (protocol, endpoint) = link.endpoint();
    let options = protocols(endpoint.map_or(LOOPBACK, |(host, _)| host))
        .map(|link| (link.clone(), link.endpoint().0.to_owned()));
    if let Some(chosen) = widgets::row(ui, "Protocol", "", |ui| {
        widgets::choose(ui, "Protocol", protocol, || options.into())
    })
    .filter(|chosen| chosen.endpoint().0 != protocol)
    {
        *link = chosen;
    }
    match link {
        Link::ModbusTcp(settings) => {
            widgets::text_row(ui, "Host", &mut settings.host, "name or IP address");
            whole(ui, "Port", "", &mut settings.port);
            whole(ui, "Unit", "The unit identifier.", &mut settings.unit);
            whole(ui, "Scan (ms)", "", &mut settings.scan_ms);
            whole(ui, "Timeout (ms)", "", &mut settings.timeout_ms);
            whole(ui, "Retries", "Of reads. A write is never repeated.", &mut settings.retries);
            whole(
                ui,
                "Largest gap",
                "The most unused registers or bits that one read may span.",
                &mut settings.max_gap,
            );
            whole(ui, "Largest read", "In registers.", &mut settings.max_registers);
        }
        Link::Iec104(settings) => {
            widgets::text_row(ui, "Host", &mut settings.host, "name or IP address");
            whole(ui, "Port", "", &mut settings.port);
            whole(
                ui,
                "Station (CA)",
                "The common address of points that name none.",
                &mut settings.ca,
            );
            whole(ui, "Originator", "", &mut settings.originator);
            whole(
                ui,
                "Interrogate (s)",
                "0 interrogates only when the link starts.",
                &mut settings.interrogation_s,
            );
            whole(
                ui,
                "Command (s)",
                "How long a command may take.",
                &mut settings.command_timeout_s,
            );
            widgets::section(ui, "Link parameters", false, |ui| {
                [("k", &mut settings.k), ("w", &mut settings.w)]
                    .into_iter()
                    .for_each(|(label, value)| whole(ui, label, "", value));
                [
                    ("t0 (s)", &mut settings.t0),
                    ("t1 (s)", &mut settings.t1),
                    ("t2 (s)", &mut settings.t2),
                    ("t3 (s)", &mut settings.t3),
                ]
                .into_iter()
                .for_each(|(label, value)| whole(ui, label, "", value));
                [
                    ("COT bytes", &mut settings.cot_size),
                    ("CA bytes", &mut settings.ca_size),
                    ("IOA bytes", &mut settings.ioa_size),
                ]
                .into_iter()
                .for_each(|(label, value)| whole(ui, label, "", value));
            });
        }
        Link::Placeholder { .. } => {
            advice(ui, "An import named this device. Choose its protocol to read its tags.")
        }
    }
    link.validate().err().into_iter().for_each(|fault| widgets::fault(ui, &fault));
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
        link_form(ui, &mut device.link);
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
        ui.horizontal(|ui| {
            for (link, name) in protocols(LOOPBACK).into_iter().zip(["plc", "rtu"]) {
                if widgets::add_button(ui, &format!("Add {} device", link.endpoint().0)) {
                    *chosen = unused(name, |name| devices.contains_key(&name.replace(' ', ""))).replace(' ', "");
                    document.edit("Add a device").devices.insert(chosen.clone(), Device::new(link));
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
