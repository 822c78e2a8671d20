//! A field for each type of property.

use egui::Ui;
use mimic_model::display::{ParameterType, PropType, PropValue};
use mimic_model::{Color, TagType, Value};

use super::{add_button, check, choose, color, editable_list, named, number, parsed};
use crate::names::title;

/// With a point or a comma, unless that could separate thousands.
pub(crate) fn parse_number(text: &str) -> Result<f64, String> {
    let is_thousands = |(whole, rest): (&str, &str)| {
        rest.len() == 3
            && whole.parse::<i16>().is_ok_and(|whole| (1..1000).contains(&whole.unsigned_abs()))
    };
    if text.trim().split_once(',').is_some_and(is_thousands) {
        return Err(format!("write {} or {}", text.replace(',', ""), text.replace(',', ".")));
    }
    TagType::Float.parse(&text.replace(',', ".")).map(|value| value.as_number().unwrap_or_default())
}

/// A bool or a number where it reads as one, and otherwise text.
pub(crate) fn loose(text: &str) -> Value {
    match text.trim() {
        "true" => true.into(),
        "false" => false.into(),
        other => other
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map_or_else(|| text.into(), Value::tidy_number),
    }
}

pub(crate) fn type_of(parameter: ParameterType) -> PropType {
    match parameter {
        ParameterType::Tag | ParameterType::Text => PropType::Text,
        ParameterType::Number => PropType::Number { min: -1e15, max: 1e15 },
        ParameterType::Bool => PropType::Bool,
        ParameterType::Color => PropType::Color,
    }
}

/// What a new row of that type starts with.
pub(crate) fn blank(kind: PropType) -> Value {
    match kind {
        PropType::Bool => false.into(),
        PropType::Number { min, max } => Value::tidy_number(0f64.clamp(min, max)),
        PropType::Color => Color::WHITE.into(),
        PropType::Choice(words) => words[0].into(),
        _ => "".into(),
    }
}

pub(crate) fn property(
    ui: &mut Ui,
    name: &str,
    kind: PropType,
    value: &PropValue,
    palette: &mut Vec<Color>,
) -> Option<PropValue> {
    match (kind, value.clone()) {
        (_, PropValue::Bool(mut is_on)) => check(ui, name, &mut is_on).then_some(is_on.into()),
        (PropType::Number { min, max }, PropValue::Number(mut own)) => {
            number(ui, name, &mut own, min..=max).then_some(own.into())
        }
        (_, PropValue::Color(mut own)) => {
            color::field(ui, name, &mut own, palette).then_some(own.into())
        }
        (PropType::Choice(words), _) => {
            choose(ui, name, &title(&kind.write(value).to_string()), || {
                (0..).zip(words).map(|(at, word)| (PropValue::Choice(at), title(word))).collect()
            })
        }
        (_, PropValue::Text(own)) => {
            let mut text = own.to_string();
            let field = if text.contains('\n') {
                egui::TextEdit::multiline(&mut text).desired_rows(1).desired_width(f32::INFINITY)
            } else {
                super::line_edit(&mut text)
            };
            named(ui.add(field), name).changed().then(|| text.as_str().into())
        }
        (_, PropValue::Stops(own)) => {
            let mut stops = own.to_vec();
            let has_changed = editable_list(ui, "stop", &mut stops, |ui, _, (at, own)| {
                color::field(ui, "Stop colour", own, palette)
                    | number(ui, "Stop position", at, 0.0..=100.0)
            });
            let added = add_button(ui, "Add a stop")
                .then_some((if stops.is_empty() { 0.0 } else { 100.0 }, Color::WHITE));
            (has_changed || added.is_some())
                .then(|| PropValue::Stops(stops.into_iter().chain(added).collect()))
        }
        _ => parsed(ui, name, &kind.write(value).to_string(), "", |text| kind.read(&text.into())),
    }
}

/// As [`property`], for a value as files and bindings hold it.
pub(crate) fn value(
    ui: &mut Ui,
    name: &str,
    kind: PropType,
    value: &mut Value,
    palette: &mut Vec<Color>,
) -> bool {
    let typed = kind.coerce(value).or_else(|_| kind.coerce(&blank(kind)));
    typed
        .ok()
        .and_then(|typed| property(ui, name, kind, &typed, palette))
        .map(|new| *value = kind.write(&new))
        .is_some()
}
