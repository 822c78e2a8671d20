//! Paints an X-Y plot: the other pens against the first, with older points fainter.

use egui::{Align2, Rangef, Rect, Response, Ui, pos2, vec2};
use mimic_model::{Quality, Sample, Value, format};

use super::Stretch;
use super::axes::{AXIS_WIDTH, Scale};
use super::drawing::Plot;
use super::pens::Trace;
use crate::theme::{self, UNIT};

fn number(sample: &Sample) -> Option<f64> {
    sample.value.as_ref().filter(|_| sample.quality.is_current()).and_then(Value::as_number)
}

impl Plot<'_> {
    pub(super) fn xy(&self, ui: &Ui, whole: Rect, response: &Response) {
        let samples = |trace: &Trace| {
            if let Some(Stretch::Samples(samples)) = trace.stretch(self.read) {
                &samples[..]
            } else {
                &[]
            }
        };
        let scale = |trace: &Trace| {
            Scale::of(trace, self.fits_values, samples(trace).iter().filter_map(number))
        };
        let Some((first, others)) = self.traces.split_first() else { return };
        let others: Vec<_> = others.iter().filter(|trace| !trace.is_hidden).collect();
        let (palette, across) = (theme::palette(ui), scale(first));
        let plot = Rect::from_min_max(
            whole.min
                + vec2(
                    (AXIS_WIDTH * others.len().max(1) as f32).min(whole.width() / 2.0),
                    5.0 * UNIT,
                ),
            whole.max - vec2(3.0 * UNIT, 5.0 * UNIT),
        );
        ui.painter().rect(
            plot,
            0.0,
            palette.field,
            (1.0, palette.border),
            egui::StrokeKind::Outside,
        );
        for (x, words) in across.ticks(plot.x_range(), 16.0 * UNIT) {
            ui.painter().vline(x, plot.y_range(), (1.0, palette.control));
            ui.painter().text(
                pos2(x, plot.max.y + UNIT),
                Align2::CENTER_TOP,
                words,
                theme::small_font(),
                first.color(ui),
            );
        }
        let (mut nearest, mut worst) = (None, Quality::Good);
        for (at, trace) in others.into_iter().enumerate() {
            let (up, mut last) = (scale(trace), None);
            up.paint(
                ui,
                plot,
                plot.min.x - AXIS_WIDTH * at as f32,
                &trace.tag.unit,
                trace.color(ui),
            );
            for (step, (x, y)) in samples(first).iter().zip(samples(trace)).enumerate() {
                let Some((along, above)) = number(x).zip(number(y)) else { continue };
                let point = pos2(
                    across.place(along, plot.x_range()),
                    up.place(above, Rangef::new(plot.max.y, plot.min.y)),
                );
                ui.painter().circle_filled(
                    point,
                    2.0,
                    trace
                        .color(ui)
                        .gamma_multiply(0.15 + 0.6 * step as f32 / samples(first).len() as f32),
                );
                (last, worst) = (Some(point), worst.max(x.quality).max(y.quality));
                let distance = response.hover_pos().map(|pointer| pointer.distance(point)).filter(
                    |distance| *distance < nearest.as_ref().map_or(3.0 * UNIT, |(least, _)| *least),
                );
                nearest = distance
                    .map(|distance| {
                        (
                            distance,
                            format!(
                                "{}, {}\n{}",
                                first.words(along),
                                trace.words(above),
                                format::time(x.time.max(y.time), "")
                            ),
                        )
                    })
                    .or(nearest);
            }
            last.into_iter().for_each(|point| {
                _ = ui.painter().circle_stroke(point, 1.5 * UNIT, (1.5, palette.text))
            });
        }
        if worst != Quality::Good {
            ui.painter().text(
                plot.right_top() - vec2(0.0, UNIT),
                Align2::RIGHT_BOTTOM,
                format!("Has {worst} values"),
                theme::small_font(),
                palette.untrusted,
            );
        }
        nearest
            .into_iter()
            .for_each(|(_, words)| drop(response.clone().on_hover_text_at_pointer(words)));
    }
}
