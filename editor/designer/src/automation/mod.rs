//! The engine's scripts and reports: their pages, the console, and the Scripts menu.

mod console;
mod editor;
mod folders;
mod indenting;
mod menu;
mod reports;
mod script_form;
mod scripts;
mod session;

use std::collections::BTreeMap;

use egui::Ui;
use egui_phosphor::regular as icons;
use jiff::Timestamp;
use mimic_model::automation::{Schedule, check_name};
use mimic_model::format;

use crate::widgets;
pub(crate) use editor::{Editor, Marks};
pub(crate) use folders::granted_folders;
pub(crate) use menu::MenuRun;
pub(crate) use reports::{ReportsPage, open_outside};
pub(crate) use scripts::ScriptsPage;

pub(crate) enum Wish {
    Rename(String),
    Delete,
}

/// Some file systems take no notice of letter case.
pub(crate) fn is_taken<T>(all: &BTreeMap<String, T>, name: &str) -> bool {
    all.keys().any(|other| other.to_lowercase() == name.to_lowercase())
}

pub(crate) fn name_field<T>(
    ui: &mut Ui,
    noun: &str,
    name: &str,
    all: &BTreeMap<String, T>,
) -> Option<Wish> {
    let free = |new: &str| match check_name(new) {
        Ok(()) if new != name && is_taken(all, new) => {
            Err(format!("a {noun} has this name, in some letter case"))
        }
        verdict => verdict.map(|()| new.to_owned()),
    };
    let (label, mut is_deleted) = (format!("Name of the {noun}"), false);
    let delete =
        |ui: &mut Ui| is_deleted = widgets::small(ui, icons::TRASH, &format!("Delete the {noun}"));
    let renamed =
        widgets::with_buttons(ui, 1, |ui| widgets::parsed(ui, &label, name, "", free), delete);
    is_deleted.then_some(Wish::Delete).or(renamed.filter(|new| new != name).map(Wish::Rename))
}

fn schedule_row(ui: &mut Ui, text: &mut String) {
    widgets::row(
        ui,
        "Schedule",
        "Weekdays, months, days of the month and times, in the project's time zone",
        |ui| {
            widgets::text(ui, "Schedule", text, "Such as Mon-Fri 06:00");
            match text
                .parse::<Schedule>()
                .map(|it| it.next_after(Timestamp::now(), &format::zone()))
            {
                Ok(Some(next)) => {
                    widgets::advice(ui, &format::time(next, "Next: %a %Y-%m-%d %H:%M"))
                }
                Ok(None) => {}
                Err(cause) => widgets::fault(ui, &cause),
            }
        },
    );
}

/// Settings that say nothing are not written.
fn store<T: Default + PartialEq>(all: &mut BTreeMap<String, T>, name: &str, settings: T) {
    match mimic_model::is_default(&settings) {
        true => all.remove(name),
        false => all.insert(name.to_owned(), settings),
    };
}
