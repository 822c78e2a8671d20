//! The telegrams of one link: a list, their bytes, one in detail, and the latest values. The test bench
//! and a station's device page both show it.

mod details;
mod telegrams;
mod values;

use std::sync::Arc;
use std::time::Duration;

use egui::{Align, Layout, RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_engine::{Tap, Telegram, Wake};
use mimic_traffic::{Filter, Format, Recording, Setup};

use crate::theme::{self, UNIT};

const REFRESH: Duration = Duration::from_millis(100);
const FILTER_HELP: &str = "Every word must fit; a minus turns one round.\nsent, received, data, fault\nioa:100-199,300   ca:1   type:36   cot:spontaneous   hex:680E\nAny other word is looked for in the text.";

#[derive(Clone, Copy, Default, PartialEq)]
enum View {
    #[default]
    Telegrams,
    Raw,
    Values,
}

/// What only the window around it can do.
#[derive(Clone, Copy, PartialEq)]
pub enum MonitorRequest {
    Save(Format),
    MakeTags,
}

pub struct Monitor {
    recording: Recording,
    tap: Option<Arc<Tap>>,
    is_paused: bool,
    /// When it last could not follow the link. A value from before that may have changed unseen.
    last_gap: jiff::Timestamp,
    view: View,
    typed_filter: String,
    filter: Result<Filter, String>,
    list: telegrams::List,
    values: values::Table,
    /// Each has its own window, to be compared.
    pinned: Vec<(usize, Telegram)>,
    makes_tags: bool,
    saves: bool,
}

impl Monitor {
    pub fn new(recording: Recording, makes_tags: bool) -> Self {
        Self {
            recording,
            tap: None,
            is_paused: false,
            last_gap: jiff::Timestamp::MIN,
            view: View::default(),
            typed_filter: String::new(),
            filter: Ok(Filter::default()),
            list: Default::default(),
            values: Default::default(),
            pinned: Vec::new(),
            makes_tags,
            saves: true,
        }
    }

    #[must_use]
    pub fn without_saving(self) -> Self {
        Self { saves: false, ..self }
    }

    /// For its tap. A busy link is shown ten times a second.
    pub fn wake(context: &egui::Context) -> Wake {
        let (context, window) = (context.clone(), context.viewport_id());
        Arc::new(move || context.request_repaint_after_for(REFRESH, window))
    }

    pub fn watch(&mut self, tap: Arc<Tap>) {
        self.tap = Some(tap);
    }

    pub fn recording(&self) -> &Recording {
        &self.recording
    }

    pub fn open(&mut self, recording: Recording) {
        *self = Self { tap: self.tap.take(), ..Self::new(recording, self.makes_tags) };
    }

    pub fn set_up(&mut self, setup: Setup) {
        if setup != self.recording.decoder.setup {
            self.recording.set_up(setup);
            self.look_anew();
        }
    }

    fn look_anew(&mut self) {
        self.list.look_anew();
        self.values.look_anew();
    }

    /// `is_live` says whether the link is up, so that the latest values may be taken as present ones.
    pub fn show(&mut self, ui: &mut Ui, is_live: bool) -> Option<MonitorRequest> {
        let arrived = self.tap.as_ref().map(|tap| tap.take()).filter(|_| !self.is_paused);
        self.recording.extend(arrived.into_iter().flatten());
        let is_following = is_live && !self.is_paused;
        if !is_following {
            self.last_gap = jiff::Timestamp::now();
        }
        let request = ui
            .allocate_ui_with_layout(
                egui::vec2(ui.available_width(), theme::CONTROL_HEIGHT),
                Layout::right_to_left(Align::Center),
                |ui| self.toolbar(ui),
            )
            .inner;
        let filter = self.filter.clone().unwrap_or_else(|cause| {
            ui.colored_label(theme::palette(ui).danger, cause);
            Filter::default()
        });
        let decoder = &self.recording.decoder;
        self.pinned
            .retain(|(number, telegram)| details::window(ui.ctx(), decoder, *number, telegram));
        if self.view == View::Values {
            self.values.show(ui, &self.recording, &filter, is_following.then_some(self.last_gap));
            return request;
        }
        if let Some((number, telegram)) =
            self.list.selected.and_then(|number| Some((number, self.recording.get(number)?)))
        {
            let frame = egui::Frame::NONE
                .inner_margin(egui::Margin { left: 3 * UNIT as i8, ..Default::default() });
            egui::Panel::right("telegram")
                .frame(frame)
                .default_size(96.0 * UNIT)
                .size_range(72.0 * UNIT..=160.0 * UNIT)
                .show(ui, |ui| {
                    match details::heading(ui, number, telegram) {
                        Some(details::Asked::Close) => self.list.selected = None,
                        Some(details::Asked::Pin)
                            if self.pinned.iter().all(|(other, _)| *other != number) =>
                        {
                            self.pinned.push((number, telegram.clone()))
                        }
                        _ => {}
                    }
                    details::show(ui, decoder, number, telegram);
                });
        }
        let frame = egui::Frame::NONE
            .inner_margin(egui::Margin { right: 2 * UNIT as i8, ..Default::default() });
        egui::CentralPanel::default()
            .frame(frame)
            .show(ui, |ui| self.list.show(ui, &self.recording, &filter, self.view == View::Raw));
        request
    }

    /// From the right.
    fn toolbar(&mut self, ui: &mut Ui) -> Option<MonitorRequest> {
        let has_values = self.recording.decoder.framing.is_some();
        let mut offers = vec![
            ("Recording", MonitorRequest::Save(Format::Recording)),
            ("Capture for Wireshark", MonitorRequest::Save(Format::Capture)),
        ];
        offers.extend(
            [("Latest values as CSV", Format::Csv), ("Latest values as xlsx", Format::Workbook)]
                .map(|(name, format)| (name, MonitorRequest::Save(format)))
                .into_iter()
                .filter(|_| has_values),
        );
        offers
            .extend(self.makes_tags.then_some(("Latest values as tags", MonitorRequest::MakeTags)));
        let save = theme::icon_button(ui, self.saves, icons::DOWNLOAD_SIMPLE, "Save as", "");
        let chosen = egui::Popup::menu(&save).show(|ui| {
            offers
                .into_iter()
                .filter(|(name, _)| ui.add(theme::quiet_button(*name)).clicked())
                .last()
        });
        if theme::icon_button(ui, true, icons::BROOM, "Clear", "").clicked() {
            self.recording.clear();
            self.look_anew();
        }
        let (glyph, name) =
            if self.is_paused { (icons::RECORD, "Record") } else { (icons::PAUSE, "Pause") };
        self.is_paused ^= theme::icon_button(ui, self.tap.is_some(), glyph, name, "").clicked();
        let field = egui::TextEdit::singleline(&mut self.typed_filter)
            .hint_text(if has_values {
                "Filter, such as ioa:100-199"
            } else {
                "Filter, such as fault"
            })
            .desired_width(60.0 * UNIT)
            .margin(egui::Margin::same(UNIT as i8));
        if theme::named(ui.add(field), "Filter").on_hover_text(FILTER_HELP).changed() {
            self.filter = self.typed_filter.parse();
            self.look_anew();
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.set_clip_rect(ui.max_rect().intersect(ui.clip_rect()));
            let views =
                [(View::Telegrams, "Telegrams"), (View::Raw, "Raw"), (View::Values, "Values")];
            views
                .into_iter()
                .take(2 + usize::from(has_values))
                .for_each(|(view, name)| _ = ui.selectable_value(&mut self.view, view, name));
            ui.add_space(2.0 * UNIT);
            let (all, shown) = if self.view == View::Values {
                (self.recording.latest.0.len(), self.values.count())
            } else {
                (self.recording.numbers().len(), self.list.count())
            };
            ui.weak(if self.typed_filter.trim().is_empty() {
                all.to_string()
            } else {
                format!("{shown} of {all}")
            });
            if self.is_paused {
                ui.label(
                    RichText::new("Paused: nothing is recorded")
                        .color(theme::palette(ui).untrusted),
                );
            }
        });
        chosen.and_then(|chosen| chosen.inner).map(|(_, request)| request)
    }
}
