//! Alarm lists, trends and the like. Each can be a page of its own, or stand in a display.

mod alarm_list;
mod banner;
mod event_list;
mod filter_form;
mod grid;
mod polled;
mod report;
mod sign;
mod sql_list;
mod trend;

use std::collections::BTreeMap;
use std::sync::Arc;

use egui::{Align, Layout, RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_engine::Plant;
use mimic_engine::alarms::{AlarmRow, Handling};
use mimic_model::chart::{Chart, ChartKind, Pen};
use mimic_model::display::{Kind, Listing, Page};
use mimic_model::{Project, TagPath, Value, quote};
use mimic_scene::Inset;

use crate::export::Rows;
use crate::theme::{self, UNIT};
pub(crate) use banner::Banner;
pub use filter_form::filter_form;
pub use grid::cell;
pub(crate) use polled::Polled;

/// What a panel asks of its station.
pub(crate) enum Request {
    /// With whether to ask for a comment or a reason first.
    Handle(Handling, Vec<Arc<AlarmRow>>, bool),
    /// To the display of that name, or else to one that shows the tag.
    GoTo(TagPath, String),
    Show(Opening),
    Export(&'static str, Rows),
}

/// What a panel is made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Opening {
    pub(crate) page: Page,
    /// Of a saved chart; for alarms and events, a filter string.
    pub(crate) name: String,
    pub(crate) pens: Vec<TagPath>,
    pub(crate) span_s: Option<f64>,
    pub(crate) parameters: BTreeMap<String, Value>,
}

impl Opening {
    pub(crate) fn of(page: Page, name: &str) -> Self {
        Self {
            page,
            name: name.to_owned(),
            pens: Vec::new(),
            span_s: None,
            parameters: BTreeMap::new(),
        }
    }

    fn chart(&self, project: &Project, kind: ChartKind) -> Result<Chart, String> {
        let saved =
            project.settings.charts.get(&self.name).filter(|chart| chart.kind == kind).cloned();
        let mut chart = saved
            .or(self.name.is_empty().then(|| Chart { kind, ..Chart::default() }))
            .ok_or_else(|| format!("there is no saved {kind} {}", quote(&self.name)))?;
        chart.pens.extend(self.pens.iter().map(|path| Pen::of(path.as_str())));
        chart.span_s = self.span_s.or(chart.span_s);
        Ok(chart)
    }
}

/// What a panel works with.
pub(crate) struct Desk<'a> {
    pub(crate) project: &'a Arc<Project>,
    pub(crate) plant: &'a Arc<dyn Plant>,
    pub(crate) requests: &'a mut Vec<Request>,
    pub(crate) title: &'a str,
}

pub(crate) enum Panel {
    Alarms(alarm_list::AlarmList),
    Events(event_list::EventList),
    Report(report::Report),
    Banner(Banner),
    Trend(Box<trend::Trend>),
    List(sql_list::SqlList),
    Fault(String),
}

impl Panel {
    pub(crate) fn open(opening: &Opening, project: &Project) -> Result<Self, String> {
        let trend = |kind| {
            Ok::<_, String>(Self::Trend(Box::new(trend::Trend::new(
                opening.chart(project, kind)?,
                project,
            ))))
        };
        Ok(match opening.page {
            Page::Alarms => Self::Alarms(alarm_list::AlarmList::new(opening.name.parse()?)),
            Page::Events => Self::Events(event_list::EventList::new(opening.name.parse()?)),
            Page::AlarmReport => Self::Report(report::Report::default()),
            Page::Trend => trend(ChartKind::Trend)?,
            Page::XyPlot => trend(ChartKind::XyPlot)?,
            Page::List => Self::List(sql_list::SqlList::new(
                opening.chart(project, ChartKind::List)?,
                opening.parameters.clone(),
            )),
            _ => return Err(crate::actions::NOT_YET.to_owned()),
        })
    }

    pub(crate) fn embedded(inset: &Inset, project: &Project) -> Self {
        let (page, name) = match (inset.kind, inset.shows) {
            (Kind::Trend, _) => (Page::Trend, &inset.chart),
            (Kind::XyPlot, _) => (Page::XyPlot, &inset.chart),
            (Kind::List, _) => (Page::List, &inset.chart),
            (_, Listing::Alarms) => (Page::Alarms, &inset.filter),
            (_, Listing::Events) => (Page::Events, &inset.filter),
            (_, Listing::Banner) => {
                return inset
                    .filter
                    .parse()
                    .map_or_else(Self::Fault, |filter| Self::Banner(Banner::new(filter)));
            }
        };
        let (span_s, parameters) =
            (Some(inset.span_s).filter(|span| *span > 0.0), inset.parameters.clone());
        let opening = inset.pens.clone().map(|pens| Opening {
            pens,
            span_s,
            parameters,
            ..Opening::of(page, name)
        });
        opening.and_then(|opening| Self::open(&opening, project)).unwrap_or_else(Self::Fault)
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        ui.spacing_mut().item_spacing = egui::Vec2::splat(UNIT);
        match self {
            Self::Alarms(list) => list.show(ui, desk),
            Self::Events(list) => list.show(ui, desk),
            Self::Report(report) => report.show(ui, desk),
            Self::Banner(banner) => drop(
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| banner.show(ui, desk)),
            ),
            Self::Trend(trend) => trend.show(ui, desk),
            Self::List(list) => list.show(ui, desk),
            Self::Fault(cause) => fault(ui, cause),
        }
    }
}

