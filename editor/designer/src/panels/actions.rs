//! The action editor. An effect is edited as the table that its file holds, by the fields listed here.

use egui::Ui;
use mimic_model::automation::{Parameter, ScriptSettings};
use mimic_model::display::{
    Action, Button, Destination, Effect, MenuItem, Object, Page, ParameterType, Side, TagMenuPart,
    Trigger, ViewerCommand,
};
use mimic_model::expr::{Compiler, Script};
use mimic_model::{Role, Value};

use crate::canvas::Edit;
use crate::names::title;
use crate::widgets::code::{self, Names};
use crate::widgets::{self, add_button, choose, choose_name, choose_word, editable_list, values};

#[derive(Clone, Copy)]
enum Field {
    Tag,
    Expression,
    Expressions,
    Script,
    Text,
    Flag,
    /// With what it starts as.
    Number(f64),
    Whole(i64),
    OptionalNumber,
    Word(&'static [&'static str]),
    Parts,
    Display,
    View,
    Arguments,
    Destination,
    Head,
    Program,
    EngineScript,
    ScriptArguments,
    Report,
    /// It can be typed too, since stations have their own.
    Maneuver,
}

/// The word in files, the name for people, and the keys.
type Form = (&'static str, &'static str, &'static [(&'static str, Field)]);

const TAG: (&str, Field) = ("tag", Field::Tag);
const FORMS: [Form; 19] = [
    ("write", "Write a value", &[TAG, ("value", Field::Expression)]),
    ("toggle", "Toggle", &[TAG]),
    ("pulse", "Pulse", &[TAG, ("ms", Field::Whole(500)), ("reverse", Field::Flag)]),
    ("momentary", "On while held", &[TAG, ("reverse", Field::Flag)]),
    ("step", "Step", &[TAG, ("by", Field::Number(1.0))]),
    (
        "prompt",
        "Ask for a value",
        &[
            TAG,
            ("message", Field::Text),
            ("min", Field::OptionalNumber),
            ("max", Field::OptionalNumber),
        ],
    ),
    (
        "slide",
        "Slide",
        &[
            TAG,
            ("from", Field::Word(Side::WORDS)),
            ("length", Field::Number(100.0)),
            ("min", Field::Number(0.0)),
            ("max", Field::Number(100.0)),
        ],
    ),
    ("tag-menu", "The tag's menu", &[TAG, ("parts", Field::Parts)]),
    (
        "open",
        "Open a display",
        &[
            ("display", Field::Display),
            ("view", Field::View),
            ("args", Field::Arguments),
            ("in", Field::Destination),
            ("head", Field::Head),
        ],
    ),
    (
        "show",
        "Open something else",
        &[
            ("page", Field::Word(Page::WORDS)),
            ("name", Field::Text),
            ("in", Field::Destination),
            ("head", Field::Head),
        ],
    ),
    ("close", "Close a display", &[("display", Field::Display)]),
    ("set-local", "Set a local variable", &[("name", Field::Text), ("value", Field::Expression)]),
    ("script", "Run a script", &[("source", Field::Script), ("in_top", Field::Flag)]),
    (
        "run-script",
        "Run an engine script",
        &[("name", Field::EngineScript), ("args", Field::ScriptArguments)],
    ),
    ("make-report", "Make a report", &[("name", Field::Report)]),
    ("maneuver", "Run a maneuver", &[("name", Field::Maneuver)]),
    ("viewer", "A viewer command", &[("command", Field::Word(ViewerCommand::WORDS))]),
    (
        "system",
        "A system command",
        &[("program", Field::Program), ("arguments", Field::Expressions)],
    ),
    ("menu", "A menu", &[]),
];

pub(super) fn form(ui: &mut Ui, edit: &mut Edit<'_>, object: &Object) {
    let (mut actions, names) = (
        object.actions.clone(),
        Names { project: edit.sheet.project(), display: &edit.sheet.display },
    );
    let mut removed = None;
    if actions.is_empty() {
        widgets::advice(
            ui,
            "An action says what a click or a key does: send a command, open a display.",
        );
    }
    for (at, each) in actions.iter_mut().enumerate() {
        ui.push_id(at, |ui| {
            widgets::boxed(ui, |ui| {
                action(ui, each, true, names);
                removed = removed.or(ui.button("Remove this action").clicked().then_some(at));
            });
        });
    }
    removed.into_iter().for_each(|at| drop(actions.remove(at)));
    actions.extend(
        add_button(ui, "Add an action").then(|| Action::new(Effect::Toggle { tag: String::new() })),
    );
    if actions != object.actions {
        edit.change_object("Change an action", object.id, |object| object.actions = actions);
    }
}

