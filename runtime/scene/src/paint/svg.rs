//! The draw list as an SVG document.

use std::collections::HashMap;
use std::sync::Arc;

use base64::prelude::*;
use kurbo::Affine;
use mimic_model::Color;
use mimic_model::display::FillRule;

use crate::Scene;
use crate::draw::{Canvas, GlyphRun, Gradient, Outline, Paint, Texture};

/// Letters are outlines, so that it looks the same without our fonts; the words lie unseen on top,
/// to be searched and copied.
pub fn svg(scene: &Scene) -> Result<String, String> {
    let ([width, height], area) = (scene.camera().size, scene.camera().area());
    let mut writer = Writer::default();
    writer.fill(&Outline::of(area), Affine::IDENTITY, &Paint::Solid(scene.background()), 1.0);
    scene.draw(&mut writer, area);
    let Writer { definitions, body, fault, .. } = writer;
    fault.map_or(Ok(()), Err)?;
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\">\n<title>{}</title>\n<defs>\n{definitions}</defs>\n{body}</svg>\n",
        escaped(scene.name())
    ))
}

#[derive(Default)]
struct Writer {
    definitions: String,
    body: String,
    /// The id of each outline and bitmap that is defined already.
    positions: HashMap<u64, usize>,
    count: usize,
    fault: Option<String>,
}

fn escaped(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'), " ")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

fn matrix(transform: Affine) -> String {
    let [a, b, c, d, e, f] = transform.as_coeffs().map(|number| number as f32);
    format!("matrix({a} {b} {c} {d} {e} {f})")
}

fn color(name: &str, opacity_name: &str, Color([red, green, blue, alpha]): Color) -> String {
    let opacity = if alpha == 255 {
        String::new()
    } else {
        format!(" {opacity_name}=\"{:.3}\"", f32::from(alpha) / 255.0)
    };
    format!("{name}=\"#{red:02X}{green:02X}{blue:02X}\"{opacity}")
}

fn path_data(outline: &Outline) -> String {
    use kurbo::PathEl::*;
    let step = |letter: char, points: &[kurbo::Point]| {
        format!(
            "{letter}{}",
            points
                .iter()
                .map(|point| format!("{},{}", point.x as f32, point.y as f32))
                .collect::<Vec<_>>()
                .join(" ")
        )
    };
    let steps = outline.path.iter().map(|element| match element {
        MoveTo(to) => step('M', &[to]),
        LineTo(to) => step('L', &[to]),
        QuadTo(handle, to) => step('Q', &[handle, to]),
        CurveTo(first, second, to) => step('C', &[first, second, to]),
        ClosePath => step('Z', &[]),
    });
    steps.collect()
}

impl Writer {
    /// Adds `<element id="..." rest` to the definitions, and gives the id.
    fn define(&mut self, element: &str, rest: &str) -> usize {
        self.count += 1;
        self.definitions.push_str(&format!("<{element} id=\"d{}\" {rest}\n", self.count));
        self.count
    }

    fn define_once(&mut self, key: u64, element: &str, rest: impl FnOnce() -> String) -> usize {
        let id = self.positions.get(&key).copied().unwrap_or_else(|| self.define(element, &rest()));
        *self.positions.entry(key).or_insert(id)
    }

    /// The start of a `use` of the outline.
    fn placed(&mut self, outline: &Outline, transform: Affine) -> String {
        let rule = if outline.rule == FillRule::EvenOdd {
            " fill-rule=\"evenodd\" clip-rule=\"evenodd\""
        } else {
            ""
        };
        let id = self
            .define_once(outline.id, "path", || format!("d=\"{}\"{rule}/>", path_data(outline)));
        format!("<use xlink:href=\"#d{id}\" transform=\"{}\"", matrix(transform))
    }

    fn gradient(&mut self, gradient: &Gradient) -> usize {
        let (element, shape) = match gradient.focus {
            None => ("linearGradient", "x1=\"0\" y1=\"0\" x2=\"1\" y2=\"0\"".to_owned()),
            Some(focus) => (
                "radialGradient",
                format!(
                    "cx=\"0\" cy=\"0\" r=\"1\" fx=\"{}\" fy=\"{}\"",
                    focus.x as f32, focus.y as f32
                ),
            ),
        };
        let stops: String = gradient
            .stops
            .iter()
            .map(|(at, stop)| {
                format!(
                    "<stop offset=\"{}\" {}/>",
                    *at as f32,
                    color("stop-color", "stop-opacity", *stop)
                )
            })
            .collect();
        let place = format!(
            "gradientUnits=\"userSpaceOnUse\" gradientTransform=\"{}\" spreadMethod=\"{}\"",
            matrix(gradient.transform),
            gradient.spread
        );
        self.define(element, &format!("{shape} {place}>{stops}</{element}>"))
    }

    fn pattern(&mut self, Texture { bitmap, transform, smooth, .. }: &Texture) -> usize {
        let size = format!("width=\"{}\" height=\"{}\"", bitmap.width, bitmap.height);
        let mut fault = None;
        let image = self.define_once(bitmap.id, "image", || {
            let png = bitmap.to_png().map_err(|cause| fault = Some(cause)).unwrap_or_default();
            let rendering = if *smooth { "" } else { " image-rendering=\"optimizeSpeed\"" };
            format!(
                "{size}{rendering} xlink:href=\"data:image/png;base64,{}\"/>",
                BASE64_STANDARD.encode(png)
            )
        });
        self.fault = self.fault.take().or(fault);
        let place =
            format!("patternUnits=\"userSpaceOnUse\" patternTransform=\"{}\"", matrix(*transform));
        self.define("pattern", &format!("{size} {place}><use xlink:href=\"#d{image}\"/></pattern>"))
    }
}

impl Canvas for Writer {
    fn fill(&mut self, outline: &Arc<Outline>, transform: Affine, paint: &Paint, opacity: f64) {
        let served =
            |id: usize| format!("fill=\"url(#d{id})\" fill-opacity=\"{}\"", opacity as f32);
        let paint = match paint {
            Paint::Solid(solid) => color("fill", "fill-opacity", solid.faded(opacity)),
            Paint::Gradient(gradient) => served(self.gradient(gradient)),
            Paint::Texture(texture) => served(self.pattern(texture)),
        };
        let placed = self.placed(outline, transform);
        self.body.push_str(&format!("{placed} {paint}/>\n"));
    }

    fn glyphs(&mut self, run: &GlyphRun, transform: Affine, ink: Color) {
        run.outlines(transform)
            .for_each(|(outline, placed)| self.fill(outline, placed, &Paint::Solid(ink), 1.0));
        let (size, width) = (run.size as f32, run.width as f32);
        let words = format!(
            "<text transform=\"{}\" font-size=\"{size}\" textLength=\"{width}\" fill-opacity=\"0\">{}</text>\n",
            matrix(transform),
            escaped(&run.text)
        );
        self.body.push_str(&words);
    }

    fn clip(&mut self, outline: &Arc<Outline>, transform: Affine) {
        let placed = self.placed(outline, transform);
        let id = self.define("clipPath", &format!(">{placed}/></clipPath>"));
        self.body.push_str(&format!("<g clip-path=\"url(#d{id})\">\n"));
    }

    fn unclip(&mut self) {
        self.body.push_str("</g>\n");
    }
}
