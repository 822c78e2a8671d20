//! The draw list as a PDF page, with real text in embedded fonts.

use std::collections::HashMap;
use std::sync::Arc;

use krilla::geom::{Path, PathBuilder, Point, Size, Transform};
use krilla::image::Image;
use krilla::num::NormalizedF32;
use krilla::page::PageSettings;
use krilla::paint::{self, LinearGradient, Pattern, RadialGradient, SpreadMethod, Stop};
use krilla::surface::Surface;
use krilla::text::{Font, GlyphId, KrillaGlyph};
use kurbo::{Affine, PathEl, Rect};
use mimic_model::Color;
use mimic_model::display::{FillRule, Spread};

use crate::draw::{Canvas, Figure, GlyphRun, Gradient, Outline, Paint, Texture};
use crate::text::Face;
use crate::{Bitmap, Scene};

/// 96 pixels are an inch, of 72 points.
const POINTS_A_PIXEL: f64 = 0.75;

const FOOTER_HEIGHT: f64 = 28.0;

pub fn pdf(scene: &Scene) -> Result<Vec<u8>, String> {
    let area = scene.camera().area();
    page(scene.name(), area, |writer| writer.scene(scene))
}

/// What a window shows in `area`: a scene, pictures over it, and under both a line that says what it is.
pub fn printout(
    scene: Option<&Scene>,
    area: Rect,
    pictures: Vec<(kurbo::Point, Bitmap)>,
    footer: &str,
) -> Result<Vec<u8>, String> {
    let (mut over, strip) =
        (Figure::default(), Rect::new(area.x0, area.y1, area.x1, area.y1 + FOOTER_HEIGHT));
    for (corner, bitmap) in pictures {
        let place = Rect::from_origin_size(corner, (bitmap.width.into(), bitmap.height.into()));
        let transform = Affine::translate(corner.to_vec2());
        let texture = Texture { bitmap: Arc::new(bitmap), transform, repeats: false, smooth: true };
        over.fill(Outline::of(place), Paint::Texture(texture));
    }
    crate::lower::footer(&mut over, strip, footer);
    page(footer, area.union(strip), |writer| {
        scene.into_iter().for_each(|scene| writer.scene(scene));
        over.finish().draw(writer, Affine::IDENTITY, 1.0);
    })
}

fn page(title: &str, area: Rect, draw: impl FnOnce(&mut Writer<'_>)) -> Result<Vec<u8>, String> {
    let settings = PageSettings::from_wh(
        (area.width() * POINTS_A_PIXEL) as f32,
        (area.height() * POINTS_A_PIXEL) as f32,
    );
    let mut document = krilla::Document::new();
    document.set_metadata(krilla::metadata::Metadata::new().title(title.to_owned()));
    let mut page = document.start_page_with(settings.ok_or("the page has no size")?);
    let mut writer =
        Writer { surface: page.surface(), fonts: HashMap::new(), images: HashMap::new() };
    writer.surface.push_transform(&matrix(Affine::scale(POINTS_A_PIXEL)));
    draw(&mut writer);
    writer.surface.pop();
    drop(writer);
    page.finish();
    document.finish().map_err(|cause| format!("{cause:?}"))
}

struct Writer<'a> {
    surface: Surface<'a>,
    fonts: HashMap<*const Face, Option<Font>>,
    images: HashMap<u64, Image>,
}

impl Writer<'_> {
    fn scene(&mut self, scene: &Scene) {
        let area = scene.camera().area();
        self.fill(&Outline::of(area), Affine::IDENTITY, &Paint::Solid(scene.background()), 1.0);
        scene.draw(self, area);
    }
}

fn matrix(transform: Affine) -> Transform {
    let [a, b, c, d, e, f] = transform.as_coeffs().map(|number| number as f32);
    Transform::from_row(a, b, c, d, e, f)
}

fn share(number: f64) -> NormalizedF32 {
    NormalizedF32::new(number as f32).unwrap_or(NormalizedF32::ONE)
}

fn split(Color([red, green, blue, alpha]): Color) -> (krilla::color::rgb::Color, f64) {
    (krilla::color::rgb::Color::new(red, green, blue), f64::from(alpha) / 255.0)
}

fn rule(outline: &Outline) -> paint::FillRule {
    if outline.rule == FillRule::EvenOdd {
        paint::FillRule::EvenOdd
    } else {
        paint::FillRule::NonZero
    }
}

fn path(outline: &Outline, transform: Affine) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for element in outline.path.iter().map(|element| transform * element) {
        match element {
            PathEl::MoveTo(to) => builder.move_to(to.x as f32, to.y as f32),
            PathEl::LineTo(to) => builder.line_to(to.x as f32, to.y as f32),
            PathEl::QuadTo(a, to) => {
                builder.quad_to(a.x as f32, a.y as f32, to.x as f32, to.y as f32)
            }
            PathEl::CurveTo(a, b, to) => builder.cubic_to(
                a.x as f32,
                a.y as f32,
                b.x as f32,
                b.y as f32,
                to.x as f32,
                to.y as f32,
            ),
            PathEl::ClosePath => builder.close(),
        }
    }
    builder.finish()
}

