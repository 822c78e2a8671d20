//! Every colour, size and spacing of the user interface, light and dark.

use std::sync::Arc;

use egui::{
    Color32, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Frame, Margin, Response,
    RichText, Stroke, TextStyle, Theme, Ui, vec2,
};

use mimic_model::alarm::Band;

/// All spacing is a multiple of this.
pub const UNIT: f32 = 4.0;
pub const BAR_HEIGHT: f32 = 10.0 * UNIT;
pub const BANNER_HEIGHT: f32 = 9.0 * UNIT;
pub const CONTROL_HEIGHT: f32 = 7.0 * UNIT;
pub const ROW_HEIGHT: f32 = 6.0 * UNIT;
pub const DIALOG_WIDTH: f32 = 90.0 * UNIT;
const TEXT_SIZE: f32 = 13.0;
const ICON_SIZE: f32 = 17.0;
const RADIUS: u8 = 6;

pub struct Palette {
    pub panel: Color32,
    pub field: Color32,
    pub control: Color32,
    pub hovered: Color32,
    pub border: Color32,
    pub text: Color32,
    pub muted: Color32,
    pub accent: Color32,
    pub on_accent: Color32,
    pub danger: Color32,
    /// For words about marked values; the marks themselves are brighter.
    pub untrusted: Color32,
    /// Round the page, in the designer.
    pub pasteboard: Color32,
    /// In expressions; references take the accent.
    pub keyword: Color32,
    pub literal: Color32,
    /// For the steps of a maneuver.
    pub under_way: Color32,
    pub success: Color32,
}

const fn rgb(hex: u32) -> Color32 {
    let [_, red, green, blue] = hex.to_be_bytes();
    Color32::from_rgb(red, green, blue)
}

const LIGHT: Palette = Palette {
    panel: rgb(0xF7F8F9),
    field: rgb(0xFFFFFF),
    control: rgb(0xE9EBEE),
    hovered: rgb(0xDDE0E4),
    border: rgb(0xC3C8CE),
    text: rgb(0x1F242A),
    muted: rgb(0x5C636B),
    accent: rgb(0x12406B),
    on_accent: rgb(0xFFFFFF),
    danger: rgb(0xB3261E),
    untrusted: rgb(0x9C1A93),
    pasteboard: rgb(0xAEB4BB),
    keyword: rgb(0x7A3E9D),
    literal: rgb(0x1B6E4B),
    under_way: rgb(0xD9A800),
    success: rgb(0x1F8A4C),
};

const DARK: Palette = Palette {
    panel: rgb(0x22272D),
    field: rgb(0x171A1F),
    control: rgb(0x323840),
    hovered: rgb(0x414953),
    border: rgb(0x4A525C),
    text: rgb(0xE8EAED),
    muted: rgb(0xA3ABB5),
    accent: rgb(0x8DBDF0),
    on_accent: rgb(0x10243A),
    danger: rgb(0xF5908A),
    untrusted: rgb(0xF29BEC),
    pasteboard: rgb(0x14171B),
    keyword: rgb(0xC9A6F0),
    literal: rgb(0x8FD6B0),
    under_way: rgb(0xE8C410),
    success: rgb(0x5FD08E),
};

/// What is drawn over a display. They suit any page, so they do not follow the theme.
pub mod overlay {
    use egui::Color32;

    pub const SELECTION: Color32 = super::rgb(0x0D7DEB);
    pub const GRIP: Color32 = Color32::WHITE;
    /// The sign on blocked equipment: no colour of an alarm or a mark.
    pub const BLOCK: Color32 = super::rgb(0x0B5CAD);
    /// Round a replay, and over it. Nothing live has this colour.
    pub const REPLAY: Color32 = super::rgb(0x4B2A9B);
    pub const GUIDE: Color32 = super::rgb(0xF0452B);
    pub const GRID: Color32 = Color32::from_rgba_premultiplied(12, 13, 15, 26);
    /// Behind symbols' thumbnails, as on a display.
    pub const GROUND: Color32 = super::rgb(0xD9DCDF);
}

/// The tighter spacing of the designer, for mouse and keyboard.
pub fn compact(style: &mut egui::Style) {
    let spacing = &mut style.spacing;
    (spacing.item_spacing, spacing.button_padding, spacing.interact_size) =
        (vec2(UNIT, UNIT), vec2(2.0 * UNIT, UNIT / 2.0), vec2(6.0 * UNIT, ROW_HEIGHT));
    spacing.combo_height = 100.0 * UNIT;
    let widgets = &mut style.visuals.widgets;
    for widget in
        [&mut widgets.inactive, &mut widgets.hovered, &mut widgets.active, &mut widgets.open]
    {
        widget.corner_radius = CornerRadius::same(RADIUS - 2);
    }
}

