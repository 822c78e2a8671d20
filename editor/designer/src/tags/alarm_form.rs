//! The alarms of a tag.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::alarm::{Alarm, Band, Condition, HIGHEST_SEVERITY};
use mimic_model::{Project, Tag, TagType};

use crate::names::title;
use crate::widgets::code::{self, Names};
use crate::widgets::{self, optional_number, row, text_row};

/// The next that a tag of its kind is likely to want.
fn suggestion(tag: &Tag, alarms: &[Alarm]) -> Alarm {
    if tag.kind == TagType::Bool || !tag.states.is_empty() {
        return Alarm { when: Condition::State, limit: Some(1.0), ..Alarm::default() };
    }
    let (low, high) = (tag.min.unwrap_or(0.0), tag.max.unwrap_or(100.0));
    let levels = [
        (Condition::High, 0.8),
        (Condition::Low, 0.2),
        (Condition::HighHigh, 0.95),
        (Condition::LowLow, 0.05),
    ];
    let (when, share) = levels
        .into_iter()
        .find(|(when, _)| alarms.iter().all(|alarm| alarm.when != *when))
        .unwrap_or((Condition::Expression, 0.0));
    Alarm {
        when,
        limit: when
            .needs_limit()
            .then(|| mimic_model::without_binary_noise(low + (high - low) * share)),
        ..Alarm::default()
    }
}

fn condition(ui: &mut Ui, alarm: &mut Alarm, names: Names<'_>) {
    let when = alarm.when;
    let limit = match when {
        Condition::State => Some(("State", "The value that is abnormal", "Any but 0")),
        Condition::Deviation => Some(("Further than", "", "")),
        Condition::Rate => Some(("Changes by", "", "")),
        _ => when.is_level().then_some(("Limit", "", "")),
    };
    if let Some((label, help, hint)) = limit {
        row(ui, label, help, |ui| optional_number(ui, label, &mut alarm.limit, hint));
    }
    if when.needs_expression() {
        let label = if when == Condition::Deviation { "From" } else { "While" };
        row(ui, label, "{./x} is a tag in the same folder", |ui| {
            code::source(ui, label, &mut alarm.expression, 1, names)
        });
    }
    if when.needs_period() {
        let label = if when == Condition::Rate { "Within (s)" } else { "Unchanged (s)" };
        row(ui, label, "", |ui| optional_number(ui, label, &mut alarm.period_s, ""));
    }
    if when.needs_limit() {
        row(ui, "Deadband", "How far back inside the limit it must come to clear", |ui| {
            optional_number(ui, "Alarm deadband", &mut alarm.deadband, "0")
        });
    }
}

fn details(ui: &mut Ui, alarm: &mut Alarm, names: Names<'_>) {
    for (label, delay) in
        [("On delay (s)", &mut alarm.on_delay_s), ("Off delay (s)", &mut alarm.off_delay_s)]
    {
        row(ui, label, "", |ui| optional_number(ui, label, delay, "0"));
    }
    text_row(ui, "Category", &mut alarm.category, "such as Process");
    text_row(ui, "Area", &mut alarm.area, "The tag's folder");
    row(ui, "Display", "Where an operator is taken", |ui| {
        widgets::choose_name(
            ui,
            "Display",
            &mut alarm.display,
            "One that shows it",
            names.project.screens(),
        )
    });
    row(ui, "Suppress while", "Suppression by design", |ui| {
        code::source(ui, "Suppress while", &mut alarm.suppress, 1, names)
    });
    text_row(ui, "Name", &mut alarm.name, "Tells two of a kind apart");
}

/// Gives them when they were changed.
pub(super) fn alarm_form(ui: &mut Ui, project: &Project, tag: &Tag) -> Option<Vec<Alarm>> {
    let (mut alarms, mut removed, display) = (tag.alarms.clone(), None, Default::default());
    let names = Names { project, display: &display };
    for (at, alarm) in alarms.iter_mut().enumerate() {
        let form = |ui: &mut Ui| {
            let remove = |ui: &mut Ui| {
                removed =
                    removed.or(widgets::small(ui, icons::TRASH, "Remove this alarm").then_some(at))
            };
            if widgets::with_buttons(
                ui,
                1,
                |ui| widgets::choose_word(ui, "Condition", &mut alarm.when, Condition::ALL),
                remove,
            ) {
                alarm.period_s =
                    alarm.when.needs_period().then_some(alarm.period_s.unwrap_or(60.0));
                alarm.limit = alarm.limit.filter(|_| alarm.when.needs_limit());
                alarm.expression.retain(|_| alarm.when.needs_expression());
            }
            condition(ui, alarm, names);
            let mut severity = alarm.severity();
            let field = |ui: &mut Ui| {
                ui.columns_const(|[left, right]| {
                    let bands = || {
                        Band::ALL
                            .iter()
                            .rev()
                            .map(|band| (250 * (*band as u16 + 1) - 125, title(band.word())))
                            .collect()
                    };
                    severity =
                        widgets::choose(left, "Band", &title(Band::of(severity).word()), bands)
                            .unwrap_or(severity);
                    widgets::number(
                        right,
                        "Severity",
                        &mut severity,
                        1.0..=HIGHEST_SEVERITY.into(),
                    );
                });
            };
            row(ui, "Severity", "From 1 to 1000, in four bands", field);
            alarm.severity =
                if severity == alarm.severity() { alarm.severity } else { Some(severity) };
            text_row(ui, "Message", &mut alarm.message, "Made from the description");
            ui.collapsing("Delays, area and suppression", |ui| details(ui, alarm, names));
            alarm.validate(tag).err().into_iter().for_each(|fault| widgets::fault(ui, &fault));
        };
        ui.push_id(at, |ui| widgets::boxed(ui, form));
    }
    removed.into_iter().for_each(|at| drop(alarms.remove(at)));
    if widgets::add_button(ui, "Add an alarm") {
        alarms.push(suggestion(tag, &alarms));
    }
    (alarms != tag.alarms).then_some(alarms)
}
