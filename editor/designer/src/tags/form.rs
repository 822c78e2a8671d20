//! The form of one tag, or of many at once.

use egui::Ui;
use mimic_model::device::Link;
use mimic_model::{Project, Tag, TagType};

use super::fields::{FIELDS, Field};
use crate::widgets::{self, code::Names};

const MIXED: &str = "Mixed";

fn address_hint(link: Option<&Link>, field: Field) -> String {
    let example = link.map(|link| {
        (link.listens() || link.serves(), link.examples()[usize::from(field == Field::Write)])
    });
    match example {
        None => "needs a device".to_owned(),
        Some((true, _)) => "only status".to_owned(),
        Some((_, "")) => String::new(),
        Some((_, example)) => format!("such as {example}"),
    }
}

/// Gives the field that was changed, with its new text. `under_read` may give another read address.
pub(super) fn tag_form(
    ui: &mut Ui,
    project: &Project,
    tags: &[&Tag],
    mut under_read: impl FnMut(&mut Ui) -> Option<String>,
) -> Option<(Field, String)> {
    let (&first, mut change) = (tags.first()?, None);
    let link = project.devices.get(&first.device).map(|device| &device.link);
    for (field, heading, example, _) in FIELDS {
        let is_mixed = tags.iter().any(|tag| field.get(tag) != field.get(first));
        let is_moot = match field {
            Field::CalcEvery => !first.calc.contains('('),
            Field::LogDeadband | Field::KeepDays => !first.log,
            Field::Retain => !first.device.is_empty() || !first.calc.is_empty(),
            // Few tags have these, and the table has columns for them.
            Field::Area | Field::Indirect | Field::Webhook => true,
            Field::Secret => first.kind != TagType::Text,
            _ => false,
        };
        if is_moot && !is_mixed && field.get(first).is_empty() {
            continue;
        }
        let mut text = if is_mixed { String::new() } else { field.get(first) };
        let example = if matches!(field, Field::Read | Field::Write) {
            &address_hint(link, field)
        } else {
            example
        };
        let changed = widgets::row(ui, heading, "", |ui| match field {
            Field::Type => {
                widgets::choose(ui, heading, if is_mixed { MIXED } else { &text }, || {
                    TagType::ALL.iter().map(|kind| (kind.to_string(), kind.to_string())).collect()
                })
            }
            Field::Device => {
                let options = || {
                    [(String::new(), "None (in memory)".to_owned())]
                        .into_iter()
                        .chain(project.devices.keys().map(|name| (name.clone(), name.clone())))
                        .collect()
                };
                widgets::choose(
                    ui,
                    heading,
                    if is_mixed {
                        MIXED
                    } else if text.is_empty() {
                        "None (in memory)"
                    } else {
                        &text
                    },
                    options,
                )
            }
            Field::Display | Field::Help => widgets::choose_name(
                ui,
                heading,
                &mut text,
                if is_mixed { MIXED } else { example },
                project.screens(),
            )
            .then(|| text.clone()),
            Field::Disabled | Field::Log | Field::Retain | Field::Secret | Field::Indirect => {
                let mut is_on = !text.is_empty();
                widgets::check(ui, heading, &mut is_on).then(|| is_on.to_string())
            }
            Field::Calc => widgets::code::source(
                ui,
                heading,
                &mut text,
                1,
                Names { project, display: &Default::default() },
            )
            .then(|| text.clone()),
            _ => {
                let accepted = |typed: &str| {
                    tags.iter()
                        .try_for_each(|&tag| field.set(&mut tag.clone(), typed))
                        .map(|()| typed.to_owned())
                };
                let changed = widgets::parsed(
                    ui,
                    heading,
                    &std::mem::take(&mut text),
                    if is_mixed { MIXED } else { example },
                    accepted,
                );
                let fault = link.and_then(|link| match field {
                    Field::Read if !first.read.is_empty() => link.read_address(&first.read).err(),
                    Field::Write if !first.write.is_empty() => {
                        link.write_address(&first.write).err()
                    }
                    _ => None,
                });
                fault.into_iter().for_each(|fault| widgets::fault(ui, &fault));
                if matches!(field, Field::Read | Field::Write)
                    && !is_mixed
                    && link.and_then(Link::modbus).is_some()
                {
                    super::modbus_form::numbering(ui, &field.get(first));
                }
                changed
            }
        });
        let changed = (field == Field::Read).then(|| under_read(ui)).flatten().or(changed);
        change = change.or(changed.map(|text| (field, text)));
    }
    change
}
