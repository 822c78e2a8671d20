//! The pieces that forms and lists are made of. Each field has an accessible name.

pub(crate) mod code;
pub(crate) mod color;
pub(crate) mod dialog;
pub(crate) mod link;
pub(crate) mod password;
pub(crate) mod path_field;
pub(crate) mod values;

use egui::{Align, Align2, Layout, Response, Sense, TextEdit, Ui, WidgetInfo, WidgetType, vec2};
use egui_phosphor::regular as icons;
use mimic_model::TagPath;
pub(crate) use mimic_viewer::cell;
pub(crate) use mimic_viewer::theme::named;
use mimic_viewer::theme::{self, ROW_HEIGHT, UNIT};

use crate::names::title;

pub(crate) const LABEL_WIDTH: f32 = 26.0 * UNIT;

/// What can be dragged out of a list.
#[derive(Clone, Debug)]
pub(crate) enum Dragged {
    /// A tag or a folder.
    Tag(TagPath),
    Symbol(String),
    Display(String),
}

/// A label, and the rest of the line for `content`.
pub(crate) fn row<T>(
    ui: &mut Ui,
    label: &str,
    help: &str,
    content: impl FnOnce(&mut Ui) -> T,
) -> T {
    row_with(ui, label, LABEL_WIDTH, help, content)
}

pub(crate) fn row_with<T>(
    ui: &mut Ui,
    label: &str,
    label_width: f32,
    help: &str,
    content: impl FnOnce(&mut Ui) -> T,
) -> T {
    let line = ui.horizontal_top(|ui| {
        ui.allocate_ui_with_layout(
            vec2(label_width, ROW_HEIGHT),
            Layout::left_to_right(Align::Center),
            |ui| {
                ui.set_width(label_width);
                let label = ui.add(egui::Label::new(egui::RichText::new(label).weak()).truncate());
                if !help.is_empty() {
                    label.on_hover_text(help.replace('`', ""));
                }
            },
        );
        ui.push_id(label.trim_end_matches(" (mixed)").trim_end_matches('*'), |ui| {
            ui.vertical(content).inner
        })
        .inner
    });
    line.inner
}

/// `content` fills the line, but for the room of so many small buttons, which `after` adds.
pub(crate) fn with_buttons<T>(
    ui: &mut Ui,
    count: u8,
    content: impl FnOnce(&mut Ui) -> T,
    after: impl FnOnce(&mut Ui),
) -> T {
    let line = ui.horizontal_top(|ui| {
        let button = ui.spacing().interact_size.y + ui.spacing().item_spacing.x;
        let width = (ui.available_width() - f32::from(count) * button).max(ROW_HEIGHT);
        let inner = ui.allocate_ui_with_layout(
            vec2(width, ROW_HEIGHT),
            Layout::top_down(Align::Min),
            |ui| {
                ui.set_width(width);
                content(ui)
            },
        );
        after(ui);
        inner.inner
    });
    line.inner
}

/// A square button that is lit while `is_on`. `tip` is also its name, up to any bracket.
pub(crate) fn toggle(ui: &mut Ui, is_on: bool, glyph: &str, tip: &str) -> Response {
    let side = ui.spacing().interact_size.y;
    let (area, response) = ui.allocate_exact_size(vec2(side, side), Sense::click());
    let palette = theme::palette(ui);
    if is_on || response.hovered() || response.has_focus() {
        ui.painter().rect_filled(area, UNIT, if is_on { palette.accent } else { palette.hovered });
    }
    let ink = if is_on {
        palette.on_accent
    } else if response.hovered() || side > ROW_HEIGHT {
        palette.text
    } else {
        palette.muted
    };
    let mut font = theme::icon_font();
    font.size += (side - ROW_HEIGHT) / 2.0;
    ui.painter().text(area.center(), Align2::CENTER_CENTER, glyph, font, ink);
    response.widget_info(|| {
        WidgetInfo::selected(
            WidgetType::Button,
            ui.is_enabled(),
            is_on,
            tip.split("  (").next().unwrap_or(tip),
        )
    });
    response.on_hover_text(tip).on_disabled_hover_text(tip)
}

pub(crate) fn small(ui: &mut Ui, glyph: &str, tip: &str) -> bool {
    toggle(ui, false, glyph, tip).clicked()
}

pub(crate) fn add_button(ui: &mut Ui, text: &str) -> bool {
    named(ui.button((theme::icon(icons::PLUS).size(13.0), text)), text).clicked()
}

