//! The pages that edit an import's mapping.

use egui::Ui;
use mimic_import::{AddressRule, Choices, Duplicates, Mapping, SymbolRule};
use mimic_model::{Project, library};
use mimic_viewer::theme;

use crate::widgets::{self, advice};

pub(super) fn symbols(ui: &mut Ui, mapping: &mut Mapping, choices: &Choices, project: &Project) {
    advice(
        ui,
        match choices.symbols.is_empty() {
            true => "The files use no symbols.",
            false => {
                "Choose one of ours for each legacy symbol, and say what fills its parameters."
            }
        },
    );
    for (legacy, keys) in &choices.symbols {
        let key = mapping
            .symbols
            .keys()
            .find(|own| own.eq_ignore_ascii_case(legacy))
            .unwrap_or(legacy)
            .clone();
        let found = mapping.symbol(legacy, project).ok().map(|(name, symbol, _)| (name, symbol));
        let name = found.as_ref().map(|(name, _)| name.clone()).unwrap_or_default();
        let old = mapping
            .symbols
            .get(&key)
            .cloned()
            .unwrap_or(SymbolRule { symbol: name, ..SymbolRule::default() });
        let mut rule = old.clone();
        ui.push_id(legacy, |ui| {
            ui.separator();
            ui.label(theme::strong(legacy));
            let own = project
                .displays
                .iter()
                .filter(|(_, display)| display.is_symbol)
                .map(|(name, _)| name.clone());
            let all = own.chain(library::names().map(|name| name.to_string()));
            if widgets::row(ui, "Becomes", "", |ui| {
                widgets::choose_name(
                    ui,
                    &format!("Symbol for {legacy}"),
                    &mut rule.symbol,
                    "None chosen",
                    all,
                )
            }) {
                return rule.args.clear();
            }
            for parameter in found.iter().flat_map(|(_, symbol)| &symbol.parameters) {
                let (name, mut given) =
                    (&parameter.name, rule.args.get(&parameter.name).cloned().unwrap_or_default());
                let field = format!("{name} of {legacy}");
                if widgets::row(ui, name, &parameter.description, |ui| {
                    widgets::choose_name(ui, &field, &mut given, "By its name", keys.iter())
                }) {
                    rule.args.insert(name.clone(), given);
                    rule.args.retain(|_, given| !given.is_empty());
                }
            }
        });
        if rule != old {
            mapping.symbols.insert(key, rule);
            mapping.symbols.retain(|_, rule| !rule.symbol.is_empty());
        }
    }
}

pub(super) fn addresses(ui: &mut Ui, mapping: &mut Mapping, choices: &Choices) {
    advice(
        ui,
        "A rule gives a device its protocol, and turns the items that fit it into addresses. The first that fits counts.",
    );
    widgets::editable_list(ui, "rule", &mut mapping.addresses, |ui, at, rule| {
        ui.vertical(|ui| {
            let fields = [
                ("Device", &mut rule.device, "Its name; * stands for any text"),
                ("URL", &mut rule.url, "modbus-tcp://host:502"),
                ("Item", &mut rule.item, r"4(\d+)"),
                ("Read", &mut rule.read, "holding {$1 - 1} int16"),
                ("Write", &mut rule.write, "As it is read"),
            ];
            let mut has_changed = false;
            for (label, text, hint) in fields {
                has_changed |= widgets::row(ui, label, "", |ui| {
                    widgets::text(ui, &format!("{label} of rule {}", at + 1), text, hint)
                });
            }
            ui.separator();
            has_changed
        })
        .inner
    });
    if widgets::add_button(ui, "Add a rule") {
        let device = choices
            .devices
            .iter()
            .find(|name| !mapping.addresses.iter().any(|rule| rule.device == **name));
        mapping.addresses.push(AddressRule {
            device: device.cloned().unwrap_or_default(),
            ..AddressRule::default()
        });
    }
    if !choices.devices.is_empty() {
        advice(
            ui,
            &format!(
                "Without a protocol: {}",
                choices.devices.iter().cloned().collect::<Vec<_>>().join(", ")
            ),
        );
    }
}

pub(super) fn action_view(ui: &mut Ui, mapping: &mut Mapping, choices: &Choices) {
    let own = &mut mapping.actionview;
    widgets::row(ui, "Systems", "With none ticked, all are imported", |ui| {
        for system in &choices.systems {
            let mut is_chosen = own.systems.iter().any(|name| name.eq_ignore_ascii_case(system));
            if widgets::checkbox(ui, &mut is_chosen, system).changed() {
                own.systems.retain(|name| !name.eq_ignore_ascii_case(system));
                own.systems.extend(is_chosen.then(|| system.clone()));
            }
        }
    });
    widgets::row(
        ui,
        "Duplicates",
        "Of a point that is listed again: the first, all with one set of alarms, or all",
        |ui| widgets::choose_word(ui, "Duplicates", &mut own.duplicates, Duplicates::ALL),
    );
    for (table, (headings, fields)) in &choices.columns {
        widgets::section(ui, &format!("Columns of the table {table}"), false, |ui| {
            for (field, taken) in fields {
                let given = own.columns.get(*table).and_then(|all| all.get(*field));
                let (mut heading, name) = (
                    given.or(taken.as_ref()).cloned().unwrap_or_default(),
                    format!("{field} of {table}"),
                );
                if widgets::row(ui, field, "", |ui| {
                    widgets::choose_name(ui, &name, &mut heading, "None", headings.iter())
                }) {
                    own.columns
                        .entry((*table).to_owned())
                        .or_default()
                        .insert((*field).to_owned(), heading);
                }
            }
        });
    }
}
