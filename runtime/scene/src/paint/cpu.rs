//! The CPU painter: vello_cpu, on the damaged regions only.

use std::collections::HashMap;
use std::sync::Arc;

use kurbo::{Affine, Point, Rect};
use mimic_model::Color;
use mimic_model::display::{FillRule, Spread};
use vello_cpu::color::{AlphaColor, Srgb};
use vello_cpu::peniko::{self, Extend, ImageAlphaType, ImageQuality, ImageSampler};
use vello_cpu::{Image, ImageSource, PixelMetadata, Pixmap, PixmapMut, RenderContext, Resources};

use crate::draw::{Canvas, Gradient, Outline, Paint, Texture};
use crate::{Bitmap, Damage, Scene};

/// Past this, the converted images are dropped and made again as they are needed.
const MOST_IMAGE_BYTES: usize = 256 << 20;

/// Fresh pixels for a part of the window.
pub struct Patch {
    pub origin: [u32; 2],
    pub picture: Bitmap,
}

pub struct CpuPainter {
    context: RenderContext,
    resources: Resources,
    images: HashMap<u64, Arc<Pixmap>>,
    image_bytes: usize,
    /// From the window's pixels to the region's.
    shift: Affine,
}

impl Default for CpuPainter {
    fn default() -> Self {
        Self {
            context: RenderContext::new(1, 1),
            resources: Resources::new(),
            images: HashMap::new(),
            image_bytes: 0,
            shift: Affine::IDENTITY,
        }
    }
}

/// The whole of what the scene's camera sees.
pub fn picture(scene: &Scene) -> Bitmap {
    CpuPainter::default().region(scene, scene.camera().area())
}

impl CpuPainter {
    pub fn paint(&mut self, scene: &Scene, damage: &Damage) -> Vec<Patch> {
        let patch = |region: Rect| Patch {
            origin: [region.x0 as u32, region.y0 as u32],
            picture: self.region(scene, region),
        };
        damage.regions(scene.camera().size).into_iter().map(patch).collect()
    }

    fn region(&mut self, scene: &Scene, region: Rect) -> Bitmap {
        let [width, height] = [region.width(), region.height()]
            .map(|side| side.min(super::LARGEST_SIDE.into()) as u16);
        if self.image_bytes > MOST_IMAGE_BYTES {
            (self.images, self.image_bytes) = Default::default();
        }
        self.shift = Affine::translate(-region.origin().to_vec2());
        self.context
            .reset_with(vello_cpu::ResetOptions { size: Some((width, height)), shrink: false });
        self.context.set_paint(color(scene.background()));
        self.context.fill_rect(&region.with_origin(Point::ZERO));
        scene.draw(self, region);
        self.context.flush();
        let mut pixels = vec![0; 4 * usize::from(width) * usize::from(height)];
        if let Some(target) = PixmapMut::new(width, height, &mut pixels) {
            self.context.render(target, &mut self.resources);
        }
        Bitmap::new(width.into(), height.into(), pixels)
    }

    fn place(&mut self, outline: &Outline, transform: Affine) {
        self.context.set_transform(self.shift * transform);
        self.context.set_fill_rule(if outline.rule == FillRule::EvenOdd {
            peniko::Fill::EvenOdd
        } else {
            peniko::Fill::NonZero
        });
    }

    fn image(&mut self, Texture { bitmap, repeats, smooth, .. }: &Texture) -> Image {
        let pixmap = self.images.entry(bitmap.id).or_insert_with(|| {
            // The floor counts the upkeep of the many tiny hatch tiles.
            self.image_bytes += bitmap.pixels.len().max(64 << 10);
            let metadata = PixelMetadata::new(ImageAlphaType::AlphaPremultiplied, true);
            Arc::new(Pixmap::from_parts(
                bitmap.pixels.clone(),
                bitmap.width as u16,
                bitmap.height as u16,
                metadata,
            ))
        });
        let extend = if *repeats { Extend::Repeat } else { Extend::Pad };
        let quality = if *smooth { ImageQuality::Medium } else { ImageQuality::Low };
        Image {
            image: ImageSource::Pixmap(pixmap.clone()),
            sampler: ImageSampler { x_extend: extend, y_extend: extend, quality, alpha: 1.0 },
        }
    }
}

fn color(Color([red, green, blue, alpha]): Color) -> AlphaColor<Srgb> {
    AlphaColor::from_rgba8(red, green, blue, alpha)
}

fn gradient(gradient: &Gradient, opacity: f64) -> peniko::Gradient {
    let shape = match gradient.focus {
        None => peniko::Gradient::new_linear(Point::ZERO, Point::new(1.0, 0.0)),
        Some(focus) => peniko::Gradient::new_two_point_radial(focus, 0.0, Point::ZERO, 1.0),
    };
    let stops: Vec<_> =
        gradient.stops.iter().map(|(at, stop)| (*at as f32, color(stop.faded(opacity)))).collect();
    shape.with_stops(&stops[..]).with_extend(match gradient.spread {
        Spread::Pad => Extend::Pad,
        Spread::Repeat => Extend::Repeat,
        Spread::Reflect => Extend::Reflect,
    })
}

impl Canvas for CpuPainter {
    fn fill(&mut self, outline: &Arc<Outline>, transform: Affine, paint: &Paint, opacity: f64) {
        self.place(outline, transform);
        match paint {
            Paint::Solid(solid) => self.context.set_paint(color(solid.faded(opacity))),
            Paint::Gradient(own) => {
                self.context.set_paint_transform(own.transform);
                self.context.set_paint(gradient(own, opacity));
            }
            Paint::Texture(texture) => {
                let texture = texture.for_transform(transform);
                let image = self.image(&texture);
                self.context.set_paint_transform(texture.transform);
                self.context.set_paint(image);
            }
        }
        let needs_layer = opacity < 1.0 && matches!(paint, Paint::Texture(_));
        if needs_layer {
            self.context.push_opacity_layer(opacity as f32);
        }
        self.context.fill_path(&outline.path);
        if needs_layer {
            self.context.pop_layer();
        }
    }

    fn clip(&mut self, outline: &Arc<Outline>, transform: Affine) {
        self.place(outline, transform);
        self.context.push_clip_path(&outline.path);
    }

    fn unclip(&mut self) {
        self.context.pop_clip();
    }
}

/// How much of each pixel of a `size` box `outline` covers, as white with that alpha.
pub(super) fn coverage(outline: &Outline, transform: Affine, [width, height]: [u16; 2]) -> Pixmap {
    let (mut context, mut pixmap) = (RenderContext::new(width, height), Pixmap::new(width, height));
    context.set_paint(color(Color::WHITE));
    context.set_transform(transform);
    context.fill_path(&outline.path);
    context.flush();
    context.render(&mut pixmap, &mut Resources::new());
    pixmap
}
