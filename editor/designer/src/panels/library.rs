//! The symbols, as thumbnails to drag from.

use egui::{Align, Color32, Rect, Sense, StrokeKind, Ui, WidgetInfo, WidgetType, pos2, vec2};
use mimic_model::{Project, library};
use mimic_viewer::theme::{self, ROW_HEIGHT, UNIT, overlay};

use super::Thumbnails;
use crate::names::{matches, title};
use crate::shell::Request;
use crate::widgets::{self, Dragged};

const TILE: f32 = 22.0 * UNIT;

pub(crate) fn symbols(
    ui: &mut Ui,
    project: &Project,
    filter: &mut String,
    thumbnails: &mut Thumbnails,
    requests: &mut Vec<Request>,
) {
    let filter = widgets::search(ui, "Find a symbol", filter);
    let own = project
        .displays
        .iter()
        .filter(|(_, display)| display.is_symbol)
        .map(|(name, _)| name.as_str());
    let mut built_in: Vec<&str> =
        library::names().filter(|name| !project.displays.contains_key(*name)).collect();
    built_in.sort_by_key(|name| !name.starts_with("process"));
    let describe = |name: &str| {
        format!(
            "{name}\n{}",
            project.display(name).map(|symbol| symbol.description.clone()).unwrap_or_default()
        )
    };
    let shown: Vec<&str> = own
        .chain(built_in)
        .filter(|name| filter.is_empty() || matches(&describe(name), &filter))
        .collect();
    if shown.is_empty() {
        widgets::advice(
            ui,
            "No symbol matches. Draw your own, select it, and choose Object > Make a symbol.",
        );
    }
    let columns = ((ui.available_width() / (TILE + UNIT)) as usize).max(1);
    let width = (ui.available_width() - UNIT * (columns + 1) as f32) / columns as f32;
    egui::ScrollArea::vertical().auto_shrink(false).show_rows(
        ui,
        TILE,
        shown.len().div_ceil(columns),
        |ui, rows| {
            for names in shown.chunks(columns).skip(rows.start).take(rows.len()) {
                ui.horizontal(|ui| {
                    for &name in names {
                        let response = tile(ui, name, width, thumbnails.get(project, name))
                            .on_hover_ui(|ui| drop(ui.label(describe(name).trim_end())));
                        response.dnd_set_drag_payload(Dragged::Symbol(name.to_owned()));
                        requests.extend(
                            response.double_clicked().then(|| Request::Place(name.to_owned())),
                        );
                    }
                });
            }
        },
    );
}

fn tile(
    ui: &mut Ui,
    name: &str,
    width: f32,
    thumbnail: Option<egui::TextureHandle>,
) -> egui::Response {
    let (area, response) = ui.allocate_exact_size(vec2(width, TILE), Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(WidgetType::Button, true, name));
    let (picture, caption) = area.split_top_bottom_at_y(area.max.y - ROW_HEIGHT);
    let palette = theme::palette(ui);
    ui.painter().rect(
        picture,
        UNIT,
        overlay::GROUND,
        (if response.hovered() { 2.0 } else { 0.0 }, overlay::SELECTION),
        StrokeKind::Inside,
    );
    if let Some(thumbnail) = thumbnail {
        let size = thumbnail.size_vec2()
            * (picture.shrink(1.5 * UNIT).size() / thumbnail.size_vec2()).min_elem();
        ui.painter().image(
            thumbnail.id(),
            Rect::from_center_size(picture.center(), size),
            Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
            Color32::WHITE,
        );
    }
    widgets::cell(
        ui,
        caption,
        &title(name.rsplit('/').next().unwrap_or(name)),
        Align::Center,
        palette.muted,
    );
    response
}
