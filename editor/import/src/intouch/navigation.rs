//! Links that show a window. Each waits among its object's unconverted sources until that window
//! is in the project, whether this import brings it or a later one.

use std::collections::HashMap;
use std::sync::Arc;

use mimic_model::display::{Action, Display, Effect, Object};
use mimic_model::{Project, Severity, quote};

use super::Conversion;
use crate::read::xml::{self, Element};
use crate::report::Log;

pub const SHOW_WINDOW: &str = "ButtonShowWindow";

/// Where a link was read, to report it if it stays unconnected.
pub struct ShowLink {
    /// The object's position in its display.
    object: usize,
    line: usize,
}

pub fn defer(link: &Element<'_>, object: &mut Object, conversion: &mut Conversion<'_, '_>) {
    if object.unconverted.contains_key(SHOW_WINDOW) {
        return conversion.keep(object, link, "the object already has such a link");
    }
    link.dismiss();
    object.unconverted.insert(SHOW_WINDOW.to_owned(), link.source.to_owned());
    conversion.show_links.push(ShowLink { object: object.id.0 as usize - 1, line: link.line });
}

fn wanted_windows(object: &Object) -> Option<Vec<String>> {
    let link = xml::parse(object.unconverted.get(SHOW_WINDOW)?).ok()?;
    let names = link.all("WindowName").map(Element::text).filter(|name| !name.is_empty());
    Some(names.map(str::to_owned).collect())
}

fn opens_something(object: &Object) -> bool {
    object.actions.iter().any(|action| matches!(action.effect, Effect::Open { .. }))
}

pub fn connect(project: &mut Project) {
    let mut names = HashMap::new();
    for name in project.screens() {
        names.entry(name.to_lowercase()).or_insert_with(|| name.to_owned());
        names.insert(name.to_owned(), name.to_owned());
    }
    let find = |name: &String| names.get(name).or_else(|| names.get(&name.to_lowercase()));
    for display in project.displays.values_mut() {
        for position in 0..display.objects.len() {
            let object = &display.objects[position];
            let Some(wanted) = wanted_windows(object).filter(|_| !opens_something(object)) else {
                continue;
            };
            let Some(name) = wanted.iter().find_map(find) else { continue };
            let object = &mut Arc::make_mut(display).objects[position];
            let open = Effect::open(name);
            object.actions.push(Action::new(open));
            if wanted.len() == 1 {
                object.unconverted.remove(SHOW_WINDOW);
            }
        }
    }
}

pub fn report(links: &[ShowLink], display: &Display, log: &mut Log<'_>) {
    for link in links {
        let Some(object) = display.objects.get(link.object) else { continue };
        let Some(wanted) = wanted_windows(object) else { continue };
        let problem = match wanted.first() {
            _ if opens_something(object) => {
                "shows several windows, and only the first is opened".to_owned()
            }
            Some(name) => format!("does nothing until the window {} is imported", quote(name)),
            None => "has no WindowName".to_owned(),
        };
        log.add(
            Severity::Warning,
            link.line,
            format!("{}: {SHOW_WINDOW} {problem}", object.label()),
        );
    }
}
