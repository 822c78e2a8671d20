//! One piece for each kind of window object.

use kurbo::Point;
use mimic_model::display::{Kind, Object, ObjectId, Prop};
use mimic_model::{Color, Severity};

use super::conversion::{Conversion, keep_source};
use super::values::{choice, color, length, position};
use super::{bitmap, links, style, symbols};
use crate::read::xml::Element;
use crate::report::Fault;

type Build = fn(&Element<'_>, &mut Object) -> Result<(), Fault>;

const KINDS: [(&str, Kind, Build); 13] = [
    ("Bitmap", Kind::Image, picture),
    ("SmartSymbol", Kind::Symbol, symbol),
    ("ArchestrASymbol", Kind::Symbol, symbol),
    ("Rectangle", Kind::Rectangle, boxed_shape),
    ("RoundedRectangle", Kind::Rectangle, rounded_rectangle),
    ("Ellipse", Kind::Ellipse, boxed_shape),
    ("Line", Kind::Line, pointed_shape),
    ("HorizontalLine", Kind::Line, pointed_shape),
    ("VerticalLine", Kind::Line, pointed_shape),
    ("Polyline", Kind::Polyline, pointed_shape),
    ("Polygon", Kind::Polygon, pointed_shape),
    ("Text", Kind::Text, text),
    ("Button", Kind::Button, button),
];

/// The size of a placeholder whose source gives none.
const STAND_IN_SIZE: [f64; 2] = [120.0, 40.0];

pub fn convert(element: &Element<'_>, id: ObjectId, conversion: &mut Conversion<'_>) -> Object {
    element.mark_read();
    let Some((_, kind, build)) = KINDS.iter().find(|(name, ..)| element.is(name)) else {
        let mut object = placeholder(element, id);
        conversion.keep(
            &mut object,
            element,
            "it has no counterpart, so a placeholder stands in; draw it in the designer",
        );
        return object;
    };
    let mut object = named(element, id, *kind);
    if let Err(fault) = build(element, &mut object) {
        let mut object = placeholder(element, id);
        keep_source(&mut object.unconverted, element);
        let message = format!(
            "{}; a placeholder stands in for the {} until it is mended",
            fault.message, element.name
        );
        conversion.log.add(Severity::Error, fault.line, message);
        return object;
    }
    let content = match object.kind {
        Kind::Image => bitmap::fill_in(element, &mut object, conversion),
        Kind::Symbol => symbols::fill_in(element, &mut object, conversion),
        _ => Ok(()),
    };
    conversion.settle(element.line);
    if let Err(why) = content {
        // Its links still work, so that what the operator clicked on can be clicked on.
        let mut object = placeholder(element, id);
        links::convert(element, &mut object, conversion);
        conversion.keep(&mut object, element, &why);
        return object;
    }
    links::convert(element, &mut object, conversion);
    for unread in element.unread() {
        conversion.keep(&mut object, unread, "it has no counterpart");
    }
    object
}

fn named(element: &Element<'_>, id: ObjectId, kind: Kind) -> Object {
    let mut object = Object::new(id, kind);
    element.text_of("Title").unwrap_or_default().clone_into(&mut object.name);
    object
}

/// Stands where the object stood, as far as its source can be made out.
fn placeholder(element: &Element<'_>, id: ObjectId) -> Object {
    let mut object = named(element, id, Kind::Placeholder);
    let first_point = element.child("Points").and_then(|points| points.child("Point"));
    let corner = |side, axis| {
        let boxed = element.child("Dimension").map(|dimension| position(dimension, side));
        boxed.or_else(|| first_point.map(|point| position(point, axis)))?.ok()?
    };
    let extent = |side| length(element.child("Dimension")?, side).ok()?.filter(|&size| size > 0.0);
    object.set(Prop::X, corner("Left", "X").unwrap_or_default());
    object.set(Prop::Y, corner("Top", "Y").unwrap_or_default());
    object.set(Prop::Width, extent("Width").unwrap_or(STAND_IN_SIZE[0]));
    object.set(Prop::Height, extent("Height").unwrap_or(STAND_IN_SIZE[1]));

    let subject = ["SymbolName", "SymbolReference", "SourceImage"]
        .iter()
        .find_map(|name| element.text_of(name));
    let label = subject.and_then(|path| path.rsplit(['\\', '/']).next()).unwrap_or(element.name);
    object.with(Prop::Text, label.chars().take(40).collect::<String>().as_str())
}

fn dimension(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    let dimension =
        element.child("Dimension").ok_or_else(|| element.fault("it has no Dimension"))?;
    object.set(Prop::X, position(dimension, "Left")?.unwrap_or_default());
    object.set(Prop::Y, position(dimension, "Top")?.unwrap_or_default());
    for (name, prop) in [("Width", Prop::Width), ("Height", Prop::Height)] {
        match length(dimension, name)? {
            Some(size) => object.set(prop, size),
            // Words and symbols have a size of their own.
            None if matches!(object.kind, Kind::Text | Kind::Symbol) => {}
            None => return Err(dimension.fault(format!("it has no {name}"))),
        }
    }
    Ok(())
}

fn boxed_shape(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    dimension(element, object)?;
    style::fill(element, object)?;
    style::pen(element, object)
}

fn rounded_rectangle(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    let corner = element.child("CornerDimension");
    // As in Windows, the file gives the size of the ellipse that the corners are cut from.
    let radius = |side| {
        let size = corner.map(|corner| length(corner, side)).transpose()?.flatten();
        Ok(size.unwrap_or(20.0) / 2.0)
    };
    let (across, down) = (radius("Width")?, radius("Height")?);
    object.set(Prop::Radius, across);
    if down != across {
        object.set(Prop::RadiusY, down);
    }
    boxed_shape(element, object)
}

fn pointed_shape(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    let read = |point| match (position(point, "X")?, position(point, "Y")?) {
        (Some(x), Some(y)) => Ok(Point::new(x, y)),
        _ => Err(point.fault("it needs an X and a Y")),
    };
    let listed = element.all("Points").flat_map(|points| points.all("Point"));
    let mut points: Vec<Point> = listed.map(read).collect::<Result<_, _>>()?;
    match &mut points[..] {
        [] | [_] => return Err(element.fault("it needs two Points")),
        [_, _, _, ..] if object.kind == Kind::Line => {
            return Err(element.fault("a line has two Points; use a Polyline for more"));
        }
        [from, to] if element.is("HorizontalLine") => to.y = from.y,
        [from, to] if element.is("VerticalLine") => to.x = from.x,
        _ => {}
    }
    let origin = points
        .iter()
        .fold(points[0], |least, point| Point::new(least.x.min(point.x), least.y.min(point.y)));
    object.set(Prop::X, origin.x);
    object.set(Prop::Y, origin.y);
    object.set(
        Prop::Points,
        points.iter().map(|&point| point - origin.to_vec2()).collect::<Vec<_>>(),
    );
    style::fill(element, object)?;
    style::pen(element, object)
}

fn text(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    dimension(element, object)?;
    object.set(Prop::Text, element.text_of("TextString").unwrap_or_default());
    style::font(element, object)?;
    quarter_turns(element, object)
}

fn button(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    boxed_shape(element, object)?;
    let caption = element.all("TextString").next().map_or("Text", Element::text);
    object.set(Prop::Text, caption);
    style::font(element, object)?;
    quarter_turns(element, object)
}

fn picture(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    if element.text_of("SourceImage").is_none() {
        *object = object.as_kind(Kind::Rectangle);
        element.child("Transparent").into_iter().for_each(Element::dismiss);
        boxed_shape(element, object)?;
    } else {
        dimension(element, object)?;
        // The picture covers both.
        element.all("Pen").chain(element.all("FillColor")).for_each(Element::dismiss);
        if element.child("Transparent").is_some() {
            object.set(Prop::Transparent, color(element, "Transparent", Color::hex(0x00FF00))?);
        }
    }
    turned(element, object)
}

fn symbol(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    dimension(element, object)?;
    turned(element, object)
}

fn turned(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    let flips = [
        ("None", (false, false)),
        ("Horizontal", (true, false)),
        ("Vertical", (false, true)),
        ("Both", (true, true)),
    ];
    let (across, down) = choice(element, "Flip", flips)?;
    object.set(Prop::FlipX, across);
    object.set(Prop::FlipY, down);
    quarter_turns(element, object)
}

fn quarter_turns(element: &Element<'_>, object: &mut Object) -> Result<(), Fault> {
    let degrees = choice(element, "Rotation", [("0", 0), ("90", 90), ("180", 180), ("270", 270)])?;
    object.set(Prop::Rotation, f64::from(degrees));
    // The file has the box as it lies on screen; ours is the box before it turns about its centre.
    if degrees % 180 != 0 {
        let [x, y, width, height] =
            [Prop::X, Prop::Y, Prop::Width, Prop::Height].map(|prop| object.get(prop).number());
        object.set(Prop::X, x + (width - height) / 2.0);
        object.set(Prop::Y, y + (height - width) / 2.0);
        object.set(Prop::Width, height);
        object.set(Prop::Height, width);
    }
    Ok(())
}