/// The label stands above, since actions nest and would run out of width.
fn labelled<T>(ui: &mut Ui, label: &str, content: impl FnOnce(&mut Ui) -> T) -> T {
    ui.add(egui::Label::new(egui::RichText::new(label).small().weak()));
    ui.push_id(label, content).inner
}

fn expression(ui: &mut Ui, label: &str, source: &mut String, names: Names<'_>) -> bool {
    let has_changed = code::source(ui, label, source, 1, names);
    Compiler::default()
        .compile(source)
        .err()
        .filter(|_| !source.is_empty())
        .into_iter()
        .for_each(|cause| widgets::fault(ui, &cause));
    has_changed
}

pub(super) fn script(
    ui: &mut Ui,
    label: &str,
    source: &mut String,
    rows: usize,
    names: Names<'_>,
) -> bool {
    let has_changed = code::source(ui, label, source, rows, names);
    Script::compile(source).err().into_iter().for_each(|cause| widgets::fault(ui, &cause));
    has_changed
}

fn action(ui: &mut Ui, action: &mut Action, has_trigger: bool, names: Names<'_>) {
    if has_trigger {
        labelled(ui, "On", |ui| trigger(ui, action));
    }
    effect(ui, &mut action.effect, names);
    widgets::checkbox(ui, &mut action.confirm, "Ask first");
    ui.collapsing("Conditions", |ui| {
        labelled(ui, "Disabled while", |ui| {
            expression(ui, "Disabled while", &mut action.disabled, names)
        });
        let roles = || {
            [None]
                .into_iter()
                .chain(Role::ALL.iter().copied().map(Some))
                .map(|role| (role, role.map_or("Anyone".to_owned(), |role| title(role.word()))))
                .collect()
        };
        action.role = labelled(ui, "Least role", |ui| {
            choose(
                ui,
                "Least role",
                &action.role.map_or("Anyone".to_owned(), |role| title(role.word())),
                roles,
            )
        })
        .unwrap_or(action.role);
        labelled(ui, "Comment", |ui| {
            widgets::text(ui, "Comment", &mut action.comment, "Shown under the pointer")
        });
    });
}

fn trigger(ui: &mut Ui, action: &mut Action) {
    ui.columns_const(|[left, right]| {
        if choose_word(left, "Trigger", &mut action.on, Trigger::ALL) {
            (action.key, action.after_ms, action.every_ms) =
                (String::new(), None, (action.on == Trigger::Hold).then_some(500));
        }
        match action.on {
            Trigger::Key => widgets::text(right, "Key", &mut action.key, "Ctrl+F5"),
            Trigger::Hover => false,
            _ => choose_word(right, "Mouse button", &mut action.button, Button::ALL),
        }
    });
    if matches!(action.on, Trigger::Click | Trigger::Press | Trigger::Hold | Trigger::Release) {
        labelled(ui, "Or the key", |ui| {
            widgets::text(ui, "Or the key", &mut action.key, "Ctrl+F5")
        });
    }
    if matches!(action.on, Trigger::Hold | Trigger::Hover) {
        let mut after = action.after_ms.unwrap_or(0);
        labelled(ui, "After (ms)", |ui| {
            widgets::number(ui, "After (ms)", &mut after, 0.0..=60_000.0)
        });
        action.after_ms = Some(after).filter(|&after| after > 0);
    }
    action.every_ms.as_mut().map(|every| {
        labelled(ui, "Every (ms)", |ui| widgets::number(ui, "Every (ms)", every, 50.0..=60_000.0))
    });
}

/// A new table for `form`, with what the old one has under the same keys.
fn started(&(word, _, fields): &Form, old: &toml::Table) -> toml::Table {
    let first = |&(key, field): &(&str, Field)| {
        let usual = match field {
            Field::Number(number) => Some(number.into()),
            Field::Whole(number) => Some(number.into()),
            Field::Word(words) => Some(words[0].into()),
            _ => None,
        };
        Some((key.to_owned(), old.get(key).cloned().or(usual)?))
    };
    fields.iter().filter_map(first).chain([("do".to_owned(), word.into())]).collect()
}

