//! The canvas: the display's picture, and the pointer on it.

use egui::{Color32, CursorIcon, Event, PointerButton, Pos2, Rect, Response, Sense, Ui, pos2};
use kurbo::{Affine, Point};
use mimic_model::display::Prop;
use mimic_scene::Damage;
use mimic_viewer::Surface;
use mimic_viewer::theme::UNIT;

use super::drops::Dropped;
use super::{Designer, Request, commands, overlay};
use crate::canvas::{Edit, Grip, Keys, Sheet, Tool};
use crate::widgets;

pub(super) const WHOLE: Rect = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));

pub(super) struct View {
    surface: Box<dyn Surface>,
    /// The display that the surface holds.
    painted: String,
    pub(super) shows_grid: bool,
    pub(super) snaps_to_grid: bool,
    pub(super) snaps_to_objects: bool,
    pub(super) pointer: Option<Point>,
    pub(super) dropped: Option<Dropped>,
    /// Of the last frame.
    pub(super) lens: Option<Lens>,
}

impl View {
    pub(super) fn new(surface: Box<dyn Surface>) -> Self {
        Self {
            surface,
            painted: String::new(),
            shows_grid: true,
            snaps_to_grid: true,
            snaps_to_objects: true,
            pointer: None,
            dropped: None,
            lens: None,
        }
    }
}

/// Between the display and the screen.
#[derive(Clone, Copy)]
pub(crate) struct Lens {
    pub(super) area: Rect,
    pub(super) to_screen: Affine,
}

impl Lens {
    fn of(sheet: &Sheet, area: Rect) -> Self {
        let camera = sheet.scene.camera();
        Self {
            area,
            to_screen: Affine::translate((f64::from(area.min.x), f64::from(area.min.y)))
                * Affine::scale(1.0 / camera.density)
                * camera.transform(),
        }
    }

    pub(super) fn on_screen(self, point: Point) -> Pos2 {
        let point = self.to_screen * point;
        pos2(point.x as f32, point.y as f32)
    }

    pub(crate) fn rect(self, rect: kurbo::Rect) -> Rect {
        Rect::from_two_pos(
            self.on_screen(rect.origin()),
            self.on_screen(Point::new(rect.x1, rect.y1)),
        )
    }

    pub(super) fn on_display(self, at: Pos2) -> Point {
        self.to_screen.inverse() * Point::new(at.x.into(), at.y.into())
    }
}

fn keys(modifiers: egui::Modifiers) -> Keys {
    Keys { shift: modifiers.shift, control: modifiers.command, alt: modifiers.alt }
}

/// Each event in turn, so that a slow frame loses no press.
fn use_pointer(ui: &Ui, response: &Response, edit: &mut Edit<'_>, lens: Lens, pans: bool) {
    let is_ours = (response.hovered()
        || response.is_pointer_button_down_on()
        || response.clicked()
        || response.drag_stopped())
        && !egui::Popup::is_any_open(ui.ctx());
    for event in ui.input(|input| input.events.clone()) {
        match event {
            Event::PointerMoved(at) => {
                edit.sheet.point(lens.on_display(at), keys(ui.input(|input| input.modifiers)))
            }
            Event::PointerButton { pos, button, pressed: true, modifiers }
                if is_ours && lens.area.contains(pos) && !pans =>
            {
                ui.memory_mut(|memory| memory.stop_text_input());
                edit.document.settle();
                edit.sheet.typing = None;
                let (point, sheet) = (lens.on_display(pos), &mut *edit.sheet);
                match (button, sheet.grip_at(point)) {
                    (PointerButton::Primary, _) => edit.press(point, keys(modifiers)),
                    (PointerButton::Secondary, _) if sheet.is_busy() => {
                        edit.finish_trace(false);
                    }
                    (PointerButton::Secondary, Some(Grip::Knot(which, at))) => {
                        sheet.knot = Some((which, at))
                    }
                    (PointerButton::Secondary, _) => {
                        sheet.knot = None;
                        sheet
                            .object_at(point)
                            .filter(|id| !sheet.selection.contains(id))
                            .into_iter()
                            .for_each(|id| sheet.select(vec![id]));
                    }
                    _ => {}
                }
            }
            Event::PointerButton { button: PointerButton::Primary, pressed: false, .. }
                if edit.sheet.is_busy() =>
            {
                edit.release();
                edit.document.settle();
            }
            _ => {}
        }
    }
}

