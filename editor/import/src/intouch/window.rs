//! The window element itself.

use std::collections::HashSet;
use std::path::Path;

use mimic_model::display::{Display, Kind, Object, ObjectId, Prop};
use mimic_model::{Color, Severity, quote};

use super::values::{color, number_within, position};
use super::{Conversion, is_script, keep_source, objects};
use crate::read::xml::Element;
use crate::report::{Fault, Log};

/// Width, height and gap of the marks for window scripts, which line the bottom edge.
const MARK: [f64; 3] = [128.0, 18.0, 4.0];

/// The display's name: one that no other window of this import has `taken`, in any case.
pub fn name(
    root: &Element<'_>,
    file: &str,
    taken: &mut HashSet<String>,
    log: &mut Log<'_>,
) -> String {
    let title = root.child("Title");
    let line = title.map_or(root.line, |title| title.line);
    let wanted = match title.map(Element::text).filter(|title| Display::check_name(title).is_ok()) {
        Some(title) => title.to_owned(),
        None => {
            let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
            let stem = if Display::check_name(&stem).is_ok() { &stem } else { "Window" };
            let message = format!(
                "the window has no Title of 1 to 256 printable characters, so it is named {}",
                quote(stem)
            );
            log.add(Severity::Warning, line, message);
            stem.to_owned()
        }
    };
    let (mut name, mut number) = (wanted.clone(), 1);
    while !taken.insert(name.to_lowercase()) {
        number += 1;
        name = format!("{} ({number})", &wanted[..wanted.floor_char_boundary(240)]);
    }
    if number > 1 {
        let message = format!(
            "another window of this import is named {}, so this one is {}; change one Title",
            quote(&wanted),
            quote(&name)
        );
        log.add(Severity::Warning, line, message);
    }
    name
}

pub fn convert(root: &Element<'_>, conversion: &mut Conversion<'_, '_>) -> Display {
    let mut display = Display {
        description: root.text_of("Comment").unwrap_or_default().to_owned(),
        width: 632,
        height: 278,
        background: Color::WHITE,
        ..Display::default()
    };
    type Part = fn(&Element<'_>, &mut Display) -> Result<(), Fault>;
    for (name, read) in [("Dimension", size as Part), ("BackgroundColor", background)] {
        if let (Err(fault), Some(element)) = (read(root, &mut display), root.child(name)) {
            keep_source(&mut display.unconverted, element);
            let message = format!("{}; the default is used until it is mended", fault.message);
            conversion.log.add(Severity::Error, fault.line, message);
        }
    }
    frame(root, &mut display, &mut conversion.log);

    for element in root.all("ObjectList").flat_map(Element::children) {
        let object = objects::convert(element, next_id(&display), conversion);
        display.objects.push(object);
    }
    for (position, element) in root.unread().into_iter().enumerate() {
        let mut mark = mark(element, position, &display);
        let why = if is_script(element) {
            "scripts are not translated yet"
        } else {
            "it has no counterpart yet"
        };
        conversion.keep(&mut mark, element, why);
        display.objects.push(mark);
    }
    display
}

fn next_id(display: &Display) -> ObjectId {
    ObjectId(display.objects.len() as u32 + 1)
}

fn size(root: &Element<'_>, display: &mut Display) -> Result<(), Fault> {
    let Some(dimension) = root.child("Dimension") else { return Ok(()) };
    for (name, side) in [("Width", &mut display.width), ("Height", &mut display.height)] {
        if let Some(size) = number_within(dimension, name, [1.0, 64_000.0])? {
            *side = size.round() as u32;
        }
    }
    // A display fills its screen, so where the window stood matters only once windows overlap.
    let corner = [position(dimension, "Left")?, position(dimension, "Top")?];
    if corner.iter().flatten().any(|&offset| offset != 0.0) {
        keep_source(&mut display.unconverted, dimension);
    }
    Ok(())
}

fn background(root: &Element<'_>, display: &mut Display) -> Result<(), Fault> {
    display.background = color(root, "BackgroundColor", display.background)?;
    Ok(())
}

/// How the window sits among others. None of it changes what is in it, so nothing is marked.
fn frame(root: &Element<'_>, display: &mut Display, log: &mut Log<'_>) {
    if let Some(style) =
        root.child("WindowStyle").filter(|style| !style.text().eq_ignore_ascii_case("Replace"))
    {
        keep_source(&mut display.unconverted, style);
        let message = format!(
            "the WindowStyle {} is not converted: the display opens in place of the one on screen",
            quote(style.text())
        );
        log.add(Severity::Warning, style.line, message);
    }
    let parts = ["FrameStyle", "TitleBar", "CloseButton", "SizeControls"];
    let is_off = |part: &Element<'_>| {
        ["none", "false"].iter().any(|off| part.text().eq_ignore_ascii_case(off))
    };
    let shown: Vec<_> =
        parts.iter().filter_map(|name| root.child(name)).filter(|part| !is_off(part)).collect();
    let kept: Vec<_> =
        shown.iter().map(|part| keep_source(&mut display.unconverted, part)).collect();
    if let Some(first) = shown.first() {
        let message =
            format!("a display has no frame; kept under `unconverted`: {}", kept.join(", "));
        log.add(Severity::Note, first.line, message);
    }
}

fn mark(element: &Element<'_>, position: usize, display: &Display) -> Object {
    let [width, height, gap] = MARK;
    let in_a_row = ((f64::from(display.width) - gap) / (width + gap)).max(1.0) as usize;
    let (row, column) = ((position / in_a_row) as f64, (position % in_a_row) as f64);
    Object::new(next_id(display), Kind::Placeholder)
        .with(Prop::X, gap + column * (width + gap))
        .with(Prop::Y, (f64::from(display.height) - (row + 1.0) * (height + gap)).max(0.0))
        .with(Prop::Width, width)
        .with(Prop::Height, height)
        .with(Prop::Text, element.name)
}
