//! How cells look.

use super::canvas::{END, MIDDLE, Pen, START};
use super::colors::{BLACK, Palette, Rgb, WHITE, mix};
use super::text::Font;
use crate::book::Element;

#[derive(Clone, Copy)]
pub struct Style {
    pub font: Font,
    pub fill: Option<Rgb>,
    /// Top, right, bottom and left.
    pub borders: [Option<Border>; 4],
    /// Nothing when the kind of value decides.
    pub across: Option<f64>,
    pub down: f64,
    /// Centred over the empty cells to its right that say so too.
    pub spans: bool,
    pub indent: f64,
    pub wraps: bool,
    pub shrinks: bool,
    /// Degrees anticlockwise.
    pub turn: f64,
}

#[derive(Clone, Copy)]
pub struct Border {
    pub pen: Pen,
    pub is_double: bool,
}

pub struct Styles {
    all: Vec<Style>,
    plain: Style,
}

impl Styles {
    pub fn read(root: &Element, palette: &Palette) -> Self {
        let absent = Element::default();
        let read = |xf: &Element| {
            let listed = |list, id| {
                root.child(list).children.get(xf.parsed(id).unwrap_or(0usize)).unwrap_or(&absent)
            };
            let mut style = Style::new(listed("fonts", "fontId"), xf.child("alignment"));
            style.take_font(listed("fonts", "fontId"), palette);
            style.fill = fill(listed("fills", "fillId"), palette);
            style.take_borders(listed("borders", "borderId"), palette);
            style
        };
        Self {
            all: root.child("cellXfs").children.iter().map(read).collect(),
            plain: read(&absent),
        }
    }

    pub fn get(&self, index: u32) -> &Style {
        self.all.get(index as usize).unwrap_or(&self.plain)
    }

    /// The workbook's own, which column widths are counted in.
    pub fn font(&self) -> Font {
        self.plain.font
    }
}

impl Style {
    fn new(font: &Element, alignment: &Element) -> Self {
        let (across, down) = (alignment.get("horizontal"), alignment.get("vertical"));
        let name = font.child("name").get("val").unwrap_or("Calibri");
        Self {
            font: Font::new(name, font.child("sz").number("val").unwrap_or(11.0)),
            fill: None,
            borders: [None; 4],
            across: match across {
                None | Some("general") => None,
                Some("center" | "centerContinuous" | "distributed") => Some(MIDDLE),
                Some("right") => Some(END),
                Some(_) => Some(START),
            },
            down: match down {
                Some("top" | "justify") => START,
                Some("center" | "distributed") => MIDDLE,
                _ => END,
            },
            spans: across == Some("centerContinuous"),
            indent: f64::from(alignment.parsed("indent").unwrap_or(0u8)) * 6.75,
            wraps: alignment.flag("wrapText") || across == Some("justify"),
            shrinks: alignment.flag("shrinkToFit"),
            turn: match alignment.parsed("textRotation").unwrap_or(0u8) {
                up @ ..=90 => up.into(),
                down @ ..=180 => 90.0 - f64::from(down),
                _ => -90.0,
            },
        }
    }

    /// Takes what a conditional format changes.
    pub fn overlay(&mut self, changes: &Element, palette: &Palette) {
        self.take_font(changes.child("font"), palette);
        self.take_borders(changes.child("border"), palette);
        // Here a plain fill is the background's colour.
        let pattern = changes.child("fill").child("patternFill");
        let own =
            ["bgColor", "fgColor"].iter().find_map(|name| palette.of_cell(pattern.child(name)));
        self.fill = own.or(self.fill);
    }

    /// The font of a run of rich text, which says all or nothing about it.
    pub fn font_of_run(mut self, look: &Element, palette: &Palette) -> Font {
        if look.exists() {
            let size = look.child("sz").number("val").unwrap_or(self.font.size);
            self.font = Font::new(look.child("rFont").get("val").unwrap_or_default(), size);
            self.take_font(look, palette);
        }
        self.font
    }

    fn take_font(&mut self, font: &Element, palette: &Palette) {
        let Font { is_bold, is_italic, is_underlined, is_struck, color, .. } = &mut self.font;
        for (name, flag) in
            [("b", is_bold), ("i", is_italic), ("u", is_underlined), ("strike", is_struck)]
        {
            if font.child(name).exists() {
                *flag = font.child(name).is_on();
            }
        }
        *color = palette.of_cell(font.child("color")).unwrap_or(*color);
    }

    fn take_borders(&mut self, borders: &Element, palette: &Palette) {
        for (name, border) in ["top", "right", "bottom", "left"].into_iter().zip(&mut self.borders)
        {
            let side = borders.child(name);
            let Some(kind) = side.get("style").filter(|kind| *kind != "none") else { continue };
            let pen = Pen {
                color: palette.of_cell(side.child("color")).unwrap_or(BLACK),
                width: match kind {
                    "hair" => 0.25,
                    "thick" => 2.25,
                    _ if kind.starts_with("medium") => 1.4,
                    _ => 0.6,
                },
                dashes: match kind {
                    "dotted" => &[1.0, 2.0],
                    _ if kind.ends_with("Dot") => &[5.0, 2.0, 1.0, 2.0],
                    _ if kind.ends_with("ashed") => &[4.0, 2.0],
                    _ => &[],
                },
            };
            *border = Some(Border { pen, is_double: kind == "double" });
        }
    }
}

/// Patterns and gradients become the colour that they seem from afar.
fn fill(fill: &Element, palette: &Palette) -> Option<Rgb> {
    let stops = fill.child("gradientFill").all("stop");
    let blended =
        stops.filter_map(|stop| palette.of_cell(stop.child("color"))).reduce(|a, b| mix(a, b, 0.5));
    let pattern = fill.child("patternFill");
    let cover = match pattern.get("patternType") {
        None | Some("none") => return blended,
        Some("solid") => 1.0,
        Some("gray125" | "gray0625") => 0.1,
        Some(light) if light.starts_with("light") => 0.25,
        Some(_) => 0.5,
    };
    let color = |name, usual| palette.of_cell(pattern.child(name)).unwrap_or(usual);
    Some(mix(color("bgColor", WHITE), color("fgColor", BLACK), cover))
}
