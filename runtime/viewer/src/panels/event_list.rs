//! The journal.

use std::sync::Arc;
use std::time::Duration;

use egui::Ui;
use egui_phosphor::regular as icons;
use jiff::Timestamp;
use mimic_engine::Reality;
use mimic_engine::alarms::Transition;
use mimic_history::{Event, History, HistoryError, Span, each_event};
use mimic_model::alarm::{AlarmFilter, Band, Subject};
use mimic_model::format;

use super::grid::{self, Column, Sorting};
use super::{
    Desk, Polled, Request, before, export_button, filter_form, sign, span_menu, tag_menu, toolbar,
    worded,
};
use crate::{export, theme};

const COLUMNS: [Column<'_>; 10] = [
    ("", 7.0),
    ("Time", 45.0),
    ("Event", 33.0),
    ("Message", 0.0),
    ("Value", 36.0),
    ("User", 22.0),
    ("Comment", 0.0),
    ("Area", 34.0),
    ("Tag", 0.0),
    ("Severity", 19.0),
];
const PAGE: usize = 2000;

fn texts(event: &Event, time: impl Fn(Timestamp) -> String) -> [String; 10] {
    let Event { kind, tag, area, message, value, user, comment, severity, .. } = event.clone();
    [
        String::new(),
        time(event.time),
        worded(&kind),
        message,
        value,
        user,
        comment,
        area,
        tag,
        severity.to_string(),
    ]
}

/// The latest first, for as long as `visit` says so.
fn read(
    history: &dyn History,
    span: &Span,
    filter: &AlarmFilter,
    mut visit: impl FnMut(Event) -> bool,
) -> Result<(), HistoryError> {
    each_event(history, span.clone(), |event| {
        let Event { tag, area, category, severity, .. } = &event;
        !filter.admits(Subject { tag, area, category, severity: *severity }) || visit(event)
    })
}

fn compare(column: usize, a: &Event, b: &Event) -> std::cmp::Ordering {
    match column {
        1 => a.time.cmp(&b.time),
        2 => a.kind.cmp(&b.kind),
        3 => a.message.cmp(&b.message),
        4 => a.value.cmp(&b.value),
        5 => a.user.cmp(&b.user),
        6 => a.comment.cmp(&b.comment),
        7 => a.area.cmp(&b.area),
        8 => a.tag.cmp(&b.tag),
        _ => a.severity.cmp(&b.severity),
    }
}

pub(crate) struct EventList {
    filter: AlarmFilter,
    sorting: Sorting,
    span_s: f64,
    most: usize,
    events: Polled<(AlarmFilter, Sorting, f64, usize), Arc<Vec<Event>>>,
}

impl EventList {
    pub(super) fn new(filter: AlarmFilter) -> Self {
        Self {
            filter,
            sorting: Sorting::default(),
            span_s: 86_400.0,
            most: PAGE,
            events: Polled::default(),
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        // A device whose clock is ahead must not hide its events.
        let (now, is_live) = (desk.plant.now(), desk.plant.reality() == Reality::Live);
        let (span, filter, sorting, most) = (
            before(now, self.span_s)..if is_live { Timestamp::MAX } else { before(now, -0.001) },
            self.filter.clone(),
            self.sorting,
            self.most,
        );
        self.events.poll(
            ui.ctx(),
            desk.plant,
            (filter.clone(), sorting, self.span_s, most),
            Some(Duration::from_secs(1)),
            || {
                let (span, filter) = (span.clone(), filter.clone());
                move |history: &dyn History| {
                    let mut events = Vec::new();
                    read(history, &span, &filter, |event| {
                        events.push(event);
                        events.len() < most
                    })?;
                    sorting.apply(&mut events, compare);
                    Ok(Arc::new(events))
                }
            },
        );
        let count = self.events.answer.iter().flatten().map(|events| events.len()).sum::<usize>();
        let remark =
            format!("{}: {count}   {filter}", if count >= most { "The latest" } else { "Listed" });
        toolbar(ui, desk.title, remark.trim_end(), |ui| {
            if export_button(ui) {
                let plant = desk.plant.clone();
                desk.requests.push(Request::Export(
                    "events",
                    Box::new(move |sheet| {
                        let mut written =
                            sheet.row(COLUMNS.map(|(heading, _)| heading).into_iter().skip(1));
                        let write = |event| {
                            written = sheet.row(texts(&event, export::time).into_iter().skip(1));
                            written.is_ok()
                        };
                        plant
                            .history()
                            .and_then(|history| read(&*history, &span, &filter, write))
                            .map_err(|cause| cause.to_string())
                            .and(written)
                    }),
                ));
            }
            filter_form::button(ui, &mut self.filter, false);
            span_menu(ui, &mut self.span_s);
            if count >= most
                && most < 64 * PAGE
                && super::tool(ui, icons::CLOCK_COUNTER_CLOCKWISE, "Show older events")
            {
                self.most *= 4;
            }
        });
        let Some(events) = self.events.shown(ui) else { return };
        let mut columns = COLUMNS;
        let time_format = grid::fit_time(ui, &mut columns, "%Y-%m-%d %H:%M:%S%.3f");
        grid::show(
            ui,
            &columns,
            events.len(),
            &mut self.sorting,
            "No events in this time.",
            |ui, line| {
                let event = &events[line.row];
                if !event.alarm.is_empty() {
                    sign::paint(
                        ui,
                        line.cells[0].center(),
                        Band::of(event.severity),
                        event.kind == Transition::Raised.word(),
                        false,
                    );
                }
                line.write(
                    ui,
                    &texts(event, |time| format::time(time, time_format)),
                    theme::palette(ui).text,
                );
                line.menu(|ui| {
                    desk.offer(
                        ui,
                        egui::Button::new("Replay this moment"),
                        Ok(Request::Replay(event.time)),
                    );
                    if let Ok(tag) = event.tag.parse() {
                        ui.separator();
                        tag_menu(ui, desk, &tag, &[]);
                    }
                });
            },
        );
    }
}
