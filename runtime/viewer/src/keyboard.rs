//! Keys on the screen, for stations that have only a touch screen.

use egui::{
    Align2, Context, Event, Key, Modifiers, Rect, Sense, SurrenderFocusOn, Ui, Vec2, ViewportId,
    vec2,
};
use egui_phosphor::regular as icons;

use crate::locals::Locals;
use crate::theme::{self, UNIT};

const REMEMBERED: &str = "keyboard";
/// Large enough for a gloved finger.
const KEY: f32 = 11.0 * UNIT;
/// Together they hold all of printable ASCII.
const ROWS: [[&str; 4]; 2] = [
    ["`1234567890-=", "qwertyuiop[]\\", "asdfghjkl;'", "zxcvbnm,./"],
    ["~!@#$%^&*()_+", "QWERTYUIOP{}|", "ASDFGHJKL:\"", "ZXCVBNM<>?"],
];

/// It never takes the focus from the field that it types into.
fn key(ui: &mut Ui, size: Vec2, face: egui::RichText, name: &str) -> bool {
    let response = ui.add(egui::Button::new(face).sense(Sense::CLICK).min_size(size));
    response.widget_info(|| {
        egui::WidgetInfo::labeled(egui::WidgetType::Button, true, format!("Key {name}"))
    });
    response.clicked()
}

fn letter(ui: &mut Ui, size: Vec2, letter: char) -> bool {
    let text = letter.to_string();
    key(ui, size, egui::RichText::new(&text).size(17.0), &text)
}

/// Figures, a point, a sign and a rub-out, across the width of `ui`.
pub(crate) fn keypad(ui: &mut Ui, entry: &mut String) {
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = Vec2::splat(UNIT);
        let size = vec2((ui.available_width() - 3.0 * UNIT) / 4.0, KEY - UNIT);
        for (row, last) in [("789", "Backspace"), ("456", "Clear"), ("123", "Sign"), ("0.", "")] {
            ui.horizontal(|ui| {
                entry.extend(row.chars().filter(|&figure| letter(ui, size, figure)));
                match last {
                    "Backspace" if key(ui, size, theme::icon(icons::BACKSPACE), last) => {
                        entry.pop();
                    }
                    "Clear" if key(ui, size, last.into(), last) => entry.clear(),
                    "Sign" if key(ui, size, theme::icon(icons::PLUS_MINUS), last) => {
                        *entry = entry.strip_prefix('-').map_or(format!("-{entry}"), str::to_owned)
                    }
                    _ => {}
                }
            });
        }
    });
}

pub(crate) fn has_pointer(context: &Context) -> bool {
    context.options(|options| options.input_options.surrender_focus_on == SurrenderFocusOn::Never)
}

pub(crate) struct Keyboard {
    /// `None` until it is switched: then the first touch brings it.
    choice: Option<bool>,
    has_seen_touch: bool,
    is_shifted: bool,
    /// For one frame, where a dialog has a keypad of its own.
    pub(crate) is_unwanted: bool,
    /// Where it stood in that window's last frame.
    shown: Option<(ViewportId, Rect)>,
    typed: Vec<Event>,
}

impl Keyboard {
    pub(crate) fn new(locals: &Locals) -> Self {
        let choice = locals.recall(REMEMBERED);
        Self {
            choice,
            has_seen_touch: false,
            is_shifted: false,
            is_unwanted: false,
            shown: None,
            typed: Vec::new(),
        }
    }

    pub(crate) fn is_on(&self) -> bool {
        self.choice.unwrap_or(self.has_seen_touch)
    }

    pub(crate) fn switch(&mut self, is_on: bool, locals: &Locals) {
        self.choice = Some(is_on);
        locals.remember(REMEMBERED, &is_on);
    }

    /// Before any field is laid out: hands over what was typed in the last frame.
    pub(crate) fn begin(&mut self, context: &Context) {
        self.has_seen_touch |= context.input(|input| input.any_touches());
        let area = self
            .shown
            .take_if(|(window, _)| *window == context.viewport_id())
            .map(|(_, area)| area);
        let is_on_it =
            area.zip(context.pointer_interact_pos()).is_some_and(|(area, at)| area.contains(at));
        let rule = if is_on_it { SurrenderFocusOn::Never } else { SurrenderFocusOn::default() };
        context.options_mut(|options| options.input_options.surrender_focus_on = rule);
        if area.is_some() {
            context.input_mut(|input| input.events.append(&mut self.typed));
        }
    }

    /// While a field has the focus, at the end of `room` that is further from it.
    pub(crate) fn show(&mut self, context: &Context, room: Rect) {
        if std::mem::take(&mut self.is_unwanted) || !self.is_on() || !context.text_edit_focused() {
            return;
        }
        let field =
            context.memory(|memory| memory.focused()).and_then(|id| context.read_response(id));
        let is_low = field.is_some_and(|field| field.rect.max.y > room.max.y - 6.5 * KEY);
        let side = if is_low { Align2::CENTER_TOP } else { Align2::CENTER_BOTTOM };
        let area = egui::Area::new(egui::Id::new("keyboard"))
            .order(egui::Order::Tooltip)
            .sense(Sense::CLICK)
            .interactable(true);
        let area = area.pivot(side).fixed_pos(side.pos_in_rect(&room.shrink(2.0 * UNIT)));
        let shown =
            area.show(context, |ui| theme::card(ui.style(), 2).show(ui, |ui| self.keys(ui)));
        self.shown = Some((context.viewport_id(), shown.response.rect));
        if !self.typed.is_empty() {
            context.request_repaint();
        }
    }

    fn keys(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing = Vec2::splat(UNIT);
        let wide = |keys: f32| vec2(keys * (KEY + UNIT) - UNIT, KEY);
        let mut pressed = None;
        for (at, row) in ROWS[usize::from(self.is_shifted)].into_iter().enumerate() {
            ui.horizontal(|ui| {
                if at == 3 {
                    let glyph = if self.is_shifted {
                        icons::ARROW_FAT_LINE_UP
                    } else {
                        icons::ARROW_FAT_UP
                    };
                    self.is_shifted ^= key(ui, wide(2.0), theme::icon(glyph), "Shift");
                }
                let typed = row.chars().filter(|&each| letter(ui, wide(1.0), each));
                self.typed.extend(typed.map(|each| Event::Text(each.to_string())));
                let (keys, face, own) = match at {
                    0 => (1.0, theme::icon(icons::BACKSPACE), Key::Backspace),
                    1 => (1.0, theme::icon(icons::CARET_LEFT), Key::ArrowLeft),
                    2 => (3.0, "Enter".into(), Key::Enter),
                    _ => (2.0, "Space".into(), Key::Space),
                };
                pressed = pressed.or(key(ui, wide(keys), face, own.name()).then_some(own));
            });
        }
        match pressed {
            Some(Key::Space) => self.typed.push(Event::Text(" ".to_owned())),
            Some(key) => self.typed.push(Event::Key {
                key,
                physical_key: None,
                pressed: true,
                repeat: false,
                modifiers: Modifiers::NONE,
            }),
            None => {}
        }
    }
}
