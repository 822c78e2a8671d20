//! Tells which tiles of a window a new frame changes, and draws those.
//!
//! egui makes all its meshes anew in each frame. A tile's fingerprint sums up the triangles that touch it, in their order.

use std::collections::HashMap;
use std::ops::Range;

use egui::epaint::{Mesh, Primitive, Vertex};
use egui::{ClippedPrimitive, Color32, Rect, TextureId};

use crate::region::{Area, Region, TILE};
use crate::span;
use crate::textures::{Change, Textures, WHOLE};
use crate::triangle::{Triangle, first_pixel};

const BACKGROUND: Color32 = Color32::from_gray(12);
/// A window that is hidden gathers no more changes of a texture than this.
const MOST_CHANGES: usize = 8192;

pub(crate) struct Frame<'a> {
    pub(crate) primitives: &'a [ClippedPrimitive],
    pub(crate) textures: &'a Textures,
    pub(crate) size: [usize; 2],
    pub(crate) pixels_per_point: f32,
}

impl Frame<'_> {
    fn meshes(&self) -> impl Iterator<Item = (&Mesh, Area)> {
        self.primitives.iter().filter_map(|clipped| {
            let Primitive::Mesh(mesh) = &clipped.primitive else { return None };
            let clip = clipped.clip_rect * self.pixels_per_point;
            let clip = Rect::from_min_max(clip.min.round(), clip.max.round());
            Some((mesh, Area::of(self.size).touched_by(clip)))
        })
    }

    fn triangles(&self, mesh: &Mesh) -> impl Iterator<Item = Triangle> {
        let in_pixels = |index: u32| {
            let corner = mesh.vertices.get(index as usize)?;
            Some(Vertex { pos: corner.pos * self.pixels_per_point, ..*corner })
                .filter(|corner| corner.pos.is_finite())
        };
        mesh.indices.as_chunks().0.iter().filter_map(move |&[a, b, c]| {
            Some(Triangle([in_pixels(a)?, in_pixels(b)?, in_pixels(c)?]))
        })
    }

    /// What a mesh hides, if it is an opaque picture in an upright box, as a display is.
    fn hidden_by(&self, mesh: &Mesh, clip: &Area) -> Option<Area> {
        let ([a, b, c, d], [0, 1, 2, 2, 1, 3]) = (&mesh.vertices[..], &mesh.indices[..]) else {
            return None;
        };
        let hides = self.textures.get(mesh.texture_id)?.is_opaque
            && mesh
                .vertices
                .iter()
                .all(|corner| corner.color.is_opaque() && corner.pos.is_finite())
            && [a.pos.y, c.pos.y, a.pos.x, b.pos.x] == [b.pos.y, d.pos.y, c.pos.x, d.pos.x];
        let within = |from: f32, to: f32, clip: &Range<usize>| {
            let [from, to] = [from, to].map(|edge| first_pixel(edge * self.pixels_per_point));
            from.max(clip.start)..to.min(clip.end)
        };
        let (x, y) = (within(a.pos.x, d.pos.x, &clip.x), within(a.pos.y, d.pos.y, &clip.y));
        (hides && !x.is_empty() && !y.is_empty()).then_some(Area { x, y })
    }

    /// `pixels` has the whole window, of which only `region` is touched.
    pub(crate) fn draw(&self, region: &Region, pixels: &mut [u32]) {
        let width = self.size[0];
        let covers = self.meshes().enumerate();
        let covers =
            covers.filter_map(|(at, (mesh, clip))| Some((at, self.hidden_by(mesh, &clip)?)));
        let (cover, beside_cover) = covers
            .max_by_key(|(_, area)| area.x.len() * area.y.len())
            .map_or((0, None), |(at, area)| (at, Some(region.without(&area))));
        let beside_cover = beside_cover.as_ref().unwrap_or(region);
        for Area { x, y } in beside_cover.areas() {
            y.for_each(|y| pixels[y * width..][x.clone()].fill(span::opaque(BACKGROUND)));
        }
        for (at, (mesh, clip)) in self.meshes().enumerate() {
            let Some(texture) = self.textures.get(mesh.texture_id) else { continue };
            let region = if at < cover { beside_cover } else { region };
            self.triangles(mesh)
                .for_each(|triangle| triangle.draw(texture, &clip, region, pixels, width));
        }
    }

    pub(crate) fn whole(&self) -> Region {
        Region::of(&vec![true; self.tile_count()], self.size)
    }

    fn tile_count(&self) -> usize {
        self.size[0].div_ceil(TILE) * self.size[1].div_ceil(TILE)
    }
}

