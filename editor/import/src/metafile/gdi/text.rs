//! Fonts and text.

use kurbo::{Affine, Point, Rect, Vec2};
use mimic_model::display::{FillRule, Horizontal};

use super::{Device, Played};
use crate::drawing::fonts::{DEFAULT_FAMILY, Font};
use crate::drawing::geometry::{axes, outline};
use crate::drawing::item::{Body, Item, Paint, Text};
use crate::read::text::CodePage;

const UPDATES_POSITION: u32 = 1;
const OPAQUE: u32 = 2;
const CLIPPED: u32 = 4;
const GLYPH_NUMBERS: u32 = 0x10;
/// In display units, for a font that gives no height.
const DEFAULT_SIZE: f64 = 16.0;

#[derive(Clone)]
pub struct LogFont {
    pub font: Font,
    /// Below 0 of the em, and above 0 of the whole line.
    pub height: f64,
    /// Counterclockwise.
    pub degrees: f64,
    pub is_underlined: bool,
    pub is_struck_out: bool,
    pub charset: u8,
}

impl Default for LogFont {
    fn default() -> Self {
        let font = Font::plain(DEFAULT_FAMILY);
        Self {
            font,
            height: 0.0,
            degrees: 0.0,
            is_underlined: false,
            is_struck_out: false,
            charset: 0,
        }
    }
}

pub struct TextRun {
    pub at: Point,
    pub words: String,
    pub options: u32,
    /// What the options may fill or clip to.
    pub frame: Option<Rect>,
    /// From each letter to the next, if given.
    pub advances: Vec<f64>,
}

impl TextRun {
    pub fn has_frame(options: u32) -> bool {
        options & (OPAQUE | CLIPPED) != 0
    }
}

impl Device<'_> {
    /// In the code page of the selected font.
    pub fn decode(&self, bytes: &[u8]) -> String {
        let number = match self.state.font.charset {
            128 => 932,
            129 => 949,
            134 => 936,
            136 => 950,
            161 => 1253,
            162 => 1254,
            163 => 1258,
            177 => 1255,
            178 => 1256,
            186 => 1257,
            204 => 1251,
            222 => 874,
            238 => 1250,
            _ => 1252,
        };
        let page = self.code_page.filter(|_| number == 1252).or(CodePage::numbered(number));
        page.map(|page| page.decode(bytes)).unwrap_or_default()
    }

    pub fn text(&mut self, run: TextRun) -> Played {
        if let Some(frame) =
            run.frame.filter(|frame| run.options & OPAQUE != 0 && !frame.is_zero_area())
        {
            self.fill_rectangle(frame, self.state.back_color)?;
        }
        let clips = self.state.clips.clone();
        if let Some(frame) = run.frame.filter(|_| run.options & CLIPPED != 0) {
            self.clip_to_rectangle(frame, true);
        }
        let outcome = self.letters(run);
        self.state.clips = clips;
        outcome
    }

    fn letters(&mut self, run: TextRun) -> Played {
        let LogFont { font, height, degrees, is_underlined, is_struck_out, charset } =
            self.state.font.clone();
        let align = self.state.text_align;
        let at = if align & UPDATES_POSITION != 0 { self.state.position } else { run.at };
        let words = run.words.replace(char::is_control, "");
        let metrics = font.measure(&words);
        let (across, down) = axes(self.place());
        let size = match height {
            0.0 => DEFAULT_SIZE,
            ..0.0 => -height * down.length(),
            _ => height * down.length() / metrics.height,
        };
        let given = run.advances.iter().sum::<f64>() * across.length();
        let width = if given > 0.0 { given } else { metrics.width * size };
        // One letter's advance may be the way to the next word.
        let stretch = Some(width / (metrics.width * size)).filter(|stretch| {
            (0.3..3.0).contains(stretch)
                && (stretch - 1.0).abs() > 0.015
                && words.chars().count() > 1
        });
        let heading = if self.state.mapping.runs_leftwards() { -across } else { across };
        let angle = heading.angle() - degrees.to_radians();
        let baseline = match align & 24 {
            24 => 0.0,
            8 => metrics.ascent - metrics.height,
            _ => metrics.ascent,
        };
        let origin = self.place() * at;
        if align & UPDATES_POSITION != 0 {
            self.state.position =
                self.place().inverse() * (origin + Vec2::from_angle(angle) * width);
        }
        let place = Affine::rotate(angle).then_translate(origin.to_vec2())
            * Affine::scale_non_uniform(size * stretch.unwrap_or(1.0), size)
            * Affine::translate((0.0, baseline));
        let align = match align & 6 {
            6 => Horizontal::Center,
            2 => Horizontal::Right,
            _ => Horizontal::Left,
        };
        if run.options & GLYPH_NUMBERS != 0 {
            let area =
                place.transform_rect_bbox(Rect::new(0.0, -metrics.ascent, width / size, 0.2));
            let why = "a text is given as the glyph numbers of a font that is not in the file";
            return self.stand_in(self.place().inverse().transform_rect_bbox(area), "text", why);
        }
        if words.trim().is_empty() {
            return Ok(());
        }
        if charset == 2 {
            self.warn("text in a symbol font is shown as the letters that have the same codes");
        }
        if self.is_in_path {
            self.warn("text in a path is drawn as plain text");
        }
        let text = Text {
            align,
            is_underlined,
            is_struck_out,
            ..Text::new(words, font, self.state.text_color, place)
        };
        if self.state.is_opaque && run.options & OPAQUE == 0 && !self.is_in_path {
            let ground = Paint::Solid(self.state.back_color);
            self.add(Item::filled(place * outline(text.frame()), ground, FillRule::NonZero))?;
        }
        self.add(Body::Text(text).into())
    }
}
