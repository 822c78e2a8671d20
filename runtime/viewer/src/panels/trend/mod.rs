//! Trends and X-Y plots: their pens, the time that they show, and reading it.

mod axes;
mod drawing;
mod pens;
mod xy;

use std::time::Duration;

use egui::{Rect, Response, Sense, Ui, vec2};
use egui_phosphor::regular as icons;
use jiff::Timestamp;
use mimic_history::{Column, History, HistoryError, Span};
use mimic_model::chart::{Chart, ChartKind, MOST_PENS, SPANS, USUAL_SPAN};
use mimic_model::{Project, Sample, TagPath, format};

use super::{Desk, Polled, Request, before, export_button, span_menu, tool, toolbar};
use crate::export;
use crate::theme::{self, UNIT};
pub(super) use axes::time_axis;
use pens::Trace;

const XY_POINTS: usize = 1000;
const EXPORT_PAGE: usize = 50_000;

/// What was read for one pen.
enum Stretch {
    Columns(Vec<Option<Column>>),
    /// At equal steps, for an X-Y plot.
    Samples(Vec<Sample>),
}

struct Read {
    span: Span,
    pens: Vec<(TagPath, Stretch)>,
}

struct Window {
    span_s: f64,
    /// `None` follows the present.
    end: Option<Timestamp>,
    now: Timestamp,
}

impl Window {
    fn span(&self) -> Span {
        let end = self.end.map_or(self.now, |end| end.min(self.now));
        before(end, self.span_s)..end
    }

    /// Scrolled up to the present, it follows again.
    fn move_end(&mut self, end: Timestamp) {
        self.end = Some(end.max(before(Timestamp::UNIX_EPOCH, -self.span_s)))
            .filter(|end| *end < self.now);
    }

    /// Keeps the time at `share` of the width in place; the present stays at the right.
    fn zoom(&mut self, factor: f64, share: f64) {
        let (old, new) = (self.span_s, (self.span_s * factor).clamp(*SPANS.start(), *SPANS.end()));
        self.span_s = new;
        self.end
            .into_iter()
            .for_each(|end| self.move_end(before(end, (old - new) * (1.0 - share))));
    }

    /// The span widened to whole columns that do not depend on the present, so that scrolling does not shimmer.
    fn in_columns(&self, most: usize) -> (Span, usize) {
        let span = self.span();
        let step = ((self.span_s * 1e3 / most as f64).ceil() as i64).max(1);
        let (first, last) =
            (span.start.as_millisecond() / step, span.end.as_millisecond() / step + 1);
        let edge = |column: i64| Timestamp::from_millisecond(column * step).unwrap_or(span.end);
        (edge(first)..edge(last), (last - first) as usize)
    }
}

/// A window's span and end, and its columns.
type Extent = (f64, Option<Timestamp>, usize);

pub(crate) struct Trend {
    is_xy: bool,
    traces: Vec<Trace>,
    window: Window,
    /// The axes fit the values, and not the tags' ranges.
    fits_values: bool,
    cursor: Option<Timestamp>,
    search: String,
    read: Polled<(Extent, Vec<TagPath>), Read>,
}

fn read(
    history: &dyn History,
    paths: Vec<TagPath>,
    (span, columns): (Span, usize),
    is_xy: bool,
) -> Result<Read, HistoryError> {
    let length = span.end.duration_since(span.start).as_secs_f64();
    let stored_until = before(Timestamp::now(), 1.0);
    let times: Vec<_> = (0..columns)
        .rev()
        .map(|step| before(span.end, length * step as f64 / columns as f64).min(stored_until))
        .collect();
    let one = |path: TagPath| {
        let stretch = if is_xy {
            Stretch::Samples(history.at(path.as_str(), &times)?)
        } else {
            Stretch::Columns(history.outline(path.as_str(), span.clone(), columns)?)
        };
        Ok::<_, HistoryError>((path, stretch))
    };
    Ok(Read { pens: paths.into_iter().map(one).collect::<Result<_, _>>()?, span })
}

impl Trend {
    pub(super) fn new(chart: Chart, project: &Project) -> Self {
        let mut traces = Vec::new();
        for pen in chart.pens.iter().take(MOST_PENS) {
            traces.push(Trace::new(pen, project, &traces));
        }
        let window = Window {
            span_s: chart.span_s.filter(|span| SPANS.contains(span)).unwrap_or(USUAL_SPAN),
            end: None,
            now: Timestamp::now(),
        };
        let is_xy = chart.kind == ChartKind::XyPlot;
        Self {
            is_xy,
            traces,
            window,
            fits_values: is_xy,
            cursor: None,
            search: String::new(),
            read: Polled::default(),
        }
    }

    fn paths(&self) -> Vec<TagPath> {
        self.traces.iter().map(|trace| trace.path.clone()).collect()
    }