fn fault(ui: &mut Ui, cause: &str) {
    ui.colored_label(theme::palette(ui).danger, crate::sentence(cause));
}

/// The title and a remark at the left. `buttons` are added from the right.
fn toolbar(ui: &mut Ui, title: &str, remark: &str, buttons: impl FnOnce(&mut Ui)) {
    ui.allocate_ui_with_layout(
        egui::vec2(ui.available_width(), theme::CONTROL_HEIGHT),
        Layout::right_to_left(Align::Center),
        |ui| {
            buttons(ui);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                // What the buttons leave; whether it is live matters more than its name.
                ui.set_clip_rect(ui.max_rect().intersect(ui.clip_rect()));
                if !title.is_empty() {
                    let room = egui::vec2(
                        (ui.available_width() - 16.0 * UNIT).max(0.0),
                        theme::CONTROL_HEIGHT,
                    );
                    ui.allocate_ui(room, |ui| {
                        ui.add(egui::Label::new(theme::strong(title)).truncate())
                    });
                    ui.add_space(UNIT);
                }
                ui.add(egui::Label::new(RichText::new(remark).weak()).truncate());
            });
        },
    );
}

fn tool(ui: &mut Ui, glyph: &str, name: &str) -> bool {
    theme::icon_button(ui, true, glyph, name, "").clicked()
}

fn export_button(ui: &mut Ui) -> bool {
    tool(ui, icons::DOWNLOAD_SIMPLE, "Export as CSV")
}

/// Chooses how far back to look. True when it did.
fn span_menu(ui: &mut Ui, seconds: &mut f64) -> bool {
    const SPANS: [(f64, &str); 8] = [
        (60.0, "1 minute"),
        (600.0, "10 minutes"),
        (3600.0, "1 hour"),
        (28_800.0, "8 hours"),
        (86_400.0, "1 day"),
        (604_800.0, "1 week"),
        (2_592_000.0, "30 days"),
        (31_536_000.0, "1 year"),
    ];
    let (size, unit) = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")]
        .into_iter()
        .find(|(size, _)| *seconds >= 2.0 * size)
        .unwrap_or((1.0, "seconds"));
    let words = SPANS
        .iter()
        .find(|(span, _)| span == seconds)
        .map_or(format!("{:.0} {unit}", *seconds / size), |(_, words)| (*words).to_owned());
    let button = ui.add(theme::quiet_button((words, theme::icon(icons::CARET_DOWN).size(12.0))));
    let chosen = egui::Popup::menu(&button)
        .show(|ui| SPANS.into_iter().filter(|(_, words)| ui.button(*words).clicked()).last());
    chosen.and_then(|chosen| chosen.inner).map(|(span, _)| *seconds = span).is_some()
}

/// What can be done with the tag of a row.
fn tag_menu(ui: &mut Ui, desk: &mut Desk<'_>, tag: &TagPath, display: &str) {
    let filter = |state| {
        mimic_model::alarm::AlarmFilter { source: tag.to_string(), state, ..Default::default() }
            .to_string()
    };
    let choices = [
        ("Go to its display", Request::GoTo(tag.clone(), display.to_owned())),
        (
            "Its trend",
            Request::Show(Opening { pens: vec![tag.clone()], ..Opening::of(Page::Trend, "") }),
        ),
        (
            "Its alarms",
            Request::Show(Opening::of(
                Page::Alarms,
                &filter(mimic_model::alarm::StateFilter::Configured),
            )),
        ),
        ("Its events", Request::Show(Opening::of(Page::Events, &filter(Default::default())))),
    ];
    desk.requests.extend(
        choices
            .into_iter()
            .filter(|(text, _)| ui.button(*text).clicked())
            .map(|(_, request)| request),
    );
}

/// A word of a file, as a heading.
pub(crate) fn worded(word: &str) -> String {
    crate::sentence(&word.replace('-', " "))
}

/// So many seconds before `time`.
fn before(time: jiff::Timestamp, seconds: f64) -> jiff::Timestamp {
    jiff::Timestamp::from_millisecond(
        (time.as_millisecond() as f64 - seconds * 1e3).clamp(0.0, 2e14) as i64,
    )
    .unwrap_or(time)
}
