//! The saved trends, X-Y plots and lists.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::chart::{Chart, ChartKind, MOST_PENS, Pen};
use mimic_model::display::Kind;
use mimic_model::{Color, Project};
use mimic_viewer::theme;

use super::form_panel;
use crate::document::Document;
use crate::names::{title, unused};
use crate::panels::kind_icon;
use crate::shell::{Naming, Request};
use crate::widgets::code::{self, Names};
use crate::widgets::{self, Entry, advice, optional_number, row};

const FIRST_QUERY: &str = "SELECT tag, description, text, quality\nFROM tags\nORDER BY tag";
const TABLES: &str = "It can read tags, devices, alarms, events and history(tag, time, value, quality). :name is the display's parameter of that name, and :argument the list's own. Press F5 and open it under Trends to try it.";

/// Gives a tag that is to be logged.
fn pens(ui: &mut Ui, project: &Project, chart: &mut Chart) -> Option<String> {
    let (display, mut palette, mut to_log) =
        (Default::default(), project.settings.palette.clone(), None);
    row(ui, "Span (s)", "How far back it reaches when it opens", |ui| {
        optional_number(ui, "Span (s)", &mut chart.span_s, "3600")
    });
    if chart.kind == ChartKind::XyPlot {
        advice(ui, "The first pen is X.");
    }
    widgets::editable_list(ui, "pen", &mut chart.pens, |ui, _, pen| {
        widgets::boxed(ui, |ui| {
            code::path(ui, "Pen", &mut pen.tag, Names { project, display: &display });
            let mut color = pen.color.unwrap_or(Color::NONE);
            widgets::color::field(ui, "Pen colour", &mut color, &mut palette);
            pen.color = Some(color).filter(|color| !color.is_none());
            ui.columns_const(|[left, right]| {
                optional_number(left, "Axis min", &mut pen.min, "The tag's min")
                    | optional_number(right, "Axis max", &mut pen.max, "The tag's max")
            });
            if project.tags.get(pen.tag.as_str()).is_some_and(|tag| !tag.log)
                && ui.button("It is not logged: log it").clicked()
            {
                to_log = Some(pen.tag.clone());
            }
        });
        false
    });
    chart.pens.extend(
        (chart.pens.len() < MOST_PENS && widgets::add_button(ui, "Add a pen")).then(Pen::default),
    );
    to_log
}

fn query(ui: &mut Ui, chart: &mut Chart) {
    widgets::named(
        ui.add(
            egui::TextEdit::multiline(&mut chart.query)
                .font(egui::TextStyle::Monospace)
                .desired_rows(8)
                .desired_width(f32::INFINITY),
        ),
        "Query",
    );
    advice(ui, TABLES);
    widgets::check_row(ui, "Fixed", "Read once, and not kept up to date", &mut chart.fixed);
}

pub(crate) fn charts(
    ui: &mut Ui,
    document: &mut Document,
    chosen: &mut String,
    requests: &mut Vec<Request>,
) {
    let project = document.project().clone();
    let charts = &project.settings.charts;
    form_panel(ui, |ui| {
        let Some(mut chart) = charts.get(chosen).cloned() else {
            return advice(ui, "Select one to change it.");
        };
        let buttons = |ui: &mut Ui| {
            requests.extend(
                widgets::small(ui, icons::PENCIL_SIMPLE, "Rename it")
                    .then(|| Request::Name(Naming::Chart(chosen.clone()))),
            );
            if widgets::small(ui, icons::TRASH, "Delete it") {
                document.edit("Delete a chart").settings.charts.remove(chosen);
            }
        };
        widgets::with_buttons(ui, 2, |ui| ui.label(theme::strong(&*chosen)), buttons);
        if chart.kind == ChartKind::List {
            query(ui, &mut chart);
        } else if let Some(tag) = pens(ui, &project, &mut chart)
            .and_then(|path| document.edit("Log a tag").tags.get_mut(path.as_str()))
        {
            tag.log = true;
        }
        if charts.get(chosen) != Some(&chart) {
            document.edit("Change a chart").settings.charts.insert(chosen.clone(), chart);
        }
    });
    egui::CentralPanel::default().show(ui, |ui| {
        ui.horizontal(|ui| {
            for (&kind, noun) in ChartKind::ALL.iter().zip(["trend", "X-Y plot", "list"]) {
                if widgets::add_button(ui, &format!("Add {noun}")) {
                    *chosen = unused(&mimic_viewer::sentence(noun), |name| charts.contains_key(name));
                    let query = if kind == ChartKind::List { FIRST_QUERY } else { "" }.to_owned();
                    document.edit("Add a chart").settings.charts.insert(chosen.clone(), Chart { kind, query, ..Chart::default() });
                }
            }
        });
        if charts.is_empty() {
            advice(ui, "Operators open these by name, and a trend, plot or list in a display can show one.");
        }
        let listed: Vec<_> = charts.iter().collect();
        widgets::list(ui, "charts", listed.len(), |ui, at| {
            let (name, chart) = listed[at];
            let glyph = kind_icon([Kind::Trend, Kind::XyPlot, Kind::List][chart.kind as usize]);
            if (Entry { glyph, text: name, detail: &title(chart.kind.word()), is_selected: name == chosen, ..Entry::default() }).show(ui).clicked() {
                chosen.clone_from(name);
            }
        });
    });
}
