//! Scales of values, and of time.

use egui::{Align2, Color32, Rangef, Rect, Ui, pos2};
use jiff::Timestamp;
use mimic_history::Span;
use mimic_model::calc::Period;
use mimic_model::{Value, format};

use super::pens::Trace;
use crate::theme::{self, UNIT};

pub(super) const AXIS_WIDTH: f32 = 12.0 * UNIT;
const LABEL_ROOM: f32 = 22.0 * UNIT;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    /// The range that the pen or its tag states, widened to hold every value.
    pub(super) fn of(trace: &Trace, fits_values: bool, values: impl Iterator<Item = f64>) -> Self {
        let stated = [trace.pen.min.or(trace.tag.min), trace.pen.max.or(trace.tag.max)]
            .map(|end| end.filter(|end| end.is_finite()));
        let seen = values
            .filter(|value| value.is_finite())
            .map(|value| Self { low: value, high: value })
            .reduce(Self::with);
        let Some(Self { low, high }) = seen else {
            return Self { low: stated[0].unwrap_or(0.0), high: stated[1].unwrap_or(100.0) }
                .opened();
        };
        let [least, most] = stated.map(|end| end.filter(|_| !fits_values));
        let margin = (high / 20.0 - low / 20.0).max(high.abs() * 1e-3);
        Self {
            low: least.filter(|least| *least <= low).unwrap_or(low - margin),
            high: most.filter(|most| *most >= high).unwrap_or(high + margin),
        }
        .opened()
    }

    fn opened(self) -> Self {
        if self.high > self.low { self } else { Self { low: self.low - 1.0, high: self.low + 1.0 } }
    }

    pub(super) fn with(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// `ends` are where its low and its high lie.
    pub(super) fn place(self, value: f64, ends: Rangef) -> f32 {
        ends.min + (ends.max - ends.min) * ((value - self.low) / (self.high - self.low)) as f32
    }

    /// Round values at least `room` apart, each with its place and its words.
    pub(super) fn ticks(self, ends: Rangef, room: f32) -> Vec<(f32, String)> {
        let least = (self.high - self.low) * f64::from(room / (ends.max - ends.min).abs().max(1.0));
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|digit| digit * 10f64.powf(least.log10().floor()))
            .into_iter()
            .find(|step| *step >= least)
            .unwrap_or(least);
        let values = (0..100)
            .map(|count| ((self.low / step).ceil() + f64::from(count)) * step)
            .take_while(|value| *value <= self.high + step * 1e-9);
        values
            .map(|value| (self.place(value, ends), format::value(&Value::Float(value), "")))
            .collect()
    }

    /// Its figures end at `right`. The first axis also rules the plot.
    pub(super) fn paint(self, ui: &Ui, plot: Rect, right: f32, unit: &str, color: Color32) {
        for (y, words) in self.ticks(Rangef::new(plot.max.y, plot.min.y), 7.0 * UNIT) {
            ui.painter().text(
                pos2(right - UNIT, y),
                Align2::RIGHT_CENTER,
                words,
                theme::small_font(),
                color,
            );
            if right == plot.min.x {
                ui.painter().hline(plot.x_range(), y, (1.0, theme::palette(ui).control));
            }
        }
        ui.painter().text(
            pos2(right - UNIT, plot.min.y - 1.5 * UNIT),
            Align2::RIGHT_BOTTOM,
            unit,
            theme::small_font(),
            color,
        );
    }
}

pub(super) fn place_time(time: Timestamp, span: &Span, across: Rangef) -> f32 {
    across.min
        + across.span()
            * (time.duration_since(span.start).as_secs_f64()
                / span.end.duration_since(span.start).as_secs_f64()) as f32
}

/// Round local times, at least `least` seconds apart, each with its words.
fn time_ticks(span: &Span, least: f64, zone: &jiff::tz::TimeZone) -> Vec<(Timestamp, String)> {
    let steps = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200]
        .map(|seconds| (Period::Seconds(seconds), seconds as f64));
    let (period, length) = steps
        .into_iter()
        .chain([(Period::Day, 86_400.0), (Period::Week, 604_800.0)])
        .find(|(_, length)| *length >= least)
        .unwrap_or((Period::Month, 2_592_000.0));
    let months = [1, 2, 3, 6, 12, 24, 60]
        .into_iter()
        .find(|months| f64::from(*months) * length >= least)
        .unwrap_or(120);
    let next = |time: &Timestamp| {
        period
            .around(*time, zone)
            .map(|around| around.end)
            .filter(|end| end > time)
            .or(time.checked_add(jiff::SignedDuration::from_hours(1)).ok())
    };
    let label = |time: Timestamp| {
        let local = zone.to_datetime(time);
        let form = match period {
            Period::Month
                if (i32::from(local.year()) * 12 + i32::from(local.month()) - 1) % months != 0 =>
            {
                return None;
            }
            Period::Month => "%b %Y",
            _ if local.time() == jiff::civil::Time::midnight() => "%-d %b",
            _ if length < 60.0 => "%H:%M:%S",
            _ => "%H:%M",
        };
        Some((time, local.strftime(form).to_string()))
    };
    std::iter::successors(next(&span.start), next)
        .take_while(|time| *time <= span.end)
        .take(500)
        .filter_map(label)
        .collect()
}

/// Rules `plot`, and writes under it.
pub(crate) fn time_axis(ui: &Ui, plot: Rect, span: &Span) {
    let (palette, least) = (
        theme::palette(ui),
        span.end.duration_since(span.start).as_secs_f64()
            * f64::from(LABEL_ROOM / plot.width().max(1.0)),
    );
    for (time, words) in time_ticks(span, least, &format::zone()) {
        let x = place_time(time, span, plot.x_range());
        ui.painter().vline(x, plot.y_range(), (1.0, palette.control));
        if x < plot.max.x - 5.0 * UNIT {
            ui.painter().text(
                pos2(x, plot.max.y + UNIT),
                Align2::CENTER_TOP,
                words,
                theme::small_font(),
                palette.muted,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_repeated_hour_of_autumn_has_its_own_place() {
        let span = "2026-10-24T21:30Z".parse().unwrap().."2026-10-25T02:30Z".parse().unwrap();
        let ticks = time_ticks(&span, 3000.0, &jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
        assert_eq!(
            ticks.iter().map(|(_, words)| words).collect::<Vec<_>>(),
            ["25 Oct", "01:00", "02:00", "02:00", "03:00"]
        );
        assert_eq!(
            ticks
                .iter()
                .map(|(time, _)| place_time(*time, &span, Rangef::new(0.0, 10.0)).round())
                .collect::<Vec<_>>(),
            [1.0, 3.0, 5.0, 7.0, 9.0]
        );
    }
}
