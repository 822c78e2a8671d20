//! Device-independent bitmaps, and the raster operations that put them on the page.

use image::{RgbaImage, imageops};
use kurbo::Rect;
use mimic_model::Color;

use super::{Brush, Device, Played};
use crate::drawing::context::{self, Context};
use crate::drawing::geometry::onto;
use crate::drawing::item::{Body, Item};
use crate::read::binary::{Bytes, CutOff};

// The third byte of a ternary raster operation.
const BLACKNESS: u8 = 0x00;
const SOURCE_INVERT: u8 = 0x66;
const SOURCE_AND: u8 = 0x88;
const KEEP: u8 = 0xAA;
const SOURCE_COPY: u8 = 0xCC;
const SOURCE_PAINT: u8 = 0xEE;
const PATTERN_COPY: u8 = 0xF0;
const WHITENESS: u8 = 0xFF;

/// The header with its colours, and the pixels.
#[derive(Clone, Copy)]
pub struct Dib<'a> {
    pub info: &'a [u8],
    pub bits: &'a [u8],
}

impl<'a> Dib<'a> {
    /// With its pixels right after its colours.
    pub fn packed(bytes: &'a [u8]) -> Result<Self, CutOff> {
        let mut header = Bytes(bytes);
        let length = header.size()?;
        let indexed = |depth: u16| if (1..=8).contains(&depth) { 1usize << depth } else { 0 };
        let colors = if length == 12 {
            3 * indexed(header.skip(6)?.u16()?)
        } else {
            let (depth, compression) = (header.skip(10)?.u16()?, header.u32()?);
            let used = Some(header.skip(12)?.size()?).filter(|&used| used > 0);
            let masks = if compression == 3 && length == 40 { 12 } else { 0 };
            used.unwrap_or(indexed(depth)).saturating_mul(4).saturating_add(masks)
        };
        let (info, bits) = bytes.split_at_checked(length.saturating_add(colors)).ok_or(CutOff)?;
        Ok(Self { info, bits })
    }

    fn is_bottom_up(self) -> bool {
        self.info.get(11).is_none_or(|&sign| sign < 0x80)
    }

    fn decode(self, context: &mut Context) -> Result<RgbaImage, String> {
        const JPEG_OR_PNG: [u8; 2] = [4, 5];
        if self.info.get(16).is_some_and(|kind| self.info[0] > 12 && JPEG_OR_PNG.contains(kind)) {
            return context::decode(self.bits, context);
        }
        let start = 14 + self.info.len() as u32;
        let sizes = [start + self.bits.len() as u32, 0, start].map(u32::to_le_bytes);
        context::decode(&[b"BM", sizes.as_flattened(), self.info, self.bits].concat(), context)
    }

    /// Takes the fourth byte of each pixel as its premultiplied opacity.
    fn restore_alpha(self, picture: &mut RgbaImage) {
        let (width, height) = picture.dimensions();
        for (x, y, pixel) in picture.enumerate_pixels_mut() {
            let row = if self.is_bottom_up() { height - 1 - y } else { y };
            let alpha = self.bits.get(4 * (row * width + x) as usize + 3).copied().unwrap_or(255);
            let straight =
                |part: u8| (u32::from(part) * 255 / u32::from(alpha.max(1))).min(255) as u8;
            pixel.0 = [straight(pixel[0]), straight(pixel[1]), straight(pixel[2]), alpha];
        }
    }
}

pub struct Blit<'a> {
    pub target: Rect,
    pub dib: Option<Dib<'a>>,
    /// The pixels to take.
    pub source: Rect,
    /// The source of a bottom-up bitmap counts from its last row.
    pub counts_rows_as_stored: bool,
    pub operation: u8,
    pub transparent: Option<Color>,
    pub has_alpha: bool,
    pub opacity: f64,
}

impl<'a> Blit<'a> {
    pub fn new(target: Rect, dib: Option<Dib<'a>>, source: Rect, operation: u32) -> Self {
        let [_, _, operation, _] = operation.to_le_bytes();
        Self {
            target,
            dib,
            source,
            counts_rows_as_stored: false,
            operation,
            transparent: None,
            has_alpha: false,
            opacity: 1.0,
        }
    }

    pub fn copying(self) -> Self {
        Self { operation: SOURCE_COPY, ..self }
    }

    fn picture(&self, dib: Dib<'_>, context: &mut Context) -> Result<RgbaImage, String> {
        let mut picture = dib.decode(context)?;
        if self.has_alpha {
            dib.restore_alpha(&mut picture);
        }
        let (source, height) = (self.source.abs(), f64::from(picture.height()));
        let top = if self.counts_rows_as_stored && dib.is_bottom_up() {
            height - source.y1
        } else {
            source.y0
        };
        let [x, y, across, down] =
            [source.x0, top, source.width(), source.height()].map(|each| each as u32);
        if x < picture.width()
            && y < picture.height()
            && across.min(down) > 0
            && (across, down) != picture.dimensions()
        {
            picture = imageops::crop_imm(&picture, x, y, across, down).to_image();
        }
        // Icons are drawn as a mask and a picture, each of which leaves one colour alone.
        let unpainted = match self.operation {
            SOURCE_AND => Some(Color::WHITE),
            SOURCE_PAINT | SOURCE_INVERT => Some(Color::BLACK),
            _ => self.transparent,
        };
        if let Some(Color(color)) = unpainted {
            picture.pixels_mut().filter(|pixel| pixel.0 == color).for_each(|pixel| pixel[3] = 0);
        }
        Ok(picture)
    }
}

impl Device<'_> {
    fn store(&mut self, picture: Result<RgbaImage, String>) -> Result<String, String> {
        Ok(self.context.add_image(&context::png(&picture?)?, "png"))
    }

    pub fn blit(&mut self, blit: Blit<'_>) -> Played {
        let Blit { target, source, operation, .. } = blit;
        let unsupported = format!("the raster operation {operation:#04X} is not supported");
        let dib = match (operation, blit.dib) {
            (KEEP, _) => return Ok(()),
            (BLACKNESS, _) => return self.fill_rectangle(target, Color::BLACK),
            (WHITENESS, _) => return self.fill_rectangle(target, Color::WHITE),
            (PATTERN_COPY, _) => return self.fill_region(&[target], None),
            (_, None) => return self.stand_in(target, "raster operation", &unsupported),
            (_, Some(dib)) => dib,
        };
        if operation != SOURCE_COPY {
            self.warn(format!("{unsupported}; its bitmap is laid over what is there"));
        }
        let picture = blit.picture(dib, self.context);
        let mirrored = |length: f64| if length < 0.0 { (1.0, 0.0) } else { (0.0, 1.0) };
        let ((x0, x1), (y0, y1)) = (mirrored(source.width()), mirrored(source.height()));
        let place = self.place() * onto(target) * onto(Rect::new(x0, y0, x1, y1));
        match self.store(picture) {
            Ok(file) => {
                self.add(Item { opacity: blit.opacity, ..Body::Image { file, place }.into() })
            }
            Err(cause) => {
                self.stand_in(target, "bitmap", &format!("a bitmap is not imported: {cause}"))
            }
        }
    }

    pub fn pattern_brush(&mut self, dib: Option<Dib<'_>>) -> Brush {
        let picture = dib
            .ok_or_else(|| "it depends on a device".to_owned())
            .and_then(|dib| dib.decode(self.context));
        self.store(picture).map(Brush::Pattern).unwrap_or_else(|cause| {
            self.warn(format!("a brush's bitmap is not imported: {cause}; the brush is grey"));
            Brush::Solid(Color::hex(0xC0C0C0))
        })
    }
}
