//! The pictures that egui's meshes refer to. All windows share them.

use std::collections::HashMap;
use std::sync::Arc;

use egui::epaint::ImageDelta;
use egui::{ColorImage, ImageData, Rect, TextureFilter, TextureId, TexturesDelta, pos2, vec2};

pub(crate) struct Texture {
    pub(crate) image: Arc<ColorImage>,
    pub(crate) is_smooth: bool,
    /// False also when a part of it once was not.
    pub(crate) is_opaque: bool,
}

fn is_opaque(image: &ColorImage) -> bool {
    let all =
        image.pixels.iter().fold(u32::MAX, |all, texel| all & u32::from_le_bytes(texel.to_array()));
    all >> 24 == 255
}

#[derive(Default)]
pub(crate) struct Textures(HashMap<TextureId, Texture>);

/// A texture, and which part of it changed, from 0 to 1 each way.
pub(crate) type Change = (TextureId, Rect);

pub(crate) const WHOLE: Rect = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));

impl Textures {
    pub(crate) fn get(&self, id: TextureId) -> Option<&Texture> {
        self.0.get(&id).filter(|texture| !texture.image.pixels.is_empty())
    }

    /// Before a frame is drawn. Gives the changes that can show.
    pub(crate) fn update(&mut self, delta: &mut TexturesDelta) -> Vec<Change> {
        let mut changes = Vec::new();
        for (id, steps) in delta.set.drain() {
            for ImageDelta { image: ImageData::Color(image), options, pos } in steps {
                match (pos, self.0.get_mut(&id)) {
                    (None, _) => {
                        let is_smooth = options.magnification == TextureFilter::Linear;
                        self.0
                            .insert(id, Texture { is_opaque: is_opaque(&image), image, is_smooth });
                        changes.push((id, WHOLE));
                    }
                    (Some(origin), Some(texture)) => {
                        let part = paste(Arc::make_mut(&mut texture.image), &image, origin);
                        texture.is_opaque = texture.is_opaque && is_opaque(&image);
                        // The font atlas only gains glyphs, which nothing has drawn yet.
                        changes.extend((id != TextureId::default()).then_some((id, part)));
                    }
                    (Some(_), None) => {}
                }
            }
        }
        changes
    }

    /// After it is drawn.
    pub(crate) fn free(&mut self, delta: &mut TexturesDelta) {
        delta.free.drain().for_each(|id| drop(self.0.remove(&id)));
    }
}

fn paste(whole: &mut ColorImage, part: &ColorImage, [x, y]: [usize; 2]) -> Rect {
    let [width, height] = whole.size;
    let count = part.width().min(width.saturating_sub(x));
    if count > 0 {
        for (to, from) in
            whole.pixels.chunks_mut(width).skip(y).zip(part.pixels.chunks(part.width()))
        {
            to[x..x + count].copy_from_slice(&from[..count]);
        }
    }
    let share = |[x, y]: [usize; 2]| vec2(x as f32 / width as f32, y as f32 / height as f32);
    Rect::from_min_size(share([x, y]).to_pos2(), share(part.size))
}
