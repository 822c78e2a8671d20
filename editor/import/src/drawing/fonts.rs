//! The faces that a display will use, so that text can be placed before it is drawn.

use std::sync::{Arc, LazyLock};

use mimic_model::fonts::{BUNDLED, stand_in};
use resvg::usvg::fontdb::{Database, ID, Source, Stretch, Style};
use skrifa::instance::{LocationRef, Size};
use skrifa::{FontRef, MetadataProvider};

pub const DEFAULT_FAMILY: &str = "Arial";

/// The bundled faces, then the system's.
pub static DATABASE: LazyLock<Arc<Database>> = LazyLock::new(|| {
    let mut database = Database::new();
    for &face in BUNDLED.as_flattened() {
        database.load_font_source(Source::Binary(Arc::new(face)));
    }
    database.load_system_fonts();
    Arc::new(database)
});

#[derive(Clone, PartialEq)]
pub struct Font {
    pub family: String,
    pub is_bold: bool,
    pub is_italic: bool,
}

/// In ems. The width is without kerning.
#[derive(Default)]
pub struct Metrics {
    pub width: f64,
    pub ascent: f64,
    pub height: f64,
}

impl Font {
    pub fn plain(family: &str) -> Self {
        Self { family: family.to_owned(), is_bold: false, is_italic: false }
    }

    pub fn is_available(&self) -> bool {
        self.own_face().is_some()
    }

    /// Its position in the database.
    pub fn face(&self) -> usize {
        self.own_face().unwrap_or(self.style())
    }

    fn style(&self) -> usize {
        usize::from(self.is_bold) + 2 * usize::from(self.is_italic)
    }

    fn own_face(&self) -> Option<usize> {
        let is_it = |name: &str| name.eq_ignore_ascii_case(self.family.trim());
        if let Some(family) = stand_in(&self.family) {
            return Some(4 * family + self.style());
        }
        let weight = if self.is_bold { 700 } else { 400 };
        let faces = DATABASE.faces().enumerate().skip(BUNDLED.as_flattened().len());
        let named = faces.filter(|(_, face)| face.families.iter().any(|(name, _)| is_it(name)));
        let nearest = named.min_by_key(|(_, face)| {
            let is_wrong_slant = (face.style == Style::Normal) == self.is_italic;
            (face.stretch != Stretch::Normal, is_wrong_slant, face.weight.0.abs_diff(weight))
        });
        nearest.map(|(position, _)| position)
    }

    pub fn measure(&self, words: &str) -> Metrics {
        let position = self.face();
        let metrics = match BUNDLED.as_flattened().get(position) {
            Some(data) => measure(data, 0, words),
            None => id_at(position).and_then(|id| {
                DATABASE.with_face_data(id, |data, index| measure(data, index, words))?
            }),
        };
        metrics.unwrap_or_default()
    }
}

fn id_at(position: usize) -> Option<ID> {
    DATABASE.faces().nth(position).map(|face| face.id)
}

fn measure(data: &[u8], index: u32, words: &str) -> Option<Metrics> {
    let font = FontRef::from_index(data, index).ok()?;
    let whole = font.metrics(Size::unscaled(), LocationRef::default());
    let (glyphs, characters) =
        (font.glyph_metrics(Size::unscaled(), LocationRef::default()), font.charmap());
    let em = f32::from(whole.units_per_em.max(1));
    // What the bundled fonts lack is mostly ideographs, which are square.
    let advance = |c: char| characters.map(c).and_then(|id| glyphs.advance_width(id)).unwrap_or(em);
    Some(Metrics {
        width: (words.chars().map(advance).sum::<f32>() / em).into(),
        ascent: (whole.ascent / em).into(),
        height: ((whole.ascent - whole.descent) / em).into(),
    })
}
