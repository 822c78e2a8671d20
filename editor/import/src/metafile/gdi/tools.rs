//! Pens and brushes, and the table that holds them with the fonts.

use kurbo::Affine;
use mimic_model::Color;
use mimic_model::display::{Cap, Hatch, Join};

use super::{Device, LogFont};
use crate::drawing::geometry::mean_scale;
use crate::drawing::item::{Paint, Pen};

const STOCK: u32 = 0x8000_0000;

#[derive(Clone)]
pub enum Tool {
    Pen(LogPen),
    Brush(Brush),
    Font(LogFont),
    /// The rectangles of a WMF region.
    Region(std::rc::Rc<[kurbo::Rect]>),
    /// It takes a place in the table, and draws nothing.
    Other,
}

#[derive(Clone)]
pub struct LogPen {
    /// The dashes, the cap and the join, in four bits each.
    style: u32,
    /// 0 is one pixel, whatever the scale.
    width: f64,
    color: Color,
    pub own_dashes: Vec<f64>,
}

impl LogPen {
    /// The style that draws nothing.
    pub const NULL: u32 = 5;

    pub fn new(style: u32, width: f64, color: Color) -> Self {
        Self { style, width: width.abs(), color, own_dashes: Vec::new() }
    }
}

#[derive(Clone)]
pub enum Brush {
    None,
    Solid(Color),
    Hatched(Hatch, Color),
    /// An image's file.
    Pattern(String),
}

impl Brush {
    pub fn new(style: u32, color: Color, hatch: u32) -> Self {
        match (style, hatch) {
            (1, _) => Self::None,
            (2, 0..6) => Self::Hatched(Hatch::ALL[hatch as usize], color),
            _ => Self::Solid(color),
        }
    }
}

fn stock(number: u32) -> Tool {
    let grey = |level: u32| Color::hex(level * 0x010101);
    match number {
        0..=4 => Tool::Brush(Brush::Solid(grey([0xFF, 0xC0, 0x80, 0x40, 0][number as usize]))),
        5 => Tool::Brush(Brush::None),
        6 => Tool::Pen(LogPen::new(0, 0.0, Color::WHITE)),
        7 | 19 => Tool::Pen(LogPen::new(0, 0.0, Color::BLACK)),
        8 => Tool::Pen(LogPen::new(LogPen::NULL, 0.0, Color::BLACK)),
        10..=14 | 16 | 17 => Tool::Font(LogFont::default()),
        18 => Tool::Brush(Brush::Solid(Color::WHITE)),
        _ => Tool::Other,
    }
}

impl Device<'_> {
    pub fn tool(&self, index: u32) -> Tool {
        let own = || self.tools.get(&index).cloned().unwrap_or(Tool::Other);
        index.checked_sub(STOCK).map_or_else(own, stock)
    }

    pub fn select(&mut self, index: u32) {
        match self.tool(index) {
            Tool::Pen(pen) => self.state.pen = pen,
            Tool::Brush(brush) => self.state.brush = brush,
            Tool::Font(font) => self.state.font = font,
            Tool::Region(rectangles) => self.clip_to_region(&rectangles, super::clip::COPY),
            Tool::Other => {}
        }
    }

    pub(super) fn pen(&self) -> Option<Pen> {
        let LogPen { style, width, color, own_dashes } = &self.state.pen;
        let scale = mean_scale(self.place());
        // GDI draws no line thinner than a pixel.
        let is_thin = width * scale <= 1.0;
        let marks: &[f64] = match (style & 0xF, is_thin) {
            (LogPen::NULL, _) => return None,
            (1, true) => &[18.0, 6.0],
            (2, true) => &[3.0, 3.0],
            (3, true) => &[9.0, 6.0, 3.0, 6.0],
            (4, true) => &[9.0, 3.0, 3.0, 3.0, 3.0, 3.0],
            (1, false) => &[3.0, 2.0],
            (2, false) => &[0.5, 2.0],
            (3, false) => &[3.0, 2.0, 0.5, 2.0],
            (4, false) => &[3.0, 2.0, 0.5, 2.0, 0.5, 2.0],
            (8, _) => &[1.0, 1.0],
            _ => &[],
        };
        let own_unit = if *width == 0.0 { 1.0 } else { scale };
        let width = (width * scale).max(1.0);
        let own = own_dashes.iter().map(|length| length * own_unit);
        Some(Pen {
            is_fixed: is_thin,
            dashes: marks.iter().map(|mark| mark * width).chain(own).collect(),
            cap: [Cap::Round, Cap::Square, Cap::Flat, Cap::Flat][(style >> 8 & 3) as usize],
            join: [Join::Round, Join::Bevel, Join::Mitre, Join::Mitre][(style >> 12 & 3) as usize],
            mitre_limit: self.state.mitre_limit,
            ..Pen::new(*color, width)
        })
    }

    pub(super) fn paint(&self, brush: &Brush) -> Option<Paint> {
        let ground = if self.state.is_opaque { self.state.back_color } else { Color::NONE };
        Some(match brush {
            Brush::None => return None,
            Brush::Solid(color) => Paint::Solid(*color),
            Brush::Hatched(hatch, lines) => Paint::Hatch { hatch: *hatch, lines: *lines, ground },
            Brush::Pattern(file) => Paint::Tiles { file: file.clone(), place: Affine::IDENTITY },
        })
    }
}
