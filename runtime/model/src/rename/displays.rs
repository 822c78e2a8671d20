//! Renames a display, and mends all that leads to it.

use std::collections::HashMap;

use super::{each_display, each_tag};
use crate::display::{Action, Argument, Binding, Display, Effect, Mapping, Prop, each_action};
use crate::{Project, Settings, Value, written};

pub fn rename_display(project: &mut Project, old: &str, new: &str) {
    rename_displays(project, &[(old.to_owned(), new.to_owned())].into());
}

/// All at once, so two may swap their names.
pub fn rename_displays(project: &mut Project, names: &HashMap<String, String>) {
    if names.is_empty() {
        return;
    }
    let mender = Mender { before: &project.clone(), names };
    let taken: Vec<_> = names
        .iter()
        .filter_map(|(old, new)| Some((new.clone(), project.displays.remove(old)?)))
        .collect();
    project.displays.extend(taken);
    each_display(project, |display| mender.display(display));
    crate::display_test::follow_displays(project, names);
    let follow = |name: &mut String| mender.name(name);
    each_tag(project, |tag| {
        let tag = tag.settings_mut();
        tag.alarms
            .iter_mut()
            .map(|alarm| &mut alarm.display)
            .chain([&mut tag.display, &mut tag.help])
            .for_each(follow)
    });
    let Settings { heads, start_display, access, .. } = &mut project.settings;
    heads.iter_mut().map(|head| &mut head.display).chain([start_display]).for_each(follow);
    let rights: Vec<_> = names
        .iter()
        .filter_map(|(old, new)| Some((new.clone(), access.displays.remove(old)?)))
        .collect();
    access.displays.extend(rights);
}

/// Whether `display` opens or closes what its `parameter` names.
fn links_by(display: &Display, parameter: &str) -> bool {
    let written = format!("{{${parameter}}}");
    let actions = display.objects.iter().flat_map(|object| &object.actions);
    actions.flat_map(Action::with_menu_actions).any(|action| {
        matches!(&action.effect, Effect::Open { display, .. } | Effect::Close { display } if *display == written)
    })
}

struct Mender<'a> {
    before: &'a Project,
    names: &'a HashMap<String, String>,
}

impl Mender<'_> {
    fn new_name(&self, value: &Value) -> Option<&str> {
        let Value::Text(name) = value else { return None };
        self.names.get(&**name).map(String::as_str)
    }

    fn name(&self, name: &mut String) {
        self.names.get(name).into_iter().for_each(|new| name.clone_from(new));
    }

    fn value(&self, value: &mut Value) {
        self.new_name(value).into_iter().for_each(|new| *value = new.into());
    }

    fn argument(&self, display: &str, name: &str, value: &mut Value) {
        if self.new_name(value).is_some()
            && self.before.display(display).is_some_and(|it| links_by(&it, name))
        {
            self.value(value);
        }
    }

    fn script(&self, source: &mut String) {
        written::first_arguments(source, written::DISPLAY_CALLS, &mut |name| {
            self.names.get(name).cloned()
        });
    }

    /// The symbols that a binding chooses among.
    fn choices(&self, binding: &mut Binding) {
        match &mut binding.mapping {
            Mapping::States { rows, otherwise } => {
                rows.iter_mut().map(|row| &mut row.1).chain(otherwise).for_each(|it| self.value(it))
            }
            Mapping::Thresholds { rows, otherwise } => {
                rows.iter_mut().map(|row| &mut row.1).chain(otherwise).for_each(|it| self.value(it))
            }
            Mapping::Flowchart { yes, no } => {
                for branch in [yes, no] {
                    match &mut **branch {
                        Argument::Fixed(value) => self.value(value),
                        Argument::Bound(binding) => self.choices(binding),
                    }
                }
            }
            Mapping::Direct | Mapping::Range { .. } => {}
        }
    }

    fn display(&self, display: &mut Display) {
        [&mut display.on_show, &mut display.while_showing, &mut display.on_hide]
            .into_iter()
            .for_each(|source| self.script(source));
        for at in 0..display.parameters.len() {
            if links_by(display, &display.parameters[at].name) {
                let parameter = &mut display.parameters[at];
                let values = parameter.default.iter_mut().chain(&mut parameter.test);
                values.for_each(|value| self.value(value));
            }
        }
        for object in &mut display.objects {
            let symbol = object.get(Prop::Symbol).text().to_owned();
            for (name, argument) in &mut object.arguments {
                match argument {
                    Argument::Fixed(value) if name == "display" => self.value(value),
                    Argument::Fixed(value) => self.argument(&symbol, name, value),
                    Argument::Bound(_) => {}
                }
            }
            object.bindings.get_mut(&Prop::Symbol).into_iter().for_each(|it| self.choices(it));
            for action in &mut object.actions {
                each_action(action, &mut |action| match &mut action.effect {
                    Effect::Script { source, .. } => self.script(source),
                    Effect::Open { display, arguments, .. } => {
                        arguments
                            .iter_mut()
                            .for_each(|(name, value)| self.argument(display, name, value));
                        self.name(display);
                    }
                    Effect::Close { display } => self.name(display),
                    _ => {}
                });
            }
            if let Some(new) = self.names.get(&symbol) {
                object.set(Prop::Symbol, new.as_str());
            }
        }
    }
}
