//! Links that size, move, fill or turn an object in proportion to a value.

use mimic_model::display::{Effect, Horizontal, Mapping, Prop, Side, Vertical};
use mimic_model::{Color, TagType, Value};

use super::{Link, Use};
use crate::intouch::values::{choice, color, number};
use crate::report::Fault;

pub fn width(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let anchors =
        [("Left", Horizontal::Left), ("Center", Horizontal::Center), ("Right", Horizontal::Right)];
    link.set(Prop::AnchorX, choice(link.element, "SizeAnchor", anchors)?);
    size(link, Prop::SizeX)
}

pub fn height(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let anchors =
        [("Bottom", Vertical::Bottom), ("Middle", Vertical::Middle), ("Top", Vertical::Top)];
    link.set(Prop::AnchorY, choice(link.element, "SizeAnchor", anchors)?);
    size(link, Prop::SizeY)
}

fn size(link: &mut Link<'_, '_>, prop: Prop) -> Result<(), Fault> {
    let percents = span(link, ["MinPercent", "MaxPercent"])?;
    follow(link, prop, ["SizeMin", "SizeMax"], percents)
}

pub fn location(link: &mut Link<'_, '_>, prop: Prop) -> Result<(), Fault> {
    let [back, forth] = span(link, ["DecreaseMovement", "IncreaseMovement"])?;
    follow(link, prop, ["MinValue", "MaxValue"], [-back, forth])
}

pub fn vertical_fill(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    percent_fill(link, [("Up", Side::Bottom), ("Down", Side::Top)])
}

pub fn horizontal_fill(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    percent_fill(link, [("Right", Side::Left), ("Left", Side::Right)])
}

fn percent_fill(link: &mut Link<'_, '_>, directions: [(&str, Side); 2]) -> Result<(), Fault> {
    link.set(Prop::LevelFrom, choice(link.element, "FillDirection", directions)?);
    link.set(Prop::EmptyColor, color(link.element, "FillColor", Color::BLACK)?);
    let percents = span(link, ["FillMinPercent", "FillMaxPercent"])?;
    follow(link, Prop::Level, ["FillMin", "FillMax"], percents)
}

pub fn orientation(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    let element = link.element;
    link.set(Prop::PivotX, number(element, "X", 0.0)?);
    link.set(Prop::PivotY, number(element, "Y", 0.0)?);
    let rest = link.object.get(Prop::Rotation).number();
    let angles =
        [rest - number(element, "CCWRotation", 0.0)?, rest + number(element, "CWRotation", 360.0)?];
    follow(link, Prop::Rotation, ["CCWMax", "CWMax"], angles)
}

pub fn vertical_slider(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    slider(
        link,
        Prop::OffsetY,
        Side::Top,
        ["TopValue", "BottomValue"],
        ["UpwardMovement", "DownwardMovement"],
    )
}

pub fn horizontal_slider(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    slider(
        link,
        Prop::OffsetX,
        Side::Left,
        ["LeftValue", "RightValue"],
        ["LeftMovement", "RightMovement"],
    )
}

fn slider(
    link: &mut Link<'_, '_>,
    prop: Prop,
    from: Side,
    ends: [&str; 2],
    [back, forth]: [&str; 2],
) -> Result<(), Fault> {
    let (tag, [min, max]) = (link.target(TagType::Float)?.path.to_string(), span(link, ends)?);
    let [back, forth] = [number(link.element, back, 50.0)?, number(link.element, forth, 50.0)?];
    // It only says where on the object the pointer is held.
    link.element.child("ReferenceLocation");
    if link.object.actions.iter().any(|action| matches!(action.effect, Effect::Slide { .. })) {
        return Err(link.refusal("an object slides one way only"));
    } else if back + forth <= 0.0 || min == max {
        return Err(link.refusal("it has no way to go"));
    }
    follow(link, prop, ends, [-back, forth])?;
    link.act(Effect::Slide { tag, from, length: back + forth, min, max });
    Ok(())
}

/// A pair of numbers that defaults to 0 and 100.
fn span(link: &Link<'_, '_>, [low, high]: [&str; 2]) -> Result<[f64; 2], Fault> {
    Ok([number(link.element, low, 0.0)?, number(link.element, high, 100.0)?])
}

fn follow(
    link: &mut Link<'_, '_>,
    prop: Prop,
    limits: [&str; 2],
    to: [f64; 2],
) -> Result<(), Fault> {
    let expression = link.expression(Use::Number)?;
    let from = span(link, limits)?;
    if !(from[1] - from[0]).is_finite() || !(to[1] - to[0]).is_finite() {
        return Err(link.refusal("its range is too wide to compute"));
    }
    link.bind(prop, expression, Mapping::Range { from, to: to.map(Value::tidy_number) })
}
