//! The end of the audit log.

use std::sync::Arc;
use std::time::Duration;

use egui::Ui;
use jiff::Timestamp;
use mimic_engine::{AuditLine, AuditTail};
use mimic_model::format;

use super::grid::{self, Column, Sorting};
use super::{Desk, Polled, Request, export_button, fault, search_field, toolbar, worded};
use crate::{export, theme};

const MOST_LINES: usize = 2000;
const COLUMNS: [Column<'_>; 8] = [
    ("Time", 38.0),
    ("User", 22.0),
    ("Event", 32.0),
    ("Subject", 0.0),
    ("Value", 18.0),
    ("Result", 0.0),
    ("Comment", 0.0),
    ("From", 44.0),
];

#[derive(Default)]
pub(crate) struct AuditList {
    filter: String,
    sorting: Sorting,
    tail: Polled<(String, Sorting), Arc<AuditTail>>,
}

fn texts(line: &AuditLine, time: impl Fn(Timestamp) -> String) -> [String; 8] {
    let AuditLine { event, user, origin, path, maneuver, alarms, value, comment, result, .. } =
        line.clone();
    [
        time(line.time),
        user,
        worded(&event),
        [path, maneuver, alarms.join(", ")].concat(),
        value,
        result,
        comment,
        origin,
    ]
}

impl AuditList {
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        if desk.user.is_none() {
            return drop(ui.weak("Log on to read the audit log."));
        }
        let (wanted, sorting, plant) =
            (self.filter.trim().to_owned(), self.sorting, desk.plant.clone());
        self.tail.ask(ui.ctx(), (wanted.clone(), sorting), Some(Duration::from_secs(2)), || {
            move || {
                let mut tail = plant
                    .audit_tail(&wanted, MOST_LINES)
                    .map_err(|cause| format!("the audit log cannot be read: {cause}"))?;
                let project = plant.project();
                for line in tail.lines.iter_mut().filter(|line| line.event == "command") {
                    if let Some(tag) = project.tags.get(line.path.as_str()) {
                        line.value = tag.in_words(&line.value.as_str().into());
                    }
                }
                sorting.apply(&mut tail.lines, |column, a, b| {
                    let text = |line| texts(line, |time| format!("{time:.9}"));
                    text(a)[column].cmp(&text(b)[column])
                });
                Ok(Arc::new(tail))
            }
        });
        let tail = self.tail.answer.clone().and_then(Result::ok);
        let remark = tail
            .as_ref()
            .map(|tail| format!("The latest: {}", tail.lines.len()))
            .unwrap_or_default();
        toolbar(ui, desk.title, &remark, |ui| {
            if let Some(tail) = tail.filter(|_| export_button(ui)) {
                let rows = move |sheet: &mut export::Sheet| {
                    sheet.row(COLUMNS.map(|(heading, _)| heading))?;
                    tail.lines.iter().try_for_each(|line| sheet.row(texts(line, export::time)))
                };
                desk.requests.push(Request::Export("audit", Box::new(rows)));
            }
            search_field(ui, &mut self.filter);
        });
        let Some(tail) = self.tail.shown(ui) else { return };
        if !tail.is_unbroken {
            fault(
                ui,
                "the chain of hashes is broken, so the log has been changed; `mimicboard audit` says where",
            );
        }
        grid::show(
            ui,
            &COLUMNS,
            tail.lines.len(),
            &mut self.sorting,
            "Nothing is listed.",
            |ui, line| {
                let time = |time| format::time(time, "%Y-%m-%d %H:%M:%S");
                line.write(ui, &texts(&tail.lines[line.row], time), theme::palette(ui).text);
            },
        );
    }
}
