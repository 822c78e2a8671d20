//! The display itself: its picture, pan and zoom, tooltips and clicks.

use std::time::{Duration, Instant};

use egui::{CursorIcon, PointerButton, Response, RichText, Sense, Ui};
use kurbo::Point;
use mimic_model::display::{Button, Destination, Effect, Trigger};
use mimic_model::display_test::{Gesture, Step};
use mimic_scene::{Camera, NodeId, Offer};

use crate::overlays::Lens;
use crate::pane::{Pane, Target};
use crate::panels::Opening;
use crate::triggers::Menu;
use crate::{Station, theme};

pub(crate) const BUTTONS: [(PointerButton, Button); 3] = [
    (PointerButton::Primary, Button::Left),
    (PointerButton::Middle, Button::Middle),
    (PointerButton::Secondary, Button::Right),
];

/// What shows more is a panel of figures, and a plain click on its ground means nothing.
const MOST_TAGS_OF_EQUIPMENT: usize = 4;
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
        let lens = Lens { area, density: ui.pixels_per_point() };
        let largest = ui
            .input(|input| input.max_texture_side)
            .min(mimic_scene::paint::LARGEST_SIDE as usize) as f32;
        let size = [area.width(), area.height()]
            .map(|side| (side * lens.density).round().clamp(1.0, largest) as u32);
        self.resize(size, lens.density.into());

        let pointer =
            response.interact_pointer_pos().or(response.hover_pos()).map(|at| lens.to_pixel(at));
        // A zoom box may start on a button.
        let is_boxing = self.pane().overlays.awaits_box;
        self.take_presses(&response, lens, !is_boxing);
        if self.pane().triggers.held.is_none() && !self.drag_zoom_box(&response, lens) {
            self.pan_and_zoom(ui, &response, pointer);
        }
        let is_down =
            response.is_pointer_button_down_on() && ui.input(|input| input.pointer.primary_down());
        self.scene().into_iter().for_each(|scene| scene.set_pointer(pointer, is_down));
        // Before the update, so that a click lands on what the operator was looking at.
        match pointer {
            Some(_) if is_boxing => self.pane_mut().overlays.awaits_box &= !response.clicked(),
            Some(pixel) => self.point_at(&response, pixel),
            None => self.hover(None),
        }
        self.resize(size, lens.density.into());
        self.update_display();

        let Pane { showing: Some(showing), surface, .. } = &mut self.panes[self.at] else { return };
        lens.paint(ui, &mut **surface.get_or_insert_with(&*self.surfaces), &mut showing.scene);
        self.insets(ui, lens);
        self.overlays(ui, lens);
    }

    fn resize(&mut self, size: [u32; 2], density: f64) {
        let Some(showing) = &mut self.pane_mut().showing else { return };
        let mut camera = showing.scene.camera();
        (camera.size, camera.density) = (size, density);
        if showing.follows_view {
            camera = showing
                .scene
                .display()
                .view(&showing.location.view)
                .map_or(camera.whole(), |view| camera.showing(view.rect()));
        }
        showing.scene.set_camera(camera);
    }

    pub(crate) fn move_camera(&mut self, change: impl FnOnce(Camera, [f64; 2]) -> Camera) {
        if let Some(showing) = &mut self.pane_mut().showing {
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

    /// What a click does where the display has no action for it: equipment opens its faceplate, and the
    /// right button, or a long touch, its menu. True when it did.
    fn use_equipment(&mut self, response: &Response, pixel: Point, offer: Option<&Offer>) -> bool {
        let actions = offer.map_or(&[][..], |offer| &offer.actions);
        let wants_menu = response.secondary_clicked()
            && !actions.iter().any(|action| action.button == Button::Right);
        let Some(scene) =
            self.scene().ok().filter(|_| wants_menu || (response.clicked() && actions.is_empty()))
        else {
            return false;
        };
        let commanded = offer.iter().flat_map(|offer| {
            actions
                .iter()
                .filter_map(|action| scene.tag_path(offer.node, action.effect.tag()?).ok())
        });
        let mut tags: Vec<_> = commanded.chain(scene.tags_at(pixel)).collect();
        let mut seen = std::collections::HashSet::new();
        tags.retain(|tag| seen.insert(tag.clone()));
        match &tags[..] {
            [] => return false,
            [only] if !wants_menu => self.attempt(|station| {
                station.open(Target::Page(Opening::faceplate(only)), Some(Destination::Inset), None)
            }),
            _ if wants_menu || tags.len() <= MOST_TAGS_OF_EQUIPMENT => {
                self.open_menu(Menu::Tags(tags, Vec::new()))
            }
            _ => return false,
        }
        true
    }

    fn point_at(&mut self, response: &Response, pixel: Point) {
        if self.is_inspecting() {
            return response.ctx.set_cursor_icon(CursorIcon::Crosshair);
        }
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
        self.hover(offer.as_ref());
        if self.use_equipment(response, pixel, offer.as_ref()) {
            return;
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
                .pane_mut()
                .last_click
                .replace(Click::now(response, offer))
                .is_some_and(|last| last.is_repeated_by(response, offer));
            if is_repeat {
                self.amend_gesture(2, |object| Step::Gesture(Gesture::DoubleClick, object));
            }
            self.act_on_click(offer, button, is_repeat, response.double_clicked_by(pointer_button));
        }
    }

    pub(crate) fn act_on_click(
        &mut self,
        offer: &Offer,
        button: Button,
        is_repeat: bool,
        is_double: bool,
    ) {
        let mut actions: Vec<_> = offer
            .actions
            .iter()
            .filter(|action| action.button == button && !action.effect.needs_holding())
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
            Trigger::DoubleClick => is_double,
            _ => false,
        });
        self.act(offer.node, &actions);
    }
}
