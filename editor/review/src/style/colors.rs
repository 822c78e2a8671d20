//! The rules about colour. Contrast is that of WCAG 2.

use std::collections::HashSet;

use mimic_model::alarm::Band;
use mimic_model::display::{Prop, PropType};
use mimic_model::{Color, TagPath};
use mimic_scene::{Bitmap, Scene, Seen};
use mimic_viewer::theme::band_colors;

use super::Remark;
use crate::pictures::places;

const PAINTS: [Prop; 3] = [Prop::Fill, Prop::Line, Prop::TextColor];
const FOR_TEXT: f64 = 4.5;
const FOR_LARGE_TEXT_AND_SHAPES: f64 = 3.0;
/// Ours is darker, but other products' is not.
const YELLOW: Color = Color::hex(0xFFFF00);
/// In each channel.
const ALIKE_WITHIN: u8 = 40;

fn luminance(color: Color) -> f64 {
    let linear = |channel: u8| match f64::from(channel) / 255.0 {
        dark if dark <= 0.04045 => dark / 12.92,
        other => ((other + 0.055) / 1.055).powf(2.4),
    };
    color
        .0
        .into_iter()
        .zip([0.2126, 0.7152, 0.0722])
        .map(|(channel, weight)| weight * linear(channel))
        .sum()
}

fn contrast(one: Color, other: Color) -> f64 {
    let [one, other] = [one, other].map(|it| luminance(it) + 0.05);
    one.max(other) / one.min(other)
}

fn opaque(Color([red, green, blue, _]): Color) -> Color {
    Color([red, green, blue, 255])
}

/// Letters cover less than three quarters of their box, so one of its quartiles is what lies behind them.
pub(super) fn low_contrast(picture: &Bitmap, seen: Seen<'_>, size: f64) -> Option<Remark> {
    let step = 1 + seen.area().area() as usize / 4000;
    let mut pixels: Vec<_> = places(picture, seen.area())
        .step_by(step)
        .map(|(x, y)| picture.pixel(x, y))
        .map(|it| (luminance(it), it))
        .collect();
    pixels.sort_by(|one, other| one.0.total_cmp(&other.0));
    let ink = seen.get(Prop::TextColor).color();
    let [dark, light] = [pixels.get(pixels.len() / 4)?.1, pixels.get(pixels.len() * 3 / 4)?.1];
    let behind = if contrast(dark, ink) > contrast(light, ink) { dark } else { light };
    let ratio =
        contrast(behind.mix(opaque(ink), f64::from(ink.0[3]) / 255.0 * seen.opacity()), behind);
    let is_large = size >= if seen.get(Prop::Bold).is_on() { 18.5 } else { 24.0 };
    let least = if is_large { FOR_LARGE_TEXT_AND_SHAPES } else { FOR_TEXT };
    let rounded = (ratio * 10.0).floor() / 10.0;
    (ratio < least && seen.is_enabled()).then(|| {
        (
            "contrast",
            format!("its text of {ink} on {behind} has a contrast of {rounded}; it needs {least}"),
        )
    })
}

pub(super) fn decoration(seen: Seen<'_>) -> Option<Remark> {
    let comes_and_goes = seen.lineage().any(|it| {
        it.object()
            .bindings
            .keys()
            .any(|prop| matches!(prop, Prop::Visible | Prop::Opacity | Prop::Symbol))
    });
    let shows = |prop: &Prop| {
        prop.applies_to(seen.object().kind)
            && (*prop != Prop::TextColor || !seen.words().is_empty())
    };
    let fixed = PAINTS.into_iter().filter(|it| {
        shows(it) && seen.tags_of(*it).is_empty() && seen.is_visible() && !comes_and_goes
    });
    let of_alarms = || Band::ALL.iter().map(|it| band_colors(*it).0.to_array()).chain([YELLOW.0]);
    let is_alarming = |own: Color| {
        of_alarms().any(|it| it.into_iter().zip(own.0).all(|(a, b)| a.abs_diff(b) <= ALIKE_WITHIN))
    };
    let (prop, color) = fixed.map(|it| (it, seen.get(it).color())).find(|it| is_alarming(it.1))?;
    Some((
        "alarm-colour",
        format!("its {} is always {color}, which looks like an alarm", prop.name()),
    ))
}

/// The tags that the display shows by words, shape, place or flashing.
pub(super) fn told_otherwise(scene: &Scene) -> HashSet<&TagPath> {
    let tells = |prop: &&Prop| {
        !matches!(prop.info().kind, PropType::Color)
            && !matches!(prop, Prop::Tooltip | Prop::Conducts)
    };
    scene
        .all_seen()
        .flat_map(|it| {
            it.object().bindings.keys().filter(tells).flat_map(move |prop| it.tags_of(*prop))
        })
        .collect()
}

/// Light against dark, and filled against hollow, need no sight of colour.
pub(super) fn color_alone(seen: Seen<'_>, told: &HashSet<&TagPath>) -> Option<Remark> {
    PAINTS.into_iter().find_map(|prop| {
        let (binding, tags) = (seen.object().bindings.get(&prop)?, seen.tags_of(prop));
        let mut colors: Vec<Color> =
            binding.mapping.outputs().iter().filter_map(|it| it.to_string().parse().ok()).collect();
        colors.extend(
            binding.value.split('"').skip(1).step_by(2).filter_map(|it| it.parse::<Color>().ok()),
        );
        colors.extend((colors.len() == 1).then(|| seen.object().get(prop).color()));
        let are_alike = |a: Color, b: Color| {
            a != b && !a.is_none() && !b.is_none() && contrast(a, b) < FOR_LARGE_TEXT_AND_SHAPES
        };
        let is_by_hue =
            colors.is_empty() || colors.iter().any(|a| colors.iter().any(|b| are_alike(*a, *b)));
        let tag = tags.first().filter(|_| is_by_hue && !tags.iter().any(|it| told.contains(it)))?;
        Some((
            "colour-alone",
            format!(
                "only the colour of its {} shows {tag}; add words or a change of shape",
                prop.name()
            ),
        ))
    })
}