pub(crate) fn fault(ui: &mut Ui, message: &str) {
    ui.add(
        egui::Label::new(
            egui::RichText::new(mimic_viewer::sentence(message))
                .small()
                .color(theme::palette(ui).danger),
        )
        .wrap(),
    );
}

/// What an empty panel says.
pub(crate) fn advice(ui: &mut Ui, text: &str) {
    ui.add(egui::Label::new(egui::RichText::new(text).weak()).wrap());
}

/// An example in an empty field must not pass for its value.
pub(crate) fn faint(ui: &Ui, hint: &str) -> egui::RichText {
    egui::RichText::new(hint).color(theme::palette(ui).muted.gamma_multiply(0.7)).italics()
}

pub(crate) fn line_edit(text: &mut String) -> TextEdit<'_> {
    TextEdit::singleline(text).desired_width(f32::INFINITY).margin(egui::Margin::same(UNIT as i8))
}

/// Gives what `parse` makes of each keystroke. What it refuses stays in the field, with the reason,
/// until the field is left.
pub(crate) fn parsed<T>(
    ui: &mut Ui,
    name: &str,
    shown: &str,
    hint: &str,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Option<T> {
    let id = ui.id().with(name);
    let wanted = egui::Id::new(("focus soon", name));
    if !ui.input(|input| input.pointer.any_click())
        && ui
            .data_mut(|data| data.remove_temp::<u64>(wanted))
            .is_some_and(|pass| ui.ctx().cumulative_pass_nr() < pass + 4)
    {
        focus_and_select(ui, id, shown);
    }
    let (typed, first) = (ui.data(|data| data.get_temp::<String>(id)), id.with("at first"));
    let has_focus = ui.memory(|memory| memory.has_focus(id));
    // Each sound stage of typing has been taken, so a field that is left unsound goes back to the start.
    let is_left_unsound = !has_focus && typed.as_ref().is_some_and(|typed| parse(typed).is_err());
    let restored = match typed {
        None => {
            ui.data_mut(|data| data.insert_temp(first, shown.to_owned()));
            None
        }
        Some(_) => ui
            .data(|data| data.get_temp::<String>(first))
            .filter(|first| is_left_unsound && first != shown),
    };
    let typed = typed.filter(|_| has_focus);
    let (was_typed, mut text) = (typed.is_some(), typed.unwrap_or_else(|| shown.to_owned()));
    let response = named(ui.add(line_edit(&mut text).id(id).hint_text(faint(ui, hint))), name);
    let result = (response.changed() || was_typed).then(|| parse(&text));
    match (response.has_focus() || has_focus) && result.is_some() {
        true => ui.data_mut(|data| _ = data.insert_temp(id, text)),
        false => ui.data_mut(|data| data.remove::<String>(id)),
    }
    if let Some(first) = restored {
        return parse(&first).ok();
    }
    result?.map_err(|cause| fault(ui, &cause)).ok().filter(|_| response.changed())
}

pub(crate) fn text(ui: &mut Ui, name: &str, text: &mut String, hint: &str) -> bool {
    named(ui.add(line_edit(text).hint_text(faint(ui, hint))), name).changed()
}

/// Whether this was not asked about `id` in the last frame.
pub(crate) fn has_just_appeared(ui: &Ui, id: egui::Id) -> bool {
    let pass = ui.ctx().cumulative_pass_nr();
    ui.data_mut(|data| std::mem::replace(data.get_temp_mut_or(id, 0), pass)) + 1 < pass
}

/// A dialog's field, which has the focus while nothing else does, with its text selected.
pub(crate) fn first_field(ui: &mut Ui, name: &str, text: &mut String) -> bool {
    let id = ui.id().with(name);
    if has_just_appeared(ui, id) || ui.memory(|memory| memory.focused().is_none()) {
        focus_and_select(ui, id, text);
    }
    named(ui.add(line_edit(text).id(id)), name).changed()
}

/// For a field of [`parsed`] that is laid out elsewhere.
pub(crate) fn focus_soon(ui: &Ui, name: &str) {
    let pass = ui.ctx().cumulative_pass_nr();
    ui.data_mut(|data| data.insert_temp(egui::Id::new(("focus soon", name)), pass));
    ui.ctx().request_repaint();
}

pub(crate) fn focus_and_select(ui: &Ui, id: egui::Id, text: &str) {
    use egui::text::{CCursor, CCursorRange};
    let mut state = egui::text_edit::TextEditState::default();
    state.cursor.set_char_range(Some(CCursorRange::two(
        CCursor::new(0),
        CCursor::new(text.chars().count()),
    )));
    state.store(ui.ctx(), id);
    ui.memory_mut(|memory| memory.request_focus(id));
}

pub(crate) fn text_row(ui: &mut Ui, label: &str, value: &mut String, hint: &str) -> bool {
    row(ui, label, "", |ui| text(ui, label, value, hint))
}

pub(crate) fn number<N: egui::emath::Numeric>(
    ui: &mut Ui,
    name: &str,
    value: &mut N,
    range: std::ops::RangeInclusive<f64>,
) -> bool {
    let speed = if range.end() - range.start() <= 50.0 { 0.05 } else { 1.0 };
    let field =
        egui::DragValue::new(value).range(range).clamp_existing_to_range(false).speed(speed);
    let field =
        field.custom_formatter(|number, _| ((number * 1000.0).round() / 1000.0).to_string());
    named(ui.add_sized([ui.available_width(), ROW_HEIGHT], field), name).changed()
}

/// Empty is `None`.
pub(crate) fn optional_number(
    ui: &mut Ui,
    name: &str,
    value: &mut Option<f64>,
    hint: &str,
) -> bool {
    let parse = |text: &str| {
        if text.trim().is_empty() { Ok(None) } else { values::parse_number(text).map(Some) }
    };
    parsed(ui, name, &value.map(|number| number.to_string()).unwrap_or_default(), hint, parse)
        .map(|new| *value = new)
        .is_some()
}

pub(crate) fn check(ui: &mut Ui, name: &str, is_on: &mut bool) -> bool {
    named(checkbox(ui, is_on, ""), name).changed()
}

/// Square, so that it does not look like one of a choice.
pub(crate) fn checkbox(ui: &mut Ui, is_on: &mut bool, text: &str) -> Response {
    let palette = theme::palette(ui);
    let shown = ui.scope(|ui| {
        let widgets = &mut ui.visuals_mut().widgets;
        for look in [&mut widgets.inactive, &mut widgets.hovered, &mut widgets.active] {
            (look.corner_radius, look.bg_fill) = (3.into(), palette.field);
            look.bg_stroke = egui::Stroke::new(1.0, palette.muted);
            look.fg_stroke.width = 2.0;
        }
        ui.checkbox(is_on, text)
    });
    shown.inner
}

pub(crate) fn check_row(ui: &mut Ui, label: &str, help: &str, is_on: &mut bool) -> bool {
    row(ui, label, help, |ui| check(ui, label, is_on))
}

/// Gives the option that was chosen. `options` is asked only while the list is open.
pub(crate) fn choose<T>(
    ui: &mut Ui,
    name: &str,
    shown: &str,
    options: impl FnOnce() -> Vec<(T, String)>,
) -> Option<T> {
    let list = egui::ComboBox::from_id_salt(name)
        .selected_text(shown)
        .width(ui.available_width())
        .truncate();
    let shown_list = list.show_ui(ui, |ui| {
        options().into_iter().fold(None, |chosen, (option, label)| {
            ui.selectable_label(label == shown, label).clicked().then_some(option).or(chosen)
        })
    });
    named(shown_list.response, name);
    shown_list.inner.flatten()
}

/// One of an enum that has words.
pub(crate) fn choose_word<T: Copy + std::fmt::Display>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    all: &[T],
) -> bool {
    let chosen = choose(ui, name, &title(&value.to_string()), || {
        all.iter().map(|each| (*each, title(&each.to_string()))).collect()
    });
    chosen.map(|chosen| *value = chosen).is_some()
}

