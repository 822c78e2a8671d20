//! Pixels from a PNG or a screen.

use std::path::Path;

pub const MARK: u32 = 0xFF00FF;

/// Colours are `0xRRGGBB`.
#[derive(PartialEq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<u32>,
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a picture of {} x {}", self.width, self.height)
    }
}

impl Picture {
    pub fn open(path: &Path) -> Self {
        let picture = image::open(path).unwrap().into_rgb8();
        let pixels = picture
            .pixels()
            .map(|image::Rgb([red, green, blue])| u32::from_be_bytes([0, *red, *green, *blue]))
            .collect();
        Self { width: picture.width(), height: picture.height(), pixels }
    }

    pub fn at(&self, x: u32, y: u32) -> u32 {
        self.pixels[(y * self.width + x) as usize]
    }

    /// `area` is left, top, width and height.
    pub fn part(&self, [left, top, width, height]: [u32; 4]) -> Self {
        Self {
            width,
            height,
            pixels: (top..top + height)
                .flat_map(|y| (left..left + width).map(move |x| self.at(x, y)))
                .collect(),
        }
    }

    pub fn count(&self, color: u32) -> usize {
        self.pixels.iter().filter(|&&pixel| pixel == color).count()
    }

    /// Whether the object at `area` has the dashed outline.
    pub fn is_marked(&self, [left, top, width, height]: [u32; 4]) -> bool {
        self.part([left - 6, top - 6, width + 12, height + 12]).count(MARK)
            > (width + height) as usize
    }

    /// A point inside the first solid block of `color`.
    pub fn find_block(&self, color: u32) -> Option<(u32, u32)> {
        let start =
            self.pixels.windows(60).position(|run| run.iter().all(|&pixel| pixel == color))? as u32;
        Some((start % self.width + 30, start / self.width + 10))
    }

    /// The share of pixels in which some channel differs by more than `tolerance`.
    pub fn share_unlike(&self, other: &Self, tolerance: u8) -> f64 {
        assert_eq!((self.width, self.height), (other.width, other.height));
        let differs = |(a, b): &(&u32, &u32)| {
            a.to_be_bytes().iter().zip(b.to_be_bytes()).any(|(a, b)| a.abs_diff(b) > tolerance)
        };
        self.pixels.iter().zip(&other.pixels).filter(differs).count() as f64
            / self.pixels.len() as f64
    }
}
