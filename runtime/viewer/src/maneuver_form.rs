//! The form of a maneuver's steps, for a station and for the designer.

use egui::{Popup, PopupCloseBehavior, Ui, vec2};
use egui_phosphor::regular as icons;
use mimic_model::control::Operation;
use mimic_model::maneuver::{DELAYS_S, MOST_STEPS, Maneuver, OnFailure, Step};
use mimic_model::{Project, Tag, TagPath, TagType, Value};

use crate::dialogs::has_words;
use crate::panels::{list_line, worded};
use crate::theme::{self, UNIT, named};

const VALUE_WIDTH: f32 = 26.0 * UNIT;
const MOST_OFFERED: usize = 100;

/// What it sends, and what it expects.
pub(crate) fn step_words(project: &Project, step: &Step) -> (String, String) {
    let Ok((command, sending, expected)) = step.rehearse(project) else {
        return Default::default();
    };
    let [tag, shown] = [&command, &expected.tag].map(|path| project.tag(path).unwrap_or_default());
    match step.operation.or(tag.operation()).filter(|_| step.send.is_none()) {
        Some(Operation::Toggle) if step.expect.is_none() => {
            ("Toggle".to_owned(), "The opposite".to_owned())
        }
        operation => {
            let words = operation
                .filter(|own| *own == Operation::Toggle || tag.states.is_empty())
                .map(|own| worded(own.word()));
            (words.unwrap_or_else(|| tag.in_words(&sending.value)), shown.in_words(&expected.value))
        }
    }
}

/// Offers the tags that pass `suits` and end in one of `suffixes`.
fn picker(
    ui: &mut Ui,
    name: &str,
    (shown, width): (&str, f32),
    project: &Project,
    suffixes: &[String],
    suits: fn(&Tag) -> bool,
) -> Option<TagPath> {
    let button = list_button(ui, name, shown, width);
    let (id, mut picked) = (button.id.with("filter"), None);
    Popup::from_toggle_button_response(&button)
        .close_behavior(match crate::keyboard::has_pointer(ui.ctx()) {
            true => PopupCloseBehavior::IgnoreClicks,
            false => PopupCloseBehavior::CloseOnClickOutside,
        })
        .show(|ui| {
            ui.set_width(110.0 * UNIT);
            let mut filter: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
            named(ui.add(theme::text_field(&mut filter).hint_text("Find a tag")), "Find a tag")
                .request_focus();
            let wanted = filter.to_lowercase();
            let has_suffix = |path: &TagPath| {
                suffixes.is_empty()
                    || suffixes.iter().any(|suffix| path.as_str().ends_with(suffix.as_str()))
            };
            let offered = project.tags.iter().filter(|(path, tag)| {
                suits(tag)
                    && has_suffix(path)
                    && has_words([path.as_str(), &tag.description], &wanted)
            });
            egui::ScrollArea::vertical().max_height(70.0 * UNIT).auto_shrink(false).show(
                ui,
                |ui| {
                    ui.spacing_mut().item_spacing.y = 0.0;
                    for (path, tag) in offered.take(MOST_OFFERED) {
                        if list_line(
                            ui,
                            icons::TAG,
                            tag.subject(path),
                            if tag.description.is_empty() { "" } else { path.as_str() },
                            false,
                        )
                        .clicked()
                        {
                            picked = Some(path.clone());
                            filter.clear();
                            ui.close();
                        }
                    }
                },
            );
            ui.data_mut(|data| data.insert_temp(id, filter));
        });
    picked
}

fn list_button(ui: &mut Ui, name: &str, shown: &str, width: f32) -> egui::Response {
    let button =
        egui::Button::new(shown).right_text(theme::icon(icons::CARET_DOWN).size(12.0)).truncate();
    named(ui.add_sized([width, ui.spacing().interact_size.y], button), name)
}

