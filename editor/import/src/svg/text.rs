//! SVG text as text objects, wherever those look the same.

use kurbo::{Affine, Point};
use mimic_model::display::Horizontal;
use resvg::usvg::layout::{PositionedGlyph, Span};
use resvg::usvg::{
    self, FontData, FontFamily, FontKey, FontResolver, FontStyle, FontdbResolver, TextAnchor,
};

use super::{affine, paint};
use crate::drawing::fonts::{DATABASE, DEFAULT_FAMILY, Font};
use crate::drawing::geometry::is_skewed;
use crate::drawing::item::{Body, Item, Text};

/// In ems. A letter that is further from its neighbour than kerning explains starts a new object.
const KERNING: f64 = 0.16;

/// Gives usvg the faces that the display will be drawn with.
pub struct Faces(FontdbResolver);

impl Default for Faces {
    fn default() -> Self {
        Self(FontdbResolver::new(|| DATABASE.clone()))
    }
}

impl FontResolver for Faces {
    fn select_font(&self, wanted: &usvg::Font) -> Option<FontKey> {
        Some(FontKey(font(wanted).face() as u64))
    }

    fn select_fallback(&self, c: char, wanted: &usvg::Font, used: &[FontKey]) -> Option<FontKey> {
        self.0.select_fallback(c, wanted, used)
    }

    fn load(&self, key: FontKey) -> Option<FontData> {
        self.0.load(key)
    }
}

/// The first family that there is a face for, or else the first.
fn font(wanted: &usvg::Font) -> Font {
    let in_family = |family: &str| Font {
        family: family.to_owned(),
        is_bold: wanted.weight() >= 600,
        is_italic: wanted.style() != FontStyle::Normal,
    };
    let mut fonts = wanted.families().iter().map(|family| match family {
        FontFamily::Named(name) if !name.eq_ignore_ascii_case("sans") => in_family(name),
        FontFamily::Serif => in_family("serif"),
        FontFamily::Monospace => in_family("monospace"),
        _ => in_family("sans-serif"),
    });
    let available = fonts.clone().find(Font::is_available);
    available.or_else(|| fonts.next()).unwrap_or_else(|| in_family(DEFAULT_FAMILY))
}

/// The error says what keeps the text from being editable.
pub fn editable(text: &usvg::Text, place: Affine) -> Result<Vec<Item>, &'static str> {
    let chunks = text.chunks();
    let styles = || chunks.iter().flat_map(usvg::TextChunk::spans);
    let is_spaced = |span: &usvg::TextSpan| {
        let spacing = span.letter_spacing().abs().max(span.word_spacing().abs() / 4.0);
        spacing > 0.01 * span.font_size().get() || span.text_length().is_some() || span.small_caps()
    };
    let is_right_to_left = |c: char| matches!(c, '\u{590}'..='\u{8FF}' | '\u{FB1D}'..='\u{FEFC}');
    let obstacles = [
        (
            chunks.iter().any(|chunk| matches!(chunk.text_flow(), usvg::TextFlow::Path(_))),
            "follows a path",
        ),
        (text.writing_mode() != usvg::WritingMode::LeftToRight, "runs downwards"),
        (chunks.iter().any(|chunk| chunk.text().contains(is_right_to_left)), "runs from the right"),
        (text.rotate().iter().any(|&angle| angle != 0.0), "has turned letters"),
        (is_skewed(place), "is skewed"),
        (styles().any(is_spaced), "has its own spacing or small capitals"),
        (
            styles().any(|span| span.stroke().is_some() || span.decoration().overline().is_some()),
            "is stroked or overlined",
        ),
    ];
    if let Some((_, why)) = obstacles.into_iter().find(|(applies, _)| *applies) {
        return Err(why);
    }
    let anchor = chunks.first().map(usvg::TextChunk::anchor).unwrap_or_default();
    let is_anchored =
        chunks.iter().all(|chunk| chunk.anchor() == anchor && chunk.spans().len() == 1);
    let mut items = Vec::new();
    for span in text.layouted() {
        let Some(first) = span.positioned_glyphs.first() else { continue };
        let color = match span.fill.as_ref().map(|fill| (fill.paint(), fill.opacity())) {
            Some((usvg::Paint::Color(color), opacity)) => paint::color(*color, opacity),
            Some(_) => return Err("is graded or patterned"),
            None => mimic_model::Color::NONE,
        };
        let mut fonts = styles().map(|style| font(style.font()));
        let used = fonts.clone().find(|font| font.face() as u64 == first.font.0);
        let Some(font) = used.or_else(|| fonts.next()) else { continue };
        let style = Text {
            is_underlined: span.underline.is_some(),
            is_struck_out: span.line_through.is_some(),
            ..Text::new(String::new(), font, color, place)
        };
        let mut runs = runs(span, &style);
        if let ([(run, width)], true) = (&mut runs[..], is_anchored) {
            run.align = match anchor {
                TextAnchor::Start => Horizontal::Left,
                TextAnchor::Middle => Horizontal::Center,
                TextAnchor::End => Horizontal::Right,
            };
            run.place *= Affine::translate((*width * run.align.share(), 0.0));
        }
        let worded = runs.into_iter().filter(|(run, _)| !run.words.trim().is_empty());
        items.extend(
            worded.map(|(run, _)| Item { is_visible: span.visible, ..Body::Text(run).into() }),
        );
    }
    Ok(items)
}

/// The stretches of letters that follow each other as they naturally do, with their widths in ems.
fn runs(span: &Span, style: &Text) -> Vec<(Text, f64)> {
    let size = f64::from(span.font_size.get());
    let start = |glyph: &PositionedGlyph| affine(glyph.transform()) * Point::ZERO;
    let advance = |glyph: &PositionedGlyph| style.font.measure(&glyph.text).width;
    let follows = |glyph: &PositionedGlyph, next: &PositionedGlyph| {
        let step = (start(next) - start(glyph)) / size;
        // The metrics of marks, clusters and borrowed letters are not known here.
        let is_measured = [glyph, next].iter().all(|each| each.text.len() == 1);
        !is_measured || (step.y.abs() < 0.01 && (step.x - advance(glyph)).abs() < KERNING)
    };
    let run = |glyphs: &[PositionedGlyph]| {
        let (first, last) = (glyphs.first()?, glyphs.last()?);
        let words = glyphs.iter().map(|glyph| &*glyph.text).collect();
        let place = style.place * Affine::scale(size).then_translate(start(first).to_vec2());
        let width = (start(last).x - start(first).x) / size + advance(last);
        Some((Text { words, place, ..style.clone() }, width))
    };
    span.positioned_glyphs.chunk_by(follows).filter_map(run).collect()
}
