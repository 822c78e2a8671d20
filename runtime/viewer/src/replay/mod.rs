//! Replay: a second station, on the plant as it was, in the place of one window's display.
//! The live station goes on behind it, and keeps its alarm banner.

mod bar;

use std::sync::Arc;

use egui::{Ui, UiBuilder, ViewportId};
use jiff::{SignedDuration, Timestamp};
use mimic_engine::Replay;

use crate::pane::Target;
use crate::theme::{self, UNIT};
use crate::{Station, StationSetup};

/// A replay that was forgotten must not hide the plant for a whole shift.
const LONGEST_IDLE_SECONDS: f64 = 600.0;
const RECENT: SignedDuration = SignedDuration::from_hours(1);
const RUN_UP: SignedDuration = SignedDuration::from_secs(5);
const USUAL_START: SignedDuration = SignedDuration::from_mins(5);

pub(crate) struct Replaying {
    window: ViewportId,
    past: Arc<Replay>,
    station: Box<Station>,
    bar: bar::Bar,
    /// On egui's clock.
    last_used: f64,
}

impl Station {
    pub(crate) fn is_replaying(&self) -> bool {
        self.replay.as_ref().is_some_and(|replay| replay.window == self.context.viewport_id())
    }

    /// On the present head's display. Without a time, just before a recent alarm, or a few minutes ago.
    pub(crate) fn start_replay(&mut self, time: Option<Timestamp>) -> Result<(), String> {
        if let Some((past, time)) = self.past.as_ref().zip(time) {
            past.seek(time);
            self.go_to_head(self.pane().head);
            self.pane_mut().page = None;
            return Ok(());
        }
        self.expect_live()?;
        self.each_pane(|station| station.let_go(false));
        let (now, head) = (self.plant.now(), self.pane().head);
        let raised = self.plant.alarms().iter().filter_map(|row| row.raised).max();
        let recent = raised.filter(|it| (now - RECENT..=now).contains(it)).map(|it| it - RUN_UP);
        let time = time.or(recent).unwrap_or(now - USUAL_START);
        let (past, window) = (
            Replay::start(self.plant.clone(), time, self.heads.all[head].wake.clone()),
            self.context.viewport_id(),
        );
        let setup = StationSetup {
            user: self.user.clone(),
            is_simulated: self.is_in_designer && self.is_simulated,
            exports: self.exports.clone(),
            documents: self.documents.clone(),
            ..StationSetup::without_files(past.clone())
        };
        let mut station = Box::new(Self::new(&self.context, setup, self.surfaces.clone()));
        (station.locals, station.heads.root, station.past) =
            (self.locals.unsaved_copy(), window, Some(past.clone()));
        station.panes.iter_mut().for_each(|pane| pane.showing = None);
        station.lay_out_heads();
        self.go_to_head(head);
        station.go_to_head(0);
        if let Some(showing) = &self.pane().showing {
            station.open(Target::Display(showing.location.clone()), None, None)?;
        }
        self.pane_mut().page = None;
        self.dialogs.retain(|asked| asked.window != window);
        let last_used = self.context.input(|input| input.time);
        self.replay = Some(Replaying {
            window,
            bar: bar::Bar::new(time, past.latest()),
            past,
            station,
            last_used,
        });
        Ok(())
    }

    /// Fills `ui`.
    pub(crate) fn show_replay(&mut self, ui: &mut Ui) {
        let Some(mut replay) = self.replay.take() else { return };
        let (area, now) = (ui.available_rect_before_wrap(), ui.input(|input| input.time));
        if replay.past.position().speed > 0.0 || ui.input(|input| !input.events.is_empty()) {
            replay.last_used = now;
        }
        let station = &mut replay.station;
        if std::mem::replace(&mut station.user, self.user.clone()) != self.user {
            station.follow_rights();
        }
        ui.painter().rect_filled(area, 0.0, theme::overlay::REPLAY);
        let strip = area.with_max_y(area.min.y + 12.0 * UNIT);
        let mut bar = ui.new_child(
            UiBuilder::new()
                .id_salt("time bar")
                .max_rect(strip.shrink2(egui::vec2(2.0 * UNIT, 0.0))),
        );
        let is_over = replay.bar.show(&mut bar, &replay.past);
        let within = area.shrink(1.5 * UNIT).with_min_y(strip.max.y);
        let mut inner = ui.new_child(UiBuilder::new().id_salt("replay").max_rect(within));
        inner.set_clip_rect(within);
        station.keep_house();
        if let Some(head) = station.enter_window() {
            station.draw(&mut inner, head);
            // In every frame, so that no picture of a display can pass for live.
            ui.painter().rect_filled(
                station.room,
                0.0,
                theme::overlay::REPLAY.gamma_multiply(0.13),
            );
            station.ask();
            station.keep_printing();
        }
        self.commands.adopt(&mut station.commands);
        self.replay =
            Some(replay).filter(|replay| !is_over && now - replay.last_used < LONGEST_IDLE_SECONDS);
        if self.replay.is_none() {
            (self.wake)();
        }
    }

    /// In the bar of a replay's own station.
    pub(crate) fn last_event(&self, ui: &mut Ui) {
        let Some(position) = self.past.as_ref().map(|past| past.position()) else { return };
        let last = position.events
            [..position.events.partition_point(|event| event.time <= position.time)]
            .last();
        let words = last.map(|it| {
            let time = mimic_model::format::time(it.time, "%H:%M:%S%.3f");
            egui::RichText::new(format!(
                "{time}   {}   {}   {}",
                crate::panels::worded(&it.kind),
                it.message,
                it.value
            ))
            .weak()
        });
        let fault = position.fault.map(|cause| {
            egui::RichText::new(crate::sentence(&cause)).color(theme::palette(ui).danger)
        });
        let room = egui::vec2(ui.available_width() / 2.0, theme::CONTROL_HEIGHT);
        let label =
            |ui: &mut Ui| fault.or(words).map(|words| ui.add(egui::Label::new(words).truncate()));
        ui.allocate_ui_with_layout(room, egui::Layout::right_to_left(egui::Align::Center), label);
    }
}
