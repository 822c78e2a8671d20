//! Displays that are windows on one shared screen, as legacy HMIs have them. The screen is fitted to
//! the head. A large window that replaces others shows in the head's own pane; the rest get one each.

use egui::{LayerId, Order, Rect, Stroke, StrokeKind, Ui, pos2};
use mimic_model::display::{Border, Display, Window, WindowStyle, windows_touch};
use mimic_model::expr::Placing;

use crate::pane::{Frame, Pane};
use crate::popups::id_of;
use crate::showing::Location;
use crate::{Station, theme};

/// On one head.
const MOST_WINDOWS: usize = 64;

impl Pane {
    pub(crate) fn window(&self) -> Option<Window> {
        self.place.and(self.showing.as_ref()?.scene.display().window)
    }

    pub(crate) fn shows_display(&self, name: &str) -> bool {
        self.showing.as_ref().is_some_and(|showing| showing.location.display == name)
    }
}

impl Station {
    /// Where `display` stands in the present pane; `None` fills it.
    pub(crate) fn place_for(&self, display: &Display) -> Option<kurbo::Rect> {
        display.place().filter(|_| match self.pane().frame {
            Frame::Main => display.is_main_window(self.screen),
            frame => frame == Frame::Placed,
        })
    }

    /// For a pane with a new display: closes the windows that it replaces.
    pub(crate) fn make_room(&mut self) {
        let display = self.pane().showing.as_ref().map(|showing| showing.scene.display().clone());
        let wanted = self.next_place.take();
        self.pane_mut().place =
            display.as_ref().and_then(|it| self.place_for(it)).map(|own| wanted.unwrap_or(own));
        let Pane { id, head, place, .. } = *self.pane();
        let replaces = match self.pane().window() {
            Some(window) => window.style == WindowStyle::Replace,
            None => display.is_some() && self.pane().frame == Frame::Main,
        };
        let is_in_the_way = |other: &Pane| {
            let touches =
                other.place.is_some_and(|own| place.is_none_or(|place| windows_touch(own, place)));
            replaces && other.id != id && other.head == head && touches
        };
        self.each_pane_that(is_in_the_way, Self::vacate);
    }

    /// Closes a window. One in the head's own pane can be gone back to.
    pub(crate) fn vacate(&mut self) {
        self.pane_mut().is_closed = self.pane().frame != Frame::Main;
        self.show(None).into_iter().for_each(|left| self.pane_mut().history.leave(left));
    }

    /// It leaves the work in the window's pane. One that is open already comes to the front.
    pub(crate) fn open_window(
        &mut self,
        location: Location,
        at: Option<Placing>,
    ) -> Result<(), String> {
        let (head, name) = (self.pane().head, &location.display);
        let display =
            self.project.display(name).ok_or_else(|| self.project.no_such_display(name))?;
        let size = display.place().unwrap_or_default().size();
        let place = at.map(|at| match at {
            Placing::Corner(corner) => kurbo::Rect::from_origin_size(corner, size),
            Placing::Centre(centre) => kurbo::Rect::from_center_size(centre, size),
        });
        self.may_open(name)?;
        self.go_to_head(head);
        if !display.is_main_window(self.screen) {
            let is_beside =
                |pane: &Pane| pane.head == head && pane.frame == Frame::Placed && !pane.is_closed;
            let open =
                self.panes.iter().position(|pane| is_beside(pane) && pane.shows_display(name));
            if open.is_none()
                && self.panes.iter().filter(|pane| is_beside(pane)).count() >= MOST_WINDOWS
            {
                return Err(format!("a head shows at most {MOST_WINDOWS} windows"));
            }
            self.at = open.unwrap_or_else(|| {
                self.add_pane(head, Frame::Placed);
                self.panes.len() - 1
            });
            self.pane_mut().called_at = Some(None);
        }
        self.next_place = place;
        let opened = self.navigate(location);
        self.next_place
            .take()
            .filter(|_| opened.is_ok())
            .into_iter()
            .for_each(|place| self.move_window(place));
        let pane = self.pane_mut();
        pane.is_closed |= pane.frame == Frame::Placed && pane.showing.is_none();
        opened
    }

    pub(crate) fn move_window(&mut self, place: kurbo::Rect) {
        let pane = self.pane_mut();
        (pane.place, pane.called_at) = (pane.place.and(Some(place)), Some(None));
    }

    /// Those that stand beside the start display, if that is a window.
    pub(crate) fn open_home_windows(&mut self) {
        let (project, present) = (self.project.clone(), self.at);
        if self.pane().frame != Frame::Main || self.pane().place.is_none() {
            return;
        }
        for (name, display) in &project.displays {
            let is_home = display.window.is_some_and(|window| window.home)
                && !display.is_main_window(self.screen);
            if is_home && self.may_open(name).is_ok() {
                self.attempt(|station| station.open_window(Location::of(name), None));
                self.at = present;
            }
        }
    }

    /// Where the present pane's window is in `room`.
    pub(crate) fn window_area(&self, room: Rect) -> Option<Rect> {
        let (place, screen) =
            (self.pane().place.filter(|_| self.pane().page.is_none())?, self.screen);
        let scale = (f64::from(room.width()) / screen.width())
            .min(f64::from(room.height()) / screen.height());
        let on_head = |point: kurbo::Point| {
            let away = (point - screen.center()) * scale;
            pos2(room.center().x + away.x as f32, room.center().y + away.y as f32)
        };
        let area =
            Rect::from_min_max(on_head(place.origin()), on_head((place.x1, place.y1).into()));
        let size = area.size() * (room.size() / area.size()).min_elem().min(1.0);
        let inside =
            Rect::from_min_size(area.min.clamp(room.min, (room.max - size).max(room.min)), size);
        Some(egui::emath::GuiRounding::round_to_pixels(inside, self.context.pixels_per_point()))
    }

    pub(crate) fn main_pane(&mut self, ui: &mut Ui) {
        match self.window_area(ui.max_rect()) {
            Some(area) => self.bare_window(ui, area),
            None => self.pane_ui(ui),
        }
    }

    fn bare_window(&mut self, ui: &mut Ui, area: Rect) {
        let border = self.pane().window().unwrap_or_default().border;
        let mut inner = ui.new_child(egui::UiBuilder::new().max_rect(area));
        inner.set_clip_rect(area);
        self.pane_ui(&mut inner);
        let lines = match border {
            Border::None => &[][..],
            Border::Single => &[0.0],
            Border::Double => &[0.0, 2.0],
        };
        for &inset in lines {
            let stroke = Stroke::new(1.0, theme::palette(ui).muted);
            inner.painter().rect_stroke(area.shrink(inset), 0.0, stroke, StrokeKind::Inside);
        }
    }

    /// Only pop-ups lie among the faceplates; the others stay under them.
    pub(crate) fn placed_window(&mut self, room: Rect) {
        let Some((window, area)) = self.pane().window().zip(self.window_area(room)) else {
            return self.withdraw();
        };
        let order =
            if window.style == WindowStyle::Popup { Order::Middle } else { Order::Background };
        if window.title_bar {
            return self.titled_window(room, area, window, order);
        }
        let (context, id) = (self.context.clone(), id_of(self.pane()));
        if self.pane_mut().called_at.take().is_some() {
            context.move_to_top(LayerId::new(order, id));
            context.request_repaint();
        }
        let layer = egui::Area::new(id).order(order).fixed_pos(area.min).default_size(area.size());
        layer.constrain(false).fade_in(false).show(&context, |ui| {
            ui.allocate_space(area.size());
            self.bare_window(ui, area);
        });
    }
}