fn effect(ui: &mut Ui, effect: &mut Effect, names: Names<'_>) {
    let Ok(mut table) = toml::Table::try_from(&*effect) else { return };
    let Some(&(_, name, fields)) =
        FORMS.iter().find(|form| table.get("do") == Some(&form.0.into()))
    else {
        return;
    };
    let mut has_changed = false;
    match labelled(ui, "Do", |ui| {
        choose(ui, "Do", name, || FORMS.iter().map(|form| (form, form.1.to_owned())).collect())
    }) {
        Some(form) if form.1 != name => (table, has_changed) = (started(form, &table), true),
        _ => fields.iter().for_each(|&(key, kind)| {
            has_changed |= field(ui, key, kind, &mut table, names).is_some()
        }),
    }
    if has_changed {
        *effect = table.try_into().unwrap_or(effect.clone());
    }
    if let Effect::Menu { items } = effect {
        menu(ui, items, names);
    }
}

fn menu(ui: &mut Ui, items: &mut Vec<MenuItem>, names: Names<'_>) {
    editable_list(ui, "item", items, |ui, _, item| {
        let Some(inner) = &mut item.action else { return ui.separator().changed() };
        widgets::text(ui, "Item label", &mut item.label, "Label");
        ui.collapsing("What it does", |ui| action(ui, inner, false, names));
        false
    });
    ui.horizontal(|ui| {
        for (text, has_action) in [("Item", true), ("Separator", false)] {
            let action = || has_action.then(|| Box::new(Action::new(Effect::open(""))));
            items.extend(add_button(ui, text).then(|| MenuItem {
                label: String::new(),
                action: action(),
                unknown: Default::default(),
            }));
        }
    });
}

/// `Some` when it changed the table.
fn field(
    ui: &mut Ui,
    key: &str,
    kind: Field,
    table: &mut toml::Table,
    names: Names<'_>,
) -> Option<()> {
    let label = match key {
        "args" => "Parameters".to_owned(),
        "in_top" => "In the top display".to_owned(),
        "ms" => "Length (ms)".to_owned(),
        other => title(other),
    };
    let (value, target) = (
        table.get(key),
        table.get("display").and_then(|name| names.project.display(name.as_str()?)),
    );
    let mut text = value.and_then(toml::Value::as_str).unwrap_or_default().to_owned();
    let mut number =
        value.and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)));
    let mut list: Vec<String> =
        value.and_then(|value| value.clone().try_into().ok()).unwrap_or_default();
    if let Field::Flag = kind {
        let mut is_on = value.and_then(toml::Value::as_bool).unwrap_or_default();
        return widgets::checkbox(ui, &mut is_on, &label)
            .changed()
            .then(|| drop(table.insert(key.to_owned(), is_on.into())));
    }
    let is_moot = |has_any: fn(&mimic_model::display::Display) -> bool| {
        !target.as_deref().is_some_and(has_any)
    };
    if (matches!(kind, Field::View) && is_moot(|it| !it.views.is_empty()))
        || (matches!(kind, Field::Arguments) && is_moot(|it| !it.parameters.is_empty()))
    {
        return None;
    }
    // The outer `Some` is a change; an inner `None` takes the key out.
    let new: Option<Option<toml::Value>> = labelled(ui, &label, |ui| {
        let has_changed = match kind {
            Field::Tag => code::path(ui, &label, &mut text, names),
            Field::Expression => expression(ui, &label, &mut text, names),
            Field::Script => script(ui, &label, &mut text, 4, names),
            Field::Text | Field::Flag => widgets::text(ui, &label, &mut text, ""),
            Field::Display => {
                choose_name(ui, &label, &mut text, "None", names.project.displays.keys())
            }
            Field::View => choose_name(
                ui,
                &label,
                &mut text,
                "The default",
                target.iter().flat_map(|target| &target.views).map(|view| &view.name),
            ),
            Field::Maneuver => {
                let listed = || {
                    names
                        .project
                        .settings
                        .maneuvers
                        .keys()
                        .map(|name| (name.clone(), name.clone()))
                        .collect()
                };
                let was_typed = widgets::text(ui, &label, &mut text, "");
                choose(ui, "The project's maneuvers", "Choose one of the project's", listed)
                    .map(|name| text = name)
                    .is_some()
                    || was_typed
            }
            Field::EngineScript => {
                choose_name(ui, &label, &mut text, "None", names.project.scripts.keys())
            }
            Field::Report => {
                choose_name(ui, &label, &mut text, "None", names.project.reports.keys())
            }
            Field::ScriptArguments => {
                let script = names.project.settings.scripts.get(table.get("name")?.as_str()?)?;
                return script_arguments(ui, value, script, names).map(Some);
            }
            Field::Program => {
                choose_name(ui, &label, &mut text, "None", names.project.settings.programs.keys())
            }
            Field::Destination => {
                choose_name(ui, &label, &mut text, "Its own place", Destination::WORDS.iter())
            }
            Field::Word(words) => {
                return choose(ui, &label, &title(&text), || {
                    words.iter().map(|word| (Some((*word).into()), title(word))).collect()
                });
            }
            Field::Number(_) => {
                return number.as_mut().and_then(|number| {
                    widgets::number(ui, &label, number, -1e15..=1e15)
                        .then(|| Some((*number).into()))
                });
            }
            Field::Whole(_) => {
                return number.as_mut().and_then(|number| {
                    widgets::number(ui, &label, number, 1.0..=1e6)
                        .then(|| Some((*number as i64).into()))
                });
            }
            Field::OptionalNumber => {
                return widgets::optional_number(ui, &label, &mut number, "")
                    .then(|| number.map(Into::into));
            }
            Field::Head => {
                return widgets::optional_number(ui, &label, &mut number, "This one")
                    .then(|| number.map(|head| i64::from(head as u8).into()));
            }
            Field::Expressions => {
                let has_changed = editable_list(ui, "argument", &mut list, |ui, _, source| {
                    expression(ui, "Argument", source, names)
                });
                let added = add_button(ui, "Add an argument").then(String::new);
                return (has_changed || added.is_some())
                    .then(|| Some(list.into_iter().chain(added).collect::<Vec<_>>().into()));
            }
            Field::Parts => {
                let mut is_in = |word: &&str| {
                    let mut is_in = list.iter().any(|each| each == word);
                    widgets::checkbox(ui, &mut is_in, &title(word));
                    is_in
                };
                let parts: Vec<&str> =
                    TagMenuPart::WORDS.iter().copied().filter(&mut is_in).collect();
                return (parts.len() != list.len()).then(|| Some(parts.into()));
            }
            Field::Arguments => {
                return link_arguments(ui, value, target.as_deref()?, names).map(Some);
            }
        };
        has_changed.then(|| (!text.is_empty()).then(|| text.into()))
    });
    match new? {
        Some(value) => table.insert(key.to_owned(), value),
        None => table.remove(key),
    };
    Some(())
}

