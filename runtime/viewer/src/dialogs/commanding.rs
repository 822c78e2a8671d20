//! The questions before a command or a maneuver goes.

use egui::{RichText, Ui};
use mimic_engine::operations::Instruction;
use mimic_model::maneuver::Maneuver;
use mimic_model::{Project, Tag, TagPath, TagType, Value};

use super::{Answer, Asking, fault, field, keep_focus};
use crate::commands::Order;
use crate::keyboard::keypad;
use crate::maneuver_form::step_words;
use crate::panels::{Request, facts, reading};
use crate::theme::{self, UNIT};

/// A value for a tag, as it is typed or chosen.
pub(crate) struct Entry {
    pub(super) path: TagPath,
    /// Besides the tag's own.
    pub(super) limits: [Option<f64>; 2],
    pub(super) text: String,
}

impl Entry {
    /// In words, and as a test.
    fn range(&self, tag: &Tag) -> (String, impl Fn(&Value) -> bool + use<>) {
        let min = self.limits[0].into_iter().chain(tag.min).reduce(f64::max);
        let max = self.limits[1].into_iter().chain(tag.max).reduce(f64::min);
        let words = match (min, max) {
            (Some(min), Some(max)) => format!("{min} to {max} {}", tag.unit),
            (Some(min), None) => format!("at least {min} {}", tag.unit),
            (None, Some(max)) => format!("at most {max} {}", tag.unit),
            (None, None) => tag.unit.clone(),
        };
        let is_within = move |number| {
            min.is_none_or(|min| number >= min) && max.is_none_or(|max| number <= max)
        };
        (words, move |value: &Value| value.as_number().is_none_or(is_within))
    }

    pub(super) fn accept(&self, project: &Project, text: &str) -> Result<Value, String> {
        let tag = project.existing_tag(&self.path)?;
        let (range, is_within) = self.range(&tag);
        Some(tag.accept(&text.into())?)
            .filter(is_within)
            .ok_or(format!("the value must be {}", range.trim_end()))
    }
}

