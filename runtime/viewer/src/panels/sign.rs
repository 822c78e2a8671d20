//! The sign of a severity: a shape, a colour and a figure, so that none stands alone.

use std::time::Duration;

use egui::{Align2, Pos2, Shape, Ui, Vec2, vec2};
use mimic_model::alarm::Band;

use crate::theme::{self, UNIT};

const FLASH_SECONDS: f64 = 0.5;

/// It is hollow unless `is_active`. A flash never hides it.
pub(super) fn paint(ui: &Ui, centre: Pos2, band: Band, is_active: bool, flashes: bool) {
    let (color, ink) = theme::band_colors(band);
    let (phase, radius) = (ui.input(|input| input.time) / FLASH_SECONDS, 2.25 * UNIT);
    if flashes {
        ui.ctx()
            .request_repaint_after(Duration::from_secs_f64((1.05 - phase.fract()) * FLASH_SECONDS));
    }
    let is_dim = flashes && phase as u64 % 2 == 1;
    let corners = match band {
        Band::Critical => [vec2(-1.0, -1.0), vec2(1.0, -1.0), vec2(1.0, 1.0), vec2(-1.0, 1.0)]
            .map(|corner| corner * 0.85)
            .into(),
        Band::High => vec![vec2(0.0, -1.15), vec2(1.1, 0.85), vec2(-1.1, 0.85)],
        Band::Medium => vec![vec2(0.0, -1.1), vec2(1.1, 0.0), vec2(0.0, 1.1), vec2(-1.1, 0.0)],
        Band::Low => (0..24u8)
            .map(|step| Vec2::angled(f32::from(step) * std::f32::consts::TAU / 24.0) * 0.95)
            .collect(),
    };
    let color = if is_dim { color.gamma_multiply(0.35) } else { color };
    let (fill, ink) = if is_active && !is_dim {
        (color, ink)
    } else {
        (egui::Color32::TRANSPARENT, theme::palette(ui).text)
    };
    ui.painter().add(Shape::convex_polygon(
        corners.into_iter().map(|corner| centre + corner * radius).collect(),
        fill,
        (1.5, color),
    ));
    let lower = vec2(0.0, if band == Band::High { 1.5 } else { 0.0 });
    ui.painter().text(
        centre + lower,
        Align2::CENTER_CENTER,
        band.priority(),
        egui::FontId::proportional(11.0),
        ink,
    );
}

pub(super) fn add(ui: &mut Ui, band: Band, is_active: bool, flashes: bool) -> egui::Response {
    let (area, response) = ui.allocate_exact_size(Vec2::splat(5.0 * UNIT), egui::Sense::hover());
    paint(ui, area.center(), band, is_active, flashes);
    response
}
