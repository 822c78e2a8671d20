//! Pens, fills and fonts, with InTouch's defaults.

use mimic_model::Color;
use mimic_model::display::{Dash, Horizontal, Kind, Object, Prop};

use super::values::{choice, color, number_within, truth};
use crate::read::xml::Element;
use crate::report::Fault;

const DEFAULT_FILL: Color = Color::hex(0xD4D0C8);

pub fn fill(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    object.set(Prop::Fill, color(element, "FillColor", DEFAULT_FILL)?);
    Ok(())
}

pub fn pen(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    object.set(Prop::Line, Color::BLACK);
    let Some(pen) = element.child("Pen") else { return Ok(()) };
    let styles = [
        ("Solid", Some(Dash::Solid)),
        ("None", None),
        ("Dash", Some(Dash::Dash)),
        ("Dot", Some(Dash::Dot)),
        ("DashDot", Some(Dash::DashDot)),
        ("DashDotDot", Some(Dash::DashDotDot)),
    ];
    let ink = color(pen, "PenColor", Color::BLACK)?;
    // Windows draws a pen of width 0 one pixel wide.
    let width = number_within(pen, "PenWidth", [0.0, 1000.0])?.unwrap_or(1.0).max(1.0);
    match choice(pen, "PenStyle", styles)? {
        Some(dash) => {
            object.set(Prop::Line, ink);
            object.set(Prop::LineWidth, width);
            object.set(Prop::Dash, dash);
        }
        None => object.set(Prop::Line, Color::NONE),
    }
    Ok(())
}

pub fn font(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    object.set(Prop::Font, "System");
    object.set(Prop::FontSize, from_points(10.0));
    object.set(Prop::TextColor, Color::BLACK);
    let Some(info) = element.child("TextInfo") else { return Ok(()) };
    if let Some(family) = info.text_of("Font") {
        object.set(Prop::Font, family);
    }
    if let Some(points) = number_within(info, "FontSize", [1.0, 1000.0])? {
        object.set(Prop::FontSize, from_points(points));
    }
    let styles = [
        ("Regular", (false, false)),
        ("Bold", (true, false)),
        ("Italic", (false, true)),
        ("BoldItalic", (true, true)),
    ];
    let (bold, italic) = choice(info, "FontStyle", styles)?;
    object.set(Prop::Bold, bold);
    object.set(Prop::Italic, italic);
    object.set(Prop::Underline, truth(info, "Underline", false)?);
    object.set(Prop::Strikeout, truth(info, "Strikeout", false)?);
    object.set(Prop::TextColor, color(info, "TextColor", Color::BLACK)?);
    let sides =
        [("Left", Horizontal::Left), ("Center", Horizontal::Center), ("Right", Horizontal::Right)];
    let align = choice(info, "TextJustify", sides)?;
    // A button's caption is centred whatever the file says, and InTouch ignores the weight.
    if object.kind != Kind::Button {
        object.set(Prop::Align, align);
    }
    info.child("FontWeight");
    Ok(())
}

/// At 96 dots to the inch, to two decimals.
fn from_points(points: f64) -> f64 {
    (points * 96.0 / 72.0 * 100.0).round() / 100.0
}
