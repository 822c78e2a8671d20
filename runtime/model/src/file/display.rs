//! One display's file.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Reader;
use super::writer::{Writer, Written, without_defaults};
use crate::display::{Bindings, Display, LARGEST_SIDE, Object, Prop};
use crate::{UnknownKeys, Value};

pub(crate) struct DisplayFile {
    pub(crate) name: Option<String>,
    pub(crate) display: Display,
    /// The line of each object.
    pub(crate) lines: Vec<usize>,
}

pub(crate) fn read(reader: &mut Reader<'_>) -> Option<DisplayFile> {
    if let Some(file) = read_in_pieces(reader) {
        return Some(file);
    }
    let file = read_part(reader)?;
    if let Some((position, fault)) = file.display.structure_fault() {
        let label = file.display.objects[position].label();
        reader.error_on_line(file.lines[position], format!("{label}: {fault}"));
    }
    Some(file)
}

/// For a sound file that has nothing but objects after its first piece.
fn read_in_pieces(reader: &Reader<'_>) -> Option<DisplayFile> {
    let mut whole: Option<DisplayFile> = None;
    let is_read = reader.in_pieces("[[object]]", |piece| match &mut whole {
        None => {
            whole = read_part(piece);
            whole.is_some()
        }
        Some(whole) => piece.document().is_some_and(|mut table| {
            let Some((objects, lines)) = read_objects(piece, &mut table) else { return false };
            whole.display.objects.extend(objects);
            whole.lines.extend(lines);
            table.is_empty()
        }),
    });
    whole.filter(|whole| is_read && whole.display.structure_fault().is_none())
}

fn read_part(reader: &mut Reader<'_>) -> Option<DisplayFile> {
    let mut table = reader.document()?;
    let name =
        table.remove("name").and_then(|name| reader.parse::<String>(|| "name".to_owned(), name));
    if let Some(Err(cause)) = name.as_deref().map(Display::check_name) {
        reader.error(0, cause);
    }
    let objects = read_objects(reader, &mut table);
    let mut display: Display = reader.parse_table("display", table)?;
    let (objects, lines) = objects?;
    display.objects = objects;
    if [display.width, display.height].iter().any(|side| !(1..=LARGEST_SIDE).contains(side)) {
        reader.error(0, format!("a display's width and height are from 1 to {LARGEST_SIDE}"));
    }
    Some(DisplayFile { name, display, lines })
}

/// Takes them out of `table`, and gives the line of each.
fn read_objects<'a>(
    reader: &mut Reader<'a>,
    table: &mut DeTable<'a>,
) -> Option<(Vec<Object>, Vec<usize>)> {
    let (mut objects, mut lines) = (Vec::new(), Vec::new());
    match table.remove("object").map(|list| (list.span().start, list.into_inner())) {
        Some((_, DeValue::Array(list))) => {
            for entry in list {
                lines.push(reader.line(entry.span().start));
                objects.push(read_object(reader, entry));
            }
        }
        Some((at, _)) => reader.error(at, "each object starts with [[object]]"),
        None => {}
    }
    Some((objects.into_iter().collect::<Option<_>>()?, lines))
}

