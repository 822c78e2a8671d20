//! The project's displays, and the ways to its tables.

use egui::Ui;
use egui_phosphor::regular as icons;

use crate::document::Document;
use crate::names::{matches, unused};
use crate::shell::{Command, Naming, Request, Table};
use crate::widgets::{self, Dragged, Entry};

pub(crate) fn project_tree(
    ui: &mut Ui,
    document: &mut Document,
    current: Option<&str>,
    filter: &mut String,
    requests: &mut Vec<Request>,
) {
    let project = document.project().clone();
    let counts = [
        project.tags.len(),
        project.devices.len(),
        project.templates.len(),
        project.settings.charts.len(),
        project.settings.maneuvers.len(),
        project.scripts.len(),
        project.reports.len(),
        project.users.len(),
        project.settings.tag_views.len(),
        project.tests.len(),
    ]
    .map(|count| count.to_string());
    for (table, count) in
        Table::ALL.into_iter().zip(counts.iter().map(String::as_str).chain(std::iter::repeat("")))
    {
        if (Entry { glyph: table.icon(), text: table.name(), detail: count, ..Entry::default() })
            .show(ui)
            .clicked()
        {
            requests.push(Request::Run(Command::Table(table)));
        }
    }
    ui.separator();
    let add = |ui: &mut Ui| {
        requests.extend(
            widgets::small(ui, icons::PLUS, "New display  (Ctrl+N)")
                .then_some(Request::Run(Command::NewDisplay)),
        )
    };
    let filter =
        widgets::with_buttons(ui, 1, |ui| widgets::search(ui, "Find a display", filter), add);
    let mut shown: Vec<_> =
        project.displays.iter().filter(|(name, _)| matches(name, &filter)).collect();
    shown.sort_by_key(|(_, display)| display.is_symbol);
    if project.displays.is_empty() {
        widgets::advice(ui, "Press + to make the first display.");
    }
    let start = project.start_display();
    widgets::list(ui, "displays", shown.len(), |ui, at| {
        let (name, display) = shown[at];
        let (glyph, detail) = (
            if display.is_symbol { icons::PUZZLE_PIECE } else { icons::MONITOR },
            if start == Some(name) { "start" } else { "" },
        );
        let response = Entry {
            glyph,
            text: name,
            detail,
            is_selected: current == Some(name),
            ..Entry::default()
        }
        .show(ui);
        response.dnd_set_drag_payload(if display.is_symbol {
            Dragged::Symbol(name.clone())
        } else {
            Dragged::Display(name.clone())
        });
        requests.extend(response.clicked().then(|| Request::Open(name.clone())));
        response.context_menu(|ui| {
            requests.extend(
                ui.button("Rename…")
                    .clicked()
                    .then(|| Request::Name(Naming::Display(name.clone()))),
            );
            if ui.button("Duplicate").clicked() {
                let copy = unused(name, |name| project.displays.contains_key(name));
                document.edit("Duplicate a display").displays.insert(copy.clone(), display.clone());
                requests.push(Request::Open(copy));
            }
            if ui.button("Start with this display").clicked() {
                document.edit("Choose the start display").settings.start_display.clone_from(name);
            }
            if ui.button("Delete").clicked() {
                let project = document.edit("Delete a display");
                project.displays.remove(name);
                project.settings.access.displays.remove(name);
                if project.settings.start_display == *name {
                    project.settings.start_display.clear();
                }
            }
            ui.separator();
            requests.extend(crate::references::display_menu(ui, name).map(Request::References));
        });
    });
}
