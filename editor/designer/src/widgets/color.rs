//! A colour field, with its picker and the project's palette.

use egui::color_picker::{self, Alpha};
use egui::{
    Color32, Popup, PopupCloseBehavior, Response, Sense, StrokeKind, Ui, WidgetInfo, WidgetType,
    vec2,
};
use egui_phosphor::regular as icons;
use mimic_model::Color;
use mimic_viewer::theme::{self, ROW_HEIGHT, UNIT};

use super::{advice, parsed, small};

/// The quiet colours of a display, then the four for what is abnormal.
const STANDARD: [u32; 16] = [
    0xFFFFFF, 0xF2F3F5, 0xD9DCDF, 0xB8BDC3, 0x8A9199, 0x6B727A, 0x4A5058, 0x23282E, 0xBCD3E6,
    0x9DB7CE, 0x5B80A5, 0x12406B, 0xD71920, 0xF28C0F, 0xF7D417, 0x8A4FC2,
];

pub(crate) fn on_screen(Color([red, green, blue, alpha]): Color) -> Color32 {
    Color32::from_rgba_unmultiplied(red, green, blue, alpha)
}

fn swatch(ui: &mut Ui, color: Color, name: &str) -> Response {
    let (area, response) = ui.allocate_exact_size(vec2(ROW_HEIGHT, ROW_HEIGHT), Sense::click());
    let (palette, area) = (theme::palette(ui), area.shrink(1.0));
    ui.painter().rect(
        area,
        UNIT,
        on_screen(color),
        (1.0, if response.hovered() { palette.accent } else { palette.border }),
        StrokeKind::Inside,
    );
    if color.is_none() {
        ui.painter().line_segment(
            [area.shrink(UNIT).left_bottom(), area.shrink(UNIT).right_top()],
            (1.5, palette.danger),
        );
    }
    response.widget_info(|| WidgetInfo::labeled(WidgetType::ColorButton, true, name));
    response.on_hover_text(name)
}

/// It may add to `palette`, and take from it.
pub(crate) fn field(ui: &mut Ui, name: &str, color: &mut Color, palette: &mut Vec<Color>) -> bool {
    let before = *color;
    ui.horizontal_top(|ui| {
        let button = swatch(ui, *color, &format!("Pick {}", name.to_lowercase()));
        Popup::from_toggle_button_response(&button)
            .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
            .show(|ui| picker(ui, color, palette));
        *color = ui
            .vertical(|ui| parsed(ui, name, &color.to_string(), "", str::parse))
            .inner
            .unwrap_or(*color);
    });
    *color != before
}

fn picker(ui: &mut Ui, color: &mut Color, palette: &mut Vec<Color>) {
    let width = 9.0 * (ROW_HEIGHT + UNIT);
    theme::compact(ui.style_mut());
    ui.set_width(width);
    ui.spacing_mut().slider_width = width;
    // Hue and saturation are remembered, since black and grey do not hold them.
    let of = |color: Color| {
        egui::ecolor::Hsva::from_srgba_unmultiplied(if color.is_none() {
            [255; 4]
        } else {
            color.0
        })
    };
    let remembered = ui
        .data(|data| data.get_temp::<(Color, egui::ecolor::Hsva)>(ui.id()))
        .filter(|(shown, _)| shown == color);
    let mut mixed = remembered.map_or(of(*color), |(_, mixed)| mixed);
    if color_picker::color_picker_hsva_2d(ui, &mut mixed, Alpha::OnlyBlend) {
        *color = Color(mixed.to_srgba_unmultiplied());
        ui.data_mut(|data| data.insert_temp(ui.id(), (*color, mixed)));
    }
    let mut offer = |ui: &mut Ui, offered: Color| {
        let response = swatch(ui, offered, &offered.to_string());
        *color = if response.clicked() { offered } else { *color };
        response.secondary_clicked()
    };
    ui.horizontal_wrapped(|ui| {
        [Color::NONE]
            .into_iter()
            .chain(STANDARD.map(Color::hex))
            .for_each(|each| _ = offer(ui, each))
    });
    advice(ui, "Project palette; a right click removes one");
    let is_added = ui.horizontal_wrapped(|ui| {
        palette.retain(|each| !offer(ui, *each));
        small(ui, icons::PLUS, "Add to the palette")
    });
    palette.extend((is_added.inner && !palette.contains(color)).then_some(*color));
}