fn read_object<'a>(reader: &mut Reader<'a>, entry: Spanned<DeValue<'a>>) -> Option<Object> {
    let start = entry.span().start;
    let DeValue::Table(mut table) = entry.into_inner() else {
        reader.error(start, "each object starts with [[object]]");
        return None;
    };
    let (Some(id), Some(kind)) = (table.remove("id"), table.remove("kind")) else {
        reader.error(start, "an object needs an id and a kind");
        return None;
    };
    let mut object = Object::new(
        reader.parse(|| "id".to_owned(), id)?,
        reader.parse(|| "kind".to_owned(), kind)?,
    );
    for (key, value) in table {
        let key: &str = key.get_ref();
        let subject = || key.to_owned();
        match key {
            "name" => object.name = reader.parse(subject, value).unwrap_or_default(),
            "layer" => object.layer = reader.parse(subject, value).unwrap_or_default(),
            "locked" => object.locked = reader.parse(subject, value).unwrap_or_default(),
            "parent" => object.parent = reader.parse(subject, value),
            "args" => object.arguments = reader.parse(subject, value).unwrap_or_default(),
            "action" => object.actions = reader.parse(subject, value).unwrap_or_default(),
            "unconverted" => object.unconverted = reader.parse(subject, value).unwrap_or_default(),
            "bind" => match (value.span().start, value.into_inner()) {
                (_, DeValue::Table(bindings)) => read_bindings(reader, &mut object, bindings),
                (at, _) => reader.error(at, "bind takes a property: bind.fill = ..."),
            },
            _ => match property_of(&object, key) {
                Some(prop) => {
                    let at = value.span().start;
                    match reader
                        .parse::<Value>(subject, value)
                        .map(|value| prop.info().kind.read(&value))
                    {
                        Some(Ok(value)) => object.set(prop, value),
                        Some(Err(cause)) => reader.error(at, format!("{key}: {cause}")),
                        None => {}
                    }
                }
                None => object
                    .unknown
                    .extend(reader.parse(subject, value).map(|value| (key.to_owned(), value))),
            },
        }
    }
    Some(object)
}

fn property_of(object: &Object, name: &str) -> Option<Prop> {
    Prop::named(name).filter(|prop| prop.applies_to(object.kind))
}

fn read_bindings<'a>(reader: &mut Reader<'a>, object: &mut Object, bindings: DeTable<'a>) {
    let mut unknown = UnknownKeys::new();
    object.bindings = Bindings::with_capacity(bindings.len());
    for (key, value) in bindings {
        let key: &str = key.get_ref();
        let subject = || format!("bind.{key}");
        match property_of(object, key) {
            Some(prop) => {
                object.bindings.extend(reader.parse(subject, value).map(|binding| (prop, binding)))
            }
            None => {
                unknown.extend(reader.parse(subject, value).map(|value| (key.to_owned(), value)))
            }
        }
    }
    if !unknown.is_empty() {
        object.unknown.insert("bind".to_owned(), unknown.into());
    }
}

pub(crate) fn write(name: &str, display: &Display) -> Written<String> {
    let mut out = Writer::default();
    out.entry("name", name)?;
    let mut head = without_defaults(display, Display::default())?;
    let lists = ["parameter", "layer", "view"].map(|list| (list, head.remove(list)));
    out.entries(&head);
    for (list, elements) in &lists {
        for element in elements
            .iter()
            .filter_map(toml::Value::as_array)
            .flatten()
            .filter_map(toml::Value::as_table)
        {
            out.element(list);
            out.entries(element);
        }
    }
    for object in &display.objects {
        write_object(&mut out, object)?;
    }
    Ok(out.text)
}

fn write_object(out: &mut Writer, object: &Object) -> Written {
    out.element("object");
    out.entry("id", object.id)?;
    out.entry("kind", object.kind)?;
    if !object.name.is_empty() {
        out.entry("name", &object.name)?;
    }
    if !object.layer.is_empty() {
        out.entry("layer", &object.layer)?;
    }
    if object.locked {
        out.entry("locked", true)?;
    }
    if let Some(parent) = object.parent {
        out.entry("parent", parent)?;
    }
    for (prop, value) in object.properties() {
        out.entry(prop.name(), prop.info().kind.write(value))?;
    }
    for (name, argument) in &object.arguments {
        out.member("args", name, argument)?;
    }
    for (prop, binding) in &object.bindings {
        out.member("bind", prop.name(), binding)?;
    }
    for (key, value) in &object.unknown {
        match value {
            toml::Value::Table(bindings) if key == "bind" => {
                bindings
                    .iter()
                    .try_for_each(|(name, binding)| out.member("bind", name, binding))?;
            }
            _ => out.entries(&toml::Table::from_iter([(key.clone(), value.clone())])),
        }
    }
    for (element, source) in &object.unconverted {
        out.member("unconverted", element, source)?;
    }
    for action in &object.actions {
        out.element("object.action");
        out.entries(&toml::Table::try_from(action)?);
    }
    Ok(())
}