fn pan_and_zoom(
    ui: &Ui,
    response: &Response,
    sheet: &mut Sheet,
    pointer: Option<Point>,
    pans: bool,
) {
    if response.dragged_by(PointerButton::Middle) || (pans && response.dragged()) {
        sheet.pan(kurbo::Vec2::new(response.drag_delta().x.into(), response.drag_delta().y.into()));
    }
    let (pinch, scroll) = ui.input(|input| (input.zoom_delta(), input.smooth_scroll_delta));
    if response.hovered() && (pinch != 1.0 || scroll != egui::Vec2::ZERO) {
        sheet.zoom(f64::from(pinch * (scroll.y / 400.0).exp()), pointer);
        sheet.pan(kurbo::Vec2::new(scroll.x.into(), 0.0));
    }
}

fn cursor(sheet: &mut Sheet, point: Point, pans: bool) -> CursorIcon {
    match (sheet.tool, sheet.grip_at(point)) {
        _ if pans => CursorIcon::Grab,
        (Tool::Draw(_) | Tool::Track, _) => CursorIcon::Crosshair,
        (_, Some(Grip::Size(0.5, _))) => CursorIcon::ResizeVertical,
        (_, Some(Grip::Size(_, 0.5))) => CursorIcon::ResizeHorizontal,
        (_, Some(Grip::Size(across, down))) => {
            if across == down {
                CursorIcon::ResizeNwSe
            } else {
                CursorIcon::ResizeNeSw
            }
        }
        (_, Some(_)) => CursorIcon::Move,
        _ => CursorIcon::Default,
    }
}

/// Enter or Escape ends it; Shift+Enter starts a line.
fn type_in_place(ui: &mut Ui, edit: &mut Edit<'_>, lens: Lens) {
    let id = egui::Id::new("text in place");
    let Some((object, bounds)) = edit
        .sheet
        .typing
        .and_then(|typing| edit.sheet.object(typing).zip(edit.sheet.bounds_of([typing])))
    else {
        edit.sheet.typing = None;
        return ui.data_mut(|data| data.remove::<bool>(id));
    };
    let (object_id, mut text, area) =
        (object.id, object.get(Prop::Text).text().to_owned(), lens.rect(bounds));
    let font = egui::FontId::proportional(
        ((object.get(Prop::FontSize).number() * edit.sheet.scale()) as f32).clamp(13.0, 96.0),
    );
    // A field gives up the focus in the frame of a click elsewhere, such as the one that opened it.
    if ui.data(|data| data.get_temp::<bool>(id).is_none())
        && ui.input(|input| input.pointer.any_click())
    {
        return ui.ctx().request_repaint();
    }
    let is_new = !ui.data_mut(|data| std::mem::replace(data.get_temp_mut_or_default(id), true));
    if is_new {
        widgets::focus_and_select(ui, id, &text);
    }
    let is_done = ui.input(|input| input.key_pressed(egui::Key::Enter) && !input.modifiers.shift);
    let field = egui::TextEdit::multiline(&mut text)
        .id(id)
        .font(font)
        .desired_rows(1)
        .return_key(egui::KeyboardShortcut::new(egui::Modifiers::SHIFT, egui::Key::Enter));
    let place = egui::UiBuilder::new().max_rect(Rect::from_min_size(
        area.min - egui::vec2(UNIT, UNIT / 2.0),
        (area.size() + egui::Vec2::splat(6.0 * UNIT)).max(egui::Vec2::splat(40.0 * UNIT)),
    ));
    let response = widgets::named(
        ui.new_child(place).add(field.desired_width(f32::INFINITY)),
        "Text in place",
    );
    if response.changed() {
        edit.change_object("Type text", object_id, |object| object.set(Prop::Text, text.as_str()));
    }
    if !is_new && (is_done || !ui.memory(|memory| memory.has_focus(id))) {
        response.surrender_focus();
        edit.sheet.typing = None;
    }
}

