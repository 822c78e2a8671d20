//! The project's own settings.

use egui::Ui;
use mimic_model::station::{Head, MOST_HEADS};
use mimic_model::{Project, Settings};
use mimic_viewer::theme::UNIT;

use crate::document::Document;
use crate::names::{matches, unused};
use crate::widgets::{self, advice};

pub(crate) fn settings(ui: &mut Ui, document: &mut Document) {
    let mut settings = document.project().settings.clone();
    egui::CentralPanel::default().show(ui, |ui| {
        egui::ScrollArea::vertical()
            .auto_shrink(false)
            .show(ui, |ui| form(ui, document.project(), &mut settings))
    });
    if settings != document.project().settings {
        document.edit("Change the settings").settings = settings;
    }
}

fn heads(ui: &mut Ui, project: &Project, heads: &mut Vec<Head>) {
    advice(
        ui,
        "With heads, a station fills each monitor with a window of its own. A head that names no monitor takes the one that it had last, or else the next from the left.",
    );
    widgets::editable_list(ui, "head", heads, |ui, at, head| {
        widgets::row(ui, &format!("Head {}", at + 1), "", |ui| {
            ui.columns_const(|[left, right]| {
                widgets::choose_name(
                    left,
                    &format!("Display of head {}", at + 1),
                    &mut head.display,
                    "The start display",
                    project.screens(),
                ) | widgets::text(
                    right,
                    &format!("Monitor of head {}", at + 1),
                    &mut head.monitor,
                    "Any monitor; or such as DP-2",
                )
            })
        })
    });
    heads.extend(
        (heads.len() < MOST_HEADS && widgets::add_button(ui, "Add a head")).then(Head::default),
    );
}

fn form(ui: &mut Ui, project: &Project, settings: &mut Settings) {
    ui.set_max_width(ui.available_width().min(140.0 * UNIT));
    widgets::text_row(ui, "Project name", &mut settings.name, "");
    widgets::row(ui, "Start display", "", |ui| {
        widgets::choose_name(
            ui,
            "Start display",
            &mut settings.start_display,
            "The first by name",
            project.screens(),
        )
    });
    widgets::row(ui, "Time zone", "For all times, and for days and weeks", |ui| {
        widgets::text(
            ui,
            "Time zone",
            &mut settings.time_zone,
            "Each machine's own; or such as Europe/Berlin",
        );
        if settings.zone().is_err() {
            let wanted = settings.time_zone.to_lowercase();
            let zones: Vec<_> = jiff::tz::db()
                .available()
                .map(|name| name.to_string())
                .filter(|name| matches(name, &wanted))
                .take(6)
                .collect();
            widgets::fault(ui, "there is no such zone");
            settings.time_zone = zones
                .into_iter()
                .rfind(|zone| ui.button(zone).clicked())
                .unwrap_or(settings.time_zone.clone());
        }
    });
    widgets::section(ui, "Heads", true, |ui| heads(ui, project, &mut settings.heads));
    widgets::section(ui, "History", true, |ui| {
        for (label, kept) in [
            ("Samples (days)", &mut settings.keep_days),
            ("Events (days)", &mut settings.keep_events_days),
        ] {
            let mut days = kept.unwrap_or(Settings::USUAL_KEEP_DAYS);
            if widgets::row(ui, label, "How long they are kept; 0 is for ever", |ui| {
                widgets::number(ui, label, &mut days, 0.0..=36_500.0)
            }) {
                *kept = Some(days);
            }
        }
    });
    widgets::section(ui, "Colours of networks", false, |ui| {
        let Settings { network, palette, .. } = settings;
        let colors =
            [&mut network.live, &mut network.dead, &mut network.earthed, &mut network.flowing];
        for (label, color) in ["Live", "Dead", "Earthed", "Flowing"].into_iter().zip(colors) {
            widgets::row(ui, label, "", |ui| widgets::color::field(ui, label, color, palette));
        }
    });
    widgets::section(ui, "Folders for scripts", true, |ui| {
        crate::automation::granted_folders(ui, &mut settings.script_folders)
    });
    widgets::section(ui, "Programs", true, |ui| {
        advice(ui, "A display can start only the programs that are listed here, by their names.");
        let mut programs: Vec<_> = std::mem::take(&mut settings.programs).into_iter().collect();
        let names: Vec<_> = programs.iter().map(|(name, _)| name.clone()).collect();
        widgets::editable_list(ui, "program", &mut programs, |ui, at, (name, file)| {
            let free = |new: &str| {
                if new.is_empty() || (new != names[at] && names.iter().any(|other| other == new)) {
                    Err("give a name that no other program has".to_owned())
                } else {
                    Ok(new.to_owned())
                }
            };
            let renamed = widgets::row(ui, "Name", "", |ui| {
                widgets::parsed(ui, "Program name", name, "", free)
            })
            .map(|new| *name = new);
            widgets::text_row(ui, "File", file, "") || renamed.is_some()
        });
        programs.extend(widgets::add_button(ui, "Add program").then(|| {
            (unused("program", |name| names.iter().any(|other| other == name)), String::new())
        }));
        settings.programs = programs.into_iter().collect();
    });
}