pub fn palette(ui: &Ui) -> &'static Palette {
    palette_of(Theme::from_dark_mode(ui.visuals().dark_mode))
}

pub fn palette_of(theme: Theme) -> &'static Palette {
    if theme == Theme::Dark { &DARK } else { &LIGHT }
}

fn bold_family() -> FontFamily {
    FontFamily::Name("bold".into())
}

fn icon_family() -> FontFamily {
    FontFamily::Name("icons".into())
}

/// Follows the system's choice of light or dark.
pub fn install(context: &egui::Context) {
    if context.data_mut(|data| {
        std::mem::replace(data.get_temp_mut_or_default(egui::Id::new("theme installed")), true)
    }) {
        return;
    }
    let mut fonts = FontDefinitions::empty();
    let faces = [
        ("text", FontData::from_static(mimic_scene::UI_FONT), vec![FontFamily::Proportional]),
        ("fixed", FontData::from_static(mimic_scene::UI_FONT_FIXED), vec![FontFamily::Monospace]),
        ("bold", FontData::from_static(mimic_scene::UI_FONT_BOLD), vec![bold_family()]),
        // A family of its own: Inter has glyphs at some of the icons' code points.
        ("icons", egui_phosphor::Variant::Regular.font_data(), vec![icon_family()]),
    ];
    for (name, data, families) in faces {
        fonts.font_data.insert(name.to_owned(), Arc::new(data));
        fonts.families.extend(
            families.into_iter().map(|family| (family, vec![name.to_owned(), "text".to_owned()])),
        );
    }
    context.set_fonts(fonts);
    for (theme, palette) in [(Theme::Light, &LIGHT), (Theme::Dark, &DARK)] {
        context.style_mut_of(theme, |style| apply(style, palette));
    }
    // Ctrl with + and - zooms the display, not the bar.
    context.options_mut(|options| options.zoom_with_keyboard = false);
}

fn apply(style: &mut egui::Style, palette: &Palette) {
    for (text_style, font) in &mut style.text_styles {
        *font = match text_style {
            TextStyle::Heading => FontId::new(TEXT_SIZE + 4.0, bold_family()),
            TextStyle::Small => FontId::proportional(TEXT_SIZE - 1.0),
            _ => FontId::proportional(TEXT_SIZE),
        };
    }
    // Without a GPU each frame of a fade is costly, and an operator gains nothing by it.
    style.animation_time = 0.0;
    style.interaction.selectable_labels = false;
    let spacing = &mut style.spacing;
    (spacing.item_spacing, spacing.button_padding) =
        (vec2(2.0 * UNIT, 2.0 * UNIT), vec2(3.0 * UNIT, UNIT));
    (spacing.interact_size.y, spacing.menu_margin) = (CONTROL_HEIGHT, Margin::same(2 * UNIT as i8));

    let visuals = &mut style.visuals;
    visuals.window_highlight_topmost = false;
    visuals.window_shadow =
        egui::Shadow { offset: [0, 4], blur: 16, spread: 0, color: Color32::from_black_alpha(70) };
    (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) =
        (palette.panel, palette.panel, palette.field);
    (visuals.window_stroke, visuals.weak_text_color) =
        (Stroke::new(1.0, palette.border), Some(palette.muted));
    (visuals.window_corner_radius, visuals.menu_corner_radius) =
        (CornerRadius::same(RADIUS + 2), CornerRadius::same(RADIUS + 2));
    (visuals.selection.bg_fill, visuals.selection.stroke) =
        (palette.accent.gamma_multiply(0.2), Stroke::new(1.0, palette.accent));
    visuals.popup_shadow =
        egui::Shadow { offset: [0, 4], blur: 16, spread: 0, color: Color32::from_black_alpha(50) };
    visuals.text_cursor.stroke.color = palette.accent;
    let widgets = &mut visuals.widgets;
    let fills = [
        (&mut widgets.noninteractive, palette.panel),
        (&mut widgets.inactive, palette.control),
        (&mut widgets.hovered, palette.hovered),
        (&mut widgets.active, palette.border),
        (&mut widgets.open, palette.hovered),
    ];
    for (widget, fill) in fills {
        (widget.bg_fill, widget.weak_bg_fill, widget.expansion) = (fill, fill, 0.0);
        (widget.bg_stroke, widget.fg_stroke) =
            (Stroke::new(1.0, palette.border), Stroke::new(1.0, palette.text));
        widget.corner_radius = CornerRadius::same(RADIUS);
    }
}

