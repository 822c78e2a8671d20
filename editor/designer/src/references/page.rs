//! The page of cross references.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Align, Layout, Ui};
use egui_phosphor::regular as icons;
use mimic_model::Severity;
use mimic_model::check::Place;
use mimic_model::xref::{Column, HouseChecks, Query, Report};
use mimic_viewer::grid::{self, Sorting};
use mimic_viewer::theme::{self, UNIT};
use mimic_viewer::{Job, export};

use super::index::{Latest, Worked};
use crate::names::title;
use crate::shell::Request;
use crate::widgets;

/// The rows of a query, with the references that they are positions in.
#[derive(Clone)]
struct Listing {
    worked: Arc<Worked>,
    report: Report,
    rows: Arc<[usize]>,
    /// Of each report, under the same filter.
    counts: Vec<usize>,
}

#[derive(Default)]
pub(crate) struct ReferencesPage {
    query: Query,
    sorting: Sorting,
    listing: Latest<(super::index::Key, Query), Listing>,
    export: Option<Job<Result<PathBuf, String>>>,
    exported: Option<Result<PathBuf, String>>,
}

/// In units; none is a share of what is left.
fn heading(column: Column) -> (&'static str, f32) {
    match column {
        Column::Tag => ("Tag", 0.0),
        Column::Display => ("Display", 52.0),
        Column::Child => ("Child", 0.0),
        Column::Exists => ("Exists", 16.0),
        Column::Kind => ("Kind", 20.0),
        Column::User => ("Used by", 0.0),
        Column::Parent => ("Parent", 0.0),
        Column::Place => ("Display", 48.0),
        Column::Object => ("Object", 0.0),
        Column::How => ("How", 22.0),
        Column::Through => ("Through", 0.0),
        Column::Type => ("Type", 18.0),
        Column::Device => ("Device", 36.0),
        Column::Description => ("Description", 110.0),
        Column::Severity => ("Severity", 22.0),
        Column::Message => ("Message", 0.0),
    }
}

fn explanation(report: Report) -> &'static str {
    match report {
        Report::Tags => "Each use of a tag, also through the parameters of symbols and links.",
        Report::Unused => {
            "No display, script, calculation, alarm, interlock, maneuver, chart or log uses these."
        }
        Report::Undisplayed => "No display shows or commands these, whatever else uses them.",
        Report::Children => "The symbols that each display holds, and the displays that it opens.",
        Report::Parents => "All that leads to each display or symbol.",
        Report::Findings => "What your house checks found, and names that cannot be followed.",
    }
}

impl ReferencesPage {
    pub(crate) fn ask(&mut self, query: Query) {
        (self.query, self.sorting) = (query, Sorting::default());
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        worked: Option<Arc<Worked>>,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        self.exported = Job::finished(&mut self.export).or(self.exported.take());
        let sorted = self.sorting.0.and_then(|(at, _)| self.query.report.columns().get(at));
        (self.query.sort, self.query.is_reversed) =
            (sorted.copied(), self.sorting.0.is_some_and(|(_, is_reversed)| is_reversed));
        let listing = worked.and_then(|worked| {
            let (key, query) = ((worked.key, self.query.clone()), self.query.clone());
            self.listing.get(ui.ctx(), key, || move || Listing::of(worked, &query)).cloned()
        });
        let before = (self.query.clone(), self.sorting);
        egui::CentralPanel::default().show(ui, |ui| {
            let Some(listing) = listing else {
                return drop(ui.centered_and_justified(|ui| ui.spinner()));
            };
            self.reports(ui, &listing);
            self.tools(ui, &listing, root);
            ui.horizontal(|ui| self.remark(ui, &listing, root, requests));
            ui.push_id(listing.report, |ui| self.table(ui, &listing, requests));
        });
        if before != (self.query.clone(), self.sorting) {
            self.exported = None;
            ui.ctx().request_repaint();
        }
    }

    fn reports(&mut self, ui: &mut Ui, listing: &Listing) {
        let mut chosen = self.query.report;
        ui.horizontal_wrapped(|ui| {
            for (&report, count) in Report::ALL.iter().zip(&listing.counts) {
                let name = match chosen == report {
                    true => theme::strong(report.title()),
                    false => egui::RichText::new(report.title()).weak(),
                };
                let count = egui::RichText::new(count.to_string()).small().weak();
                let button =
                    theme::quiet_button((name, count)).frame_when_inactive(chosen == report);
                if widgets::named(ui.add(button), &format!("{} panel", report.title())).clicked() {
                    chosen = report;
                }
            }
        });
        if chosen != self.query.report {
            (self.query.report, self.sorting) = (chosen, Sorting::default());
        }
    }

