//! Small upright glyphs, rasterised exactly. Four samples a pixel would leave their stems uneven.

use std::collections::HashMap;

use kurbo::{Affine, Rect, Vec2};

use super::textures::Textures;
use crate::draw::Outline;
use crate::paint::cpu::coverage;

pub(super) const SIDE: u32 = 1024;
/// In pixels to the em.
const LARGEST_GLYPH: f64 = 48.0;
/// Positions within a pixel, each way.
const PHASES: f64 = 4.0;

#[derive(Default)]
pub(super) struct GlyphAtlas {
    /// By outline, size and phase: its box from the glyph's whole-pixel origin, and where it is kept.
    entries: HashMap<(u64, u32, u8, u8), (Rect, Vec2)>,
    /// The next free place on the current shelf, and that shelf's height.
    cursor: [u32; 2],
    shelf: u32,
    is_full: bool,
}

impl GlyphAtlas {
    /// Only between frames: earlier glyphs of a frame still point into the texture.
    pub(super) fn reset_when_full(&mut self) {
        if self.is_full {
            *self = Self::default();
        }
    }

    /// The glyph's pixels, and the transform from those to the texture. `None` means: use a mesh.
    pub(super) fn get(
        &mut self,
        outline: &Outline,
        transform: Affine,
        textures: &Textures,
    ) -> Option<(Rect, Affine)> {
        let [size, skew_y, skew_x, height, x, y] = transform.as_coeffs();
        if skew_x.abs() + skew_y.abs() + (size - height).abs() > 1e-6
            || !(0.0..=LARGEST_GLYPH).contains(&size)
        {
            return None;
        }
        let snapped = (Vec2::new(x, y) * PHASES).round() / PHASES;
        let (origin, phase) = (snapped.floor(), snapped - snapped.floor());
        let key = (
            outline.id,
            (size as f32).to_bits(),
            (phase.x * PHASES) as u8,
            (phase.y * PHASES) as u8,
        );
        let (area, kept_at) = match self.entries.get(&key) {
            Some(entry) => *entry,
            None => {
                let entry = self.rasterise(
                    outline,
                    Affine::translate(phase) * Affine::scale(size),
                    textures,
                )?;
                *self.entries.entry(key).or_insert(entry)
            }
        };
        let pixels = area + origin;
        Some((
            pixels,
            Affine::scale(1.0 / f64::from(SIDE))
                * Affine::translate(kept_at - pixels.origin().to_vec2()),
        ))
    }

    fn rasterise(
        &mut self,
        outline: &Outline,
        transform: Affine,
        textures: &Textures,
    ) -> Option<(Rect, Vec2)> {
        let area = transform.transform_rect_bbox(outline.bounds).expand();
        let [width, height] = [area.width(), area.height()].map(|side| (side as u32).max(1));
        if self.cursor[0] + width > SIDE {
            (self.cursor, self.shelf) = ([0, self.cursor[1] + self.shelf], 0);
        }
        if width > SIDE || self.cursor[1] + height > SIDE {
            self.is_full = true;
            return None;
        }
        let place = self.cursor;
        (self.cursor[0], self.shelf) = (place[0] + width, self.shelf.max(height));
        let pixmap = coverage(
            outline,
            Affine::translate(-area.origin().to_vec2()) * transform,
            [width as u16, height as u16],
        );
        textures.write_atlas(place, [width, height], pixmap.data_as_u8_slice());
        Some((area, Vec2::new(place[0].into(), place[1].into())))
    }
}