pub fn icon(glyph: &str) -> RichText {
    RichText::new(glyph).font(FontId::new(ICON_SIZE, icon_family()))
}

/// For painting an icon directly.
pub fn icon_font() -> FontId {
    FontId::new(ICON_SIZE - 2.0, icon_family())
}

pub fn strong(text: impl Into<String>) -> RichText {
    RichText::new(text).family(bold_family())
}

/// A button that shows its frame only under the pointer.
pub fn quiet_button<'a>(content: impl egui::IntoAtoms<'a>) -> egui::Button<'a> {
    egui::Button::new(content).frame_when_inactive(false).stroke(Stroke::NONE)
}

pub fn icon_button(
    ui: &mut Ui,
    is_enabled: bool,
    glyph: &str,
    name: &str,
    shortcut: &str,
) -> Response {
    let button = ui.scope(|ui| {
        ui.spacing_mut().button_padding.x = 1.5 * UNIT;
        ui.add_enabled(is_enabled, quiet_button(icon(glyph)))
    });
    button
        .inner
        .widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Button, is_enabled, name));
    let tip = if shortcut.is_empty() { name.to_owned() } else { format!("{name}  ({shortcut})") };
    button.inner.on_hover_text(&tip).on_disabled_hover_text(&tip)
}

/// Our font lacks egui's own arrow.
pub fn submenu(label: &str) -> egui::containers::menu::SubMenuButton<'_> {
    let arrow = icon(egui_phosphor::regular::CARET_RIGHT).size(12.0);
    egui::containers::menu::SubMenuButton::from_button(egui::Button::new(label).right_text(arrow))
}

pub fn primary_button(ui: &mut Ui, is_enabled: bool, text: &str) -> Response {
    let palette = palette(ui);
    let button = egui::Button::new(strong(text).color(palette.on_accent))
        .fill(palette.accent)
        .stroke(Stroke::NONE);
    ui.add_enabled(is_enabled, button.min_size(vec2(22.0 * UNIT, 8.0 * UNIT)))
}

pub fn secondary_button(ui: &mut Ui, text: &str) -> Response {
    ui.add(egui::Button::new(text).min_size(vec2(22.0 * UNIT, 8.0 * UNIT)))
}

pub fn text_field(text: &mut String) -> egui::TextEdit<'_> {
    egui::TextEdit::singleline(text)
        .desired_width(f32::INFINITY)
        .margin(Margin::same(2 * UNIT as i8))
}

/// Gives a widget the name that it has for a screen reader.
pub fn named(response: Response, name: &str) -> Response {
    response.ctx.accesskit_node_builder(response.id, |node| node.set_label(name));
    response
}

pub fn card(style: &egui::Style, margin_units: i8) -> Frame {
    Frame::popup(style).inner_margin(margin_units * UNIT as i8)
}

/// For bytes.
pub fn fixed_font() -> FontId {
    FontId::monospace(TEXT_SIZE - 1.0)
}

/// For the figures of an axis.
pub fn small_font() -> FontId {
    FontId::proportional(11.0)
}

/// The colour of a severity's sign, and of the figure in it. They are the same in both themes.
pub fn band_colors(band: Band) -> (Color32, Color32) {
    let (color, ink) = match band {
        Band::Critical => (0xD71920, 0xFFFFFF),
        Band::High => (0xF28C0F, 0x10131A),
        Band::Medium => (0xE8C410, 0x10131A),
        Band::Low => (0x8A4FC2, 0xFFFFFF),
    };
    (rgb(color), rgb(ink))
}

/// None is a colour that means abnormal.
pub fn pen_color(ui: &Ui, shade: usize) -> Color32 {
    const PENS: [[u32; 8]; 2] = [
        [0x12406B, 0x1B8A6B, 0x8A6A3B, 0x3D8FD1, 0x5C636B, 0x6B8E23, 0x00838F, 0x4B4FA8],
        [0x8DBDF0, 0x5FD0AE, 0xD9B880, 0xE6E9ED, 0x4F8FD9, 0xB2CF66, 0x4DD0E1, 0x9FA3F0],
    ];
    rgb(PENS[usize::from(ui.visuals().dark_mode)][shade % 8])
}

/// A list whose scroll bar shows, without being pointed at, that there is more.
pub(crate) fn evident_list(ui: &mut Ui, most_height: f32, content: impl FnOnce(&mut Ui)) {
    ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
    let area = egui::ScrollArea::vertical().max_height(most_height);
    area.min_scrolled_height(most_height).show(ui, content);
}
