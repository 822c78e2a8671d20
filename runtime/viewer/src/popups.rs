//! The windows and insets of a head. None can leave its room, and so none covers the alarm banner.

use egui::{Align, Id, LayerId, Layout, Order, Pos2, Rect, Vec2, pos2, vec2};
use egui_phosphor::regular as icons;
use mimic_model::display::{Page, Window};

use crate::Station;
use crate::pane::{Frame, Pane};
use crate::theme::{self, UNIT};

const FACEPLATE: Vec2 = vec2(96.0 * UNIT, 118.0 * UNIT);
const MANEUVER: Vec2 = vec2(190.0 * UNIT, 56.0 * UNIT);
const PAGE: Vec2 = vec2(240.0 * UNIT, 120.0 * UNIT);
/// What the title and the border take.
const TRIM: Vec2 = vec2(3.0 * UNIT, theme::CONTROL_HEIGHT + 4.0 * UNIT);

/// Beside the pointer where it fits, so that the equipment stays in sight.
fn beside(pointer: Pos2, size: Vec2, room: Rect) -> Pos2 {
    let gap = 10.0 * UNIT;
    match pointer.x + gap + size.x <= room.max.x {
        true => pos2(pointer.x + gap, pointer.y - size.y / 3.0),
        false if size.x > size.y => pos2(pointer.x - size.x / 2.0, pointer.y - gap - size.y),
        false => pos2(pointer.x - gap - size.x, pointer.y - size.y / 3.0),
    }
}

pub(crate) fn id_of(pane: &Pane) -> Id {
    Id::new(("pop-up", pane.id))
}

impl Station {
    pub(crate) fn popups(&mut self, head: usize, room: Rect) {
        self.go_to_head(head);
        let is_covered = self.pane().page.is_some();

        self.each_pane_that(
            |pane| pane.head == head && pane.frame != Frame::Main,
            |station| match station.pane().frame {
                Frame::Inset { .. } | Frame::Placed if is_covered => station.run_unseen(),
                Frame::Placed => station.placed_window(room),
                _ => station.popup(room),
            },
        );
    }

    /// Or else the page that covers the display; unless Escape is meant for a menu.
    pub(crate) fn close_front_popup(&mut self) {
        let head = self.pane().head;
        if egui::Popup::is_any_open(&self.context)
            || self.panes.iter().any(|pane| pane.triggers.menu.is_some())
        {
            return;
        }
        let is_shown = |layer: &LayerId| {
            let closes =
                |pane: &Pane| pane.is_floating() || pane.window().is_some_and(|it| it.close_button);
            self.panes
                .iter()
                .any(|pane| pane.head == head && layer.id == id_of(pane) && closes(pane))
        };
        let front = self
            .context
            .memory(|memory| memory.layer_ids().filter(is_shown).last())
            .map(|layer| layer.id);
        // Escape has just taken the focus from any field, so the last frame must tell.
        if front.is_none() && !self.was_typing {
            self.pane_mut().page = None;
        }
        self.each_pane_that(
            |pane| pane.frame != Frame::Main && front == Some(id_of(pane)),
            Self::withdraw,
        );
    }

    fn popup(&mut self, room: Rect) {
        let (called_at, most) = (self.pane().called_at, room.size() - TRIM);
        let (title, size) = match self.pane() {
            Pane { page: Some((opening, _)), .. } => (
                opening.title(&self.project),
                match opening.page {
                    Page::TagForm => FACEPLATE,
                    Page::Maneuvers if !opening.name.is_empty() => MANEUVER,
                    _ => PAGE,
                }
                .min(most),
            ),
            Pane { showing: Some(showing), .. } => {
                let page =
                    vec2(showing.scene.page().width as f32, showing.scene.page().height as f32);
                (showing.location.display.clone(), page * (0.8 * most / page).min_elem().min(1.0))
            }
            _ => return self.withdraw(),
        };
        let corner = called_at
            .flatten()
            .map_or(room.center() - (size + TRIM) / 2.0, |at| beside(at, size + TRIM, room));
        let resizable = self.pane().frame == Frame::Window;
        let trim = Window { resizable, close_button: true, ..Window::default() };
        self.framed(&title, room, Rect::from_min_size(corner, size), trim, Order::Middle);
    }

    /// Its title stands above `area`.
    pub(crate) fn titled_window(&mut self, room: Rect, area: Rect, trim: Window, order: Order) {
        let title = self.pane().showing.as_ref().map(|showing| showing.location.display.clone());
        let corner = area.min - vec2(UNIT, theme::CONTROL_HEIGHT + 2.0 * UNIT);
        let area = Rect::from_min_size(corner, area.size().min(room.size() - TRIM));
        self.framed(&title.unwrap_or_default(), room, area, trim, order);
    }

    /// `first` has the frame's corner and the content's size, for when it is called up.
    fn framed(&mut self, title: &str, room: Rect, first: Rect, trim: Window, order: Order) {
        let (at, context, called_at) =
            (self.at, self.context.clone(), self.pane_mut().called_at.take());
        let (id, corner, size) = (id_of(self.pane()), first.min, first.size());
        let is_moved = called_at.is_some() && self.pane().frame == Frame::Placed;
        let size =
            size.max(vec2(40.0 * UNIT, 8.0 * UNIT)) + vec2(0.0, theme::CONTROL_HEIGHT + UNIT);
        let window = egui::Window::new(title)
            .order(order)
            .id(id)
            .title_bar(false)
            .default_pos(corner)
            .constrain_to(room);
        let window = if is_moved { window.current_pos(corner) } else { window };
        let window = if trim.resizable && !is_moved {
            window.default_size(size).max_size(room.size() - Vec2::splat(3.0 * UNIT))
        } else {
            window.fixed_size(size)
        };
        window.frame(theme::card(&context.global_style(), 1)).show(&context, |ui| {
            let (_, whole) =
                ui.allocate_space(ui.available_size().max(vec2(40.0 * UNIT, 16.0 * UNIT)));
            let (bar, body) = whole.split_top_bottom_at_y(whole.min.y + theme::CONTROL_HEIGHT);
            let mut child = |area: Rect, layout| {
                ui.new_child(egui::UiBuilder::new().max_rect(area).layout(layout))
            };
            let mut bar = child(bar, Layout::right_to_left(Align::Center));
            let is_closing = trim.close_button
                && theme::icon_button(&mut bar, true, icons::X, &format!("Close {title}"), "")
                    .clicked();
            bar.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add_space(2.0 * UNIT);
                ui.add(egui::Label::new(theme::strong(title)).truncate());
            });
            let body = egui::emath::GuiRounding::round_to_pixels(
                body.with_min_y(body.min.y + UNIT),
                context.pixels_per_point(),
            );
            let mut inner = child(body, Layout::top_down(Align::Min));
            inner.set_clip_rect(body);
            self.pane_ui(&mut inner);
            self.at = at;
            if is_closing {
                self.withdraw();
            }
        });
        if called_at.is_some() {
            context.move_to_top(LayerId::new(order, id));
            context.request_repaint();
        }
    }
}