fn gradient(gradient: &Gradient, to_page: Affine) -> paint::Paint {
    let stop = |&(at, color): &(f64, Color)| Stop {
        offset: share(at),
        color: split(color).0.into(),
        opacity: share(split(color).1),
    };
    let (stops, transform, anti_alias) =
        (gradient.stops.iter().map(stop).collect(), matrix(to_page * gradient.transform), false);
    let spread_method = match gradient.spread {
        Spread::Pad => SpreadMethod::Pad,
        Spread::Repeat => SpreadMethod::Repeat,
        Spread::Reflect => SpreadMethod::Reflect,
    };
    match gradient.focus.map(|focus| (focus.x as f32, focus.y as f32)) {
        None => LinearGradient {
            x1: 0.0,
            y1: 0.0,
            x2: 1.0,
            y2: 0.0,
            transform,
            spread_method,
            stops,
            anti_alias,
        }
        .into(),
        Some((fx, fy)) => RadialGradient {
            fx,
            fy,
            fr: 0.0,
            cx: 0.0,
            cy: 0.0,
            cr: 1.0,
            transform,
            spread_method,
            stops,
            anti_alias,
        }
        .into(),
    }
}

impl Writer<'_> {
    fn image(&mut self, bitmap: &Bitmap) -> Option<(Image, Size)> {
        let image = self.images.entry(bitmap.id).or_insert_with(|| {
            Image::from_rgba8(bitmap.straight_rgba(), bitmap.width, bitmap.height)
        });
        Some((image.clone(), Size::from_wh(bitmap.width as f32, bitmap.height as f32)?))
    }

    fn pattern(&mut self, texture: &Texture, to_page: Affine) -> Option<paint::Paint> {
        let (image, size) = self.image(&texture.bitmap)?;
        let mut tile = self.surface.stream_builder();
        let mut surface = tile.surface();
        surface.draw_image(image, size);
        surface.finish();
        Some(
            Pattern {
                stream: tile.finish(),
                transform: matrix(to_page * texture.transform),
                width: size.width(),
                height: size.height(),
            }
            .into(),
        )
    }

    /// Drawn itself, since some readers resample a pattern coarsely.
    fn single_image(
        &mut self,
        outline: &Arc<Outline>,
        to_page: Affine,
        texture: &Texture,
        opacity: f64,
    ) {
        let Some((image, size)) = self.image(&texture.bitmap) else { return };
        self.clip(outline, to_page);
        self.surface.push_opacity(share(opacity));
        self.surface.push_transform(&matrix(to_page * texture.transform));
        self.surface.draw_image(image, size);
        (0..3).for_each(|_| self.surface.pop());
    }
}

impl Canvas for Writer<'_> {
    fn fill(&mut self, outline: &Arc<Outline>, transform: Affine, paint: &Paint, opacity: f64) {
        let (paint, alpha) = match paint {
            Paint::Solid(color) => (Some(split(*color).0.into()), split(*color).1),
            Paint::Gradient(own) => (Some(gradient(own, transform)), 1.0),
            Paint::Texture(texture) if texture.repeats => (self.pattern(texture, transform), 1.0),
            Paint::Texture(texture) => {
                return self.single_image(outline, transform, texture, opacity);
            }
        };
        if let (Some(paint), Some(path)) = (paint, path(outline, transform)) {
            self.surface.set_fill(Some(paint::Fill {
                paint,
                opacity: share(alpha * opacity),
                rule: rule(outline),
            }));
            self.surface.draw_path(&path);
        }
    }

    fn glyphs(&mut self, run: &GlyphRun, transform: Affine, color: Color) {
        let Some(font) = self
            .fonts
            .entry(run.face)
            .or_insert_with(|| Font::new(run.face.data.into(), run.face.index))
            .clone()
        else {
            return run.outlines(transform).for_each(|(outline, placed)| {
                self.fill(outline, placed, &Paint::Solid(color), 1.0)
            });
        };
        let ends = run.glyphs.iter().skip(1).map(|next| next.at.x).chain([run.width]);
        let in_ems = |length: f64| (length / run.size) as f32;
        let glyphs = run.glyphs.iter().zip(ends).map(|(glyph, end)| {
            KrillaGlyph::new(
                GlyphId::new(glyph.id),
                in_ems(end - glyph.at.x),
                0.0,
                in_ems(-glyph.at.y),
                0.0,
                glyph.cluster.clone(),
                None,
            )
        });
        let start = Point::from_xy(run.glyphs.first().map_or(0.0, |first| first.at.x as f32), 0.0);
        self.surface.set_fill(Some(paint::Fill {
            paint: split(color).0.into(),
            opacity: share(split(color).1),
            rule: paint::FillRule::NonZero,
        }));
        self.surface.push_transform(&matrix(transform));
        self.surface.draw_glyphs(
            start,
            &glyphs.collect::<Vec<_>>(),
            font,
            &run.text,
            run.size as f32,
            false,
        );
        self.surface.pop();
    }

    fn clip(&mut self, outline: &Arc<Outline>, transform: Affine) {
        match path(outline, transform) {
            Some(path) => self.surface.push_clip_path(&path, &rule(outline)),
            // An empty clip hides everything.
            None => self.surface.push_opacity(NormalizedF32::ZERO),
        }
    }

    fn unclip(&mut self) {
        self.surface.pop();
    }
}
