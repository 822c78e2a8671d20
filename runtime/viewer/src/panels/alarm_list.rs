//! The list of alarms.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;
use std::sync::Arc;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::alarms::{AlarmRow, Alarms, Handling};
use mimic_model::alarm::{AlarmFilter, AlarmState, Band, StateFilter};
use mimic_model::format;

use super::grid::{self, Column, Sorting};
use super::{Desk, Request, export_button, filter_form, sign, tag_menu, toolbar, worded};
use crate::dialogs::Question;
use crate::{export, theme};

const COLUMNS: [Column<'_>; 10] = [
    ("", 7.0),
    ("Raised", 38.0),
    ("Message", 0.0),
    ("State", 40.0),
    ("Value", 34.0),
    ("Area", 34.0),
    ("Handled by", 0.0),
    ("Tag", 0.0),
    ("Category", 24.0),
    ("Severity", 19.0),
];
pub(super) const USUAL_SHELF: u32 = 3600;

/// What awaits acknowledgement, then the more severe, then the newer.
pub(super) fn urgency(row: &AlarmRow) -> impl Ord + use<> {
    Reverse((
        row.state.awaits_acknowledgement(),
        row.state.is_active(),
        Band::of(row.severity),
        row.raised,
    ))
}

/// A doubt about its input is part of its state.
pub(super) fn state_words(row: &AlarmRow) -> String {
    let state = match row.shelved_until.filter(|_| row.state == AlarmState::Shelved) {
        Some(until) => format!("Shelved until {}", format::time(until, "%a %H:%M")),
        None => worded(row.state.word()),
    };
    if row.quality.is_current() { state } else { format!("{state}, {}", row.quality) }
}

fn texts(row: &AlarmRow, time: impl Fn(jiff::Timestamp) -> String) -> [String; 10] {
    let comment = if row.comment.is_empty() {
        row.user.clone()
    } else {
        format!("{}: {}", row.user, row.comment)
    };
    [
        String::new(),
        row.raised.map(time).unwrap_or_default(),
        row.message.clone(),
        state_words(row),
        row.value.clone(),
        row.area.clone(),
        comment,
        row.tag.to_string(),
        row.category.clone(),
        row.severity.to_string(),
    ]
}

fn compare(column: usize, a: &Arc<AlarmRow>, b: &Arc<AlarmRow>) -> Ordering {
    match column {
        1 => a.raised.cmp(&b.raised),
        2 => a.message.cmp(&b.message),
        3 => a.state.cmp(&b.state),
        4 => a.value.cmp(&b.value),
        5 => a.area.cmp(&b.area),
        6 => (&a.user, &a.comment).cmp(&(&b.user, &b.comment)),
        7 => a.tag.cmp(&b.tag),
        8 => a.category.cmp(&b.category),
        _ => a.severity.cmp(&b.severity),
    }
}

pub(crate) struct AlarmList {
    filter: AlarmFilter,
    sorting: Sorting,
    rows: Vec<Arc<AlarmRow>>,
    /// What the rows were worked out for.
    source: Option<(Alarms, AlarmFilter, Sorting)>,
    /// Both as they were last painted: nothing is acknowledged that was not seen.
    selection: BTreeMap<Arc<str>, Arc<AlarmRow>>,
    page: Vec<Arc<AlarmRow>>,
    /// The rows keep their places while a button is down on one.
    is_held: bool,
}

impl AlarmList {
    pub(super) fn new(filter: AlarmFilter) -> Self {
        Self {
            filter,
            sorting: Sorting::default(),
            rows: Vec::new(),
            source: None,
            selection: BTreeMap::new(),
            page: Vec::new(),
            is_held: false,
        }
    }

    fn refresh(&mut self, alarms: Alarms) {
        if self.is_held
            || self.source.as_ref().is_some_and(|(old, filter, sorting)| {
                Arc::ptr_eq(old, &alarms) && (filter, *sorting) == (&self.filter, self.sorting)
            })
        {
            return;
        }
        self.rows = alarms
            .iter()
            .filter(|row| self.filter.state.admits(row.state) && self.filter.admits(row.subject()))
            .cloned()
            .collect();
        self.rows.sort_by_key(|row| urgency(row));
        self.sorting.apply(&mut self.rows, compare);
        let selected = std::mem::take(&mut self.selection);
        self.selection = self
            .rows
            .iter()
            .filter_map(|row| selected.get_key_value(&row.id))
            .map(|(id, row)| (id.clone(), row.clone()))
            .collect();
        self.source = Some((alarms, self.filter.clone(), self.sorting));
    }