#[derive(Default)]
pub(crate) struct Compositor {
    size: [usize; 2],
    fingerprints: Vec<u64>,
    /// The textures that the last frame drew, and what has changed in each since.
    changes: HashMap<TextureId, Vec<Rect>>,
    /// The tiles that the last frame changed, and the one before it.
    changed: [Vec<bool>; 2],
}

fn mix(sum: u64, more: u64) -> u64 {
    let product = u128::from(sum ^ more ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

fn fingerprint(Triangle(corners): &Triangle, seed: u64) -> u64 {
    let pair = |at: egui::Pos2| u64::from(at.x.to_bits()) << 32 | u64::from(at.y.to_bits());
    let parts = |corner: &Vertex| {
        [pair(corner.pos), pair(corner.uv), u32::from_le_bytes(corner.color.to_array()).into()]
    };
    corners.iter().flat_map(parts).fold(seed, mix)
}

impl Compositor {
    pub(crate) fn note(&mut self, changes: &[Change]) {
        for (id, part) in changes {
            match self.changes.get_mut(id) {
                Some(parts) if parts.len() < MOST_CHANGES => parts.push(*part),
                Some(parts) => *parts = vec![WHOLE],
                None => {}
            }
        }
    }

    /// Takes `frame` as the newest. Gives where it differs from the last.
    pub(crate) fn advance(&mut self, frame: &Frame<'_>) -> Region {
        let (columns, count) = (frame.size[0].div_ceil(TILE), frame.tile_count());
        let is_resized = std::mem::replace(&mut self.size, frame.size) != frame.size;
        let (mut fingerprints, mut changed) = (vec![0; count], vec![is_resized; count]);
        let changes = std::mem::take(&mut self.changes);
        for (mesh, clip) in frame.meshes() {
            self.changes.entry(mesh.texture_id).or_default();
            let parts = changes.get(&mesh.texture_id).map_or(&[][..], Vec::as_slice);
            let texture = frame.textures.get(mesh.texture_id);
            // A smooth texel shows in its neighbours too.
            let reach = texture.filter(|texture| texture.is_smooth).map_or(0.0, |texture| {
                1.0 / texture.image.width().min(texture.image.height()) as f32
            });
            let (TextureId::Managed(id) | TextureId::User(id)) = mesh.texture_id;
            for triangle in frame.triangles(mesh) {
                let area = clip.touched_by(triangle.bounds());
                let edges = [area.x.start, area.x.end, area.y.start, area.y.end];
                let seed = edges.into_iter().fold(mix(0, id), |sum, edge| mix(sum, edge as u64));
                let own = fingerprint(&triangle, seed);
                for row in area.tiles(columns) {
                    fingerprints[row].iter_mut().for_each(|sum| *sum = mix(*sum, own));
                }
                for part in parts {
                    // Rounding must not spill a part that ends with a tile into the next.
                    let place = triangle.place_of(part.expand(reach)).shrink(0.05);
                    area.touched_by(place).tiles(columns).for_each(|row| changed[row].fill(true));
                }
            }
        }
        for ((changed, new), old) in changed.iter_mut().zip(&fingerprints).zip(&self.fingerprints) {
            *changed |= new != old;
        }
        let region = Region::of(&changed, frame.size);
        self.fingerprints = fingerprints;
        if !region.is_empty() {
            self.changed = [changed, std::mem::take(&mut self.changed[0])];
        }
        region
    }

    /// What is out of date in a buffer that was last drawn so many changes ago. 0 means never.
    pub(crate) fn stale_in(&self, frame: &Frame<'_>, age: u8) -> Region {
        let [last, before] = &self.changed;
        match age {
            1 => Region::of(last, self.size),
            2 if last.len() == before.len() => {
                let either: Vec<_> = last.iter().zip(before).map(|(a, b)| a | b).collect();
                Region::of(&either, self.size)
            }
            _ => frame.whole(),
        }
    }
}
