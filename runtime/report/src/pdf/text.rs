//! Shapes, measures and wraps text in the bundled fonts.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use harfrust::{
    Direction, Feature, FontRef, ShapeOptions, ShapePlan, ShaperData, Tag, UnicodeBuffer,
};
use krilla::text::{GlyphId, KrillaGlyph};
use mimic_model::fonts::{self, BUNDLED, INTER, MONO, SANS};
use unicode_bidi::ParagraphBidiInfo;
use unicode_linebreak::{BreakOpportunity, linebreaks};

use super::colors::{BLACK, Rgb};

const SERIF: usize = 1;
const MOST_REMEMBERED: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Font {
    family: usize,
    /// Makes the stand-in as wide as the font that was asked for.
    narrowing: f64,
    pub size: f64,
    pub color: Rgb,
    pub is_bold: bool,
    pub is_italic: bool,
    pub is_underlined: bool,
    pub is_struck: bool,
}

impl Font {
    pub fn new(name: &str, size: f64) -> Self {
        let name = name.to_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let family = fonts::stand_in(&name).filter(|_| !name.is_empty()).unwrap_or(match () {
            () if has(&["mono", "consol", "courier"]) => MONO,
            () if has(&["cambria", "georgia", "garamond", "antiqua"]) => SERIF,
            () => SANS,
        });
        Self {
            family,
            narrowing: if has(&["calibri", "carlito", "narrow"]) { 0.91 } else { 1.0 },
            size: size.clamp(1.0, 409.0),
            color: BLACK,
            is_bold: false,
            is_italic: false,
            is_underlined: false,
            is_struck: false,
        }
    }

    pub fn em(&self) -> f64 {
        self.size * self.narrowing
    }

    pub fn line_height(&self) -> f64 {
        self.size * 1.18
    }

    /// From the top of a line.
    pub fn baseline(&self) -> f64 {
        self.size * 0.93
    }
}

pub type Run = (String, Font);

struct Face {
    font: FontRef<'static>,
    shaper: ShaperData,
    embedded: krilla::text::Font,
    /// Making one takes far longer than shaping a number with it.
    plans: RefCell<HashMap<(harfrust::Script, bool), ShapePlan>>,
}

/// One line, from left to right, in ems.
pub struct Shaped {
    pub font: krilla::text::Font,
    pub glyphs: Vec<KrillaGlyph>,
    pub width: f64,
    /// Whether the font has all its characters.
    pub is_whole: bool,
}

#[derive(Default)]
pub struct Typesetter {
    faces: [[OnceCell<Option<Face>>; 4]; 4],
    shaped: RefCell<HashMap<(usize, usize, String), Rc<Shaped>>>,
}

impl Typesetter {
    pub fn shape(&self, text: &str, font: &Font) -> Option<Rc<Shaped>> {
        let style = usize::from(font.is_bold) + 2 * usize::from(font.is_italic);
        let (key, mut known) = ((font.family, style, text.to_owned()), self.shaped.borrow_mut());
        if let Some(shaped) = known.get(&key) {
            return Some(shaped.clone());
        }
        let in_family = |family: usize| {
            let face = self.faces[family][style].get_or_init(|| Face::new(BUNDLED[family][style]));
            face.as_ref().map(|face| face.shape(text))
        };
        let whole =
            [font.family, SANS, INTER].into_iter().filter_map(in_family).find(|s| s.is_whole);
        let shaped = Rc::new(whole.or_else(|| in_family(font.family))?);
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        known.insert(key, shaped.clone());
        Some(shaped)
    }

    pub fn width(&self, text: &str, font: &Font) -> f64 {
        self.shape(text, font).map_or(0.0, |shaped| shaped.width * font.em())
    }

    pub fn width_of_runs(&self, runs: &[Run]) -> f64 {
        runs.iter().map(|(text, font)| self.width(text, font)).sum()
    }

    pub fn widest(&self, texts: &[String], font: &Font) -> f64 {
        texts.iter().map(|text| self.width(text, font)).fold(0.0, f64::max)
    }

