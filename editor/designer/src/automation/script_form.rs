//! What starts a script, with which rights, limits and parameters.

use egui::Ui;
use mimic_model::alarm::AlarmFilter;
use mimic_model::automation::{
    Parameter, ParameterKind, ScriptSettings, USUAL_MEMORY_MIB, USUAL_TIMEOUT_S,
};
use mimic_model::{Project, Role};

use crate::names::unused;
use crate::widgets::code::{self, Names};
use crate::widgets::{self, advice, check_row, optional_number, row};

fn triggers(ui: &mut Ui, project: &Project, script: &mut ScriptSettings) {
    check_row(ui, "The start", "Once, as the engine starts", &mut script.on_start);
    row(ui, "Every (s)", "From 0.1 s", |ui| {
        optional_number(ui, "Every (s)", &mut script.every_s, "No timer")
    });
    super::schedule_row(ui, &mut script.schedule);
    row(ui, "A change of", "A tag, a folder, or a path with * in it", |ui| {
        let names = Names { project, display: &Default::default() };
        widgets::editable_list(ui, "trigger", &mut script.on_change, |ui, _, path| {
            code::path(ui, "A change of", path, names)
        });
        script.on_change.extend(widgets::add_button(ui, "Add a tag").then(String::new));
    });
    if !script.on_change.is_empty() {
        check_row(
            ui,
            "Quality too",
            "A first value and a change of quality start it too",
            &mut script.on_quality,
        );
    }
    let mut has_alarms = script.on_alarm.is_some();
    check_row(ui, "An alarm", "Each time that one is raised, cleared or handled", &mut has_alarms);
    script.on_alarm = has_alarms.then(|| script.on_alarm.take().unwrap_or_default());
    if let Some(text) = &mut script.on_alarm
        && let Ok(before) = text.parse::<AlarmFilter>()
    {
        let mut filter = before.clone();
        widgets::boxed(ui, |ui| mimic_viewer::filter_form(ui, &mut filter, false));
        if filter != before {
            *text = filter.to_string();
        }
    }
    row(
        ui,
        "Outputs",
        "Tags that it assigns by a path which it works out. They are stale whenever it is not working",
        |ui| {
            let names = Names { project, display: &Default::default() };
            widgets::editable_list(ui, "output", &mut script.outputs, |ui, _, path| {
                code::path(ui, "Output", path, names)
            });
            script.outputs.extend(widgets::add_button(ui, "Add an output").then(String::new));
        },
    );
    row(ui, "Runs as", "Whose rights it has when one of these starts it", |ui| {
        widgets::choose_name(ui, "Runs as", &mut script.user, "Any operator", project.users.keys())
    });
}

fn parameters(ui: &mut Ui, parameters: &mut Vec<Parameter>) {
    if parameters.is_empty() {
        advice(ui, "The script finds each as args.name.");
    }
    widgets::editable_list(ui, "parameter", parameters, |ui, _, parameter| {
        widgets::boxed(ui, |ui| {
            ui.columns_const(|[left, right]| {
                widgets::text(left, "Parameter name", &mut parameter.name, "Its name");
                if widgets::choose_word(
                    right,
                    "Parameter type",
                    &mut parameter.kind,
                    ParameterKind::ALL,
                ) {
                    parameter.default = None;
                }
            });
            let (kind, shown) = (
                parameter.kind,
                parameter.default.as_ref().map(ToString::to_string).unwrap_or_default(),
            );
            let read =
                |text: &str| (!text.is_empty()).then(|| kind.accept(&text.into())).transpose();
            if let Some(default) = (!kind.is_file())
                .then(|| widgets::parsed(ui, "Default", &shown, "No default", read))
                .flatten()
            {
                parameter.default = default;
            }
            widgets::text(ui, "Parameter description", &mut parameter.description, "What it is for")
        })
    });
    if widgets::add_button(ui, "Add a parameter") {
        let name =
            unused("value", |name| parameters.iter().any(|it| it.name == name.replace(' ', "")))
                .replace(' ', "");
        parameters.push(Parameter { name, ..Parameter::default() });
    }
}

pub(super) fn form(ui: &mut Ui, project: &Project, script: &mut ScriptSettings) {
    widgets::text(ui, "Description", &mut script.description, "What it does");
    widgets::section(ui, "By hand", true, |ui| {
        let mut role = script.role.map(|role| role.to_string()).unwrap_or_default();
        row(ui, "Least role", "For a button, the station's list of scripts, and HTTP", |ui| {
            widgets::choose_name(ui, "Least role", &mut role, "Nobody", Role::WORDS.iter())
        });
        script.role = role.parse().ok();
        check_row(
            ui,
            "In the menu",
            "The designer's Scripts menu runs it on the project",
            &mut script.menu,
        );
    });
    widgets::section(ui, "By itself", true, |ui| triggers(ui, project, script));
    widgets::section(ui, "Parameters", true, |ui| parameters(ui, &mut script.parameters));
    widgets::section(ui, "Limits", true, |ui| {
        for (label, limit, usual) in [
            ("Time (s)", &mut script.timeout_s, USUAL_TIMEOUT_S),
            ("Memory (MiB)", &mut script.memory_mib, USUAL_MEMORY_MIB),
        ] {
            row(ui, label, "Past this, it is stopped and raises an alarm", |ui| {
                optional_number(ui, label, limit, &usual.to_string())
            });
        }
    });
}
