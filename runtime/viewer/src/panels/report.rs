//! The alarm report.

use std::time::Duration;

use egui::{Align, Align2, Rect, Sense, Ui, pos2, vec2};
use jiff::Timestamp;
use mimic_engine::alarms::report::{AlarmReport, FLOOD, INTERVAL};
use mimic_history::History;
use mimic_model::alarm::Band;
use mimic_model::format;

use super::{Desk, Polled, Request, before, cell, export_button, span_menu, toolbar};
use crate::theme::{self, ROW_HEIGHT, UNIT};

const MOST_LISTED: usize = 50;

pub(crate) struct Report {
    span_s: f64,
    report: Polled<f64, AlarmReport>,
}

impl Default for Report {
    fn default() -> Self {
        Self { span_s: 86_400.0, report: Polled::default() }
    }
}

/// Its heading, what its figures count, and its lines.
type Section = (&'static str, &'static str, Vec<(String, usize)>);

fn sections(report: &AlarmReport) -> [Section; 4] {
    let lines = |tallies: &[mimic_engine::alarms::report::Tally]| {
        tallies.iter().map(|tally| (tally.message.clone(), tally.count)).collect()
    };
    let floods = report.floods.iter().rev().map(|(span, count)| {
        (
            format!(
                "{} to {}",
                format::time(span.start, "%Y-%m-%d %H:%M"),
                format::time(span.end, "%H:%M")
            ),
            *count as usize,
        )
    });
    [
        ("Most frequent", "times raised", lines(&report.frequent)),
        ("Floods", "alarms", floods.collect()),
        ("Chattering", "times in a minute", lines(&report.chattering)),
        ("Stale", "hours active", lines(&report.stale)),
    ]
}

fn interval_start(report: &AlarmReport, at: usize) -> Timestamp {
    before(report.start, -INTERVAL.as_secs_f64() * at as f64)
}

fn bars(ui: &mut Ui, report: &AlarmReport) {
    let (whole, response) = ui.allocate_exact_size(
        vec2(ui.available_width(), (ui.available_height() * 0.35).max(24.0 * UNIT)),
        Sense::hover(),
    );
    let (palette, area) = (
        theme::palette(ui),
        whole
            .with_min_x(whole.min.x + 10.0 * UNIT)
            .with_max_y(whole.max.y - ROW_HEIGHT)
            .with_min_y(whole.min.y + 2.0 * UNIT),
    );
    let top = report.rates.iter().copied().fold(FLOOD.0 + 2, u32::max);
    let (y, width) = (
        |rate: u32| area.max.y - area.height() * rate as f32 / top as f32,
        area.width() / report.rates.len() as f32,
    );
    ui.painter().rect_filled(area, 0.0, palette.field);
    for rate in [0, top].into_iter().chain((top < 10 * FLOOD.0).then_some(FLOOD.0)) {
        ui.painter().hline(area.x_range(), y(rate), (1.0, palette.border));
        ui.painter().text(
            pos2(area.min.x - UNIT, y(rate)),
            Align2::RIGHT_CENTER,
            rate,
            theme::small_font(),
            palette.muted,
        );
    }
    for (at, &rate) in report.rates.iter().enumerate().filter(|(_, rate)| **rate > 0) {
        let left = area.min.x + width * at as f32;
        let bar = Rect::from_x_y_ranges(
            left..=left + (width * 0.8).max(1.0),
            y(rate).min(area.max.y - 1.0)..=area.max.y,
        );
        ui.painter().rect_filled(
            bar,
            0.0,
            if rate > FLOOD.0 { theme::band_colors(Band::High).0 } else { palette.accent },
        );
    }
    let span = report.start..interval_start(report, report.rates.len());
    super::trend::time_axis(ui, area, &span);
    let at = response
        .hover_pos()
        .filter(|at| area.contains(*at))
        .map(|at| ((at.x - area.min.x) / width) as usize);
    if let Some((at, rate)) = at.and_then(|at| Some((at, report.rates.get(at)?))) {
        response.on_hover_text_at_pointer(format!(
            "{rate} from {}",
            format::time(interval_start(report, at), "%Y-%m-%d %H:%M")
        ));
    }
}

fn section(ui: &mut Ui, (heading, unit, lines): &Section) {
    let palette = theme::palette(ui);
    let line = |ui: &mut Ui, text: &str, figure: &str, ink| {
        let (area, response) = ui.allocate_exact_size(
            vec2(ui.available_width() - 3.0 * UNIT, ROW_HEIGHT),
            Sense::hover(),
        );
        response.widget_info(|| {
            egui::WidgetInfo::labeled(
                egui::WidgetType::Label,
                true,
                format!("{heading}: {text}, {figure}"),
            )
        });
        ui.painter().hline(area.x_range(), area.max.y, (1.0, palette.control));
        let used = cell(ui, area, figure, Align::Max, ink);
        cell(ui, area.with_max_x(area.max.x - used - UNIT), text, Align::Min, ink);
    };
    ui.spacing_mut().item_spacing.y = 0.0;
    line(ui, heading, unit, palette.accent);
    egui::ScrollArea::vertical().id_salt(heading).show(ui, |ui| {
        lines
            .iter()
            .take(MOST_LISTED)
            .for_each(|(text, count)| line(ui, text, &count.to_string(), palette.text));
        match lines.len() {
            0 => line(ui, "None", "", palette.muted),
            count if count > MOST_LISTED => line(
                ui,
                &format!("and {} more in the export", count - MOST_LISTED),
                "",
                palette.muted,
            ),
            _ => {}
        }
    });
}

impl Report {
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (now, span_s) = (desk.plant.now(), self.span_s);
        self.report.poll(ui.ctx(), desk.plant, span_s, Some(Duration::from_secs(10)), || {
            let alarms = desk.plant.alarms();
            move |history: &dyn History| AlarmReport::of(history, &alarms, before(now, span_s)..now)
        });
        let report = self.report.answer.as_ref().and_then(|report| report.as_ref().ok());
        let summary = |AlarmReport { rates, .. }: &AlarmReport| {
            let (total, peak) = (rates.iter().sum::<u32>(), rates.iter().max().unwrap_or(&0));
            format!(
                "{total} alarms. In ten minutes: {:.2} on average, {peak} at most",
                f64::from(total) / rates.len() as f64
            )
        };
        toolbar(ui, desk.title, &report.map(summary).unwrap_or_default(), |ui| {
            if let Some(report) = report.filter(|_| export_button(ui)).cloned() {
                desk.requests.push(Request::Export(
                    "alarm-report",
                    Box::new(move |sheet| {
                        let rates = report.rates.iter().enumerate().map(|(at, rate)| {
                            (crate::export::time(interval_start(&report, at)), *rate as usize)
                        });
                        sheet.row(["Section", "What", "Figure", "Unit"])?;
                        sections(&report)
                            .into_iter()
                            .chain([("Rate", "alarms in ten minutes", rates.collect())])
                            .try_for_each(|(heading, unit, lines)| {
                                lines.into_iter().try_for_each(|(text, count)| {
                                    sheet.row([heading, &text, &count.to_string(), unit])
                                })
                            })
                    }),
                ));
            }
            span_menu(ui, &mut self.span_s);
        });
        let Some(report) = self.report.shown(ui) else { return };
        bars(ui, report);
        ui.columns(4, |columns| {
            columns.iter_mut().zip(&sections(report)).for_each(|(ui, each)| section(ui, each))
        });
    }
}
