//! Small things that several panels and dialogs show alike.

use egui::{Align, Align2, Response, RichText, Sense, Ui, WidgetInfo, WidgetType, vec2};
use jiff::Timestamp;
use mimic_model::{Project, Quality, Sample, TagPath, format};

use super::cell;
use crate::theme::{self, UNIT};

/// A value, never without a quality that is less than good.
pub(crate) fn reading(
    ui: &Ui,
    project: &Project,
    path: &TagPath,
    sample: Option<Sample>,
) -> RichText {
    let Sample { value, quality, .. } = sample.unwrap_or(Sample::UNKNOWN);
    let words = project
        .tag(path)
        .zip(value)
        .map_or(format::NO_VALUE.to_owned(), |(tag, value)| tag.in_words(&value));
    match quality {
        Quality::Good => RichText::new(words),
        _ => RichText::new(format!("{words}  ({quality})")).color(theme::palette(ui).untrusted),
    }
}

/// Names at the left, and what they are at the right.
pub(crate) fn facts<'a>(ui: &mut Ui, rows: impl IntoIterator<Item = (&'a str, RichText)>) {
    for (name, text) in rows {
        ui.with_layout(egui::Layout::left_to_right(Align::Min), |ui| {
            let (area, _) = ui.allocate_exact_size(vec2(17.0 * UNIT, 4.0 * UNIT), Sense::hover());
            cell(
                ui,
                area.translate(vec2(-UNIT, 0.0))
                    .expand2(vec2(0.0, 0.5))
                    .with_max_x(area.max.x + UNIT),
                name,
                Align::Min,
                theme::palette(ui).muted,
            );
            ui.add(egui::Label::new(text).wrap());
        });
    }
}

/// How long ago, in its largest unit.
pub(super) fn ago(time: Timestamp, now: Timestamp) -> String {
    let seconds = now.duration_since(time).as_secs().max(0);
    let unit = [(86_400, "days"), (3600, "h"), (60, "min")]
        .into_iter()
        .find(|(size, _)| seconds >= 2 * size);
    unit.map_or(format!("{seconds} s"), |(size, unit)| format!("{} {unit}", seconds / size))
}

pub(crate) fn list_line(
    ui: &mut Ui,
    glyph: &str,
    text: &str,
    detail: &str,
    is_chosen: bool,
) -> Response {
    let (area, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), theme::CONTROL_HEIGHT), Sense::CLICK);
    response
        .widget_info(|| WidgetInfo::selected(WidgetType::SelectableLabel, true, is_chosen, text));
    let palette = theme::palette(ui);
    if is_chosen || response.hovered() {
        ui.painter().rect_filled(
            area,
            UNIT,
            if is_chosen { ui.visuals().selection.bg_fill } else { palette.control },
        );
    }
    ui.painter().text(
        area.left_center() + vec2(UNIT, 0.0),
        Align2::LEFT_CENTER,
        glyph,
        theme::icon_font(),
        palette.muted,
    );
    let taken = cell(ui, area.with_min_x(area.center().x), detail, Align::Max, palette.muted);
    cell(
        ui,
        area.with_min_x(area.min.x + 6.0 * UNIT).with_max_x(area.max.x - taken),
        text,
        Align::Min,
        palette.text,
    );
    response
}

pub(super) fn search_field(ui: &mut Ui, text: &mut String) {
    let field = egui::TextEdit::singleline(text)
        .hint_text("Filter")
        .desired_width(50.0 * UNIT)
        .margin(egui::Margin::same(UNIT as i8));
    theme::named(ui.add(field), "Filter");
}
