//! Images and gradient ramps on the GPU, and the texture that small glyphs live in.

use std::collections::HashMap;

use mimic_model::Color;
use mimic_model::display::Spread;
use wgpu::{AddressMode, BindGroup, FilterMode};

use super::glyph_atlas;
use super::pipelines::COLOR_FORMAT;
use crate::Bitmap;
use crate::draw::{Gradient, Texture};

const RAMP_PIXELS: u32 = 512;
/// Past this, all are dropped and made again as they are needed.
const MOST_BYTES: usize = 256 << 20;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Image(u64, bool, bool),
    Ramp(Vec<(u64, Color)>, Spread),
}

pub(super) struct Textures {
    device: wgpu::Device,
    queue: wgpu::Queue,
    layout: wgpu::BindGroupLayout,
    atlas_texture: wgpu::Texture,
    atlas: BindGroup,
    cached: HashMap<Key, BindGroup>,
    bytes: usize,
}

pub(super) fn create(
    device: &wgpu::Device,
    [width, height]: [u32; 2],
    format: wgpu::TextureFormat,
    sample_count: u32,
    usage: wgpu::TextureUsages,
) -> wgpu::Texture {
    let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
    let dimension = wgpu::TextureDimension::D2;
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count,
        dimension,
        format,
        usage,
        view_formats: &[],
    })
}

fn sampled(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    size: [u32; 2],
    beyond: AddressMode,
    filter: FilterMode,
) -> (wgpu::Texture, BindGroup) {
    let texture = create(
        device,
        size,
        COLOR_FORMAT,
        1,
        wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
    );
    let view = texture.create_view(&Default::default());
    let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
        address_mode_u: beyond,
        address_mode_v: beyond,
        mag_filter: filter,
        min_filter: filter,
        ..Default::default()
    });
    let entries = [
        wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) },
        wgpu::BindGroupEntry { binding: 1, resource: wgpu::BindingResource::Sampler(&sampler) },
    ];
    (
        texture,
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        }),
    )
}

impl Textures {
    pub(super) fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        layout: &wgpu::BindGroupLayout,
    ) -> Self {
        let (atlas_texture, atlas) = sampled(
            device,
            layout,
            [glyph_atlas::SIDE; 2],
            AddressMode::ClampToEdge,
            FilterMode::Nearest,
        );
        Self {
            device: device.clone(),
            queue: queue.clone(),
            layout: layout.clone(),
            atlas_texture,
            atlas,
            cached: HashMap::new(),
            bytes: 0,
        }
    }

    pub(super) fn atlas(&self) -> &BindGroup {
        &self.atlas
    }

    pub(super) fn write_atlas(&self, origin: [u32; 2], size: [u32; 2], pixels: &[u8]) {
        self.write(&self.atlas_texture, origin, size, pixels);
    }

    fn write(
        &self,
        texture: &wgpu::Texture,
        [x, y]: [u32; 2],
        [width, height]: [u32; 2],
        pixels: &[u8],
    ) {
        let place = wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x, y, z: 0 },
            ..texture.as_image_copy()
        };
        let rows = wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row: Some(4 * width),
            rows_per_image: None,
        };
        self.queue.write_texture(
            place,
            pixels,
            rows,
            wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        );
    }

    pub(super) fn image(&mut self, texture: &Texture) -> BindGroup {
        let key = Key::Image(texture.bitmap.id, texture.repeats, texture.smooth);
        self.cached.get(&key).cloned().unwrap_or_else(|| {
            let mut bitmap = texture.bitmap.clone();
            while bitmap.width.max(bitmap.height) > self.device.limits().max_texture_dimension_2d
                && let Some(half) = bitmap.halved()
            {
                bitmap = half;
            }
            let beyond =
                if texture.repeats { AddressMode::Repeat } else { AddressMode::ClampToEdge };
            self.upload(
                key,
                &bitmap,
                beyond,
                if texture.smooth { FilterMode::Linear } else { FilterMode::Nearest },
            )
        })
    }

    pub(super) fn ramp(&mut self, Gradient { stops, spread, .. }: &Gradient) -> BindGroup {
        let key =
            Key::Ramp(stops.iter().map(|(at, color)| (at.to_bits(), *color)).collect(), *spread);
        self.cached.get(&key).cloned().unwrap_or_else(|| {
            let color_at = |pixel: u32| {
                let at = (f64::from(pixel) + 0.5) / f64::from(RAMP_PIXELS);
                let next = stops.partition_point(|stop| stop.0 <= at).clamp(1, stops.len() - 1);
                let ((from, first), (to, second)) = (stops[next - 1], stops[next]);
                first.mix(second, (at - from) / (to - from).max(1e-9))
            };
            let beyond = match spread {
                Spread::Pad => AddressMode::ClampToEdge,
                Spread::Repeat => AddressMode::Repeat,
                Spread::Reflect => AddressMode::MirrorRepeat,
            };
            self.upload(
                key,
                &Bitmap::from_colors(RAMP_PIXELS, 1, (0..RAMP_PIXELS).map(color_at)),
                beyond,
                FilterMode::Linear,
            )
        })
    }

    fn upload(
        &mut self,
        key: Key,
        bitmap: &Bitmap,
        beyond: AddressMode,
        filter: FilterMode,
    ) -> BindGroup {
        if self.bytes > MOST_BYTES {
            (self.cached, self.bytes) = Default::default();
        }
        // The floor keeps the number of samplers within what drivers allow.
        self.bytes += bitmap.pixels.len().max(MOST_BYTES / 1000);
        let (texture, group) =
            sampled(&self.device, &self.layout, [bitmap.width, bitmap.height], beyond, filter);
        self.write(&texture, [0, 0], [bitmap.width, bitmap.height], &bitmap.pixels);
        self.cached.insert(key, group.clone());
        group
    }
}
