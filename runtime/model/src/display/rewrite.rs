//! Changes the tags and displays that objects name, wherever they name them.

use super::{Action, Argument, Binding, Display, Effect, Mapping, Object, ParameterType, Prop};
use crate::expr::rewrite_paths;
use crate::{Project, TagPath, Value};

/// Gives what is to stand in place of an absolute path, or `None` to leave it.
pub type Repoint<'a> = &'a mut dyn FnMut(&TagPath) -> Option<String>;

fn in_path(text: &mut String, repoint: Repoint<'_>) {
    let optional = if text.starts_with('?') { "?" } else { "" };
    if let Some(new) = text[optional.len()..].parse().ok().and_then(|path| repoint(&path)) {
        *text = format!("{optional}{new}");
    }
}

fn in_value(value: &mut Value, repoint: Repoint<'_>) {
    let mut text = value.to_string();
    in_path(&mut text, repoint);
    *value = text.as_str().into();
}

/// A place where a display can name tags.
pub(crate) enum Mention<'a> {
    Path(&'a mut String),
    /// What a tag parameter is given.
    Value(&'a mut Value),
    /// An expression or a script.
    Source(&'a mut String),
}

type Visit<'a> = &'a mut dyn FnMut(Mention<'_>);

fn repoint_mention(mention: Mention<'_>, repoint: Repoint<'_>) {
    match mention {
        Mention::Path(text) => in_path(text, repoint),
        Mention::Value(value) => in_value(value, repoint),
        Mention::Source(source) => rewrite_paths(source, repoint),
    }
}

fn in_binding(binding: &mut Binding, visit: Visit<'_>) {
    visit(Mention::Source(&mut binding.value));
    if let Mapping::Flowchart { yes, no } = &mut binding.mapping {
        for branch in [yes, no] {
            if let Argument::Bound(branch) = &mut **branch {
                in_binding(branch, visit);
            }
        }
    }
}

pub fn each_action(action: &mut Action, visit: &mut dyn FnMut(&mut Action)) {
    visit(action);
    if let Effect::Menu { items } = &mut action.effect {
        items
            .iter_mut()
            .filter_map(|item| item.action.as_deref_mut())
            .for_each(|inner| each_action(inner, visit));
    }
}

fn takes_tag(project: &Project, display: &str, parameter: &str) -> bool {
    project.display(display).is_some_and(|display| {
        display
            .parameters
            .iter()
            .any(|each| each.name == parameter && each.kind == ParameterType::Tag)
    })
}

fn in_action(action: &mut Action, project: &Project, visit: Visit<'_>) {
    visit(Mention::Source(&mut action.disabled));
    match &mut action.effect {
        Effect::Write { tag, value } => {
            visit(Mention::Path(tag));
            visit(Mention::Source(value));
        }
        Effect::Toggle { tag }
        | Effect::Pulse { tag, .. }
        | Effect::Momentary { tag, .. }
        | Effect::Step { tag, .. }
        | Effect::Prompt { tag, .. }
        | Effect::Slide { tag, .. }
        | Effect::TagMenu { tag, .. } => visit(Mention::Path(tag)),
        Effect::SetLocal { value: source, .. } | Effect::Script { source, .. } => {
            visit(Mention::Source(source))
        }
        Effect::System { arguments, .. } => {
            arguments.iter_mut().for_each(|source| visit(Mention::Source(source)))
        }
        Effect::RunScript { arguments, .. } => {
            arguments.values_mut().for_each(|source| visit(Mention::Source(source)))
        }
        Effect::Open { display, arguments, .. } => {
            arguments
                .iter_mut()
                .filter(|(name, _)| takes_tag(project, display, name))
                .for_each(|(_, value)| visit(Mention::Value(value)));
        }
        Effect::Show { page: super::Page::TagForm, name, .. } if !name.starts_with('{') => {
            visit(Mention::Path(name))
        }
        Effect::Show { name, .. } => visit(Mention::Source(name)),
        Effect::Close { .. }
        | Effect::Maneuver { .. }
        | Effect::MakeReport { .. }
        | Effect::Viewer { .. }
        | Effect::Menu { .. } => {}
    }
}

impl Object {
    /// `project` says which arguments are tags.
    pub fn repoint(&mut self, project: &Project, repoint: Repoint<'_>) {
        self.each_mention(project, &mut |mention| repoint_mention(mention, repoint));
    }

    fn each_mention(&mut self, project: &Project, visit: Visit<'_>) {
        self.bindings
            .iter_mut()
            .map(|(_, binding)| binding)
            .for_each(|binding| in_binding(binding, visit));
        if Prop::Pens.applies_to(self.kind) {
            let mut pens = self.get(Prop::Pens).text().to_owned();
            visit(Mention::Source(&mut pens));
            self.set(Prop::Pens, pens.as_str());
        }
        let symbol = self.get(Prop::Symbol).text().to_owned();
        for (name, argument) in &mut self.arguments {
            match argument {
                Argument::Bound(binding) => in_binding(binding, visit),
                Argument::Fixed(value) if takes_tag(project, &symbol, name) => {
                    visit(Mention::Value(value))
                }
                Argument::Fixed(_) => {}
            }
        }
        self.actions.iter_mut().for_each(|action| {
            each_action(action, &mut |action| in_action(action, project, visit))
        });
    }
}

impl Display {
    pub fn repoint(&mut self, project: &Project, repoint: Repoint<'_>) {
        self.each_mention(project, &mut |mention| repoint_mention(mention, repoint));
        let of_tags = self.parameters.iter_mut().filter(|it| it.kind == ParameterType::Tag);
        of_tags
            .flat_map(|parameter| &mut parameter.test)
            .for_each(|value| in_value(value, repoint));
    }

    /// Of all that runs, so not the parameters' test values.
    pub(crate) fn each_mention(&mut self, project: &Project, visit: Visit<'_>) {
        let layers = self.layers.iter_mut().map(|layer| &mut layer.visible);
        layers
            .chain([&mut self.on_show, &mut self.while_showing, &mut self.on_hide])
            .for_each(|source| visit(Mention::Source(source)));
        let of_tags = self.parameters.iter_mut().filter(|it| it.kind == ParameterType::Tag);
        of_tags
            .flat_map(|parameter| &mut parameter.default)
            .for_each(|value| visit(Mention::Value(value)));
        self.objects.iter_mut().for_each(|object| object.each_mention(project, visit));
    }
}