fn choose<T>(ui: &mut Ui, name: &str, shown: &str, options: Vec<(T, String)>) -> Option<T> {
    let list = Popup::menu(&list_button(ui, name, shown, VALUE_WIDTH)).show(|ui| {
        ui.spacing_mut().item_spacing.y = UNIT;
        options
            .into_iter()
            .filter(|(_, words)| ui.selectable_label(words == shown, words).clicked())
            .last()
    });
    list?.inner.map(|(option, _)| option)
}

/// For a tag without states. It stays text until it is sound, and the step says what is wrong meanwhile.
fn typed(ui: &mut Ui, name: &str, value: &mut Option<Value>, hint: &str) -> bool {
    let mut text = value.as_ref().map(ToString::to_string).unwrap_or_default();
    let field =
        egui::TextEdit::singleline(&mut text).hint_text(hint).vertical_align(egui::Align::Center);
    let has_changed =
        named(ui.add_sized([VALUE_WIDTH, ui.spacing().interact_size.y], field), name).changed();
    if has_changed {
        *value = (!text.is_empty()).then(|| text.as_str().into());
    }
    has_changed
}

fn tags_form(ui: &mut Ui, project: &Project, step: &mut Step, width: f32, number: usize) {
    let switching = &project.settings.switching;
    let subject = |path: &str, otherwise: &str| {
        path.parse().map_or(otherwise.to_owned(), |path| project.subject(&path))
    };
    let shown = subject(&step.equipment, "Choose…");
    let is_read =
        |tag: &Tag| tag.kind != TagType::Time && (tag.device.is_empty() || !tag.read.is_empty());
    if let Some(path) = picker(
        ui,
        &format!("Equipment {number}"),
        (&shown, width),
        project,
        &switching.equipment_suffixes,
        is_read,
    ) {
        *step = Step {
            equipment: path.to_string(),
            command: String::new(),
            send: None,
            operation: None,
            expect: None,
            ..step.clone()
        };
    }
    let is_its_own = project.tags.get(step.equipment.as_str()).is_some_and(Tag::is_writable);
    let shown = subject(&step.command, if is_its_own { "The same tag" } else { "Choose…" });
    if let Some(path) = picker(
        ui,
        &format!("Command {number}"),
        (&shown, 0.8 * width),
        project,
        &switching.command_suffixes,
        Tag::is_writable,
    ) {
        let command =
            if path.as_str() == step.equipment { String::new() } else { path.to_string() };
        *step = Step { command, send: None, operation: None, ..step.clone() };
    }
}

fn values_form(ui: &mut Ui, project: &Project, step: &mut Step, number: usize) {
    let [shown, tag] =
        step.tags().map(|tags| tags.map(|path| project.tags.get(&path))).unwrap_or_default();
    let [send_name, expect_name] = ["Send", "Expect"].map(|word| format!("{word} {number}"));
    let expected = step_words(project, step).1;
    match tag.filter(|tag| tag.is_writable()) {
        None => _ = ui.allocate_space(vec2(VALUE_WIDTH, 0.0)),
        Some(tag) if let Some(own) = tag.operation() => drop(ui.label(worded(own.word()))),
        Some(tag) if tag.commands().is_empty() => {
            step.operation =
                step.operation.filter(|_| !typed(ui, &send_name, &mut step.send, "A value"))
        }
        Some(tag) => {
            // The word keeps its meaning for a reader of the file.
            let states = tag.commands().into_iter().map(|(value, word)| {
                (
                    (Some(if tag.states.is_empty() { value } else { word.as_str().into() }), None),
                    word,
                )
            });
            let operations =
                Operation::ALL.iter().map(|own| ((None, Some(*own)), worded(own.word())));
            let words = step
                .send
                .as_ref()
                .map(|value| tag.in_words(value))
                .or(step.operation.map(|own| worded(own.word())));
            if let Some(chosen) = choose(
                ui,
                &send_name,
                words.as_deref().unwrap_or("Choose…"),
                states.chain(operations).collect(),
            ) {
                (step.send, step.operation) = chosen;
            }
        }
    }
    match shown {
        None => _ = ui.allocate_space(vec2(VALUE_WIDTH, 0.0)),
        Some(shown) if shown.choices().is_empty() => {
            typed(ui, &expect_name, &mut step.expect, &expected);
        }
        Some(shown) => {
            let states = shown.choices().into_iter().map(|(value, word)| (Some(value), word));
            let options = [(None, "As follows from the command".to_owned())]
                .into_iter()
                .chain(states)
                .collect();
            let words = step.expect.as_ref().map_or(expected, |value| shown.in_words(value));
            step.expect = choose(ui, &expect_name, &words, options).unwrap_or(step.expect.take());
        }
    }
}

