//! Alarm lists, trends and the like. Each can be a page of its own, or stand in a display.

mod alarm_list;
mod archive;
mod audit_list;
mod banner;
mod devices;
mod document;
mod event_list;
mod faceplate;
mod filter_form;
pub mod grid;
mod maneuvers;
mod overrides;
mod pieces;
mod polled;
mod report;
mod sign;
mod sparkline;
mod sql_list;
mod tag_menu;
mod tasks;
mod trend;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use egui::{Align, Layout, RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_engine::alarms::{AlarmRow, Handling};
use mimic_engine::operations::Instruction;
use mimic_engine::{Identity, Plant, Task, Wake};
use mimic_model::chart::{Chart, ChartKind, Pen};
use mimic_model::display::{Kind, Listing, Page};
use mimic_model::{Project, Role, TagPath, Value, quote};
use mimic_scene::Inset;

use crate::commands::Order;
use crate::dialogs::Question;
use crate::export::Rows;
use crate::showing::Location;
use crate::theme::{self, UNIT};
pub(crate) use banner::Banner;
pub use filter_form::filter_form;
pub use grid::cell;
use pieces::{ago, search_field};
pub(crate) use pieces::{facts, list_line, reading};
pub(crate) use polled::Polled;
use tag_menu::tag_menu;
pub(crate) use tag_menu::{displays_of, tags_menu};

/// What a panel asks of its station.
pub(crate) enum Request {
    /// With a comment or a reason.
    Handle(Handling, Vec<Arc<AlarmRow>>, String),
    /// Of an operator.
    Ask(Question),
    Send(Order),
    /// With the title of its notice.
    Instruct(&'static str, Instruction),
    Start(Task),
    /// In the system's own viewer.
    OpenFile(PathBuf),
    /// Into the folder for exports.
    Copy(Vec<PathBuf>),
    Open(Location),
    Replay(jiff::Timestamp),
    /// To the display of that name, or else to one that shows the tag.
    GoTo(TagPath, String),
    Show(Opening),
    Export(&'static str, Rows),
    /// Of that device.
    SaveTraffic(String, Box<mimic_traffic::Recording>, mimic_traffic::Format),
}

/// What a panel is made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Opening {
    pub(crate) page: Page,
    /// Of a saved chart, a tag, a maneuver or a file; for alarms and events, a filter string.
    pub(crate) name: String,
    pub(crate) pens: Vec<TagPath>,
    pub(crate) span_s: Option<f64>,
    pub(crate) parameters: BTreeMap<String, Value>,
    section: faceplate::Section,
}

impl Opening {
    pub(crate) fn of(page: Page, name: &str) -> Self {
        Self {
            page,
            name: name.to_owned(),
            pens: Vec::new(),
            span_s: None,
            parameters: BTreeMap::new(),
            section: Default::default(),
        }
    }

    pub(crate) fn of_tags(page: Page, pens: Vec<TagPath>) -> Self {
        Self { pens, ..Self::of(page, "") }
    }

    pub(crate) fn faceplate(path: &TagPath) -> Self {
        Self::of(Page::TagForm, path.as_str())
    }

    pub(crate) fn title(&self, project: &Project) -> String {
        match self.page {
            Page::Trend | Page::XyPlot | Page::List if !self.name.is_empty() => self.name.clone(),
            Page::XyPlot => "X-Y plot".to_owned(),
            Page::TagForm => {
                self.name.parse().map(|path| project.subject(&path)).unwrap_or_default()
            }
            Page::File => std::path::Path::new(&self.name)
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            Page::Overrides => "Blocks, forces and notes".to_owned(),
            Page::Audit => "Audit log".to_owned(),
            Page::Report => "Reports".to_owned(),
            Page::Script => "Scripts and schedules".to_owned(),
            Page::Schedule => "Schedules".to_owned(),
            page => worded(page.word()),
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
    pub(crate) user: Option<&'a Identity>,
    pub(crate) wake: &'a Wake,
}

impl Desk<'_> {
    /// To grey out what the engine would refuse; the decision is the engine's.
    fn may_operate(&self, path: &TagPath) -> Result<(), String> {
        if self.plant.reality() == mimic_engine::Reality::Replay {
            return Err(self.plant.reality().refusal());
        }
        let user = self.user.ok_or("log on first")?;
        self.project.settings.access.may_operate(&user.name, user.role, path)
    }

    fn has_role(&self, least: Role) -> Result<(), String> {
        let user = self.user.ok_or("log on first")?;
        (user.role >= least).then_some(()).ok_or_else(|| format!("this needs the role {least}"))
    }

    /// A button that makes the request, or is off and says why.
    fn offer(&mut self, ui: &mut Ui, button: egui::Button<'_>, request: Result<Request, String>) {
        let response = ui.add_enabled(request.is_ok(), button);
        match request {
            Ok(request) => {
                self.requests.extend(banner::is_first_click(&response).then_some(request))
            }
            Err(cause) => drop(response.on_disabled_hover_text(crate::sentence(&cause))),
        }
    }
}

pub(crate) enum Panel {
    Alarms(alarm_list::AlarmList),
    Events(event_list::EventList),
    Report(report::Report),
    Banner(Banner),
    Trend(Box<trend::Trend>),
    List(sql_list::SqlList),
    Faceplate(Box<faceplate::Faceplate>),
    Devices(devices::Devices),
    Maneuvers(maneuvers::Maneuvers),
    Overrides(overrides::Overrides),
    Audit(audit_list::AuditList),
    Archive(archive::Archive),
    Tasks(tasks::Tasks),
    Document(document::Document),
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
            Page::TagForm => Self::Faceplate(Box::new(faceplate::Faceplate::new(
                opening.name.parse()?,
                opening.section,
            ))),
            Page::Devices => Self::Devices(Default::default()),
            Page::Maneuvers => Self::Maneuvers(maneuvers::Maneuvers::new(&opening.name)),
            Page::Overrides => Self::Overrides(Default::default()),
            Page::Audit => Self::Audit(Default::default()),
            Page::File => Self::Document(document::Document::new(&opening.name)),
            Page::Report => Self::Archive(archive::Archive::new(&opening.name)),
            Page::Script => Self::Tasks(tasks::Tasks::new(&opening.name, false)),
            Page::Schedule => Self::Tasks(tasks::Tasks::new(&opening.name, true)),
            Page::Web => return Err("a station cannot show a web page itself".to_owned()),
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
            Self::Faceplate(faceplate) => faceplate.show(ui, desk),
            Self::Devices(list) => list.show(ui, desk),
            Self::Maneuvers(list) => list.show(ui, desk),
            Self::Overrides(list) => list.show(ui, desk),
            Self::Audit(list) => list.show(ui, desk),
            Self::Archive(archive) => archive.show(ui, desk),
            Self::Tasks(list) => list.show(ui, desk),
            Self::Document(document) => document.show(ui, desk),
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