impl Designer {
    pub(super) fn canvas(&mut self, ui: &mut Ui) {
        let (whole, name) =
            (ui.available_rect_before_wrap(), self.display_name().unwrap_or_default().to_owned());
        let Some(sheet) = self.sheets.get_mut(&name) else { return };
        let (density, view) = (ui.pixels_per_point(), &mut self.view);
        let area = egui::emath::GuiRounding::round_to_pixels(
            Rect::from_min_max(whole.min + egui::Vec2::splat(overlay::RULER), whole.max),
            density,
        );
        let response = ui.allocate_rect(area, Sense::CLICK | Sense::DRAG);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Other, true, "Canvas"));
        let largest = ui
            .input(|input| input.max_texture_side)
            .min(mimic_scene::paint::LARGEST_SIDE as usize) as f32;
        sheet.follow(self.document.project());
        sheet.resize(
            [area.width(), area.height()]
                .map(|side| (side * density).round().clamp(1.0, largest) as u32),
            density.into(),
        );
        (sheet.snaps_to_grid, sheet.snaps_to_objects) = (view.snaps_to_grid, view.snaps_to_objects);

        let (lens, edit) =
            (Lens::of(sheet, area), &mut Edit { document: &mut self.document, sheet });
        let pans = edit.sheet.tool == Tool::Pan
            || (self.focus.is_none() && ui.input(|input| input.key_down(egui::Key::Space)));
        view.pointer = ui
            .input(|input| input.pointer.latest_pos())
            .filter(|_| response.contains_pointer())
            .map(|at| lens.on_display(at));
        let was_selecting =
            matches!(edit.sheet.tool, Tool::Select | Tool::Points) || edit.sheet.is_busy();
        use_pointer(ui, &response, edit, lens, pans);
        if let Some(point) = view.pointer.filter(|_| response.hovered()) {
            let symbol = (response.double_clicked() && was_selecting)
                .then(|| edit.double_click(point))
                .flatten();
            self.requests.extend(
                symbol
                    .filter(|name| edit.document.project().displays.contains_key(name))
                    .map(Request::Open),
            );
            ui.ctx().set_cursor_icon(cursor(edit.sheet, point, pans));
        }
        pan_and_zoom(ui, &response, edit.sheet, view.pointer, pans);
        if response.clicked() || response.drag_stopped() || response.is_pointer_button_down_on() {
            // The panels were laid out before this frame's selection.
            ui.ctx().request_repaint();
        }

        let (lens, damage) = (Lens::of(edit.sheet, area), edit.sheet.scene.take_damage());
        let damage = if std::mem::replace(&mut view.painted, name.clone()) == name {
            damage
        } else {
            Damage::All
        };
        if let Some(texture) = view.surface.paint(ui.ctx(), &edit.sheet.scene, &damage) {
            ui.painter().image(texture, area, WHOLE, Color32::WHITE);
        }
        view.lens = Some(lens);
        overlay::rulers(ui, whole, edit.sheet, lens);
        ui.set_clip_rect(area);
        if view.shows_grid {
            overlay::grid(ui.painter(), edit.sheet, lens);
        }
        overlay::selection(ui.painter(), edit.sheet, lens);
        overlay::navigator(ui, edit.sheet, area, &mut self.thumbnails);
        type_in_place(ui, edit, lens);

        let on_point = edit.sheet.knot.is_some();
        response.context_menu(|ui| match on_point {
            true => self.menu(ui, &[commands::POINT]),
            false => self.menu(ui, &[&[commands::CLIPBOARD], commands::OBJECT.1].concat()),
        });
        self.take_drops(ui, &response, lens);
    }
}
