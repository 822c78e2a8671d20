//! The window element itself.

use std::collections::HashSet;
use std::path::Path;

use mimic_model::display::{Border, Display, Kind, Object, ObjectId, Prop, Window, WindowStyle};
use mimic_model::{Color, Severity, quote};

use super::conversion::{Conversion, has_script, keep_source};
use super::objects;
use super::values::{choice, color, milliseconds, number_within, position, truth};
use crate::read::xml::{self, Element};
use crate::report::{Fault, Log};
use crate::source::WindowFile;

/// Width, height and gap of the marks for window scripts, which line the bottom edge.
const MARK: [f64; 3] = [128.0, 18.0, 4.0];

/// The display's name: one that no other window of this import has `taken`, in any case.
pub fn name(
    WindowFile { file, text }: &WindowFile,
    taken: &mut HashSet<String>,
    log: &mut Log<'_>,
) -> String {
    let line = 1;
    let wanted = match xml::text_under_root(text, "Title")
        .filter(|title| Display::check_name(title).is_ok())
    {
        Some(title) => title,
        // Its conversion will say what is wrong with it.
        None if xml::parse(text).is_err() => return String::new(),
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

pub fn convert(root: &Element<'_>, conversion: &mut Conversion<'_>) -> Display {
    root.child("Title");
    let mut display = Display {
        description: root.text_of("Comment").unwrap_or_default().to_owned(),
        width: 632,
        height: 278,
        background: Color::WHITE,
        ..Display::default()
    };
    let mut window = Window { x: 4, y: 4, ..Window::default() };
    for name in [
        "Dimension",
        "BackgroundColor",
        "WindowStyle",
        "FrameStyle",
        "TitleBar",
        "CloseButton",
        "SizeControls",
    ] {
        if let (Err(fault), Some(element)) =
            (property(root, name, &mut display, &mut window), root.child(name))
        {
            keep_source(&mut display.unconverted, element);
            let message = format!("{}; the default is used until it is mended", fault.message);
            conversion.log.add(Severity::Error, fault.line, message);
        }
    }
    (display.window, conversion.origin) =
        (Some(window), (f64::from(window.x), f64::from(window.y)).into());

    for element in root.all("ObjectList").flat_map(Element::children) {
        let object = objects::convert(element, next_id(&display), conversion);
        conversion.counts.objects.add(object.kind != Kind::Placeholder);
        display.objects.push(object);
    }
    conversion.object_centre = None;
    let untranslated = scripts(root, &mut display, conversion);
    for (position, element) in untranslated.iter().copied().chain(root.unread()).enumerate() {
        let mut mark = mark(element, position, &display);
        match position < untranslated.len() {
            true => keep_source(&mut mark.unconverted, element),
            false => conversion.keep(&mut mark, element, "it has no counterpart"),
        }
        display.objects.push(mark);
    }
    display
}

fn property(
    root: &Element<'_>,
    name: &str,
    display: &mut Display,
    window: &mut Window,
) -> Result<(), Fault> {
    let styles = [
        ("Replace", WindowStyle::Replace),
        ("Overlay", WindowStyle::Overlay),
        ("Popup", WindowStyle::Popup),
    ];
    let borders = [("None", Border::None), ("Single", Border::Single), ("Double", Border::Double)];
    match name {
        "BackgroundColor" => display.background = color(root, name, display.background)?,
        "WindowStyle" => window.style = choice(root, name, styles)?,
        "FrameStyle" => window.border = choice(root, name, borders)?,
        "TitleBar" => window.title_bar = truth(root, name, false)?,
        "CloseButton" => window.close_button = truth(root, name, false)? && window.title_bar,
        "SizeControls" => window.resizable = truth(root, name, false)? && window.title_bar,
        _ => {
            let Some(dimension) = root.child(name) else { return Ok(()) };
            for (name, side) in [("Width", &mut display.width), ("Height", &mut display.height)] {
                *side = number_within(dimension, name, [1.0, 64_000.0])?
                    .map_or(*side, |size| size.round() as u32);
            }
            for (name, offset) in [("Left", &mut window.x), ("Top", &mut window.y)] {
                *offset = position(dimension, name)?.map_or(*offset, |given| given.round() as i32);
            }
        }
    }
    Ok(())
}

/// Gives those that are not translated in full.
fn scripts<'a>(
    root: &'a Element<'a>,
    display: &mut Display,
    conversion: &mut Conversion<'_>,
) -> Vec<&'a Element<'a>> {
    let mut untranslated = Vec::new();
    let Display { on_show, while_showing, on_hide, while_showing_ms, .. } = display;
    for (name, own) in [
        ("ScriptOnShow", on_show),
        ("ScriptWhileShowing", while_showing),
        ("ScriptOnHide", on_hide),
    ] {
        for element in root.all(name).filter(has_script) {
            let (code, is_whole) = conversion.script(element);
            *own = [own.as_str(), &code].join("\n").trim().to_owned();
            untranslated.extend((!is_whole).then_some(element));
            match milliseconds(element, "Frequency") {
                Ok(every) => *while_showing_ms = every.unwrap_or(*while_showing_ms),
                Err(fault) => conversion.log.add(
                    Severity::Error,
                    fault.line,
                    format!("{}; it runs every second until that is mended", fault.message),
                ),
            }
        }
    }
    untranslated
}

fn next_id(display: &Display) -> ObjectId {
    ObjectId(display.objects.len() as u32 + 1)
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