impl Asking<'_> {
    /// The equipment and its state at this moment, then `more`.
    pub(super) fn subject(&self, ui: &mut Ui, path: &TagPath, more: Vec<(&str, RichText)>) {
        let equipment = self.project.feedback_of(path).ok().flatten().unwrap_or(path.clone());
        let subject = self.project.subject(&equipment);
        ui.heading(&subject);
        let tag = Some(("Tag", RichText::new(path.as_str()))).filter(|_| subject != path.as_str());
        let now = reading(ui, self.project, &equipment, self.plant.read(&equipment));
        let is_read = self
            .project
            .tag(&equipment)
            .is_some_and(|tag| tag.device.is_empty() || !tag.read.is_empty());
        facts(ui, tag.into_iter().chain(is_read.then_some(("Now", now))).chain(more));
    }

    pub(super) fn confirm(&self, ui: &mut Ui, order: &mut Order) -> Option<Answer> {
        let (project, path) = (self.project, &order.path);
        let mut rows = vec![("Send", theme::strong(&order.words).color(theme::palette(ui).accent))];
        let tag = project.tags.get(path).filter(|tag| !tag.device.is_empty());
        rows.extend(tag.map(|tag| ("To", format!("{}, {}", tag.device, tag.write).into())));
        let feedback = project.feedback_of(path).ok().flatten();
        if let Some(expected) = feedback
            .and_then(|feedback| project.expectation((path, &order.value), feedback, None).ok())
        {
            let state =
                project.tag(&expected.tag).unwrap_or_default().formatted_with_unit(&expected.value);
            rows.push((
                "Expect",
                format!("{state} within {} s", expected.within.as_secs_f64()).into(),
            ));
        }
        self.subject(ui, path, rows);
        let command = self.station.identity().map(|by| order.clone().command(by, ""));
        let verdict = command.and_then(|command| {
            self.plant.consider(&command).map_err(|failure| failure.to_string())
        });
        verdict.as_ref().err().into_iter().for_each(|cause| fault(ui, cause));
        let has_password = self.password(ui, order.needs_password, &mut order.password);
        let ready = (verdict.is_ok() && has_password)
            .then(|| Answer::Request(Request::Send(order.clone())));
        self.answer(ui, "Send", ready, order.needs_password)
    }

    /// False while one is needed and none is typed.
    fn password(&self, ui: &mut Ui, is_needed: bool, password: &mut String) -> bool {
        if is_needed {
            let field = field(ui, "Command password", password, true);
            keep_focus(ui, &field);
        }
        !is_needed || !password.is_empty()
    }

    /// The states to choose from, or a field; for a number, with a keypad. Gives a sound value.
    pub(super) fn entry(&self, ui: &mut Ui, entry: &mut Entry) -> Option<Value> {
        let tag = self.project.tag(&entry.path)?;
        let ((range, is_within), text) = (entry.range(&tag), &mut entry.text);
        let states = tag.choices();
        if states.is_empty() {
            let field = theme::named(
                ui.add(theme::text_field(text).password(tag.secret).hint_text(&range)),
                "Value",
            );
            keep_focus(ui, &field);
            if matches!(tag.kind, TagType::Int | TagType::Float) {
                keypad(ui, text);
                self.has_keypad.set(field.has_focus());
            }
        } else {
            let offered = states.iter().filter(|(value, _)| is_within(value));
            ui.horizontal_wrapped(|ui| {
                offered
                    .for_each(|(value, word)| drop(ui.radio_value(text, value.to_string(), word)))
            });
        }
        let value = entry.accept(self.project, &entry.text);
        value.map_err(|cause| (!entry.text.is_empty()).then(|| fault(ui, &cause))).ok()
    }

    pub(super) fn prompt(&self, ui: &mut Ui, message: &str, entry: &mut Entry) -> Option<Answer> {
        self.subject(ui, &entry.path, Vec::new());
        if !message.is_empty() {
            ui.label(message);
        }
        let order = self
            .entry(ui, entry)
            .and_then(|value| Order::new(self.project, entry.path.clone(), &value).ok());
        let is_typed = self.project.tag(&entry.path).is_some_and(|tag| tag.choices().is_empty());
        self.answer(ui, "Send", order.map(|order| Answer::Request(Request::Send(order))), is_typed)
    }

    pub(super) fn run(
        &self,
        ui: &mut Ui,
        name: &str,
        saw: &Maneuver,
        password: &mut String,
    ) -> Option<Answer> {
        ui.set_width(theme::DIALOG_WIDTH + 30.0 * UNIT);
        ui.heading(name);
        ui.weak(format!(
            "Steps: {}. Each waits for the last to take effect, and sends nothing if its equipment is so already.",
            saw.steps.len()
        ));
        theme::evident_list(ui, 60.0 * UNIT, |ui| {
            egui::Grid::new("steps")
                .min_col_width(3.0 * UNIT)
                .min_row_height(4.0 * UNIT)
                .max_col_width(56.0 * UNIT)
                .show(ui, |ui| {
                    for (step, number) in saw.steps.iter().zip(1..) {
                        let Ok([equipment, _]) = step.tags() else { continue };
                        ui.weak(number.to_string());
                        ui.label(self.project.subject(&equipment));
                        ui.label(reading(
                            ui,
                            self.project,
                            &equipment,
                            self.plant.read(&equipment),
                        ));
                        ui.label(
                            theme::icon(egui_phosphor::regular::ARROW_RIGHT).size(13.0).weak(),
                        );
                        ui.label(
                            theme::strong(step_words(self.project, step).0)
                                .color(theme::palette(ui).accent),
                        );
                        ui.end_row();
                    }
                });
        });
        let verdict = saw.validate(self.project).map_err(|cause| fault(ui, &cause));
        let obstacles =
            self.plant.operations().obstacles(self.project, saw, &|path| self.plant.read(path));
        let stopping = obstacles.iter().find(|obstacle| obstacle.cancels);
        let passed = obstacles.iter().filter(|obstacle| !obstacle.cancels).take(3);
        stopping.into_iter().chain(passed).for_each(|obstacle| fault(ui, &obstacle.words));
        let needs_password = saw
            .steps
            .iter()
            .flat_map(|step| step.tags())
            .any(|[_, command]| self.project.needs_password(&command));
        let is_ready =
            self.password(ui, needs_password, password) && verdict.is_ok() && stopping.is_none();
        let instruction = Instruction::RunManeuver {
            name: name.to_owned(),
            saw: saw.clone(),
            password: password.clone(),
        };
        self.answer(
            ui,
            "Start",
            is_ready.then_some(Answer::Request(Request::Instruct("Run the maneuver", instruction))),
            false,
        )
    }
}
