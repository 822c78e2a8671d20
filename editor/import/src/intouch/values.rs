//! The plain values in a window file. Each reads a child of an element, which may be absent.

use mimic_model::{Color, quote};

use crate::read::table::Numbers;
use crate::read::text;
use crate::read::xml::Element;
use crate::report::Fault;

/// WindowMaker's own limit.
const FARTHEST: f64 = 32_000.0;

pub fn number_in(element: &Element<'_>) -> Result<f64, Fault> {
    Numbers::POINT_FIRST.real(element.text(), false).map_err(|cause| element.fault(cause))
}

pub fn number(parent: &Element<'_>, name: &str, default: f64) -> Result<f64, Fault> {
    parent.child(name).map_or(Ok(default), number_in)
}

pub fn number_within(
    parent: &Element<'_>,
    name: &str,
    [low, high]: [f64; 2],
) -> Result<Option<f64>, Fault> {
    let read = |element| match number_in(element)? {
        number if (low..=high).contains(&number) => Ok(number),
        _ => Err(element.fault(format!("{} is not from {low} to {high}", quote(element.text())))),
    };
    parent.child(name).map(read).transpose()
}

pub fn position(parent: &Element<'_>, name: &str) -> Result<Option<f64>, Fault> {
    number_within(parent, name, [-FARTHEST, FARTHEST])
}

pub fn length(parent: &Element<'_>, name: &str) -> Result<Option<f64>, Fault> {
    number_within(parent, name, [0.0, 2.0 * FARTHEST])
}

pub fn milliseconds(parent: &Element<'_>, name: &str) -> Result<Option<u32>, Fault> {
    Ok(number_within(parent, name, [0.0, 86_400_000.0])?.map(|time| time.round() as u32))
}

pub fn truth(parent: &Element<'_>, name: &str, default: bool) -> Result<bool, Fault> {
    let read =
        |element: &Element<'_>| text::truth(element.text()).map_err(|cause| element.fault(cause));
    parent.child(name).map_or(Ok(default), read)
}

/// The first of `choices` is the default.
pub fn choice<T: Copy, const N: usize>(
    parent: &Element<'_>,
    name: &str,
    choices: [(&str, T); N],
) -> Result<T, Fault> {
    let Some(element) = parent.child(name) else { return Ok(choices[0].1) };
    let given = element.text().replace(' ', "");
    let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&given));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let words = choices.map(|(word, _)| word).join(", ");
        element.fault(format!("{} is not one of {words}", quote(element.text())))
    })
}

pub fn color(parent: &Element<'_>, name: &str, default: Color) -> Result<Color, Fault> {
    let Some(element) = parent.child(name) else { return Ok(default) };
    if let Some(word) = element.text_of("Name") {
        return word.replace(' ', "").parse().map_err(|cause| element.fault(cause));
    }
    if let Some(reference) = element.text_of("Ref") {
        let hex = format!("#{}", reference.trim_start_matches('#'));
        return hex.parse().map_err(|cause| element.fault(cause));
    }
    if let Some(number) = element.text_of("Value") {
        let whole =
            Numbers::POINT_FIRST.whole(number, false).map_err(|cause| element.fault(cause))?;
        // A Windows COLORREF, whose top byte only tells how a palette is searched.
        let packed =
            u32::try_from(whole).map_err(|_| element.fault("the Value is not a colour"))?;
        let [red, green, blue, _] = packed.to_le_bytes();
        return Ok(Color([red, green, blue, 255]));
    }
    if !element.text().is_empty() {
        return element.text().parse().map_err(|cause| element.fault(cause));
    }
    let mut channels = default.0;
    for (name, channel) in ["R", "G", "B"].into_iter().zip(&mut channels) {
        if let Some(level) = number_within(element, name, [0.0, 255.0])? {
            *channel = level as u8;
        }
    }
    Ok(Color(channels))
}
