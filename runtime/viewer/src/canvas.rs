//! The display itself: its picture, pan and zoom, tooltips and clicks.

use std::time::{Duration, Instant};

use egui::{Color32, CursorIcon, PointerButton, Rect, Response, RichText, Sense, Ui, pos2};
use kurbo::Point;
use mimic_model::display::{Button, Effect, Trigger};
use mimic_scene::{Camera, NodeId, Offer};

use crate::triggers::needs_holding;
use crate::{Station, theme};

pub(crate) const BUTTONS: [(PointerButton, Button); 3] = [
    (PointerButton::Primary, Button::Left),
    (PointerButton::Middle, Button::Middle),
    (PointerButton::Secondary, Button::Right),
];

const DOUBLE_CLICK: Duration = Duration::from_millis(600);

pub(crate) struct Click {
    node: NodeId,
    at: Instant,
    frame: u64,
}

impl Click {
    fn now(response: &Response, offer: &Offer) -> Self {
        Self { node: offer.node, at: Instant::now(), frame: response.ctx.cumulative_frame_nr() }
    }

    /// egui times clicks by the frame that sees them, so a slow frame would split a double click
    /// in two. Whatever comes in the very next frame was clicked before any effect could be seen.
    fn is_repeated_by(&self, response: &Response, offer: &Offer) -> bool {
        self.node == offer.node
            && (self.at.elapsed() < DOUBLE_CLICK
                || response.ctx.cumulative_frame_nr() <= self.frame + 1)
    }
}

impl Station {
    pub(crate) fn canvas(&mut self, ui: &mut Ui) {
        let (area, response) = ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
        let density = ui.pixels_per_point();
        let largest = ui
            .input(|input| input.max_texture_side)
            .min(mimic_scene::paint::LARGEST_SIDE as usize) as f32;
        self.resize(
            [area.width(), area.height()].map(|side| (side * density).round().min(largest) as u32),
            density.into(),
        );

        let to_pixel = |at: egui::Pos2| {
            Point::new(
                ((at.x - area.min.x) * density).into(),
                ((at.y - area.min.y) * density).into(),
            )
        };
        let pointer = response.interact_pointer_pos().or(response.hover_pos()).map(to_pixel);
        self.take_presses(&response, to_pixel);
        if self.triggers.held.is_none() {
            self.pan_and_zoom(ui, &response, pointer);
        }
        if let Some(showing) = &mut self.showing {
            showing.scene.set_pointer(
                pointer,
                response.is_pointer_button_down_on()
                    && ui.input(|input| input.pointer.primary_down()),
            );
        }
        // Before the update, so that a click lands on what the operator was looking at.
        match pointer {
            Some(pixel) => self.point_at(&response, pixel),
            None => self.triggers.hovered = None,
        }
        self.resize(self.canvas_size, density.into());
        self.update_display();

        let Some(showing) = &mut self.showing else { return };
        let damage = showing.scene.take_damage();
        if let Some(texture) = self.surface.paint(ui.ctx(), &showing.scene, &damage) {
            ui.painter().image(
                texture,
                area,
                Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                Color32::WHITE,
            );
        }
        self.insets(ui, area);
    }

    fn resize(&mut self, size: [u32; 2], density: f64) {
        self.canvas_size = size.map(|side| side.max(1));
        let Some(showing) = &mut self.showing else { return };
        let mut camera = showing.scene.camera();
        (camera.size, camera.density) = (self.canvas_size, density);
        if showing.follows_view {
            camera = showing
                .scene
                .display()
                .view(&showing.location.view)
                .map_or(camera.whole(), |view| camera.showing(view.rect()));
        }
        showing.scene.set_camera(camera);
    }

    fn move_camera(&mut self, change: impl FnOnce(Camera, [f64; 2]) -> Camera) {
        if let Some(showing) = &mut self.showing {
            let limits = [showing.scene.display().min_zoom, showing.scene.display().max_zoom];
            showing.scene.set_camera(change(showing.scene.camera(), limits));
            showing.follows_view = false;
        }
    }

    /// About `pixel`, or the middle.
    pub(crate) fn zoom(&mut self, factor: f64, pixel: Option<Point>) {
        self.move_camera(|camera, limits| {
            camera.zoomed(factor, pixel.unwrap_or(camera.area().center()), limits)
        });
    }

    /// `None` is the whole page.
    pub(crate) fn show_view(&mut self, part: Option<kurbo::Rect>) {
        self.move_camera(|camera, _| part.map_or(camera.whole(), |part| camera.showing(part)));
    }

    fn pan_and_zoom(&mut self, ui: &Ui, response: &Response, pointer: Option<Point>) {
        let (pinch, wheel) = ui.input(|input| (input.zoom_delta(), input.smooth_scroll_delta.y));
        let factor = f64::from(pinch * (wheel / 400.0).exp());
        if response.hovered() && factor != 1.0 {
            self.zoom(factor, pointer);
        }
        let drag = response.drag_delta() * ui.pixels_per_point();
        if drag != egui::Vec2::ZERO {
            self.move_camera(|camera, _| {
                camera.panned(kurbo::Vec2::new(drag.x.into(), drag.y.into()))
            });
        }
    }

    fn point_at(&mut self, response: &Response, pixel: Point) {
        let Ok(scene) = self.scene() else { return };
        let (offer, trouble) = (scene.pick(pixel), scene.trouble_at(pixel));
        let comments =
            offer.iter().flat_map(|offer| offer.actions.iter().map(|action| &action.comment));
        let lines: Vec<_> = offer
            .iter()
            .map(|offer| &offer.tooltip)
            .chain(comments)
            .filter(|line| !line.is_empty())
            .collect();
        if !lines.is_empty() || trouble.is_some() {
            response.clone().on_hover_ui_at_pointer(|ui| {
                lines.into_iter().for_each(|line| drop(ui.label(line)));
                trouble.map(|trouble| {
                    ui.label(RichText::new(trouble.detail).color(theme::palette(ui).untrusted))
                });
            });
        }
        let entered = offer.as_ref().filter(|offer| self.triggers.hovered != Some(offer.node));
        self.triggers.hovered = offer.as_ref().map(|offer| offer.node);
        if let Some(Offer { node, actions, .. }) = entered {
            self.act(
                *node,
                &actions
                    .iter()
                    .filter(|action| action.on == Trigger::Hover)
                    .cloned()
                    .collect::<Vec<_>>(),
            );
        }
        if let Some(offer) = offer.filter(|offer| !offer.actions.is_empty()) {
            response.ctx.set_cursor_icon(CursorIcon::PointingHand);
            self.click(response, &offer);
        }
    }

    fn click(&mut self, response: &Response, offer: &Offer) {
        for (pointer_button, button) in
            BUTTONS.into_iter().filter(|(button, _)| response.clicked_by(*button))
        {
            let is_repeat = self
                .last_click
                .replace(Click::now(response, offer))
                .is_some_and(|last| last.is_repeated_by(response, offer));
            let mut actions: Vec<_> = offer
                .actions
                .iter()
                .filter(|action| action.button == button && !needs_holding(action))
                .cloned()
                .collect();
            // The second click of a double click must not send a command again. Steps are meant to add up.
            actions.retain(|action| match action.on {
                Trigger::Click => {
                    !is_repeat
                        || matches!(
                            action.effect,
                            Effect::Step { .. } | Effect::SetLocal { .. } | Effect::Viewer { .. }
                        )
                }
                Trigger::DoubleClick => response.double_clicked_by(pointer_button),
                _ => false,
            });
            self.act(offer.node, &actions);
        }
    }
}