    /// Every sample, and first the one that holds at the start.
    fn export(&self, desk: &mut Desk<'_>) {
        let (paths, span, plant) = (self.paths(), self.window.span(), desk.plant.clone());
        desk.requests.push(Request::Export(
            "trend",
            Box::new(move |sheet| {
                let history = plant.history().map_err(|cause| cause.to_string())?;
                sheet.row(["Time", "Tag", "Value", "Quality"])?;
                for path in paths {
                    let mut write = |Sample { value, quality, time }: Sample| {
                        sheet.row([
                            export::time(time),
                            path.to_string(),
                            export::value(value.as_ref()),
                            quality.to_string(),
                        ])
                    };
                    let held = history
                        .at(path.as_str(), &[span.start])
                        .map_err(|cause| cause.to_string())?;
                    held.into_iter()
                        .filter(|sample| sample.value.is_some() && sample.time < span.start)
                        .try_for_each(&mut write)?;
                    let mut from = None;
                    loop {
                        let page = history
                            .raw(path.as_str(), span.clone(), EXPORT_PAGE, from)
                            .map_err(|cause| cause.to_string())?;
                        page.samples.into_iter().try_for_each(&mut write)?;
                        from = page.next;
                        if from.is_none() {
                            break;
                        }
                    }
                }
                Ok(())
            }),
        ));
    }

    fn buttons(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        if export_button(ui) {
            self.export(desk);
        }
        self.pen_menu(ui, desk.project);
        self.fits_values ^= tool(
            ui,
            if self.fits_values {
                icons::ARROWS_OUT_LINE_VERTICAL
            } else {
                icons::ARROWS_IN_LINE_VERTICAL
            },
            if self.fits_values { "Show the whole range" } else { "Fit the values" },
        );
        let is_live = self.window.end.is_none();
        if tool(
            ui,
            if is_live { icons::PAUSE } else { icons::PLAY },
            if is_live { "Pause" } else { "Follow the present" },
        ) {
            self.window.end = is_live.then_some(self.window.now);
        }
        for (glyph, name, share) in
            [(icons::CARET_RIGHT, "Later", -0.5), (icons::CARET_LEFT, "Earlier", 0.5)]
        {
            if tool(ui, glyph, name) {
                self.window.move_end(before(self.window.span().end, share * self.window.span_s));
            }
        }
        span_menu(ui, &mut self.window.span_s);
    }

    fn use_pointer(&mut self, ui: &Ui, response: &Response, area: Rect) {
        let share = response
            .hover_pos()
            .filter(|at| area.x_range().contains(at.x))
            .map(|at| f64::from((at.x - area.min.x) / area.width()));
        if response.drag_delta().x != 0.0 {
            self.window.move_end(before(
                self.window.span().end,
                f64::from(response.drag_delta().x / area.width()) * self.window.span_s,
            ));
        }
        let factor =
            ui.input(|input| (-input.smooth_scroll_delta.y / 300.0).exp() / input.zoom_delta());
        share
            .filter(|_| factor != 1.0)
            .into_iter()
            .for_each(|share| self.window.zoom(factor.into(), share));
        let cursor =
            share.map(|share| before(self.window.span().end, (1.0 - share) * self.window.span_s));
        if std::mem::replace(&mut self.cursor, cursor).is_some() != cursor.is_some()
            || response.dragged()
            || (share.is_some() && factor != 1.0)
        {
            ui.ctx().request_repaint();
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        self.window.now = desk.plant.now();
        let remark = match (self.cursor, self.window.end) {
            (Some(cursor), _) => format::time(cursor, "%Y-%m-%d %H:%M:%S %Z"),
            (_, Some(end)) => {
                format!("Paused, until {}", format::time(end, "%Y-%m-%d %H:%M:%S %Z"))
            }
            _ if desk.plant.reality() == mimic_engine::Reality::Replay => "Replay".to_owned(),
            _ => "Live".to_owned(),
        };
        toolbar(ui, desk.title, &remark, |ui| self.buttons(ui, desk));
        if self.traces.len() <= usize::from(self.is_xy) {
            ui.weak(if self.is_xy {
                "Add two pens with +. The first is X."
            } else {
                "Add a pen with +."
            });
            return;
        }
        let (columns, is_xy) = (
            if self.is_xy { XY_POINTS } else { (ui.available_width() as usize).clamp(16, 4096) },
            self.is_xy,
        );
        // The past changes too, when samples come late.
        let every = Duration::from_secs(if self.window.end.is_none() { 1 } else { 5 });
        let (window, paths) = (self.window.in_columns(columns), self.paths());
        self.read.poll(
            ui.ctx(),
            desk.plant,
            ((self.window.span_s, self.window.end, columns), paths.clone()),
            Some(every),
            || move |history: &dyn History| read(history, paths, window, is_xy),
        );
        self.traces.iter_mut().for_each(|trace| trace.follow(&**desk.plant));
        self.legend(ui);
        let Some(read) = self.read.shown(ui) else { return };
        let (whole, response) = ui.allocate_exact_size(
            ui.available_size().max(vec2(40.0 * UNIT, 16.0 * UNIT)),
            Sense::click_and_drag(),
        );
        response.widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Other, true, "Plot"));
        let plot = drawing::Plot { traces: &self.traces, read, fits_values: self.fits_values };
        if self.is_xy {
            return plot.xy(ui, whole, &response);
        }
        let area = plot.trend(ui, whole, &self.window.span());
        if let Some(at) = response.hover_pos().filter(|at| area.x_range().contains(at.x)) {
            ui.painter().vline(at.x, area.y_range(), (1.0, theme::palette(ui).text));
        }
        self.use_pointer(ui, &response, area);
    }
}
