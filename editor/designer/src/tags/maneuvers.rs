//! The project's maneuvers, and what they share with signalling checks.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::control::{TIMEOUTS_S, USUAL_TIMEOUT_S};
use mimic_model::maneuver::{Maneuver, Step, Switching};
use mimic_model::rename::rename_maneuver;
use mimic_viewer::theme::UNIT;

use crate::document::Document;
use crate::names::unused;
use crate::widgets::{self, Entry, advice};

pub(crate) fn maneuvers(ui: &mut Ui, document: &mut Document, chosen: &mut String) {
    let project = document.project().clone();
    let all = &project.settings.maneuvers;
    if !all.contains_key(chosen) {
        *chosen = all.keys().next().cloned().unwrap_or_default();
    }
    let list = egui::Panel::top("maneuvers")
        .frame(egui::Frame::central_panel(ui.style()))
        .resizable(false)
        .exact_size(38.0 * UNIT);
    list.show(ui, |ui| {
        ui.columns_const(|[left, right]| {
            if widgets::add_button(left, "Add a maneuver") {
                *chosen = unused("Maneuver", |name| all.contains_key(name));
                let new = Maneuver { steps: vec![Step::default()], ..Maneuver::default() };
                document.edit("Add a maneuver").settings.maneuvers.insert(chosen.clone(), new);
            }
            let listed: Vec<_> = all.iter().collect();
            widgets::list(left, "maneuvers", listed.len(), |ui, at| {
                let (name, detail) = (listed[at].0, format!("Steps: {}", listed[at].1.steps.len()));
                if (Entry {
                    glyph: icons::LIST_CHECKS,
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
            let mut switching = project.settings.switching.clone();
            shared(right, &mut switching);
            if switching != project.settings.switching {
                document.edit("Change the switching settings").settings.switching = switching;
            }
        })
    });
    egui::CentralPanel::default().show(ui, |ui| {
        let Some(before) = all.get(chosen) else {
            return advice(ui, "A maneuver is a sequence of commands, each checked before the next. Operators can make their own too.");
        };
        let (name, mut maneuver) = (chosen.clone(), before.clone());
        let free = |new: &str| match Maneuver::check_name(new) {
            Ok(()) if new != name && all.contains_key(new) => Err("another maneuver has this name".to_owned()),
            verdict => verdict.map(|()| new.to_owned()),
        };
        let mut is_deleted = false;
        let delete = |ui: &mut Ui| is_deleted = widgets::small(ui, icons::TRASH, "Delete the maneuver");
        let renamed = widgets::with_buttons(ui, 1, |ui| widgets::parsed(ui, "Maneuver name", &name, "", free), delete);
        ui.push_id(&name, |ui| mimic_viewer::maneuver_form(ui, &project, &mut maneuver));
        if is_deleted {
            document.edit("Delete a maneuver").settings.maneuvers.remove(&name);
        } else if let Some(new) = renamed {
            rename_maneuver(document.edit("Rename a maneuver"), &name, &new);
            *chosen = new;
        } else if maneuver != *before {
            document.edit("Change a maneuver").settings.maneuvers.insert(name, maneuver);
        }
    });
}

fn shared(ui: &mut Ui, switching: &mut Switching) {
    let mut seconds = switching.timeout_s.unwrap_or(USUAL_TIMEOUT_S);
    if widgets::row(ui, "Time-out (s)", "For feedback, where a tag has none of its own", |ui| {
        widgets::number(ui, "Time-out (s)", &mut seconds, TIMEOUTS_S)
    }) {
        switching.timeout_s = Some(seconds);
    }
    widgets::row(
        ui,
        "Lock tag",
        "Beside a step's equipment; while it is on, the step is not sent",
        |ui| widgets::text(ui, "Lock tag", &mut switching.lock_suffix, "such as locked"),
    );
    for (label, suffixes, example) in [
        ("Equipment ends", &mut switching.equipment_suffixes, "such as /position; /state"),
        ("Commands end", &mut switching.command_suffixes, "such as /open; /close"),
    ] {
        let split = |text: &str| {
            Ok(text
                .split(';')
                .map(str::trim)
                .filter(|part| !part.is_empty())
                .map(str::to_owned)
                .collect())
        };
        let new = widgets::row(ui, label, "The picker offers only tags that end so", |ui| {
            widgets::parsed(ui, label, &suffixes.join("; "), example, split)
        });
        new.into_iter().for_each(|new| *suffixes = new);
    }
    widgets::row(ui, "Mark", "On the events that a command brings about", |ui| {
        widgets::text(ui, "Mark", &mut switching.mark, "Commanded")
    });
}
