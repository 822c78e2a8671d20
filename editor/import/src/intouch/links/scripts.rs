//! Links that run scripts, and those that show and hide windows.

use mimic_model::display::{Action, Button, Effect, Trigger};
use mimic_model::expr::string_literal;

use super::Link;
use crate::intouch::conversion::{has_script, keep_source};
use crate::intouch::values::milliseconds;
use crate::read::xml::Element;
use crate::report::Fault;

const BUTTONS: [(&str, Button); 3] =
    [("Left", Button::Left), ("Right", Button::Right), ("Middle", Button::Middle)];
/// What stands before and after the button in an element's name.
const MOMENTS: [(&str, &str, Trigger); 4] = [
    ("On", "Down", Trigger::Press),
    ("While", "Down", Trigger::Hold),
    ("On", "Up", Trigger::Release),
    ("On", "DoubleClick", Trigger::DoubleClick),
];

fn script(source: String) -> Effect {
    Effect::Script { source, in_top: false }
}

pub fn actions(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let all = link.element;
    for (side, button) in BUTTONS {
        let key = link.key(&format!("{side}Key"));
        for (before, after, on) in MOMENTS {
            for element in all.all(&format!("{before}{side}{after}")).filter(has_script) {
                let every_ms = (on == Trigger::Hold)
                    .then_some(milliseconds(element, "Frequency")?.unwrap_or(1000));
                let key = if on == Trigger::DoubleClick { String::new() } else { key.clone() };
                let action = Action {
                    on,
                    button,
                    key,
                    every_ms,
                    after_ms: every_ms,
                    ..translated(link, element)
                };
                link.object.actions.push(action);
            }
        }
    }
    for element in all.all("OnMouseOver").filter(has_script) {
        let after_ms = milliseconds(element, "Timeout")?.filter(|&wait| wait > 0);
        let action = Action { on: Trigger::Hover, after_ms, ..translated(link, element) };
        link.object.actions.push(action);
    }
    Ok(())
}

fn translated(link: &mut Link<'_, '_>, element: &Element<'_>) -> Action {
    let (code, is_whole) = link.conversion.script(element);
    if !is_whole {
        keep_source(&mut link.object.unconverted, element);
    }
    Action::new(script(code))
}

pub fn show_windows(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    windows(link, "open", |name| Effect::open(&name))
}

pub fn hide_windows(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    windows(link, "close", |display| Effect::Close { display })
}

/// A script does it where there are several, since the first may close the window that asks for the
/// rest; and where one is missing, since a script finds it whenever it is imported.
fn windows(link: &mut Link<'_, '_>, call: &str, only: fn(String) -> Effect) -> Result<(), Fault> {
    let conversion = &mut *link.conversion;
    let given = link.element.all("WindowName").map(Element::text).filter(|name| !name.is_empty());
    let names: Vec<_> =
        given.map(|name| conversion.needs.window(name, conversion.application)).collect();
    let is_alone = conversion.needs.missing_windows.is_empty() && !link.has_both_window_links;
    let effect = match &names[..] {
        [] => return Err(link.refusal("it has no WindowName")),
        [name] if is_alone => only(name.clone()),
        _ => script(
            names
                .iter()
                .map(|name| format!("{call}({});", string_literal(name)))
                .collect::<Vec<_>>()
                .join("\n"),
        ),
    };
    let is_earlier = |action: &&mut Action| action.on == Trigger::Click;
    let earlier =
        link.object.actions.iter_mut().rfind(is_earlier).filter(|_| link.has_both_window_links);
    match (earlier.map(|action| &mut action.effect), effect) {
        (Some(Effect::Script { source, .. }), Effect::Script { source: more, .. }) => {
            source.extend(["\n", &more])
        }
        (_, effect) => link.act(effect),
    }
    Ok(())
}
