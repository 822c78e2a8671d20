//! Colours a row of pixels, as egui's shader does: texel times colour, premultiplied, blended in gamma space.

use egui::{Color32, Vec2};

use crate::textures::Texture;

/// Red, green, blue and alpha, from 0 to 255.
pub(crate) type Channels = [f32; 4];

/// A window's pixel is `0RGB`. Here the top byte has alpha.
fn packed(color: Color32) -> u32 {
    let [red, green, blue, alpha] = color.to_array();
    u32::from_be_bytes([alpha, red, green, blue])
}

pub(crate) fn opaque(color: Color32) -> u32 {
    packed(color) & 0xFF_FFFF
}

fn times(a: u32, b: u32) -> u32 {
    let product = a * b + 128;
    (product + (product >> 8)) >> 8
}

fn over(source: u32, below: u32) -> u32 {
    let through = 255 - (source >> 24);
    let channel =
        |at: u32| (((source >> at) & 255) + times((below >> at) & 255, through)).min(255) << at;
    channel(16) | channel(8) | channel(0)
}

fn tinted(texel: Color32, tint: Color32) -> u32 {
    let [texel, tint] = [texel, tint].map(packed);
    let channel = |at: u32| times((texel >> at) & 255, (tint >> at) & 255) << at;
    channel(24) | channel(16) | channel(8) | channel(0)
}

pub(crate) fn color_of(channels: Channels) -> Color32 {
    let [red, green, blue, alpha] = channels.map(|channel| (channel + 0.5) as u8);
    Color32::from_rgba_premultiplied(red, green, blue, alpha)
}

pub(crate) fn fill(row: &mut [u32], texel: Color32, tint: Color32) {
    let source = tinted(texel, tint);
    match source >> 24 {
        255 => row.fill(source & 0xFF_FFFF),
        _ => row.iter_mut().for_each(|pixel| *pixel = over(source, *pixel)),
    }
}

/// One texel to each pixel, as text and displays have.
pub(crate) fn copy(row: &mut [u32], texels: &[Color32], are_opaque: bool, tint: Color32) {
    let pairs = row.iter_mut().zip(texels);
    if are_opaque && tint == Color32::WHITE {
        pairs.for_each(|(pixel, texel)| {
            let bytes = u32::from_le_bytes(texel.to_array());
            *pixel = (bytes & 0xFF) << 16 | bytes & 0xFF00 | (bytes >> 16) & 0xFF;
        });
    } else {
        pairs.for_each(|(pixel, texel)| *pixel = over(tinted(*texel, tint), *pixel));
    }
}

/// `shade` gives the texel and the colour of the pixel so many from the left.
pub(crate) fn shade(row: &mut [u32], first: usize, shade: impl Fn(f32) -> (Color32, Color32)) {
    for (x, pixel) in (first..).zip(row) {
        let (texel, tint) = shade(x as f32);
        *pixel = over(tinted(texel, tint), *pixel);
    }
}

impl Texture {
    /// `at` counts in texels. Beyond the edge, the edge goes on.
    pub(crate) fn sample(&self, at: Vec2) -> Color32 {
        let [width, height] = self.image.size;
        let texel = |x: f32, y: f32| {
            self.image.pixels[(y as usize).min(height - 1) * width + (x as usize).min(width - 1)]
        };
        if !self.is_smooth {
            return texel(at.x, at.y);
        }
        let from = (at - Vec2::splat(0.5)).max(Vec2::ZERO);
        let (x, y) = (from.x - (from.x as u32) as f32, from.y - (from.y as u32) as f32);
        let around = [
            (0.0, 0.0, (1.0 - x) * (1.0 - y)),
            (1.0, 0.0, x * (1.0 - y)),
            (0.0, 1.0, (1.0 - x) * y),
            (1.0, 1.0, x * y),
        ];
        color_of(around.into_iter().fold([0.0; 4], |sum, (right, down, weight)| {
            let own = texel(from.x + right, from.y + down);
            std::array::from_fn(|channel| sum[channel] + weight * f32::from(own[channel]))
        }))
    }

    /// The `count` texels from `first` to `last`, if sampling would give just those.
    pub(crate) fn run(&self, first: Vec2, last: Vec2, count: usize) -> Option<&[Color32]> {
        let is_centred = |at: f32| (at - (at as u32) as f32 - 0.5).abs() < 0.01;
        let ([width, height], x, y) = (self.image.size, first.x as usize, first.y as usize);
        let is_run = first.min_elem() >= 0.0
            && y < height
            && last.y as usize == y
            && (last.x as usize).checked_sub(x) == Some(count - 1)
            && (last.x as usize) < width
            && (!self.is_smooth || [first.x, first.y, last.x, last.y].into_iter().all(is_centred));
        is_run.then(|| &self.image.pixels[y * width + x..][..count])
    }
}
