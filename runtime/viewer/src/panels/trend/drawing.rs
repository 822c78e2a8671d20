//! Paints a trend. A gap is never bridged.

use egui::{Align2, Color32, Painter, Pos2, Rangef, Rect, Shape, Stroke, Ui, pos2};
use mimic_history::{Column, Span};
use mimic_model::Quality;
use mimic_model::alarm::Band;

use super::Read;
use super::axes::{AXIS_WIDTH, Scale, place_time, time_axis};
use super::pens::Trace;
use crate::theme::{self, UNIT};

const LANE_HEIGHT: f32 = 6.0 * UNIT;

pub(super) struct Plot<'a> {
    pub(super) traces: &'a [Trace],
    pub(super) read: &'a Read,
    pub(super) fits_values: bool,
}

/// The unbroken lines through `columns`. `x` gives a column's left edge.
fn lines(
    columns: &[Option<Column>],
    x: impl Fn(usize) -> f32,
    y: impl Fn(f64) -> f32,
) -> Vec<Vec<Pos2>> {
    let (mut lines, mut line) = (Vec::new(), Vec::<Pos2>::new());
    for (at, column) in columns.iter().enumerate() {
        if column.is_none_or(|column| column.has_gap) {
            lines.push(std::mem::take(&mut line));
        }
        let Some(Column { first, last, min, max, has_gap, .. }) = *column else { continue };
        let extremes = if last >= first { [min, max] } else { [max, min] };
        let values = [first].into_iter().chain(extremes).chain([last]);
        for point in values.map(|value| pos2(x(at), y(value))).chain([pos2(x(at + 1), y(last))]) {
            match line[..] {
                [.., end] if end == point => {}
                [.., before, ref mut end] if before.y == end.y && end.y == point.y => *end = point,
                _ => line.push(point),
            }
        }
        if has_gap {
            lines.push(std::mem::take(&mut line));
        }
    }
    lines.into_iter().chain([line]).filter(|line| line.len() > 1).collect()
}

/// The stretches of columns for which `key` gives the same.
fn runs<K: PartialEq>(
    count: usize,
    key: impl Fn(usize) -> Option<K>,
) -> Vec<(std::ops::Range<usize>, K)> {
    let mut runs: Vec<(std::ops::Range<usize>, K)> = Vec::new();
    for (at, key) in (0..count).filter_map(|at| Some((at, key(at)?))) {
        match runs.last_mut().filter(|(run, last)| run.end == at && *last == key) {
            Some((run, _)) => run.end += 1,
            None => runs.push((at..at + 1, key)),
        }
    }
    runs
}

fn note(painter: &Painter, across: Rangef, y: f32, words: String, color: Color32) {
    let galley = painter.layout_no_wrap(words, theme::small_font(), color);
    let across = across.intersection(painter.clip_rect().x_range());
    if galley.size().x + 2.0 * UNIT < across.span() {
        painter.galley(pos2(across.min + UNIT, y - galley.size().y / 2.0), galley, color);
    }
}