/// One of `names`, or with `none` no name at all.
pub(crate) fn choose_name<S: ToString>(
    ui: &mut Ui,
    name: &str,
    value: &mut String,
    none: &str,
    names: impl Iterator<Item = S>,
) -> bool {
    let nothing = (!none.is_empty()).then(|| (String::new(), none.to_owned()));
    let options = || {
        nothing.into_iter().chain(names.map(|name| (name.to_string(), name.to_string()))).collect()
    };
    choose(ui, name, if value.is_empty() { none } else { value }, options)
        .map(|chosen| *value = chosen)
        .is_some()
}

pub(crate) fn section(ui: &mut Ui, heading: &str, is_open: bool, content: impl FnOnce(&mut Ui)) {
    ui.separator();
    egui::CollapsingHeader::new(theme::strong(heading))
        .default_open(is_open)
        .show_unindented(ui, content);
}

/// Keeps the filter in lower case in what it gives back.
pub(crate) fn search(ui: &mut Ui, name: &str, filter: &mut String) -> String {
    named(ui.add(line_edit(filter).id(ui.id().with(name)).hint_text(name)), name);
    filter.trim().to_lowercase()
}

/// A row of words of which one is chosen.
pub(crate) fn tabs<T: Copy + PartialEq>(ui: &mut Ui, chosen: &mut T, options: &[(T, &str)]) {
    for &(option, label) in options {
        let text = if *chosen == option {
            theme::strong(label)
        } else {
            egui::RichText::new(label).weak()
        };
        let button = ui.add(theme::quiet_button(text).frame_when_inactive(*chosen == option));
        if named(button, &format!("{label} panel")).clicked() {
            *chosen = option;
        }
    }
}

