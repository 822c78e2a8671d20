//! Keeps the generated pages of the manual in step with the code. `UPDATE_DOCS=1` rewrites them.

use std::path::Path;

use crate::display::{Kind, Prop, PropType, Section};
use crate::library;

fn hold_to(page: &str, text: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs").join(page);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, text).unwrap();
    }
    let on_disk = std::fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
    assert!(on_disk == text, "docs/{page} is out of date; run the tests with UPDATE_DOCS=1");
}

fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn type_words(kind: PropType) -> String {
    match kind {
        PropType::Bool => "true or false".to_owned(),
        PropType::Number { min, max } if max >= 1e6 => {
            if min < 0.0 { "number" } else { "number from 0" }.to_owned()
        }
        PropType::Number { min, max } => format!("{min} to {max}"),
        PropType::Color => "colour".to_owned(),
        PropType::Text => "text".to_owned(),
        PropType::Choice(words) => listed(words.iter().map(|word| format!("`{word}`"))),
        PropType::Points => "`\"0,0 40,10\"`".to_owned(),
        PropType::Path => "SVG path data".to_owned(),
        PropType::Numbers => "`\"4 2\"`".to_owned(),
        PropType::Stops => "`\"0 white, 100 navy\"`".to_owned(),
    }
}

fn defaults(prop: Prop) -> String {
    let shown = |kind: &Kind| prop.info().kind.write(prop.default_for(*kind)).to_string();
    let usual = shown(&prop.info().of[0]);
    let others = prop
        .info()
        .of
        .iter()
        .filter(|kind| shown(kind) != usual)
        .map(|kind| format!("{kind} {}", shown(kind)));
    listed([usual.clone()].into_iter().chain(others))
}

fn owners(prop: Prop) -> String {
    match Kind::ALL.iter().filter(|kind| !prop.applies_to(**kind)).collect::<Vec<_>>() {
        lacking if lacking.is_empty() => "all".to_owned(),
        lacking if lacking.len() < prop.info().of.len() => format!("all but {}", listed(lacking)),
        _ => listed(prop.info().of),
    }
}

#[test]
fn the_property_reference_is_current() {
    let mut page = format!(
        "# Properties\n\nGenerated from `runtime/model/src/display/property.rs`. Every property can be [bound](displays.md#bindings).\n\
         A colour is `#RRGGBB`, `#RRGGBBAA`, a CSS name or `none`. A choice also takes its position from 0.\n\nKinds of object: {}.\n",
        listed(Kind::WORDS.iter().map(|word| format!("`{word}`")))
    );
    for section in Section::ALL {
        page.push_str(&format!("\n## {section}\n\n| Property | Meaning | Takes | Default | Objects |\n|---|---|---|---|---|\n"));
        for &prop in Prop::ALL.iter().filter(|prop| prop.info().section == *section) {
            let info = prop.info();
            page.push_str(&format!(
                "| `{}` | {} | {} | {} | {} |\n",
                info.name,
                info.help,
                type_words(info.kind),
                defaults(prop),
                owners(prop)
            ));
        }
    }
    hold_to("properties.md", &page);
}

#[test]
fn the_symbol_reference_is_current() {
    let mut page = "# The symbol library\n\nGenerated from `assets/symbols`. `mimicboard demo gallery` shows them all, and\n\
        [Displays](displays.md#symbols-and-parameters) says how to place one. A project's display of the same name takes a\n\
        symbol's place. A double point is 0 intermediate, 1 open, 2 closed or 3 faulty; on a valve, 1 is closed and 2 open.\n\n\
        | Symbol | What it is | Size | Parameters |\n|---|---|---|---|\n"
        .to_owned();
    for (name, symbol) in library::names().map(|name| (name, library::symbol(name).unwrap())) {
        let parameters: Vec<_> = symbol
            .parameters
            .iter()
            .map(|each| format!("`{}`: {}", each.name, each.description))
            .collect();
        page.push_str(&format!(
            "| `{name}` | {} | {} x {} | {} |\n",
            symbol.description,
            symbol.width,
            symbol.height,
            parameters.join(". ")
        ));
    }
    hold_to("symbols.md", &page);
}

#[test]
fn the_reference_of_device_settings_is_current() {
    let mut page = "# Device settings\n\nGenerated from `runtime/model/src/device`. Each is a key in `devices.toml` and in the query of a device's URL,\n\
        where a flag needs no value. [Protocols](protocols.md) and [IEC 60870-5](iec60870.md) have the addresses.\n\n\
        | Setting | Default, by protocol | Meaning |\n|---|---|---|\n".to_owned();
    let links = crate::device::Link::protocols();
    for setting in crate::device::Setting::all() {
        let mut defaults: Vec<(String, Vec<&str>)> = Vec::new();
        for (link, value) in links.iter().filter_map(|link| Some((link, link.get(setting.key)?))) {
            match defaults.iter_mut().find(|(own, _)| *own == value) {
                Some((_, schemes)) => schemes.push(link.scheme()),
                None => defaults.push((value, vec![link.scheme()])),
            }
        }
        let shown = |(value, schemes): &(String, Vec<&str>)| {
            format!(
                "{}: {}",
                listed(schemes),
                if value.is_empty() { "none".to_owned() } else { format!("`{value}`") }
            )
        };
        let meaning = if setting.help.is_empty() { setting.label } else { setting.help };
        page.push_str(&format!(
            "| `{}` | {} | {meaning} |\n",
            setting.key,
            defaults.iter().map(shown).collect::<Vec<_>>().join("; ")
        ));
    }
    hold_to("device-settings.md", &page);
}
