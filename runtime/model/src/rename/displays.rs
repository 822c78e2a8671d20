//! Renames a display, and mends all that leads to it.

use super::{each_display, each_tag};
use crate::display::{Action, Argument, Binding, Display, Effect, Mapping, Prop, each_action};
use crate::{Project, Settings, Value, written};

pub fn rename_display(project: &mut Project, old: &str, new: &str) {
    let mender = Mender { before: &project.clone(), old, new };
    project.displays.remove(old).map(|display| project.displays.insert(new.to_owned(), display));
    each_display(project, |display| mender.display(display));
    let follow = |name: &mut String| {
        if name == old {
            new.clone_into(name)
        }
    };
    each_tag(project, |tag| {
        tag.alarms
            .iter_mut()
            .map(|alarm| &mut alarm.display)
            .chain([&mut tag.display, &mut tag.help])
            .for_each(follow)
    });
    let Settings { heads, start_display, access, .. } = &mut project.settings;
    heads.iter_mut().map(|head| &mut head.display).chain([start_display]).for_each(follow);
    access.displays.remove(old).map(|right| access.displays.insert(new.to_owned(), right));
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
    old: &'a str,
    new: &'a str,
}

impl Mender<'_> {
    fn is_old(&self, value: &Value) -> bool {
        matches!(value, Value::Text(text) if **text == *self.old)
    }

    fn value(&self, value: &mut Value) {
        if self.is_old(value) {
            *value = self.new.into();
        }
    }

    fn argument(&self, display: &str, name: &str, value: &mut Value) {
        if self.is_old(value) && self.before.display(display).is_some_and(|it| links_by(&it, name))
        {
            self.value(value);
        }
    }

    fn script(&self, source: &mut String) {
        let follow = &mut |name: &str| (name == self.old).then(|| self.new.to_owned());
        written::first_arguments(source, written::DISPLAY_CALLS, follow);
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
                if let Argument::Fixed(value) = argument {
                    self.argument(&symbol, name, value);
                }
            }
            object.bindings.get_mut(&Prop::Symbol).into_iter().for_each(|it| self.choices(it));
            for action in &mut object.actions {
                each_action(action, &mut |action| match &mut action.effect {
                    Effect::Script { source, .. } => self.script(source),
                    Effect::Open { display, arguments, .. } => arguments
                        .iter_mut()
                        .for_each(|(name, value)| self.argument(display, name, value)),
                    _ => {}
                });
            }
            object.follow_display(self.old, self.new);
        }
    }
}
