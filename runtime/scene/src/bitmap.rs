//! Pictures: the project's images, and what a painter makes.

use std::io::Cursor;
use std::sync::{Arc, OnceLock};

use image::{ImageDecoder, ImageFormat, ImageReader};
use mimic_model::Color;

use crate::draw::fresh_id;

/// What every GPU can hold as one texture.
const LARGEST_SIDE: u32 = 8192;

pub struct Bitmap {
    pub width: u32,
    pub height: u32,
    /// RGBA rows, with alpha premultiplied.
    pub pixels: Vec<u8>,
    pub(crate) id: u64,
    half: OnceLock<Arc<Bitmap>>,
}

impl Bitmap {
    pub fn new(width: u32, height: u32, pixels: Vec<u8>) -> Self {
        Self { width, height, pixels, id: fresh_id(), half: OnceLock::new() }
    }

    pub(crate) fn from_colors(
        width: u32,
        height: u32,
        colors: impl Iterator<Item = Color>,
    ) -> Self {
        Self::new(width, height, colors.flat_map(premultiplied).collect())
    }

    /// PNG, JPEG, BMP, GIF, TIFF, ICO or TGA, by content. Of an animation it takes the first frame.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        // TGA has no signature, so it is what remains.
        let format = image::guess_format(bytes);
        let decode = || {
            let mut reader = ImageReader::with_format(
                Cursor::new(bytes),
                *format.as_ref().unwrap_or(&ImageFormat::Tga),
            );
            let mut limits = image::Limits::default();
            (limits.max_image_width, limits.max_image_height) =
                (Some(LARGEST_SIDE), Some(LARGEST_SIDE));
            reader.limits(limits);
            let mut decoder = reader.into_decoder()?;
            let orientation = decoder.orientation()?;
            let mut picture = image::DynamicImage::from_decoder(decoder)?;
            picture.apply_orientation(orientation);
            Ok(picture.into_rgba8())
        };
        match decode() {
            Ok(picture) if !picture.is_empty() => Ok(Self::from_colors(
                picture.width(),
                picture.height(),
                picture.pixels().map(|pixel| Color(pixel.0)),
            )),
            Err(image::ImageError::Limits(_)) if format.is_ok() => {
                Err(format!("an image is at most {LARGEST_SIDE} pixels a side"))
            }
            Err(cause) if format.is_ok() => Err(format!("the image is damaged: {cause}")),
            _ => Err("it is not a PNG, JPEG, BMP, GIF, TIFF, TGA or ICO image".to_owned()),
        }
    }

    pub fn pixel(&self, x: u32, y: u32) -> Color {
        straight(self.pixels.as_chunks().0[(y * self.width + x) as usize])
    }

    pub(crate) fn straight_rgba(&self) -> Vec<u8> {
        self.pixels.as_chunks().0.iter().flat_map(|&pixel| straight(pixel).0).collect()
    }

    pub fn to_png(&self) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        let encoder = image::codecs::png::PngEncoder::new(&mut bytes);
        image::ImageEncoder::write_image(
            encoder,
            &self.straight_rgba(),
            self.width,
            self.height,
            image::ExtendedColorType::Rgba8,
        )
        .map_err(|cause| cause.to_string())?;
        Ok(bytes)
    }

    pub(crate) fn without(&self, color: Color) -> Self {
        let pixels = self
            .pixels
            .as_chunks()
            .0
            .iter()
            .flat_map(|&pixel| if pixel == color.0 { [0; 4] } else { pixel });
        Self::new(self.width, self.height, pixels.collect())
    }

    /// Half as wide and high; `None` once it is one pixel.
    pub(crate) fn halved(&self) -> Option<Arc<Self>> {
        let halve = || {
            let (width, height) = (self.width.div_ceil(2), self.height.div_ceil(2));
            let byte = |x: u32, y: u32, channel: u32| {
                u32::from(
                    self.pixels[(4 * (y.min(self.height - 1) * self.width + x.min(self.width - 1))
                        + channel) as usize],
                )
            };
            let mean = |at: u32| {
                let (x, y, channel) = (at / 4 % width * 2, at / 4 / width * 2, at % 4);
                ((byte(x, y, channel)
                    + byte(x + 1, y, channel)
                    + byte(x, y + 1, channel)
                    + byte(x + 1, y + 1, channel)
                    + 2)
                    / 4) as u8
            };
            Arc::new(Self::new(width, height, (0..4 * width * height).map(mean).collect()))
        };
        (self.width > 1 || self.height > 1).then(|| self.half.get_or_init(halve).clone())
    }
}

pub(crate) fn premultiplied(Color([red, green, blue, alpha]): Color) -> [u8; 4] {
    let scale = |channel: u8| ((u16::from(channel) * u16::from(alpha) + 127) / 255) as u8;
    [scale(red), scale(green), scale(blue), alpha]
}

fn straight([red, green, blue, alpha]: [u8; 4]) -> Color {
    let scale = |channel: u8| (u32::from(channel) * 255 / u32::from(alpha.max(1))).min(255) as u8;
    Color([scale(red), scale(green), scale(blue), alpha])
}
