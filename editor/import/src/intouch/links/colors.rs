//! Links that change a fill, line or text colour.

use mimic_model::display::{Mapping, Prop};
use mimic_model::{Color, Value};

use super::{Link, Use, on_and_off};
use crate::intouch::values::{color, number_in};
use crate::report::Fault;

const MOST_COLORS: usize = 10;

pub fn discrete(link: &mut Link<'_, '_>, prop: Prop) -> Result<(), Fault> {
    let expression = link.expression(Use::Condition)?;
    let on = color(link.element, "OnColor", Color::BLACK)?;
    let off = color(link.element, "OffColor", Color::BLACK)?;
    bind(link, prop, expression, on_and_off(on, off))
}

/// The first colour holds below the first value, and each further one from its value upwards.
pub fn analog(link: &mut Link<'_, '_>, prop: Prop) -> Result<(), Fault> {
    let expression = link.expression(Use::Number)?;
    let listed = link.element.all("Values").flat_map(|values| values.all("Value"));
    let values: Vec<f64> = listed.map(number_in).collect::<Result<_, _>>()?;
    if !(1..MOST_COLORS).contains(&values.len()) || !values.is_sorted() {
        return Err(link.refusal("it needs one to nine Values, in rising order"));
    }
    let palette = link.element.child("Colors");
    let read = |number: usize| {
        let found = palette.map(|palette| color(palette, &format!("Color{number}"), Color::BLACK));
        found.unwrap_or(Ok(Color::BLACK)).map(Value::from)
    };
    let mut colors = (1..=MOST_COLORS).map(read).collect::<Result<Vec<_>, _>>()?.into_iter();
    let otherwise = colors.next();
    let rows = values.into_iter().zip(colors).collect();
    bind(link, prop, expression, Mapping::Thresholds { rows, otherwise })
}

fn bind(
    link: &mut Link<'_, '_>,
    prop: Prop,
    expression: String,
    mapping: Mapping,
) -> Result<(), Fault> {
    // A colour must not bring back an outline that the pen leaves out.
    if prop == Prop::Line && link.object.get(Prop::Line).color().is_none() {
        link.set(Prop::LineWidth, 0.0);
    }
    link.bind(prop, expression, mapping)
}
