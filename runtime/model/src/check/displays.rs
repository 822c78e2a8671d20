//! Checks of a display's own settings, and of what was left over in its objects.

use std::collections::HashSet;

use super::references::Walk;
use super::{Place, Problems};
use crate::display::{Action, Binding, Display, Kind, Object, Prop};
use crate::expr::Scope;
use crate::{Project, Severity, UnknownKeys, did_you_mean, quote};

pub(super) fn check(project: &Project, problems: &mut Problems) {
    let mut walk = Walk::new(project);
    for (name, display) in &project.displays {
        let (place, subject) = (Place::Display(name.clone()), format!("display {}", quote(name)));
        let mut faults = setting_faults(display);
        let scope =
            Scope::opened(display, &Default::default()).map_err(|cause| faults.push(cause)).ok();
        if let Some(scope) = &scope {
            walk.start(name, display, scope);
            faults.extend(walk.display_faults(display, scope));
        }
        for fault in faults {
            problems.add(Severity::Error, &place, format!("{subject}: {fault}"));
        }
        let lists = display
            .parameters
            .iter()
            .map(|each| &each.unknown)
            .chain(display.layers.iter().map(|each| &each.unknown));
        for keys in
            lists.chain(display.views.iter().map(|each| &each.unknown)).chain([&display.unknown])
        {
            problems.unknown_keys(&place, &subject, keys);
        }
        for (position, object) in display.objects.iter().enumerate() {
            let place = Place::Object(name.clone(), position);
            for fault in scope
                .iter()
                .flat_map(|scope| walk.object_faults(object, scope))
                .chain(layer_fault(display, object))
            {
                problems.add(Severity::Error, &place, format!("{}: {fault}", object.label()));
            }
            warn_of_leftovers(object, &place, problems);
        }
    }
}

fn setting_faults(display: &Display) -> Vec<String> {
    let mut faults = Vec::new();
    let lists: [(&str, Vec<(&String, bool)>); 3] = [
        ("parameter", display.parameters.iter().map(|each| (&each.name, false)).collect()),
        ("layer", display.layers.iter().map(|each| (&each.name, each.default)).collect()),
        ("view", display.views.iter().map(|each| (&each.name, each.default)).collect()),
    ];
    for (noun, list) in lists {
        let mut names = HashSet::new();
        faults.extend(
            list.iter()
                .filter(|(name, _)| !names.insert(*name))
                .map(|(name, _)| format!("{noun} {} is declared twice", quote(name))),
        );
        if list.iter().filter(|(_, is_default)| *is_default).count() > 1 {
            faults.push(format!("only one {noun} can be the default"));
        }
    }
    if !(display.min_zoom > 0.0 && display.min_zoom <= 100.0 && display.max_zoom >= 100.0) {
        faults
            .push("min_zoom must be above 0 and at most 100, and max_zoom at least 100".to_owned());
    }
    for (name, value) in &display.defaults {
        let read = Prop::named(name)
            .ok_or_else(|| "there is no such property".to_owned())
            .and_then(|prop| prop.info().kind.read(value));
        faults.extend(read.err().map(|cause| format!("defaults.{name}: {cause}")));
    }
    faults
}

fn layer_fault(display: &Display, object: &Object) -> Option<String> {
    if object.layer.is_empty() {
        None
    } else if object.parent.is_some() {
        Some("a member is drawn in its group's layer, and cannot name its own".to_owned())
    } else {
        let hint =
            || did_you_mean(&object.layer, display.layers.iter().map(|layer| layer.name.as_str()));
        display
            .layer_of(object)
            .is_none()
            .then(|| format!("there is no layer {}{}", quote(&object.layer), hint()))
    }
}

fn keys_within<'a>(binding: &'a Binding, into: &mut Vec<&'a UnknownKeys>) {
    into.push(&binding.unknown);
    binding.mapping.branches().into_iter().for_each(|branch| keys_within(branch, into));
}

fn warn_of_leftovers(object: &Object, place: &Place, problems: &mut Problems) {
    let mut all = vec![&object.unknown];
    let bindings = object
        .bindings
        .values()
        .chain(object.arguments.values().filter_map(|argument| argument.bound()));
    bindings.for_each(|binding| keys_within(binding, &mut all));
    all.extend(
        object.actions.iter().flat_map(Action::with_menu_actions).map(|action| &action.unknown),
    );
    for keys in all.into_iter().filter(|keys| !keys.is_empty()) {
        let mut keys = keys.clone();
        if let Some(toml::Value::Table(bindings)) = keys.remove("bind") {
            keys.extend(bindings.into_iter().map(|(name, value)| (format!("bind.{name}"), value)));
        }
        problems.unknown_keys(place, &object.label(), &keys);
    }
    if object.kind == Kind::Placeholder || !object.unconverted.is_empty() {
        let parts: Vec<&str> = object.unconverted.keys().map(String::as_str).collect();
        let what = if parts.is_empty() { "it".to_owned() } else { parts.join(", ") };
        problems.add(
            Severity::Warning,
            place,
            format!("{}: an import could not convert {what}", object.label()),
        );
    }
}
