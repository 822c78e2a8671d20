//! Links that change a fill, line or text colour.

use mimic_model::display::{Argument, Binding, Flash, Kind, Mapping, Prop};
use mimic_model::{Color, TagType, Value};

use super::{Link, Use, on_and_off};
use crate::intouch::quickscript::alarm_is_active;
use crate::intouch::values::{choice, color, number_in};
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

pub fn discrete_alarm(link: &mut Link<'_, '_>, prop: Prop) -> Result<(), Fault> {
    let path = link.subject(TagType::Bool)?.path;
    let [alarm, normal] =
        ["AlarmColor", "NormalColor"].map(|name| color(link.element, name, Color::BLACK));
    bind(link, prop, format!("is_on({{{path}}}.alarms)"), on_and_off(alarm?, normal?))
}

/// For each kind of alarm: the colours and our labels, the mildest first.
const ANALOG_ALARMS: [(&str, &[(&str, &str)]); 3] = [
    (
        "Value",
        &[
            ("LoColor", "low"),
            ("HiColor", "high"),
            ("LoLoColor", "low-low"),
            ("HiHiColor", "high-high"),
        ],
    ),
    ("Deviation", &[("MinorColor", "minor deviation"), ("MajorColor", "major deviation")]),
    ("ROC", &[("ROCColor", "rate")]),
];

pub fn analog_alarm(link: &mut Link<'_, '_>, prop: Prop) -> Result<(), Fault> {
    let (path, element) = (link.subject(TagType::Float)?.path, link.element);
    let given =
        ANALOG_ALARMS.iter().find_map(|(name, levels)| Some((element.child(name)?, *levels)));
    let (colors, levels) =
        given.ok_or_else(|| link.refusal("it needs a Value, a Deviation or an ROC"))?;
    let fixed = |name| color(colors, name, Color::BLACK).map(|color| Argument::Fixed(color.into()));
    let mut chart = fixed("NormalColor")?;
    for (name, label) in levels {
        let branches = Mapping::Flowchart { yes: fixed(name)?.into(), no: chart.into() };
        chart = Argument::Bound(Binding::new(alarm_is_active(label, &path), branches));
    }
    let Argument::Bound(Binding { value, mapping, .. }) = chart else { return Ok(()) };
    bind(link, prop, value, mapping)
}

pub fn blink(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let (expression, element, kind) =
        (link.expression(Use::Condition)?, link.element, link.object.kind);
    let vanishes = choice(element, "BlinkAttribute", [("Visible", false), ("Invisible", true)])?;
    let is_slow =
        choice(element, "BlinkSpeed", [("Medium", false), ("Slow", true), ("Fast", false)])?;
    let mut parts = Vec::new();
    for (name, mode, other) in [
        ("FillColor", Prop::FillFlash, Prop::FillFlashColor),
        ("LineColor", Prop::LineFlash, Prop::LineFlashColor),
        ("TextColor", Prop::TextFlash, Prop::TextFlashColor),
    ] {
        let given = element.child(name).map(|_| color(element, name, Color::BLACK)).transpose()?;
        let has_part = mode.applies_to(kind)
            && kind != Kind::Image
            && (kind != Kind::Text || mode == Prop::TextFlash);
        parts.extend(has_part.then_some((mode, other, given.filter(|_| !vanishes))));
    }
    if parts.is_empty() {
        // A picture or a symbol has no colour of its own to flash.
        let code = format!("iif(is_on({expression}) && second(now()) % 2 == 1, 0, 100)");
        return link.bind(Prop::Opacity, code, Mapping::Direct);
    }
    let has_colors = parts.iter().any(|(.., given)| given.is_some());
    let flash = match (has_colors, is_slow) {
        (true, true) => Flash::TwoColor,
        (true, false) => Flash::TwoColorFast,
        (false, true) => Flash::OnOff,
        (false, false) => Flash::OnOffFast,
    };
    for (mode, other, given) in
        parts.into_iter().filter(|(.., given)| given.is_some() == has_colors)
    {
        given.into_iter().for_each(|given| link.set(other, given));
        link.bind(mode, expression.clone(), on_and_off(flash.word(), Flash::None.word()))?;
    }
    Ok(())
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
