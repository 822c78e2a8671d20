//! Links that an operator works.

use mimic_model::display::{Effect, Kind, Mapping, Prop};
use mimic_model::{TagType, format};

use super::{Link, Use, showing};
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
    Momentary,
    Toggle,
    Write(bool),
}

pub fn pushbutton(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let path = link.target(TagType::Bool)?;
    let (tag, definition) = (path.to_string(), link.catalog.defined(&path));
    let types = [
        ("Direct", Press::Momentary),
        ("Reverse", Press::Momentary),
        ("Toggle", Press::Toggle),
        ("Set", Press::Write(true)),
        ("Reset", Press::Write(false)),
    ];
    link.act(match choice(link.element, "ButtonType", types)? {
        Press::Momentary => {
            return Err(
                link.refusal("a button that acts only while it is held has no counterpart yet")
            );
        }
        Press::Toggle if definition.is_some_and(|tag| tag.states.len() > 2) => {
            return Err(link.refusal(format!("{path} has more than two states to toggle between")));
        }
        Press::Toggle => Effect::Toggle { tag },
        Press::Write(on) => Effect::Write { value: switch_value(definition, on), tag },
    });
    Ok(())
}

pub fn discrete_input(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let set = link.element.text_of("SetPrompt").unwrap_or("On");
    let reset = link.element.text_of("ResetPrompt").unwrap_or("Off");
    let legend = if (set, reset) == ("On", "Off") {
        String::new()
    } else {
        format!("(on: {set}, off: {reset})")
    };
    // The messages are read even where nothing shows them.
    for name in ["OnMessage", "OffMessage"] {
        link.element.child(name);
    }
    match prompt(link, TagType::Bool, &legend, None)? {
        Some(expression) => showing::discrete_words(link, expression),
        None => Ok(()),
    }
}

pub fn analog_input(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let min = number(link.element, "MinAnalogValue", 0.0)?;
    let max = number(link.element, "MaxAnalogValue", 100.0)?;
    if min > max {
        return Err(link.refusal("its MinAnalogValue is above its MaxAnalogValue"));
    }
    prompt(link, TagType::Float, "", Some([min, max]))?
        .map_or(Ok(()), |shown| showing::masked(link, shown))
}

pub fn string_input(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let echoes = truth(link.element, "EchoCharacters", true).unwrap_or(false);
    if !echoes || truth(link.element, "EncryptEnabled", false)? {
        link.target(TagType::Text)?;
        return Err(link.refusal("a prompt would show the secret as it is typed"));
    }
    link.element.child("PasswordCharacter");
    prompt(link, TagType::Text, "", None)?.map_or(Ok(()), |shown| showing::masked(link, shown))
}

/// Adds the action. Returns the tag's expression if the object is also to show its value.
fn prompt(
    link: &mut Link<'_, '_>,
    guess: TagType,
    legend: &str,
    limits: Option<[f64; 2]>,
) -> Result<Option<String>, Fault> {
    let path = link.target(guess)?;
    let message = format!("{} {legend}", link.element.text_of("Message").unwrap_or_default());
    link.act(Effect::Prompt {
        tag: path.to_string(),
        message: message.trim().to_owned(),
        min: limits.map(|[min, _]| min),
        max: limits.map(|[_, max]| max),
    });
    // How the value is keyed in is the station's affair.
    link.element.child("KeyPadEnabled");
    let object = &link.object;
    let has_field = object.kind == Kind::Text || format::has_mask(object.get(Prop::Text).text());
    let shows = !truth(link.element, "InputOnly", false)?
        && has_field
        && !object.bindings.contains_key(&Prop::Text);
    Ok(shows.then(|| format!("{{{path}}}")))
}