    fn waiting<'a>(rows: impl IntoIterator<Item = &'a Arc<AlarmRow>>) -> Vec<Arc<AlarmRow>> {
        rows.into_iter().filter(|row| row.state.awaits_acknowledgement()).cloned().collect()
    }

    fn menu(&self, ui: &mut Ui, desk: &mut Desk<'_>) {
        type Offer = (&'static str, Handling, bool, fn(&AlarmRow) -> bool);
        let offers: [Offer; 6] = [
            ("Acknowledge", Handling::Acknowledge, false, |row| row.state.awaits_acknowledgement()),
            ("Acknowledge with a comment…", Handling::Acknowledge, true, |row| {
                row.state.awaits_acknowledgement()
            }),
            ("Shelve…", Handling::Shelve { seconds: USUAL_SHELF }, true, |row| {
                row.state != AlarmState::OutOfService
            }),
            ("Unshelve", Handling::Unshelve, false, |row| row.shelved_until.is_some()),
            ("Take out of service…", Handling::TakeOutOfService, true, |row| {
                row.state != AlarmState::OutOfService
            }),
            ("Return to service", Handling::ReturnToService, false, |row| {
                row.state == AlarmState::OutOfService
            }),
        ];
        for (text, handling, asks, applies) in offers {
            let rows: Vec<_> =
                self.selection.values().filter(|row| applies(row)).cloned().collect();
            if !rows.is_empty() && ui.button(text).clicked() {
                desk.requests.push(if asks {
                    Request::Ask(Question::handle(handling, rows))
                } else {
                    Request::Handle(handling, rows, String::new())
                });
            }
        }
        if let Some(only) = self.selection.values().next().filter(|_| self.selection.len() == 1) {
            ui.separator();
            desk.offer(
                ui,
                egui::Button::new("Go to its display"),
                Ok(Request::GoTo(only.tag.clone(), only.display.clone())),
            );
            theme::submenu("Its tag").ui(ui, |ui| tag_menu(ui, desk, &only.tag, &[]));
        }
    }

    fn buttons(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        if export_button(ui) {
            let rows = self.rows.clone();
            desk.requests.push(Request::Export(
                "alarms",
                Box::new(move |sheet| {
                    sheet.row(COLUMNS.map(|(heading, _)| heading).into_iter().skip(1))?;
                    rows.iter()
                        .try_for_each(|row| sheet.row(texts(row, export::time).into_iter().skip(1)))
                }),
            ));
        }
        filter_form::button(ui, &mut self.filter, true);
        let more = theme::icon_button(
            ui,
            !self.selection.is_empty(),
            icons::DOTS_THREE,
            "More for the selected alarms",
            "",
        );
        egui::Popup::menu(&more).show(|ui| self.menu(ui, desk));
        for (text, rows) in [
            ("Acknowledge page", Self::waiting(&self.page)),
            ("Acknowledge selected", Self::waiting(self.selection.values())),
        ] {
            // A double click must not take the page that moves up too.
            let response = ui.add_enabled(!rows.is_empty(), egui::Button::new(text));
            if super::banner::is_first_click(&response) {
                desk.requests.push(Request::Handle(Handling::Acknowledge, rows, String::new()));
            }
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        self.refresh(desk.plant.alarms());
        let narrowed = AlarmFilter { state: StateFilter::All, ..self.filter.clone() }.to_string();
        let remark = format!(
            "{}: {}   {narrowed}",
            filter_form::state_words(self.filter.state),
            self.rows.len()
        );
        toolbar(ui, desk.title, remark.trim_end(), |ui| self.buttons(ui, desk));
        let (palette, mut sorting) = (theme::palette(ui), self.sorting);
        (self.page, self.is_held) = (Vec::new(), false);
        let mut columns = COLUMNS;
        let time_format = grid::fit_time(ui, &mut columns, "");
        grid::show(
            ui,
            &columns,
            self.rows.len(),
            &mut sorting,
            if narrowed.is_empty() { "No alarms." } else { "No alarm passes the filter." },
            |ui, line| {
                let (row, response) = (self.rows[line.row].clone(), &line.response);
                if response.clicked()
                    || (response.secondary_clicked() && !self.selection.contains_key(&row.id))
                {
                    let was_selected = self.selection.remove(&row.id).is_some();
                    let is_adding =
                        ui.input(|input| input.modifiers.command || input.modifiers.shift);
                    self.selection.retain(|_, _| is_adding);
                    self.selection.extend(
                        (!is_adding || !was_selected).then(|| (row.id.clone(), row.clone())),
                    );
                    ui.ctx().request_repaint();
                }
                if let Some(selected) = self.selection.get_mut(&row.id) {
                    *selected = row.clone();
                    ui.painter().rect_filled(response.rect, 0.0, ui.visuals().selection.bg_fill);
                }
                sign::paint(
                    ui,
                    line.cells[0].center(),
                    Band::of(row.severity),
                    row.state.is_active(),
                    row.state.awaits_acknowledgement(),
                );
                let ink = if !row.quality.is_current() {
                    palette.untrusted
                } else if row.state.awaits_acknowledgement() {
                    palette.text
                } else {
                    palette.muted
                };
                line.write(ui, &texts(&row, |time| format::time(time, time_format)), ink);
                desk.requests.extend(
                    response
                        .double_clicked()
                        .then(|| Request::GoTo(row.tag.clone(), row.display.clone())),
                );
                response.context_menu(|ui| self.menu(ui, desk));
                self.is_held |= response.is_pointer_button_down_on();
                self.page.extend(line.is_whole.then_some(row));
            },
        );
        self.sorting = sorting;
    }
}
