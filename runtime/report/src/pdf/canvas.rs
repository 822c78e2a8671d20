//! Draws on a page, in points from its top left.

use krilla::geom::{Path, PathBuilder, Size, Transform};
use krilla::image::Image;
use krilla::paint::{Fill, FillRule, LineJoin, Stroke, StrokeDash};
use krilla::surface::Surface;
use kurbo::{Affine, Point, Rect};

use super::colors::Rgb;
use super::text::{Font, Run, Typesetter};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub color: Rgb,
    pub width: f64,
    /// In widths of the pen.
    pub dashes: &'static [f32],
}

impl Pen {
    pub const fn solid(color: Rgb, width: f64) -> Self {
        Self { color, width, dashes: &[] }
    }
}

/// How much of a text lies left of, or above, the point that it is drawn at.
pub const START: f64 = 0.0;
pub const MIDDLE: f64 = 0.5;
pub const END: f64 = 1.0;

pub struct Canvas<'a> {
    pub surface: Surface<'a>,
    pub fonts: &'a Typesetter,
}

pub fn corners(area: Rect) -> [Point; 4] {
    [(area.x0, area.y0), (area.x1, area.y0), (area.x1, area.y1), (area.x0, area.y1)]
        .map(Point::from)
}

fn path(points: &[Point], is_closed: bool) -> Option<Path> {
    let (first, rest) = points.split_first()?;
    let mut builder = PathBuilder::new();
    builder.move_to(first.x as f32, first.y as f32);
    rest.iter().for_each(|point| builder.line_to(point.x as f32, point.y as f32));
    if is_closed {
        builder.close();
    }
    builder.finish()
}

fn paint([red, green, blue]: Rgb) -> krilla::paint::Paint {
    krilla::color::rgb::Color::new(red, green, blue).into()
}

impl Canvas<'_> {
    fn use_fill(&mut self, color: Rgb) {
        self.surface.set_stroke(None);
        self.surface.set_fill(Some(Fill { paint: paint(color), ..Fill::default() }));
    }

    pub fn fill(&mut self, points: &[Point], color: Rgb) {
        self.use_fill(color);
        path(points, true).inspect(|path| self.surface.draw_path(path));
    }

    pub fn rect(&mut self, area: Rect, color: Rgb) {
        self.fill(&corners(area), color);
    }

    pub fn line(&mut self, points: &[Point], pen: Pen) {
        self.stroke(path(points, false), pen);
    }

    pub fn outline(&mut self, points: &[Point], pen: Pen) {
        self.stroke(path(points, true), pen);
    }

    fn stroke(&mut self, path: Option<Path>, pen: Pen) {
        let width = pen.width as f32;
        let array: Vec<f32> = pen.dashes.iter().map(|length| length * width.max(0.5)).collect();
        let dash = (!array.is_empty()).then_some(StrokeDash { array, offset: 0.0 });
        let (paint, line_join) = (paint(pen.color), LineJoin::Round);
        self.surface.set_fill(None);
        self.surface.set_stroke(Some(Stroke {
            paint,
            width,
            dash,
            line_join,
            ..Stroke::default()
        }));
        path.inspect(|path| self.surface.draw_path(path));
    }

    /// One line. `shares` say which point of it stands `at`.
    pub fn text(&mut self, text: &str, font: &Font, at: Point, shares: (f64, f64)) {
        let Some(shaped) = self.fonts.shape(text, font).filter(|_| !text.is_empty()) else {
            return;
        };
        let width = shaped.width * font.em();
        let left = at.x - width * shares.0;
        let baseline = at.y - font.line_height() * shares.1 + font.baseline();
        self.use_fill(font.color);
        let start = krilla::geom::Point::from_xy(left as f32, baseline as f32);
        self.surface.draw_glyphs(
            start,
            &shaped.glyphs,
            shaped.font.clone(),
            text,
            font.em() as f32,
            false,
        );
        for (_, lift) in
            [(font.is_underlined, -0.12), (font.is_struck, 0.27)].iter().filter(|l| l.0)
        {
            let y = baseline - lift * font.em();
            self.line(
                &[(left, y).into(), (left + width, y).into()],
                Pen::solid(font.color, font.size / 16.0),
            );
        }
    }

    /// One line in several fonts.
    pub fn runs(&mut self, runs: &[Run], at: Point, shares: (f64, f64)) {
        let largest = runs.iter().map(|(_, font)| font).max_by(|a, b| a.size.total_cmp(&b.size));
        let Some(largest) = largest else { return };
        let baseline = at.y - largest.line_height() * shares.1 + largest.baseline();
        let mut x = at.x - self.fonts.width_of_runs(runs) * shares.0;
        for (text, font) in runs {
            self.text(text, font, Point::new(x, baseline - font.baseline()), (START, START));
            x += self.fonts.width(text, font);
        }
    }

    /// Lines that are aligned within `area`.
    pub fn lines(&mut self, lines: &[String], font: &Font, area: Rect, shares: (f64, f64)) {
        let spare = area.height() - lines.len() as f64 * font.line_height();
        // What does not fit is lost at the end rather than at the start.
        let top = area.y0 + if lines.len() > 1 { spare.max(0.0) } else { spare } * shares.1;
        for (index, line) in lines.iter().enumerate() {
            let at = (area.x0 + area.width() * shares.0, top + index as f64 * font.line_height());
            self.text(line, font, at.into(), (shares.0, START));
        }
    }

    /// Turned anticlockwise about its middle.
    pub fn turned_text(&mut self, text: &str, font: &Font, middle: Point, degrees: f64) {
        let turn = Affine::translate(middle.to_vec2()) * Affine::rotate(-degrees.to_radians());
        self.transformed(turn, |canvas| canvas.text(text, font, Point::ZERO, (MIDDLE, MIDDLE)));
    }

    pub fn image(&mut self, image: &Image, area: Rect) {
        if let Some(size) = Size::from_wh(area.width() as f32, area.height() as f32) {
            let corner = Affine::translate(area.origin().to_vec2());
            self.transformed(corner, |canvas| canvas.surface.draw_image(image.clone(), size));
        }
    }

    pub fn transformed(&mut self, transform: Affine, draw: impl FnOnce(&mut Self)) {
        let [a, b, c, d, e, f] = transform.as_coeffs().map(|number| number as f32);
        self.surface.push_transform(&Transform::from_row(a, b, c, d, e, f));
        draw(self);
        self.surface.pop();
    }

    pub fn clipped(&mut self, area: Rect, draw: impl FnOnce(&mut Self)) {
        if let Some(path) = path(&corners(area), true) {
            self.surface.push_clip_path(&path, &FillRule::NonZero);
            draw(self);
            self.surface.pop();
        }
    }
}
