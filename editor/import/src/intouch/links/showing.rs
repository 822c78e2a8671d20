//! Links that show a value in words, or show and hide the object.

use mimic_model::display::{Mapping, Prop};
use mimic_model::format;

use super::{Link, Use, on_and_off};
use crate::intouch::values::truth;
use crate::report::Fault;

pub fn discrete(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let expression = link.expression(Use::Condition)?;
    discrete_words(link, expression)
}

pub fn discrete_words(link: &mut Link<'_, '_>, expression: String) -> Result<(), Fault> {
    // A message that is given and empty means that nothing is shown.
    let message =
        |name, default| link.element.all(name).next().map_or(default, |given| given.text());
    let mapping = on_and_off(message("OnMessage", "On"), message("OffMessage", "Off"));
    link.bind(Prop::Text, expression, mapping)
}

pub fn analog(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let expression = link.expression(Use::Number)?;
    masked(link, expression)
}

pub fn string(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let expression = link.expression(Use::Text)?;
    masked(link, expression)
}

/// The object's own words are the mask. Without one, the value takes their place.
pub fn masked(link: &mut Link<'_, '_>, expression: String) -> Result<(), Fault> {
    let words = link.object.get(Prop::Text).clone();
    if format::has_mask(words.text()) {
        link.set(Prop::Format, words);
    }
    link.bind(Prop::Text, expression, Mapping::Direct)
}

pub fn visibility(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let shows_when_on = truth(link.element, "State", true)?;
    let expression = link.expression(if shows_when_on { Use::Condition } else { Use::Negation })?;
    link.bind(Prop::Visible, expression, Mapping::Direct)
}

pub fn static_tooltip(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    link.set(Prop::Tooltip, link.element.text_of("Message").unwrap_or_default());
    Ok(())
}

pub fn tag_tooltip(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let expression = link.expression(Use::Text)?;
    link.bind(Prop::Tooltip, expression, Mapping::Direct)
}
