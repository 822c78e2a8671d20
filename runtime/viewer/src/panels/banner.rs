//! One line: the most urgent alarm, and how many there are of each band.

use std::sync::Arc;

use egui::{Align, Layout, Response, RichText, Ui};
use mimic_engine::alarms::{AlarmRow, Alarms, Handling};
use mimic_model::alarm::{AlarmFilter, AlarmState, Band, StateFilter};
use mimic_model::display::Page;
use mimic_model::{format, system_tags};

use super::alarm_list::{state_words, urgency};
use super::{Desk, Opening, Request, sign, worded};
use crate::theme::{self, UNIT};

const DOUBLE_CLICK_SECONDS: f64 = 0.6;

/// The second half of a double click would acknowledge what came up after the first.
pub(super) fn is_first_click(response: &Response) -> bool {
    let now = response.ctx.input(|input| input.time);
    response.clicked()
        && now
            - response.ctx.data_mut(|data| {
                std::mem::replace(data.get_temp_mut_or(response.id, f64::MIN), now)
            })
            > DOUBLE_CLICK_SECONDS
}

#[derive(Default)]
pub(crate) struct Banner {
    filter: AlarmFilter,
    source: Alarms,
    first: Option<Arc<AlarmRow>>,
    /// For each band: how many, and whether any awaits acknowledgement.
    counts: [(usize, bool); 4],
    set_aside: usize,
}

impl Banner {
    pub(super) fn new(filter: AlarmFilter) -> Self {
        Self { filter, ..Self::default() }
    }

    fn refresh(&mut self, alarms: Alarms) {
        if Arc::ptr_eq(&alarms, &self.source) {
            return;
        }
        let rows = || {
            alarms
                .iter()
                .filter(|row| row.state != AlarmState::Normal && self.filter.admits(row.subject()))
        };
        let announced: Vec<_> = rows()
            .filter(|row| row.state.is_announced() && self.filter.state.admits(row.state))
            .collect();
        self.counts = Default::default();
        for row in &announced {
            let (count, is_waiting) = &mut self.counts[Band::of(row.severity) as usize];
            (*count, *is_waiting) = (*count + 1, *is_waiting || row.state.awaits_acknowledgement());
        }
        self.set_aside = rows().filter(|row| StateFilter::SetAside.admits(row.state)).count();
        self.first = announced.into_iter().min_by_key(|row| urgency(row)).cloned();
        self.source = alarms;
    }

    /// Fills `ui` from the right.
    pub(crate) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (seen, palette) = (self.first.clone(), theme::palette(ui));
        self.refresh(desk.plant.alarms());
        if self.set_aside > 0 {
            let filter = AlarmFilter { state: StateFilter::SetAside, ..self.filter.clone() };
            if ui
                .add(theme::quiet_button(
                    RichText::new(format!("{} set aside", self.set_aside)).weak(),
                ))
                .clicked()
            {
                desk.requests.push(Request::Show(Opening::of(Page::Alarms, &filter.to_string())));
            }
            ui.add_space(UNIT);
        }
        for (&band, (count, is_waiting)) in
            Band::ALL.iter().zip(self.counts).filter(|(_, (count, _))| *count > 0)
        {
            ui.label(theme::strong(count.to_string()));
            sign::add(ui, band, true, is_waiting).on_hover_text(worded(band.word()));
            ui.add_space(UNIT);
        }
        if self.first.as_ref().is_some_and(|row| row.state.awaits_acknowledgement())
            && desk.plant.reality() != mimic_engine::Reality::Replay
            && is_first_click(&ui.button("Acknowledge"))
        {
            desk.requests.push(Request::Handle(
                Handling::Acknowledge,
                seen.into_iter().collect(),
                String::new(),
            ));
        }
        let is_watched = system_tags::ALARM_CHANGES
            .parse()
            .ok()
            .and_then(|path| desk.plant.read(&path))
            .is_some_and(|sample| sample.quality.is_current());
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| match &self.first {
            _ if !is_watched => super::fault(ui, "alarms are not being watched"),
            None => drop(ui.weak("No alarms")),
            Some(row) => {
                sign::add(
                    ui,
                    Band::of(row.severity),
                    row.state.is_active(),
                    row.state.awaits_acknowledgement(),
                );
                let is_today =
                    |time| format::time(time, "%F") == format::time(desk.plant.now(), "%F");
                ui.weak(
                    row.raised
                        .map(|time| {
                            format::time(time, if is_today(time) { "%H:%M:%S" } else { "" })
                        })
                        .unwrap_or_default(),
                );
                let message = ui
                    .add(theme::quiet_button(theme::strong(&row.message)).truncate())
                    .on_hover_text("Go to its display");
                desk.requests.extend(
                    message.clicked().then(|| Request::GoTo(row.tag.clone(), row.display.clone())),
                );
                let detail = RichText::new(format!("{}   {}", row.value, state_words(row)));
                ui.add(
                    egui::Label::new(detail.color(if row.quality.is_current() {
                        palette.muted
                    } else {
                        palette.untrusted
                    }))
                    .truncate(),
                );
            }
        });
    }
}
