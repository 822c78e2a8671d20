//! Finds the face for a family or a character: the bundled fonts first, then the system's.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};

use skrifa::MetadataProvider;

use super::Face;

macro_rules! font {
    ($file:literal) => {
        include_bytes!(concat!("../../../../assets/fonts/", $file))
    };
}

pub static UI_FONT: &[u8] = font!("Inter-Regular.otf");
pub static UI_FONT_BOLD: &[u8] = font!("Inter-SemiBold.otf");

/// Regular, bold, italic and bold italic of each.
static BUNDLED: [[&[u8]; 4]; 4] = [
    [UI_FONT, UI_FONT_BOLD, font!("Inter-Italic.otf"), font!("Inter-SemiBoldItalic.otf")],
    [
        font!("LiberationSans-Regular.ttf"),
        font!("LiberationSans-Bold.ttf"),
        font!("LiberationSans-Italic.ttf"),
        font!("LiberationSans-BoldItalic.ttf"),
    ],
    [
        font!("LiberationSerif-Regular.ttf"),
        font!("LiberationSerif-Bold.ttf"),
        font!("LiberationSerif-Italic.ttf"),
        font!("LiberationSerif-BoldItalic.ttf"),
    ],
    [
        font!("LiberationMono-Regular.ttf"),
        font!("LiberationMono-Bold.ttf"),
        font!("LiberationMono-Italic.ttf"),
        font!("LiberationMono-BoldItalic.ttf"),
    ],
];

#[derive(Clone, Copy)]
enum Family {
    Inter,
    Sans,
    Serif,
    Mono,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Style {
    pub(crate) bold: bool,
    pub(crate) italic: bool,
}

fn bundled(family: Family, style: Style) -> &'static Face {
    static FACES: [[OnceLock<Face>; 4]; 4] = [const { [const { OnceLock::new() }; 4] }; 4];
    let (family, style) =
        (family as usize, usize::from(style.bold) + 2 * usize::from(style.italic));
    FACES[family][style]
        .get_or_init(|| Face::new(BUNDLED[family][style], 0).expect("the bundled fonts are valid"))
}

/// The stand-ins have the same widths as Arial, Times New Roman and Courier New, and serve even
/// where those are installed, so that a display looks the same on every station.
pub(super) fn face(family: &str, style: Style) -> &'static Face {
    let family = family.trim().to_ascii_lowercase();
    let stand_in = match family.as_str() {
        "" | "inter" => Family::Inter,
        "arial" | "helvetica" | "liberation sans" | "sans-serif" | "system" | "ms sans serif" => {
            Family::Sans
        }
        "times new roman" | "times" | "liberation serif" | "serif" | "ms serif" => Family::Serif,
        "courier new" | "courier" | "liberation mono" | "monospace" | "fixedsys" | "terminal" => {
            Family::Mono
        }
        _ => return system().family(family, style).unwrap_or_else(|| bundled(Family::Sans, style)),
    };
    bundled(stand_in, style)
}

/// A face that has `character`, for when the chosen one does not.
pub(super) fn fallback(character: char, style: Style) -> Option<&'static Face> {
    let ours = [Family::Sans, Family::Inter]
        .into_iter()
        .map(|family| bundled(family, style))
        .find(|face| face.has(character));
    ours.or_else(|| system().with_character(character))
}

/// Listing the system's fonts is slow, so it waits until a display needs one.
fn system() -> MutexGuard<'static, SystemFonts> {
    static SYSTEM: LazyLock<Mutex<SystemFonts>> = LazyLock::new(|| {
        let mut fonts = SystemFonts::default();
        fonts.database.load_system_fonts();
        Mutex::new(fonts)
    });
    SYSTEM.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct SystemFonts {
    database: fontdb::Database,
    /// Kept for the life of the process, each once.
    loaded: HashMap<fontdb::ID, Option<&'static Face>>,
    by_character: HashMap<char, Option<fontdb::ID>>,
    /// Those that have served as a fallback come first, so that a word stays in one font.
    fallbacks: Vec<fontdb::ID>,
}

impl SystemFonts {
    fn load(&mut self, id: fontdb::ID) -> Option<&'static Face> {
        let read = |data: &[u8], index| {
            Face::new(data.to_vec().leak(), index).map(|face| &*Box::leak(Box::new(face)))
        };
        *self.loaded.entry(id).or_insert_with(|| self.database.with_face_data(id, read).flatten())
    }

    fn family(&mut self, lowercase_name: String, style: Style) -> Option<&'static Face> {
        let is_named = |face: &&fontdb::FaceInfo| {
            face.families.iter().any(|(name, _)| name.eq_ignore_ascii_case(&lowercase_name))
        };
        let id =
            self.database.faces().filter(is_named).min_by_key(|face| distance(face, style))?.id;
        self.load(id)
    }

    fn with_character(&mut self, character: char) -> Option<&'static Face> {
        let has_outline = |data: &[u8], index| {
            let font = skrifa::FontRef::from_index(data, index).ok()?;
            font.outline_glyphs().get(font.charmap().map(character)?).map(drop)
        };
        let id = *self.by_character.entry(character).or_insert_with(|| {
            let mut all: Vec<_> = self.database.faces().collect();
            all.sort_by_key(|face| {
                (distance(face, Style::default()), face.monospaced, &face.post_script_name)
            });
            let mut candidates =
                self.fallbacks.iter().copied().chain(all.iter().map(|face| face.id));
            candidates.find(|&id| self.database.with_face_data(id, has_outline).flatten().is_some())
        });
        self.fallbacks.extend(id.filter(|id| !self.fallbacks.contains(id)));
        self.load(id?)
    }
}

/// How far `face` is from `style`.
fn distance(face: &fontdb::FaceInfo, style: Style) -> (bool, bool, u16) {
    let weight = if style.bold { fontdb::Weight::BOLD } else { fontdb::Weight::NORMAL };
    (
        face.stretch != fontdb::Stretch::Normal,
        (face.style != fontdb::Style::Normal) != style.italic,
        face.weight.0.abs_diff(weight.0),
    )
}