impl Plot<'_> {
    /// Gives the area that the time spans.
    pub(super) fn trend(&self, ui: &Ui, whole: Rect, span: &Span) -> Rect {
        let shown: Vec<_> = self
            .traces
            .iter()
            .filter(|trace| !trace.is_hidden)
            .map(|trace| (trace, trace.columns(self.read)))
            .collect();
        let (states, analogs): (Vec<_>, Vec<_>) =
            shown.iter().partition(|(trace, _)| trace.is_state());
        // Pens of one unit share an axis, unless they state ranges of their own.
        let shares = |a: &Trace, b: &Trace| {
            (&a.tag.unit, a.pen.min, a.pen.max) == (&b.tag.unit, b.pen.min, b.pen.max)
        };
        let mut axes: Vec<(&Trace, Scale, usize)> = Vec::new();
        for (trace, columns) in &analogs {
            let scale = Scale::of(
                trace,
                self.fits_values,
                columns.iter().flatten().flat_map(|column| [column.min, column.max]),
            );
            match axes.iter_mut().find(|(first, ..)| shares(first, trace)) {
                Some((_, shared, count)) => (*shared, *count) = (shared.with(scale), *count + 1),
                None => axes.push((trace, scale, 1)),
            }
        }
        let (palette, room) =
            (theme::palette(ui), (AXIS_WIDTH * axes.len().max(1) as f32).min(whole.width() / 2.0));
        let area = Rect::from_min_max(
            whole.min + egui::vec2(room, 5.0 * UNIT),
            whole.max - egui::vec2(UNIT, 5.0 * UNIT),
        );
        let lane = if analogs.is_empty() {
            area.height() / states.len().max(1) as f32
        } else {
            LANE_HEIGHT.min(area.height() / 2.0 / states.len().max(1) as f32)
        };
        let plot = area.with_max_y(area.max.y - lane * states.len() as f32);
        ui.painter().rect(
            area,
            0.0,
            palette.field,
            (1.0, palette.border),
            egui::StrokeKind::Outside,
        );
        time_axis(ui, area, span);
        for (at, (trace, scale, count)) in
            axes.iter().enumerate().take((room / AXIS_WIDTH) as usize)
        {
            scale.paint(
                ui,
                plot,
                plot.min.x - AXIS_WIDTH * at as f32,
                &trace.tag.unit,
                if *count == 1 { trace.color(ui) } else { palette.muted },
            );
        }

        let (painter, count) = (
            ui.painter_at(area.expand2(egui::vec2(0.0, 1.0))),
            shown.iter().map(|(_, columns)| columns.len()).max().unwrap_or(0),
        );
        let [left, right] = [self.read.span.start, self.read.span.end]
            .map(|time| place_time(time, span, area.x_range()));
        let x = |at: usize| left + (right - left) * at as f32 / count as f32;
        let draw = |columns: &[Option<Column>], y: &dyn Fn(f64) -> f32, color: Color32| {
            // One segment at a time: a mitre would overshoot at a spike.
            lines(columns, x, y)
                .iter()
                .flat_map(|line| line.windows(2))
                .for_each(|ends| _ = painter.line(ends.to_vec(), Stroke::new(1.5, color)));
        };
        for (at, (trace, columns)) in analogs.iter().enumerate() {
            let Some((_, scale, _)) = axes.iter().find(|(first, ..)| shares(first, trace)) else {
                continue;
            };
            let y = |value: f64| scale.place(value, Rangef::new(plot.max.y, plot.min.y));
            limits(ui, &painter, trace, plot, (at % 6) as f32 * 30.0 * UNIT, &y);
            draw(columns, &y, trace.color(ui));
        }
        for (at, (trace, columns)) in states.iter().enumerate() {
            let (top, highest) = (
                plot.max.y + lane * at as f32,
                columns
                    .iter()
                    .flatten()
                    .fold(trace.tag.states.len().max(2) as f64 - 1.0, |highest, column| {
                        highest.max(column.max)
                    }),
            );
            painter.hline(area.x_range(), top, (1.0, palette.border));
            let y = |value: f64| {
                top + lane - UNIT - (lane - 2.0 * UNIT) * (value.max(0.0) / highest) as f32
            };
            for (run, state) in runs(columns.len(), |at| columns[at].map(|column| column.last)) {
                painter.rect_filled(
                    Rect::from_x_y_ranges(x(run.start)..=x(run.end), y(state)..=y(0.0)),
                    0.0,
                    trace.color(ui).gamma_multiply(0.15),
                );
                note(
                    &painter,
                    Rangef::new(x(run.start), x(run.end)),
                    top + lane / 2.0,
                    trace.words(state),
                    palette.text,
                );
            }
            draw(columns, &y, trace.color(ui));
        }

        // Above the plot, all that is not good is named, so that even a gap of one pixel shows.
        let strip = ui.painter_at(area.with_min_y(whole.min.y).with_max_y(area.min.y));
        let inner = |columns: &[Option<Column>]| {
            columns.iter().position(Option::is_some).unwrap_or(0) + 1
                ..columns.iter().rposition(Option::is_some).unwrap_or(0)
        };
        let known: Vec<_> = shown.iter().map(|(_, columns)| (inner(columns), columns)).collect();
        let trouble = |at: usize| {
            let of_pen = |(inner, columns): &(
                std::ops::Range<usize>,
                &std::borrow::Cow<'_, [Option<Column>]>,
            )| match columns.get(at).copied().flatten() {
                column if inner.contains(&at) && column.is_none_or(|column| column.has_gap) => {
                    Quality::Bad
                }
                column => column.map_or(Quality::Good, |column| column.quality),
            };
            known.iter().map(of_pen).max().filter(|quality| *quality != Quality::Good)
        };
        for (run, quality) in runs(count, trouble) {
            let (across, is_gap) = (
                Rangef::new(x(run.start), x(run.end).max(x(run.start) + 2.0)),
                quality == Quality::Bad,
            );
            let ends = [across.min.max(area.min.x), across.max.min(area.max.x)]
                .map(|x| pos2(x, area.min.y - 3.0));
            strip.extend(Shape::dashed_line(
                &ends,
                (if is_gap { 4.0 } else { 2.0 }, palette.untrusted),
                if is_gap { 1e4 } else { 6.0 },
                4.0,
            ));
            note(
                &strip,
                across,
                area.min.y - 3.0 * UNIT,
                if is_gap { "Gap".to_owned() } else { crate::sentence(quality.word()) },
                palette.untrusted,
            );
        }
        area
    }
}