    fn tools(&mut self, ui: &mut Ui, listing: &Listing, root: &Path) {
        let size = egui::vec2(ui.available_width(), theme::ROW_HEIGHT);
        ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
            let button = egui::Button::new((theme::icon(icons::EXPORT).size(13.0), "Export CSV"));
            let is_ready = self.export.is_none() && !self.listing.is_working();
            if widgets::named(ui.add(button), "Export CSV").clicked() && is_ready {
                let folder = mimic_engine::DataFolder::beside(root).join("exports");
                let Listing { worked, report, rows, .. } = listing.clone();
                let fill = Box::new(move |sheet: &mut export::Sheet| {
                    sheet.references(&worked.found, report, &rows)
                });
                let write = move || export::write(&folder, report.word(), fill);
                self.export = Some(Job::start(ui.ctx(), write));
            }
            let Query { report, display, tag, only_missing, filter, .. } = &mut self.query;
            if report.can_miss() {
                widgets::checkbox(ui, only_missing, "Only missing");
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                display.take_if(|name| report.has_displays() && chip(ui, icons::MONITOR, name));
                tag.take_if(|path| report.has_tags() && chip(ui, icons::TAG, path.as_str()));
                widgets::search(ui, "Filter references", filter);
            });
        });
    }

    /// One line, so that the table stays where it is.
    fn remark(&self, ui: &mut Ui, listing: &Listing, root: &Path, requests: &mut Vec<Request>) {
        let line =
            |ui: &mut Ui, text: egui::RichText| drop(ui.add(egui::Label::new(text).truncate()));
        let (danger, text) = (theme::palette(ui).danger, egui::RichText::new);
        match (&self.exported, &listing.worked.checks, listing.report) {
            (Some(Ok(file)), ..) => line(ui, text(format!("Saved as {}", file.display()))),
            (Some(Err(cause)), ..) => line(ui, text(format!("Not saved: {cause}")).color(danger)),
            (_, Some(Err(fault)), Report::Findings) => {
                let at = fault.line.map(|line| format!(", line {line}")).unwrap_or_default();
                line(
                    ui,
                    text(format!("{}{at}: {}", HouseChecks::FILE, fault.message)).color(danger),
                )
            }
            (_, None, Report::Findings) => {
                let file = root.join(HouseChecks::FILE);
                if widgets::add_button(ui, "Add house checks") {
                    let written = std::fs::File::create_new(&file).and_then(|mut file| {
                        std::io::Write::write_all(&mut file, HouseChecks::EXAMPLE.as_bytes())
                    });
                    let fault = written.err().map(|cause| format!("{}: {cause}", file.display()));
                    requests.extend(fault.map(Request::Complain));
                }
                let hint = "A script of your own, in the project's folder, checks each display.";
                line(ui, text(hint.to_owned()).weak());
            }
            (_, _, Report::Findings) => {
                let file = root.join(HouseChecks::FILE);
                line(ui, text(format!("With the house checks in {}", file.display())).weak())
            }
            (_, _, report) => line(ui, text(explanation(report).to_owned()).weak()),
        }
    }

    fn table(&mut self, ui: &mut Ui, listing: &Listing, requests: &mut Vec<Request>) {
        let (found, report, palette) = (&listing.worked.found, listing.report, theme::palette(ui));
        let columns: Vec<_> = report.columns().iter().map(|&column| heading(column)).collect();
        let is_narrowed = Query { report, sort: None, is_reversed: false, ..self.query.clone() }
            != Query { report, ..Query::default() };
        let empty = if is_narrowed { "Nothing matches." } else { "There are none." };
        let mut asked = None;
        grid::show(ui, &columns, listing.rows.len(), &mut self.sorting, empty, |ui, line| {
            let row = listing.rows[line.row];
            if line.response.hovered() {
                ui.painter().rect_filled(line.response.rect, UNIT, palette.control);
            }
            let is_error =
                report == Report::Findings && found.findings[row].severity == Severity::Error;
            let is_wrong = is_error || found.is_missing(report, row);
            let shown = |(cell, column): (std::borrow::Cow<'_, str>, &Column)| match column {
                Column::Exists | Column::Kind | Column::How | Column::Severity => title(&cell),
                Column::Message => mimic_viewer::sentence(&cell),
                _ => cell.into_owned(),
            };
            let texts: Vec<_> = found.cells(report, row).zip(report.columns()).map(shown).collect();
            line.write(ui, &texts, if is_wrong { palette.danger } else { palette.text });
            let place = found.place(report, row).into_owned();
            line.response.context_menu(|ui| {
                if let Some(path) = found.tag(report, row) {
                    let is_there = found.project.tags.contains_key(path);
                    if ui.add_enabled(is_there, egui::Button::new("Go to the tag")).clicked() {
                        requests.push(Request::Reveal(Place::Tag(path.clone())));
                    }
                    if ui.button("All uses of the tag").clicked() {
                        asked = Some(Query { tag: Some(path.clone()), ..Query::default() });
                    }
                }
                if let Some(name) = place.display() {
                    asked = display_menu(ui, name).or(asked.take());
                }
            });
            requests.extend(line.response.clicked().then_some(Request::Reveal(place)));
        });
        asked.into_iter().for_each(|query| self.ask(query));
    }
}

/// The entries of a display's context menu.
pub(crate) fn display_menu(ui: &mut Ui, name: &str) -> Option<Query> {
    let reports = [Report::Tags, Report::Children, Report::Parents];
    let chosen = reports.map(|report| ui.button(report.title()).clicked().then_some(report));
    let report = chosen.into_iter().flatten().next()?;
    Some(Query { report, display: Some(name.to_owned()), ..Query::default() })
}

/// What the rows are narrowed to. True when it is removed.
fn chip(ui: &mut Ui, glyph: &str, name: &str) -> bool {
    let content = (theme::icon(glyph).size(13.0), name, theme::icon(icons::X).size(11.0));
    let room = egui::vec2(ui.available_width() / 2.0, theme::ROW_HEIGHT);
    let button = ui.allocate_ui(room, |ui| ui.add(egui::Button::new(content).truncate())).inner;
    widgets::named(button, &format!("Not only {name}")).on_hover_text("Show all again").clicked()
}

impl Listing {
    fn of(worked: Arc<Worked>, query: &Query) -> Self {
        let rows: Arc<[usize]> = worked.found.rows(query).into();
        let count = |&report: &Report| match report == query.report {
            true => rows.len(),
            false => worked.found.matching(&Query { report, ..query.clone() }).count(),
        };
        let counts = Report::ALL.iter().map(count).collect();
        Self { worked, report: query.report, rows, counts }
    }
}
