//! What gathers while one drawing is read: its findings, its images, and how much it has taken.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::Arc;

use blake2::{Blake2s256, Digest};
use image::{ImageFormat, RgbaImage};
use mimic_model::Severity;

use crate::limits;
use crate::read::text::Text;
use crate::report::{Fault, Summary};

/// The line of a finding that is about the whole file.
pub const WHOLE_FILE: usize = 0;

#[derive(Default)]
pub struct Context {
    pub remarks: Summary,
    pub images: BTreeMap<String, Arc<[u8]>>,
    objects: usize,
    segments: usize,
    pixels: u64,
}

impl Context {
    pub fn note(&mut self, line: usize, message: impl Into<String>) {
        self.remarks.add(Severity::Note, line, message.into());
    }

    pub fn warn(&mut self, line: usize, message: impl Into<String>) {
        self.remarks.add(Severity::Warning, line, message.into());
    }

    pub fn error(&mut self, line: usize, message: impl Into<String>) {
        self.remarks.add(Severity::Error, line, message.into());
    }

    /// The content of a text that is not damaged.
    pub fn accept(&mut self, text: Text) -> Result<String, Fault> {
        if let Some(guess) = text.guess {
            self.note(guess.line.unwrap_or(WHOLE_FILE), guess.message);
        }
        text.damage.map_or(Ok(text.content), Err)
    }

    /// Counts one object of so many segments against the limits.
    pub fn spend(&mut self, line: usize, segments: usize) -> Result<(), Fault> {
        self.objects += 1;
        self.segments += segments;
        if self.objects > limits::DRAWING_OBJECTS || self.segments > limits::DRAWING_SEGMENTS {
            return Err(too_much(line));
        }
        Ok(())
    }

    /// Whether an image of that size may still be decoded or painted.
    pub fn affords_pixels(&mut self, width: u32, height: u32) -> bool {
        let total = self.pixels.saturating_add(u64::from(width) * u64::from(height));
        let fits = total <= limits::DRAWING_PIXELS && width.max(height) <= limits::IMAGE_SIDE;
        self.pixels = if fits { total } else { self.pixels };
        fits
    }

    /// Returns its file's name, which depends on its content alone.
    pub fn add_image(&mut self, bytes: &[u8], extension: &str) -> String {
        let hash: String =
            Blake2s256::digest(bytes).iter().take(10).map(|byte| format!("{byte:02x}")).collect();
        let name = format!("drawing-{hash}.{extension}");
        self.images.entry(name.clone()).or_insert_with(|| bytes.into());
        name
    }
}

pub fn png(picture: &RgbaImage) -> Result<Vec<u8>, String> {
    let mut bytes = Cursor::new(Vec::new());
    picture.write_to(&mut bytes, ImageFormat::Png).map_err(|cause| cause.to_string())?;
    Ok(bytes.into_inner())
}

/// Decodes a picture, within the limits.
pub fn decode(bytes: &[u8], context: &mut Context) -> Result<RgbaImage, String> {
    let reader = || image::ImageReader::new(Cursor::new(bytes)).with_guessed_format();
    let size = reader().ok().and_then(|reader| reader.into_dimensions().ok());
    let (width, height) = size.ok_or("it is damaged, or in a format that is not supported")?;
    if width == 0 || height == 0 || !context.affords_pixels(width, height) {
        return Err(format!(
            "an image has 1 to {} pixels a side, and a drawing's images at most {} million in all",
            limits::IMAGE_SIDE,
            limits::DRAWING_PIXELS / 1_000_000
        ));
    }
    let picture = image::load_from_memory(bytes).map_err(|cause| format!("it is damaged: {cause}"));
    Ok(picture?.into_rgba8())
}

pub fn too_much(line: usize) -> Fault {
    let message = format!(
        "a drawing expands to at most {} objects and {} segments; split it",
        limits::DRAWING_OBJECTS,
        limits::DRAWING_SEGMENTS
    );
    Fault::at(line.max(1), message)
}
