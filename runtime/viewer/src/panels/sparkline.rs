//! The small trend of a faceplate: from the history, or for a tag that is not logged, since it was opened.

use std::collections::VecDeque;
use std::time::Duration;

use egui::{Align2, Sense, Ui, vec2};
use jiff::Timestamp;
use mimic_history::{Column, History};
use mimic_model::{Quality, Sample, Tag, TagPath, TagType, Value};

use super::{Desk, Polled, before};
use crate::theme::{self, UNIT};

const COLUMNS: usize = 120;
const LOGGED_SPAN_S: f64 = 3600.0;

#[derive(Default)]
pub(super) struct Sparkline {
    logged: Polled<(), Vec<Option<Column>>>,
    /// One for each second, up to `second`.
    seen: VecDeque<Option<Column>>,
    second: i64,
}

impl Sparkline {
    /// Seconds in which it was not called are a gap.
    pub(super) fn note(&mut self, sample: &Sample) {
        let now = Timestamp::now().as_second();
        let passed = (now - std::mem::replace(&mut self.second, now)).clamp(0, COLUMNS as i64);
        self.seen.extend((0..passed).map(|_| None));
        self.seen.drain(..self.seen.len().saturating_sub(COLUMNS));
        let value = sample
            .value
            .as_ref()
            .and_then(Value::as_number)
            .filter(|_| sample.quality.is_current());
        if let Some((value, slot)) = value.zip(self.seen.back_mut()) {
            let old = slot.unwrap_or(Column {
                first: value,
                last: value,
                min: value,
                max: value,
                has_gap: false,
                quality: Quality::Good,
            });
            *slot = Some(Column {
                last: value,
                min: old.min.min(value),
                max: old.max.max(value),
                quality: old.quality.max(sample.quality),
                ..old
            });
        }
    }

    /// True when the operator asks for the whole trend.
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &Desk<'_>, path: &TagPath, tag: &Tag) -> bool {
        if matches!(tag.kind, TagType::Text | TagType::Time) {
            ui.weak("This tag holds no number to draw.");
            return false;
        }
        let (columns, caption) = if tag.log {
            self.logged.poll(ui.ctx(), desk.plant, (), Some(Duration::from_secs(2)), || {
                let (path, now) = (path.clone(), desk.plant.now());
                move |history: &dyn History| {
                    history.outline(path.as_str(), before(now, LOGGED_SPAN_S)..now, COLUMNS)
                }
            });
            let Some(columns) = self.logged.shown(ui) else { return false };
            (&columns[..], "The last hour; click for more")
        } else {
            (
                &*self.seen.make_contiguous(),
                "The last two minutes, while this is open: it is not logged",
            )
        };
        let (palette, height) = (
            theme::palette(ui),
            (ui.available_height() - 6.0 * UNIT).clamp(20.0 * UNIT, 80.0 * UNIT),
        );
        let (frame, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::click());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(egui::WidgetType::Button, tag.log, "Recent trend")
        });
        ui.painter().rect_filled(frame, UNIT, palette.field);
        let (low, high) =
            columns.iter().flatten().fold((f64::MAX, f64::MIN), |(low, high), each| {
                (low.min(each.min), high.max(each.max))
            });
        let area = frame.shrink2(vec2(UNIT, 5.0 * UNIT));
        let y = |value: f64| {
            egui::lerp(
                area.max.y..=area.min.y,
                if high > low { ((value - low) / (high - low)) as f32 } else { 0.5 },
            )
        };
        let x = |at: usize| egui::lerp(area.x_range(), at as f32 / COLUMNS as f32);
        for (at, column) in
            columns.iter().enumerate().filter_map(|(at, column)| Some((at, (*column)?)))
        {
            let ink =
                if column.quality == Quality::Forced { palette.untrusted } else { palette.accent };
            let earlier =
                at.checked_sub(1).and_then(|at| columns[at]).filter(|earlier| !earlier.has_gap);
            let start = earlier.map_or(column.first, |earlier| earlier.last);
            let (top, bottom) = (y(column.max.max(start)), y(column.min.min(start)));
            // As boxes that overlap a little, so that a steady value is one unbroken line.
            let boxes = [
                (x(at)..=x(at), top..=bottom),
                (x(at)..=x(at + 1), y(column.last)..=y(column.last)),
            ];
            boxes.into_iter().for_each(|(across, down)| {
                _ = ui.painter().rect_filled(
                    egui::Rect::from_x_y_ranges(across, down).expand(0.75),
                    0.0,
                    ink,
                )
            });
        }
        for (value, corner) in [(high, Align2::LEFT_TOP), (low, Align2::LEFT_BOTTOM)]
            .into_iter()
            .take(usize::from(high >= low) + usize::from(high > low))
        {
            let words = tag.formatted_with_unit(&tag.accept(&value.into()).unwrap_or(value.into()));
            ui.painter().text(
                corner.pos_in_rect(&frame.shrink(UNIT)),
                corner,
                words,
                theme::small_font(),
                palette.muted,
            );
        }
        ui.label(egui::RichText::new(caption).small().weak());
        tag.log && response.clicked()
    }
}
