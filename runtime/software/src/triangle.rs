//! Finds the pixels of one of egui's triangles, and what each is to show.

use egui::epaint::Vertex;
use egui::{Pos2, Rect, Vec2, vec2};

use crate::region::{Area, Region};
use crate::span::{self, Channels};
use crate::textures::Texture;

/// Its corners are in pixels.
#[derive(Clone, Copy)]
pub(crate) struct Triangle(pub(crate) [Vertex; 3]);

/// A value that varies evenly over a triangle.
#[derive(Clone, Copy)]
struct Slope {
    at_corner: f32,
    step: Vec2,
}

impl Slope {
    fn of(corners: [Pos2; 3], values: [f32; 3]) -> Self {
        let (a, b) = (corners[1] - corners[0], corners[2] - corners[0]);
        let (along_a, along_b) = (values[1] - values[0], values[2] - values[0]);
        let step = vec2(along_a * b.y - along_b * a.y, along_b * a.x - along_a * b.x);
        Self { at_corner: values[0], step: step / (a.x * b.y - a.y * b.x) }
    }

    fn at(self, offset: Vec2) -> f32 {
        self.at_corner + self.step.dot(offset)
    }
}

/// The first pixel whose centre is at or after `edge`. So neighbours share no pixel, and leave none out.
pub(crate) fn first_pixel(edge: f32) -> usize {
    let below = (edge - 0.5) as usize;
    below.saturating_add(usize::from((below as f32) < edge - 0.5))
}

impl Triangle {
    pub(crate) fn bounds(&self) -> Rect {
        let [a, b, c] = self.0.map(|corner| corner.pos);
        Rect::from_min_max(a.min(b).min(c), a.max(b).max(c))
    }

    /// Where `part` of its texture shows, or more.
    pub(crate) fn place_of(&self, part: Rect) -> Rect {
        let corners = self.0.map(|corner| corner.uv);
        let [x, y] = [0, 1].map(|axis| Slope::of(corners, self.0.map(|corner| corner.pos[axis])));
        let places = [part.left_top(), part.right_top(), part.left_bottom(), part.right_bottom()]
            .map(|uv| egui::pos2(x.at(uv - corners[0]), y.at(uv - corners[0])));
        if places.iter().all(|place| place.is_finite()) {
            Rect::from_points(&places).intersect(self.bounds())
        } else {
            self.bounds()
        }
    }

    /// Draws what is within both `clip` and `region`, on `pixels` that are `width` to a row.
    pub(crate) fn draw(
        &self,
        texture: &Texture,
        clip: &Area,
        region: &Region,
        pixels: &mut [u32],
        width: usize,
    ) {
        let area = clip.touched_by(self.bounds());
        let mut rows = region.rows(area.clone()).peekable();
        if rows.peek().is_none() {
            return;
        }
        let (corners, [a, b, c]) = (self.0.map(|corner| corner.pos), self.0);
        let size = vec2(texture.image.width() as f32, texture.image.height() as f32);
        let uv = [0, 1]
            .map(|axis| Slope::of(corners, self.0.map(|corner| corner.uv[axis] * size[axis])));
        let color: [Slope; 4] = std::array::from_fn(|channel| {
            Slope::of(corners, self.0.map(|corner| corner.color[channel].into()))
        });
        let only_texel =
            (a.uv == b.uv && a.uv == c.uv).then(|| texture.sample(a.uv.to_vec2() * size));
        let only_color = (a.color == b.color && a.color == c.color).then_some(a.color);

        let mut downwards = corners;
        downwards.sort_by(|a, b| a.y.total_cmp(&b.y));
        let [top, middle, bottom] = downwards;
        let own_rows = first_pixel(top.y)..first_pixel(bottom.y);
        for y in rows.filter(|y| own_rows.contains(y)) {
            let centre = y as f32 + 0.5;
            let cross = |from: Pos2, to: Pos2| {
                first_pixel(from.x + (centre - from.y) * (to.x - from.x) / (to.y - from.y))
            };
            let long = cross(top, bottom);
            let short = if centre < middle.y { cross(top, middle) } else { cross(middle, bottom) };
            let offset = |x: f32| vec2(x + 0.5, centre) - corners[0].to_vec2();
            let uv_at = |x: f32| vec2(uv[0].at(offset(x)), uv[1].at(offset(x)));
            let color_at = |x: f32| -> Channels { color.map(|slope| slope.at(offset(x))) };
            for x in
                region.within(y, long.min(short).max(area.x.start)..long.max(short).min(area.x.end))
            {
                let row = &mut pixels[y * width..][x.clone()];
                let run = || texture.run(uv_at(x.start as f32), uv_at((x.end - 1) as f32), x.len());
                match (only_texel, only_color) {
                    (Some(texel), Some(tint)) => span::fill(row, texel, tint),
                    (None, Some(tint)) if let Some(texels) = run() => {
                        span::copy(row, texels, texture.is_opaque, tint)
                    }
                    _ => span::shade(row, x.start, |x| {
                        (
                            only_texel.unwrap_or_else(|| texture.sample(uv_at(x))),
                            only_color.unwrap_or_else(|| span::color_of(color_at(x))),
                        )
                    }),
                }
            }
        }
    }
}