pub fn maneuver_form(ui: &mut Ui, project: &Project, maneuver: &mut Maneuver) {
    let description = theme::text_field(&mut maneuver.description)
        .hint_text("What it is for")
        .desired_width(2.0 * theme::DIALOG_WIDTH);
    named(ui.add(description), "Maneuver description");
    let (steps, width) = (
        &mut maneuver.steps,
        ((ui.available_width() - 150.0 * UNIT) / 2.8).clamp(34.0 * UNIT, 64.0 * UNIT),
    );
    let (mut raised, mut removed) = (None, None);
    egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        egui::Grid::new("steps").spacing(vec2(UNIT, UNIT)).min_col_width(0.0).show(ui, |ui| {
            ["", "Equipment", "Command", "Send", "Expect", "Delay", "If it fails", "Message"]
                .into_iter()
                .for_each(|heading| drop(ui.weak(heading)));
            ui.end_row();
            for (at, step) in steps.iter_mut().enumerate() {
                let (number, height) = (at + 1, ui.spacing().interact_size.y);
                match step.rehearse(project) {
                    Ok(_) => ui.weak(number.to_string()),
                    Err(cause) => ui
                        .colored_label(theme::palette(ui).danger, format!("{number} !"))
                        .on_hover_text(crate::sentence(&cause)),
                };
                tags_form(ui, project, step, width, number);
                values_form(ui, project, step, number);
                let delay = egui::DragValue::new(&mut step.delay_s)
                    .range(DELAYS_S)
                    .speed(0.2)
                    .suffix(" s")
                    .max_decimals(1);
                named(ui.add_sized([16.0 * UNIT, height], delay), &format!("Delay {number}"));
                let options =
                    OnFailure::ALL.iter().map(|each| (*each, worded(each.word()))).collect();
                step.on_failure = choose(
                    ui,
                    &format!("If it fails {number}"),
                    &worded(step.on_failure.word()),
                    options,
                )
                .unwrap_or(step.on_failure);
                let message = egui::TextEdit::singleline(&mut step.message)
                    .char_limit(200)
                    .vertical_align(egui::Align::Center);
                named(ui.add_sized([width, height], message), &format!("Message {number}"));
                raised = raised.or(theme::icon_button(
                    ui,
                    at > 0,
                    icons::ARROW_UP,
                    &format!("Move step {number} up"),
                    "",
                )
                .clicked()
                .then_some(at));
                removed = removed.or(theme::icon_button(
                    ui,
                    true,
                    icons::TRASH,
                    &format!("Remove step {number}"),
                    "",
                )
                .clicked()
                .then_some(at));
                ui.end_row();
            }
        });
        let add = ui.add_enabled(
            steps.len() < MOST_STEPS,
            egui::Button::new((theme::icon(icons::PLUS).size(13.0), "Add a step")),
        );
        steps.extend(named(add, "Add a step").clicked().then(Step::default));
    });
    raised.into_iter().for_each(|at| steps.swap(at - 1, at));
    removed.into_iter().for_each(|at| drop(steps.remove(at)));
}