/// Each pen has its own `indent`, so that their words keep apart.
fn limits(
    ui: &Ui,
    painter: &Painter,
    trace: &Trace,
    plot: Rect,
    indent: f32,
    y: &dyn Fn(f64) -> f32,
) {
    for (alarm, limit) in trace
        .tag
        .alarms
        .iter()
        .filter(|alarm| alarm.when.is_level())
        .filter_map(|alarm| Some((alarm, alarm.limit?)))
    {
        if plot.y_range().contains(y(limit)) {
            let color = theme::band_colors(Band::of(alarm.severity())).0.gamma_multiply(0.7);
            painter.extend(Shape::dashed_line(
                &[pos2(plot.min.x, y(limit)), pos2(plot.max.x, y(limit))],
                (1.0, color),
                4.0,
                4.0,
            ));
            if plot.height() > 40.0 * UNIT {
                let words = format!("{} {}", crate::sentence(alarm.label()), trace.words(limit));
                painter.text(
                    pos2(plot.min.x + UNIT + indent, y(limit)),
                    Align2::LEFT_BOTTOM,
                    words,
                    theme::small_font(),
                    trace.color(ui),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_reaches_each_spike_and_stops_at_each_gap() {
        let level = Column {
            first: 1.0,
            last: 1.0,
            min: 1.0,
            max: 1.0,
            has_gap: false,
            quality: Quality::Good,
        };
        let columns = [
            Some(level),
            Some(Column { max: 9.0, ..level }),
            None,
            Some(level),
            Some(Column { has_gap: true, ..level }),
            Some(level),
            Some(level),
        ];
        let drawn: Vec<Vec<_>> = lines(&columns, |at| at as f32, |value| value as f32)
            .iter()
            .map(|line| line.iter().map(|at| (at.x, at.y)).collect())
            .collect();
        let spiked = vec![(0.0, 1.0), (1.0, 1.0), (1.0, 9.0), (1.0, 1.0), (2.0, 1.0)];
        assert_eq!(
            drawn,
            [
                spiked,
                vec![(3.0, 1.0), (4.0, 1.0)],
                vec![(4.0, 1.0), (5.0, 1.0)],
                vec![(5.0, 1.0), (7.0, 1.0)]
            ]
        );
    }
}
