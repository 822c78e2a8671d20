//! Links by which an operator sets a tag.

use mimic_model::display::{Action, Effect, Kind, Mapping, MenuItem, Prop, Trigger, ViewerCommand};
use mimic_model::{TagPath, TagType, format};

use super::{Link, Target, Use, showing};
use crate::catalog::switch_value;
use crate::intouch::values::{choice, number, truth};
use crate::report::Fault;

pub fn disable(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let disables_when_on = truth(link.element, "State", true)?;
    let expression =
        link.expression(if disables_when_on { Use::Negation } else { Use::Condition })?;
    link.bind(Prop::Enabled, expression, Mapping::Direct)
}

#[derive(Clone, Copy)]
enum Press {
    /// What it is while it is held.
    Momentary(bool),
    Toggle,
    Write(bool),
}

/// `state` is an expression.
fn write_bit(path: &TagPath, bit: u8, state: &str) -> Effect {
    Effect::Write { tag: path.to_string(), value: format!("with_bit({{{path}}}, {bit}, {state})") }
}

pub fn pushbutton(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let Target { path, bit } = link.target(TagType::Bool)?;
    let (tag, definition) = (path.to_string(), link.conversion.application.catalog.defined(&path));
    let types = [
        ("Direct", Press::Momentary(true)),
        ("Reverse", Press::Momentary(false)),
        ("Toggle", Press::Toggle),
        ("Set", Press::Write(true)),
        ("Reset", Press::Write(false)),
    ];
    match (choice(link.element, "ButtonType", types)?, bit) {
        (Press::Momentary(held), Some(bit)) => {
            for (on, state) in [(Trigger::Press, held), (Trigger::Release, !held)] {
                link.add(Action { on, ..Action::new(write_bit(&path, bit, &state.to_string())) });
            }
        }
        (Press::Toggle, Some(bit)) => {
            link.act(write_bit(&path, bit, &format!("!bit({{{path}}}, {bit})")))
        }
        (Press::Write(on), Some(bit)) => link.act(write_bit(&path, bit, &on.to_string())),
        (Press::Momentary(held), None) => link.act(Effect::Momentary { tag, reverse: !held }),
        (Press::Toggle, None) if definition.is_some_and(|tag| tag.states.len() > 2) => {
            return Err(link.refusal(format!("{path} has more than two states to toggle between")));
        }
        (Press::Toggle, None) => link.act(Effect::Toggle { tag }),
        (Press::Write(on), None) => {
            link.act(Effect::Write { value: switch_value(definition, on), tag })
        }
    }
    Ok(())
}

pub fn discrete_input(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let (element, Target { path, bit }) = (link.element, link.target(TagType::Bool)?);
    let set = element.text_of("SetPrompt").unwrap_or("On");
    let reset = element.text_of("ResetPrompt").unwrap_or("Off");
    // The messages are read even where nothing shows them.
    for name in ["OnMessage", "OffMessage"] {
        element.child(name);
    }
    match bit {
        Some(bit) => {
            let comment = element.text_of("Message").unwrap_or_default().to_owned();
            let item = |(label, state): (&str, &str)| MenuItem {
                label: label.to_owned(),
                action: Some(Action::new(write_bit(&path, bit, state)).into()),
                unknown: Default::default(),
            };
            let items = [(set, "true"), (reset, "false")].map(item).into();
            link.add(Action { comment, ..Action::new(Effect::Menu { items }) });
        }
        None if (set, reset) == ("On", "Off") => prompt(link, &path, "", None),
        None => prompt(link, &path, &format!("(on: {set}, off: {reset})"), None),
    }
    shown(link, Use::Condition)?.map_or(Ok(()), |shown| showing::discrete_words(link, shown))
}

pub fn analog_input(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let min = number(link.element, "MinAnalogValue", 0.0)?;
    let max = number(link.element, "MaxAnalogValue", 100.0)?;
    if min > max {
        return Err(link.refusal("its MinAnalogValue is above its MaxAnalogValue"));
    }
    let path = link.target(TagType::Float)?.path;
    prompt(link, &path, "", Some([min, max]));
    shown(link, Use::Number)?.map_or(Ok(()), |shown| showing::masked(link, shown))
}

pub fn string_input(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let source = link.source()?.to_lowercase();
    if matches!(source.as_str(), "$operatorentered" | "$passwordentered") {
        link.element.dismiss();
        link.act(Effect::Viewer { command: ViewerCommand::LogOn });
        return Ok(());
    }
    let path = link.target(TagType::Text)?.path;
    let echoes = truth(link.element, "EchoCharacters", true).unwrap_or(false);
    if truth(link.element, "EncryptEnabled", false)? || !echoes {
        link.conversion.needs.secret.push(path.clone());
    }
    link.element.child("PasswordCharacter");
    prompt(link, &path, "", None);
    shown(link, Use::Text)?.map_or(Ok(()), |shown| showing::masked(link, shown))
}

fn prompt(link: &mut Link<'_, '_>, path: &TagPath, legend: &str, limits: Option<[f64; 2]>) {
    let message = format!("{} {legend}", link.element.text_of("Message").unwrap_or_default());
    link.act(Effect::Prompt {
        tag: path.to_string(),
        message: message.trim().to_owned(),
        min: limits.map(|[min, _]| min),
        max: limits.map(|[_, max]| max),
    });
}

/// The input's expression, if the object is also to show its value.
fn shown(link: &mut Link<'_, '_>, wanted: Use) -> Result<Option<String>, Fault> {
    // How the value is keyed in is the station's affair.
    link.element.child("KeyPadEnabled");
    let object = &link.object;
    let has_field = object.kind == Kind::Text || format::has_mask(object.get(Prop::Text).text());
    if truth(link.element, "InputOnly", false)?
        || !has_field
        || object.bindings.contains_key(&Prop::Text)
    {
        return Ok(None);
    }
    let guess = match wanted {
        Use::Number => TagType::Float,
        Use::Text => TagType::Text,
        _ => TagType::Bool,
    };
    let Target { path, bit } = link.subject(guess)?;
    Ok(Some(bit.map_or(format!("{{{path}}}"), |bit| format!("bit({{{path}}}, {bit})"))))
}
