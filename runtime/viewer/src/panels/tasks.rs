//! The engine's scripts and scheduled reports: when they ran, what they printed, and what comes next.

use std::collections::BTreeMap;
use std::time::Duration;

use egui::Ui;
use mimic_engine::{Task, TaskKind, TaskState};
use mimic_model::automation::{ParameterKind, ScriptSettings};
use mimic_model::format;

use super::grid::{self, Column, Sorting};
use super::{Desk, Request, fault, toolbar};
use crate::theme::{self, UNIT};

const COLUMNS: [Column<'_>; 8] = [
    ("Name", 44.0),
    ("Started by", 0.0),
    ("State", 20.0),
    ("Last run", 38.0),
    ("Took", 18.0),
    ("Next", 38.0),
    ("Runs", 16.0),
    ("Failed", 16.0),
];
const TIME: &str = "%Y-%m-%d %H:%M:%S";

#[derive(Default)]
pub(crate) struct Tasks {
    is_only_scheduled: bool,
    chosen: Option<(TaskKind, String)>,
    /// As they are typed, by parameter.
    arguments: BTreeMap<String, String>,
    sorting: Sorting,
}

fn failure(state: &TaskState) -> Option<&String> {
    state.last.as_ref()?.2.as_ref()
}

fn texts(name: String, triggers: Vec<String>, state: &TaskState) -> [String; 8] {
    let word = match (&state.last, failure(state)) {
        _ if state.is_running => "Running",
        (None, _) => "Not yet run",
        (_, Some(_)) => "Failed",
        _ => "Done",
    };
    [
        name,
        crate::sentence(&triggers.join("; ")),
        word.to_owned(),
        state.last.as_ref().map(|(time, ..)| format::time(*time, TIME)).unwrap_or_default(),
        state
            .last
            .as_ref()
            .map(|(_, took, _)| format!("{:.2} s", took.as_secs_f64()))
            .unwrap_or_default(),
        state.next.map(|time| format::time(time, TIME)).unwrap_or_default(),
        state.runs.to_string(),
        state.failures.to_string(),
    ]
}

impl Tasks {
    pub(super) fn new(script: &str, is_only_scheduled: bool) -> Self {
        let chosen = (!script.is_empty()).then(|| (TaskKind::Script, script.to_owned()));
        Self { is_only_scheduled, chosen, ..Self::default() }
    }

    fn starter(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, name: &str, script: &ScriptSettings) {
        let Some(role) = script.role else { return };
        let (mut arguments, mut allowed) = (serde_json::Map::new(), desk.has_role(role));
        ui.horizontal_wrapped(|ui| {
            for parameter in &script.parameters {
                let usual =
                    || parameter.default.as_ref().map(ToString::to_string).unwrap_or_default();
                let typed = self.arguments.entry(parameter.name.clone()).or_insert_with(usual);
                ui.weak(&parameter.name).on_hover_text(&parameter.description);
                if parameter.kind == ParameterKind::Boolean {
                    let mut is_on = typed == "true";
                    theme::named(ui.checkbox(&mut is_on, ""), &parameter.name);
                    *typed = is_on.to_string();
                } else {
                    let field = egui::TextEdit::singleline(typed).desired_width(30.0 * UNIT);
                    theme::named(
                        ui.add(field.margin(egui::Margin::same(UNIT as i8))),
                        &parameter.name,
                    );
                }
                let taken = parameter.kind.accept(&typed.as_str().into());
                allowed = allowed
                    .clone()
                    .and(taken.map(drop).map_err(|cause| format!("{}: {cause}", parameter.name)));
                arguments.insert(parameter.name.clone(), typed.as_str().into());
            }
            let request =
                allowed.map(|()| Request::Start(Task::Script { name: name.to_owned(), arguments }));
            desk.offer(ui, egui::Button::new("Run it"), request);
        });
    }

    fn details(
        &mut self,
        ui: &mut Ui,
        desk: &mut Desk<'_>,
        (kind, name): &(TaskKind, String),
        state: &TaskState,
    ) {
        let script = desk
            .project
            .settings
            .scripts
            .get(name)
            .filter(|_| *kind == TaskKind::Script)
            .cloned()
            .unwrap_or_default();
        toolbar(ui, name, &script.description, |_| {});
        self.starter(ui, desk, name, &script);
        failure(state).into_iter().for_each(|cause| fault(ui, cause));
        let columns = [("Time", 38.0), ("Printed", 0.0)];
        grid::show_log(ui, &columns, state.printed.len(), "It has printed nothing.", |ui, line| {
            let (time, text) = &state.printed[line.row];
            line.write(ui, &[&format::time(*time, TIME), text], theme::palette(ui).text);
        });
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (project, palette) = (desk.project, theme::palette(ui));
        let automation = match desk.plant.automation() {
            Ok(automation) => automation,
            Err(cause) => return fault(ui, &cause),
        };
        ui.ctx().request_repaint_after(Duration::from_millis(500));
        let of_scripts = project.settings.scripts.iter().map(|(name, script)| {
            let by_hand = script.role.map(|role| format!("hand, from {role} up"));
            (
                TaskKind::Script,
                name,
                script.triggers().into_iter().chain(by_hand).collect::<Vec<_>>(),
            )
        });
        let of_reports =
            project.settings.reports.iter().filter(|(_, report)| !report.schedule.is_empty());
        let of_reports = of_reports
            .map(|(name, report)| (TaskKind::Report, name, vec![report.schedule.clone()]));
        let row = |(kind, name, triggers): (_, &String, Vec<_>)| {
            let state = automation.state(kind, name);
            let title =
                if kind == TaskKind::Report { format!("{name} (report)") } else { name.clone() };
            let is_listed =
                !triggers.is_empty() && (state.next.is_some() || !self.is_only_scheduled);
            is_listed.then(|| (texts(title, triggers, &state), (kind, name.clone()), state))
        };
        let mut rows: Vec<_> = of_scripts.chain(of_reports).filter_map(row).collect();
        self.sorting.apply(&mut rows, |column, a, b| {
            let key = |text: &'_ str| {
                (if column == 4 || column > 5 { text.len() } else { 0 }, text.to_owned())
            };
            key(&a.0[column]).cmp(&key(&b.0[column]))
        });
        toolbar(ui, desk.title, "Click one for what it printed, or to run it.", |_| {});
        let chosen = rows.iter().find(|(_, key, _)| Some(key) == self.chosen.as_ref());
        let height = ui.available_height() * if chosen.is_some() { 0.45 } else { 1.0 };
        ui.allocate_ui(egui::vec2(ui.available_width(), height), |ui| {
            grid::show(
                ui,
                &COLUMNS,
                rows.len(),
                &mut self.sorting,
                "The project has none.",
                |ui, line| {
                    let (texts, key, state) = &rows[line.row];
                    if line.response.clicked() {
                        (self.chosen, self.arguments) = (Some(key.clone()), BTreeMap::new());
                        ui.ctx().request_repaint();
                    }
                    if Some(key) == self.chosen.as_ref() {
                        ui.painter().rect_filled(
                            line.response.rect,
                            UNIT,
                            ui.visuals().selection.bg_fill,
                        );
                    }
                    line.write(
                        ui,
                        texts,
                        if failure(state).is_some() { palette.danger } else { palette.text },
                    );
                },
            );
        });
        if let Some((_, key, state)) = chosen {
            ui.push_id("details", |ui| self.details(ui, desk, key, state));
        }
    }
}
