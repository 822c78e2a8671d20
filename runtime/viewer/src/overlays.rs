//! What a station draws over a display: the zoom box, the navigator, highlights and the signs of blocks.

use egui::{Align2, Color32, Pos2, Rect, Response, Sense, StrokeKind, Ui, vec2};
use egui_phosphor::regular as icons;
use kurbo::Point;
use mimic_model::TagPath;
use mimic_scene::Camera;

use crate::showing::Showing;
use crate::theme::overlay::{BLOCK, GRIP, SELECTION};
use crate::theme::{self, UNIT};
use crate::{CpuSurface, Station, Surface};

const NAVIGATOR_SIDE: f32 = 56.0 * UNIT;

#[derive(Default)]
pub(crate) struct Overlays {
    /// The next drag draws a zoom box, as one with Shift does.
    pub(crate) awaits_box: bool,
    box_start: Option<Pos2>,
    /// A second scene, since a still picture would be a frozen value.
    navigator: Option<(Showing, CpuSurface)>,
}

/// Between a scene's pixels and the window's points.
#[derive(Clone, Copy)]
pub(crate) struct Lens {
    pub(crate) area: Rect,
    pub(crate) density: f32,
}

impl Lens {
    pub(crate) fn to_pixel(self, at: Pos2) -> Point {
        let offset = (at - self.area.min) * self.density;
        Point::new(offset.x.into(), offset.y.into())
    }

    pub(crate) fn on_screen(self, pixels: kurbo::Rect) -> Rect {
        let corner = |x: f64, y: f64| self.area.min + vec2(x as f32, y as f32) / self.density;
        Rect::from_min_max(corner(pixels.x0, pixels.y0), corner(pixels.x1, pixels.y1))
    }

    pub(crate) fn paint(self, ui: &Ui, surface: &mut dyn Surface, scene: &mut mimic_scene::Scene) {
        let (damage, whole) =
            (scene.take_damage(), Rect::from_min_max(Pos2::ZERO, egui::pos2(1.0, 1.0)));
        if let Some(texture) = surface.paint(ui.ctx(), scene, &damage) {
            ui.painter().image(texture, self.area, whole, Color32::WHITE);
        }
    }
}

impl Station {
    /// True while it has the drag.
    pub(crate) fn drag_zoom_box(&mut self, response: &Response, lens: Lens) -> bool {
        let (is_shifted, origin) =
            response.ctx.input(|input| (input.modifiers.shift, input.pointer.press_origin()));
        let overlays = &mut self.pane_mut().overlays;
        if response.drag_started() && (is_shifted || overlays.awaits_box) {
            overlays.box_start = origin;
        }
        let Some(start) = overlays.box_start else { return false };
        if !response.dragged() {
            (overlays.box_start, overlays.awaits_box) = (None, false);
            let end = response.interact_pointer_pos().unwrap_or(start);
            let pixels = kurbo::Rect::from_points(lens.to_pixel(start), lens.to_pixel(end));
            if pixels.size().min_side() >= 8.0 {
                self.move_camera(|camera, limits| {
                    let shown =
                        camera.showing(camera.transform().inverse().transform_rect_bbox(pixels));
                    shown.zoomed(1.0, camera.area().center(), limits)
                });
            }
        }
        true
    }

    pub(crate) fn overlays(&mut self, ui: &Ui, lens: Lens) {
        let (painter, highlights) = (ui.painter_at(lens.area), self.highlights);
        let framed = |area: Rect| {
            painter.rect(
                area,
                2.0,
                SELECTION.gamma_multiply(0.15),
                (1.5, SELECTION),
                StrokeKind::Outside,
            )
        };
        let (overlays, pointer) = (&self.pane().overlays, ui.ctx().pointer_latest_pos());
        overlays.box_start.zip(pointer).map(|(start, end)| framed(Rect::from_two_pos(start, end)));
        if overlays.awaits_box && ui.rect_contains_pointer(lens.area) {
            ui.ctx().set_cursor_icon(egui::CursorIcon::ZoomIn);
        }
        let project = self.project.clone();
        let Ok(scene) = self.scene() else { return };
        if highlights {
            // Equipment that can be commanded opens its faceplate.
            let is_commanded = |path: &TagPath| {
                project
                    .tags
                    .get(path)
                    .is_some_and(|tag| tag.is_writable() && !tag.device.is_empty())
            };
            let mut areas = scene.clickable_areas();
            let equipment = scene.areas_showing(is_commanded).into_iter().map(|(area, _)| area);
            let more: Vec<_> = equipment.filter(|area| !areas.contains(area)).collect();
            areas.extend(more);
            areas.into_iter().for_each(|pixels| _ = framed(lens.on_screen(pixels)));
        }
        for (at, (sign, path)) in self.block_signs(lens).into_iter().enumerate() {
            painter.rect(sign, UNIT, BLOCK, (1.0, GRIP), StrokeKind::Outside);
            painter.text(
                sign.center(),
                Align2::CENTER_CENTER,
                icons::LOCK_KEY,
                theme::icon_font(),
                GRIP,
            );
            let response = ui.interact(sign, ui.id().with(("block", at)), Sense::hover());
            response.widget_info(|| {
                egui::WidgetInfo::labeled(egui::WidgetType::Other, true, format!("Blocked: {path}"))
            });
        }
        self.navigator(ui, lens);
    }