/// One that is left empty has its default.
fn script_arguments(
    ui: &mut Ui,
    given: Option<&toml::Value>,
    script: &ScriptSettings,
    names: Names<'_>,
) -> Option<toml::Value> {
    let (mut arguments, mut has_changed) = (toml::Table::new(), false);
    for Parameter { name, .. } in &script.parameters {
        let mut source =
            given.and_then(|given| given.get(name)?.as_str()).unwrap_or_default().to_owned();
        has_changed |=
            labelled(ui, &title(name), |ui| expression(ui, &title(name), &mut source, names));
        arguments.extend((!source.is_empty()).then(|| (name.clone(), source.into())));
    }
    has_changed.then(|| arguments.into())
}

fn link_arguments(
    ui: &mut Ui,
    given: Option<&toml::Value>,
    target: &mimic_model::display::Display,
    names: Names<'_>,
) -> Option<toml::Value> {
    let before: std::collections::BTreeMap<String, Value> =
        given.and_then(|given| given.clone().try_into().ok()).unwrap_or_default();
    let mut arguments = before.clone();
    for parameter in &target.parameters {
        let (label, kind) = (title(&parameter.name), values::type_of(parameter.kind));
        let mut value = arguments
            .get(&parameter.name)
            .or(parameter.default.as_ref())
            .cloned()
            .unwrap_or_else(|| values::blank(kind));
        let mut path = value.to_string();
        let has_changed = labelled(ui, &label, |ui| match parameter.kind {
            ParameterType::Tag => code::path(ui, &label, &mut path, names)
                .then(|| value = path.as_str().into())
                .is_some(),
            _ => values::value(ui, &label, kind, &mut value, &mut Vec::new()),
        });
        arguments.extend(has_changed.then(|| (parameter.name.clone(), value)));
    }
    (arguments != before).then(|| toml::Value::try_from(arguments).ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_starts_as_an_effect_and_lists_all_its_keys() {
        for form in &FORMS {
            let effect: Effect = started(form, &toml::Table::new()).try_into().unwrap();
            let unlisted = |key: &&String| {
                !matches!(key.as_str(), "do" | "items")
                    && !form.2.iter().any(|(listed, _)| listed == key)
            };
            assert_eq!(
                toml::Table::try_from(effect).unwrap().keys().find(unlisted),
                None,
                "{}",
                form.0
            );
        }
    }
}