/// One line of a list.
#[derive(Default)]
pub(crate) struct Entry<'a> {
    pub(crate) depth: usize,
    pub(crate) glyph: &'a str,
    pub(crate) text: &'a str,
    /// At the right.
    pub(crate) detail: &'a str,
    pub(crate) is_selected: bool,
    pub(crate) glyph_color: Option<egui::Color32>,
}

impl Entry<'_> {
    pub(crate) fn show(self, ui: &mut Ui) -> Response {
        let (area, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::click_and_drag());
        response.widget_info(|| {
            WidgetInfo::selected(WidgetType::SelectableLabel, true, self.is_selected, self.text)
        });
        ui.ctx().accesskit_node_builder(response.id, |node| node.set_value(self.detail));
        let (palette, painter) = (theme::palette(ui), ui.painter_at(area));
        if self.is_selected || response.hovered() {
            painter.rect_filled(
                area,
                UNIT,
                if self.is_selected { ui.visuals().selection.bg_fill } else { palette.control },
            );
        }
        let start = area.left_center() + vec2(UNIT * (1.0 + 3.0 * self.depth as f32), 0.0);
        painter.text(
            start,
            Align2::LEFT_CENTER,
            self.glyph,
            theme::icon_font(),
            self.glyph_color.unwrap_or(palette.muted),
        );
        let detail =
            cell(ui, area.with_min_x(area.center().x), self.detail, Align::Max, palette.muted);
        cell(
            ui,
            area.with_min_x(start.x + 4.0 * UNIT).with_max_x(area.max.x - detail - UNIT),
            self.text,
            Align::Min,
            palette.text,
        );
        response
    }
}

/// Lays out only the rows that are in view.
pub(crate) fn list(ui: &mut Ui, id: &str, count: usize, entry: impl FnMut(&mut Ui, usize)) {
    list_showing(ui, id, count, None, entry);
}

/// Scrolls to the row `wanted`.
pub(crate) fn list_showing(
    ui: &mut Ui,
    id: &str,
    count: usize,
    wanted: Option<usize>,
    mut entry: impl FnMut(&mut Ui, usize),
) {
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        let mut area = egui::ScrollArea::vertical().id_salt(id).auto_shrink(false);
        if let Some(row) = wanted {
            area = area.vertical_scroll_offset(
                ((row as f32 + 0.5) * ROW_HEIGHT - ui.available_height() / 2.0).max(0.0),
            );
        }
        area.show_rows(ui, ROW_HEIGHT, count, |ui, rows| {
            rows.for_each(|at| drop(ui.push_id(at, |ui| entry(ui, at))))
        });
    });
}

/// Shows each element beside buttons that move and remove it. True when the list changed.
pub(crate) fn editable_list<T>(
    ui: &mut Ui,
    noun: &str,
    elements: &mut Vec<T>,
    mut element: impl FnMut(&mut Ui, usize, &mut T) -> bool,
) -> bool {
    let (mut has_changed, mut raised, mut removed) = (false, None, None);
    for (at, each) in elements.iter_mut().enumerate() {
        let buttons = |ui: &mut Ui| {
            raised = raised.or(ui
                .add_enabled_ui(at > 0, |ui| small(ui, icons::ARROW_UP, &format!("Move {noun} up")))
                .inner
                .then_some(at));
            removed = removed.or(small(ui, icons::TRASH, &format!("Remove {noun}")).then_some(at));
        };
        has_changed |= ui
            .push_id((noun, at), |ui| with_buttons(ui, 2, |ui| element(ui, at, each), buttons))
            .inner;
    }
    raised.into_iter().for_each(|at| elements.swap(at - 1, at));
    removed.into_iter().for_each(|at| drop(elements.remove(at)));
    has_changed || raised.is_some() || removed.is_some()
}

/// A box round one element of a list.
pub(crate) fn boxed<T>(ui: &mut Ui, content: impl FnOnce(&mut Ui) -> T) -> T {
    egui::Frame::group(ui.style()).inner_margin(2 * UNIT as i8).show(ui, content).inner
}
