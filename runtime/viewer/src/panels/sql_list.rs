//! The rows of an SQL query.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::time::Duration;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::lists::live_tables;
use mimic_history::{History, Table};
use mimic_model::chart::Chart;
use mimic_model::{TagPath, Value, format};

use super::grid::{self, Sorting};
use super::{Desk, Polled, Request, export_button, tag_menu, tool, toolbar};
use crate::{export, theme};

const LIVE_EVERY: Duration = Duration::from_secs(2);

pub(crate) struct SqlList {
    chart: Chart,
    parameters: BTreeMap<String, Value>,
    sorting: Sorting,
    /// How often it was read again by hand.
    turn: u64,
    table: Polled<u64, (Table, jiff::Timestamp)>,
    /// The rows, in their order on screen.
    order: Vec<usize>,
    sorted_by: Sorting,
}

/// Nothing, then numbers by size, then text.
fn compare(a: &Option<Value>, b: &Option<Value>) -> Ordering {
    let rank = |value: &Option<Value>| {
        value.as_ref().map(|value| {
            value
                .as_number()
                .filter(|_| !matches!(value, Value::Text(_)))
                .ok_or_else(|| export::value(Some(value)))
        })
    };
    match (a, b) {
        (Some(Value::Time(a)), Some(Value::Time(b))) => a.cmp(b),
        _ => rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal),
    }
}

fn words(value: &Option<Value>) -> String {
    value.as_ref().map(|value| format::value(value, "")).unwrap_or_default()
}

impl SqlList {
    pub(super) fn new(chart: Chart, parameters: BTreeMap<String, Value>) -> Self {
        Self {
            chart,
            parameters,
            sorting: Sorting::default(),
            turn: 0,
            table: Polled::default(),
            order: Vec::new(),
            sorted_by: Sorting::default(),
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let has_news = self.table.poll(
            ui.ctx(),
            desk.plant,
            self.turn,
            (!self.chart.fixed).then_some(LIVE_EVERY),
            || {
                let (query, parameters, project, plant) = (
                    self.chart.query.clone(),
                    self.parameters.clone(),
                    desk.project.clone(),
                    desk.plant.clone(),
                );
                move |history: &dyn History| {
                    Ok((
                        history.select(
                            &query,
                            &parameters,
                            &live_tables(&query, &project, &*plant),
                        )?,
                        plant.now(),
                    ))
                }
            },
        );
        let read = self.table.answer.as_ref().and_then(|read| read.as_ref().ok());
        if let Some((table, _)) = read.filter(|_| has_news || self.sorted_by != self.sorting) {
            (self.order, self.sorted_by) = ((0..table.rows.len()).collect(), self.sorting);
            self.sorting.apply(&mut self.order, |column, a, b| {
                compare(&table.rows[*a][column], &table.rows[*b][column])
            });
        }
        let remark = |(table, time): &(Table, jiff::Timestamp)| {
            let as_of = if self.chart.fixed {
                format!(", as of {}", format::time(*time, ""))
            } else {
                String::new()
            };
            format!(
                "{}: {}{as_of}",
                if table.is_cut { "Only the first rows" } else { "Rows" },
                table.rows.len()
            )
        };
        toolbar(ui, desk.title, &read.map(remark).unwrap_or_default(), |ui| {
            if let Some((table, _)) = read.filter(|_| export_button(ui)).cloned() {
                let order = self.order.clone();
                desk.requests.push(Request::Export(
                    "list",
                    Box::new(move |sheet| {
                        sheet.row(table.columns)?;
                        order.into_iter().try_for_each(|row| {
                            sheet.row(
                                table.rows[row].iter().map(|value| export::value(value.as_ref())),
                            )
                        })
                    }),
                ));
            }
            self.turn +=
                u64::from(self.chart.fixed && tool(ui, icons::ARROW_CLOCKWISE, "Read it again"));
        });
        let Some((table, _)) = self.table.shown(ui) else { return };
        let width = |column: usize| {
            table
                .rows
                .iter()
                .take(50)
                .map(|row| words(&row[column]).chars().count())
                .fold(table.columns[column].chars().count() + 2, usize::max)
                .min(60) as f32
                * 1.85
                + 4.0
        };
        let columns: Vec<_> = table
            .columns
            .iter()
            .enumerate()
            .map(|(at, heading)| (heading.as_str(), width(at)))
            .collect();
        grid::show(ui, &columns, self.order.len(), &mut self.sorting, "No rows.", |ui, line| {
            let texts: Vec<_> = table.rows[self.order[line.row]].iter().map(words).collect();
            line.write(ui, &texts, theme::palette(ui).text);
            if let Some(tag) = texts
                .iter()
                .filter_map(|text| text.parse::<TagPath>().ok())
                .find(|path| desk.project.tag(path).is_some())
            {
                line.menu(|ui| tag_menu(ui, desk, &tag, &[]));
            }
        });
    }
}