    /// Breaks between words, and within one that is wider than a line.
    pub fn wrap(&self, text: &str, font: &Font, room: f64) -> Vec<String> {
        let (mut lines, mut line, mut used, mut start) = (Vec::new(), String::new(), 0.0, 0);
        let mut finish = |line: &mut String| lines.push(one_line(std::mem::take(line).trim_end()));
        for (end, opportunity) in linebreaks(text) {
            let word = &text[std::mem::replace(&mut start, end)..end];
            let pieces = match self.width(word.trim_end(), font) > room {
                true => word.split_inclusive(|_| true).collect(),
                false => vec![word],
            };
            for piece in pieces {
                let width = self.width(piece.trim_end(), font);
                if !line.is_empty() && width > 0.0 && used + width > room {
                    finish(&mut line);
                    used = 0.0;
                }
                line += piece;
                used += self.width(&one_line(piece), font);
            }
            if opportunity == BreakOpportunity::Mandatory {
                finish(&mut line);
                used = 0.0;
            }
        }
        lines
    }
}

pub fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Face {
    fn new(data: &'static [u8]) -> Option<Self> {
        let font = FontRef::from_index(data, 0).ok()?;
        let embedded = krilla::text::Font::new(data.into(), 0)?;
        Some(Self { shaper: ShaperData::new(&font), font, embedded, plans: RefCell::default() })
    }

    fn shape(&self, text: &str) -> Shaped {
        let runs = if text.is_ascii() {
            vec![(0..text.len(), false)]
        } else {
            let (levels, runs) = ParagraphBidiInfo::new(text, None).visual_runs(0..text.len());
            let is_reversed = |start: usize| levels.get(start).is_some_and(|level| level.is_rtl());
            runs.into_iter().map(|run| (run.clone(), is_reversed(run.start))).collect()
        };
        let shaper = self.shaper.shaper(&self.font).build();
        let in_ems = |units: i32| units as f32 / shaper.units_per_em() as f32;
        // Digits of one width line up in a column.
        let features =
            [Feature::new(Tag::new(b"tnum"), 1, ..), Feature::new(Tag::new(b"calt"), 0, ..)];
        let (mut glyphs, mut plans) = (Vec::new(), self.plans.borrow_mut());
        for (run, is_reversed) in runs {
            let direction =
                if is_reversed { Direction::RightToLeft } else { Direction::LeftToRight };
            let mut buffer = UnicodeBuffer::new();
            buffer.push_str(text.get(run.clone()).unwrap_or_default());
            buffer.set_direction(direction);
            buffer.guess_segment_properties();
            let script = buffer.script();
            let plan = plans.entry((script, is_reversed)).or_insert_with(|| {
                let known = (script != harfrust::script::UNKNOWN).then_some(script);
                ShapePlan::new(&shaper, direction, known, None, &features)
            });
            let shaped =
                shaper.shape(buffer, ShapeOptions::new().plan(Some(plan)).features(&features));
            let start_of = |info: &harfrust::GlyphInfo| run.start + info.cluster as usize;
            let mut starts: Vec<usize> = shaped.glyph_infos().iter().map(start_of).collect();
            starts.sort_unstable();
            for (info, at) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
                let next = starts.get(starts.partition_point(|other| *other <= start_of(info)));
                let source = start_of(info)..next.copied().unwrap_or(run.end);
                let [advance, x, y] = [at.x_advance, at.x_offset, at.y_offset].map(in_ems);
                glyphs.push(KrillaGlyph::new(
                    GlyphId::new(info.glyph_id),
                    advance,
                    x,
                    y,
                    0.0,
                    source,
                    None,
                ));
            }
        }
        Shaped {
            font: self.embedded.clone(),
            width: glyphs.iter().map(|glyph| f64::from(glyph.x_advance)).sum(),
            is_whole: glyphs.iter().all(|glyph| glyph.glyph_id != GlyphId::new(0)),
            glyphs,
        }
    }
}
