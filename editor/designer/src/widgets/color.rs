//! A colour field, with its picker and the project's palette.

use egui::ecolor::HsvaGamma;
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

/// A field of colours with a ring at `chosen`, which counts from its lower left. Gives the new place.
fn spectrum(
    ui: &mut Ui,
    name: &str,
    size: egui::Vec2,
    mut chosen: [f32; 2],
    color_at: impl Fn(f32, f32) -> Color32,
) -> [f32; 2] {
    const STEPS: u32 = 24;
    let (area, response) = ui.allocate_exact_size(size, Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(WidgetType::Slider, true, name));
    let (place, is_strip) =
        (|[x, y]: [f32; 2]| area.lerp_inside(vec2(x, 1.0 - y)), size.y < ROW_HEIGHT);
    if let Some(at) = response.interact_pointer_pos() {
        let part = (area.clamp(at) - area.min) / size;
        chosen = [part.x, if is_strip { chosen[1] } else { 1.0 - part.y }];
    }
    let mut mesh = egui::Mesh::default();
    for (row, column) in (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| (row, column))) {
        let [x, y] = [column, row].map(|step| step as f32 / STEPS as f32);
        mesh.colored_vertex(place([x, y]), color_at(x, y));
        if row < STEPS && column < STEPS {
            let (own, above) = (row * (STEPS + 1) + column, (row + 1) * (STEPS + 1) + column);
            mesh.indices.extend([own, own + 1, above, own + 1, above, above + 1]);
        }
    }
    let (painter, palette) = (ui.painter(), theme::palette(ui));
    painter.add(mesh);
    painter.rect_stroke(area, 0.0, (1.0, palette.border), StrokeKind::Outside);
    painter.circle_stroke(place(chosen), 6.0, (4.0, palette.text));
    painter.circle_stroke(place(chosen), 7.0, (2.0, palette.panel));
    response.on_hover_text(name);
    chosen
}

fn picker(ui: &mut Ui, color: &mut Color, palette: &mut Vec<Color>) {
    let width = 9.0 * (ROW_HEIGHT + UNIT);
    theme::compact(ui.style_mut());
    ui.set_width(width);
    // Hue and saturation are remembered, since black and grey do not hold them.
    let of = |color: Color| {
        let color = if color.is_none() { Color::WHITE } else { color };
        let opaque = Color32::from_rgb(color.0[0], color.0[1], color.0[2]);
        HsvaGamma { a: f32::from(color.0[3]) / 255.0, ..opaque.into() }
    };
    let remembered = ui
        .data(|data| data.get_temp::<(Color, HsvaGamma)>(ui.id()))
        .filter(|(shown, _)| shown == color);
    let before = remembered.map_or(of(*color), |(_, mixed)| mixed);
    let mut mixed = before;
    let (square, strip) = (vec2(width, 36.0 * UNIT), vec2(width, 4.0 * UNIT));
    let opaque = HsvaGamma { a: 1.0, ..before };
    [mixed.s, mixed.v] = spectrum(ui, "Shade", square, [before.s, before.v], |s, v| {
        HsvaGamma { s, v, ..opaque }.into()
    });
    [mixed.h, _] = spectrum(ui, "Hue", strip, [before.h, 0.5], |h, _| {
        HsvaGamma { h, s: 1.0, v: 1.0, a: 1.0 }.into()
    });
    [mixed.a, _] = spectrum(ui, "Opacity", strip, [before.a, 0.5], |a, _| {
        Color32::from(opaque).gamma_multiply(a)
    });
    if mixed != before {
        let [red, green, blue, _] = Color32::from(HsvaGamma { a: 1.0, ..mixed }).to_array();
        *color = Color([red, green, blue, (mixed.a * 255.0).round() as u8]);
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