    pub(crate) fn block_signs(&self, lens: Lens) -> Vec<(Rect, TagPath)> {
        let blocks = &self.plant.operations().blocks;
        let Some(showing) = self.pane().showing.as_ref().filter(|_| !blocks.is_empty()) else {
            return Vec::new();
        };
        // A blocked command shows on the equipment that it moves.
        let moved: Vec<_> =
            blocks.keys().filter_map(|path| self.project.feedback_of(path).ok()?).collect();
        let sign = |(pixels, path): (_, &TagPath)| {
            let centre = lens.on_screen(pixels).left_center() - vec2(1.5 * UNIT, 0.0);
            (Rect::from_center_size(centre, vec2(5.0 * UNIT, 5.0 * UNIT)), path.clone())
        };
        let is_blocked = |path: &_| blocks.contains_key(path) || moved.contains(path);
        showing.scene.areas_showing(is_blocked).into_iter().map(sign).collect()
    }

    /// While part of the page is out of sight.
    fn navigator(&mut self, ui: &Ui, canvas: Lens) {
        let Some(Showing { scene, location, follows_view, .. }) = &self.pane().showing else {
            return;
        };
        let (page, seen, is_wanted) = (scene.page(), scene.camera().in_view(), !follows_view);
        if !is_wanted
            || scene.camera().zoom_percent() <= 101.0
            || canvas.area.size().min_elem() < 2.0 * NAVIGATOR_SIDE
        {
            return self.pane_mut().overlays.navigator = None;
        }
        if self.pane().overlays.navigator.is_none() {
            let made = self.prepare(location.clone()).ok();
            self.pane_mut().overlays.navigator =
                made.map(|showing| (showing, CpuSurface::default()));
        }
        let Some((small, surface)) = &mut self.panes[self.at].overlays.navigator else { return };
        let size =
            vec2(page.width as f32, page.height as f32) * (NAVIGATOR_SIDE / page.max_side() as f32);
        let area = Align2::LEFT_BOTTOM
            .align_size_within_rect(size.round(), canvas.area.shrink(4.0 * UNIT));
        let (lens, pixels) = (
            Lens { area, ..canvas },
            [size.x, size.y].map(|side| (side * canvas.density).round() as u32),
        );
        let mut camera = Camera::fitting(page, pixels);
        // Marks shrink with it.
        camera.density = 0.4;
        small.scene.set_camera(camera);
        small.update(&*self.plant);
        ui.painter().add(theme::card(ui.style(), 1).paint(area));
        lens.paint(ui, surface, &mut small.scene);
        let frame = lens.on_screen(camera.transform().transform_rect_bbox(seen));
        ui.painter_at(area).rect(
            frame,
            0.0,
            SELECTION.gamma_multiply(0.15),
            (1.5, SELECTION),
            StrokeKind::Inside,
        );
        let response = ui.interact(area, ui.id().with("navigator"), Sense::CLICK | Sense::DRAG);
        response
            .widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Other, true, "Navigator"));
        if let Some(at) = response.interact_pointer_pos() {
            let centre = camera.transform().inverse() * lens.to_pixel(at);
            self.move_camera(|camera, _| {
                camera.panned(camera.area().center() - camera.transform() * centre)
            });
            ui.ctx().request_repaint();
        }
    }
}
