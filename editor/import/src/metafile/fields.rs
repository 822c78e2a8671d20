//! The structures that both kinds of metafile have.

use kurbo::{Point, Rect};
use mimic_model::Color;

use super::gdi::LogFont;
use crate::drawing::fonts::{DEFAULT_FAMILY, Font};
use crate::read::binary::{Bytes, CutOff};

impl Bytes<'_> {
    pub(super) fn color(&mut self) -> Result<Color, CutOff> {
        self.array().map(|[red, green, blue, _]| Color([red, green, blue, 255]))
    }

    pub(super) fn point16(&mut self) -> Result<Point, CutOff> {
        Ok(Point::new(self.i16()?.into(), self.i16()?.into()))
    }

    pub(super) fn point32(&mut self) -> Result<Point, CutOff> {
        Ok(Point::new(self.i32()?.into(), self.i32()?.into()))
    }

    /// Left, top, right and bottom, in whatever order of size.
    pub(super) fn rect(
        &mut self,
        point: fn(&mut Self) -> Result<Point, CutOff>,
    ) -> Result<Rect, CutOff> {
        let (from, to) = (point(self)?, point(self)?);
        Ok(Rect::new(from.x, from.y, to.x, to.y))
    }

    /// What follows a font's five numbers, which are its height, width, escapement, orientation
    /// and weight.
    pub(super) fn font(
        &mut self,
        numbers: &[f64],
        name: impl FnOnce(Self) -> String,
    ) -> Result<LogFont, CutOff> {
        let &[height, _, escapement, _, weight] = numbers else { return Err(CutOff) };
        let [italic, underline, strikeout, charset, ..] = self.array::<8>()?;
        let name = name(*self);
        let family = name.split('\0').next().map(str::trim).filter(|name| !name.is_empty());
        Ok(LogFont {
            font: Font {
                is_bold: weight >= 600.0,
                is_italic: italic != 0,
                ..Font::plain(family.unwrap_or(DEFAULT_FAMILY))
            },
            height,
            degrees: escapement / 10.0,
            is_underlined: underline != 0,
            is_struck_out: strikeout != 0,
            charset,
        })
    }
}

/// From a corner and a size that may be negative, to mirror it.
pub fn sized(corner: Point, size: Point) -> Rect {
    Rect::new(corner.x, corner.y, corner.x + size.x, corner.y + size.y)
}

pub fn utf16(bytes: &[u8]) -> String {
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
    String::from_utf16_lossy(&units)
}
