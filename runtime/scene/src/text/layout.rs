//! From a text to lines of glyph runs.

use super::{Face, Style, fonts};
use crate::draw::GlyphRun;

/// The rest of a longer text is not drawn.
const MOST_CHARACTERS: usize = 20_000;

pub(crate) struct Line {
    /// From left to right.
    pub(crate) runs: Vec<GlyphRun>,
    pub(crate) width: f64,
}

pub(crate) struct Paragraph {
    pub(crate) lines: Vec<Line>,
    pub(crate) ascent: f64,
    pub(crate) line_height: f64,
}

struct Shaper {
    face: &'static Face,
    style: Style,
    size: f64,
}

impl Paragraph {
    pub(crate) fn new(
        text: &str,
        family: &str,
        style: Style,
        size: f64,
        wrap_width: Option<f64>,
    ) -> Self {
        let shaper = Shaper { face: fonts::face(family, style), style, size };
        let printable = |c: char| match c {
            '\t' => Some(' '),
            c if c.is_control() && c != '\n' => None,
            c => Some(c),
        };
        let text: String = text.chars().take(MOST_CHARACTERS).filter_map(printable).collect();
        let lines = text.split('\n').flat_map(|line| {
            wrap_width.map_or_else(|| vec![line], |width| shaper.wrap(line, width))
        });
        Self {
            lines: lines.map(|line| shaper.line(line)).collect(),
            ascent: shaper.face.ascent * size,
            line_height: shaper.face.line_height * size,
        }
    }

    pub(crate) fn size(&self) -> kurbo::Size {
        kurbo::Size::new(
            self.lines.iter().map(|line| line.width).fold(0.0, f64::max),
            self.line_height * self.lines.len() as f64,
        )
    }
}

impl Shaper {
    /// A word that is wider than `width` gets a line to itself.
    fn wrap<'a>(&self, text: &'a str, width: f64) -> Vec<&'a str> {
        let (mut lines, mut line_start, mut word_start, mut used) = (Vec::new(), 0, 0, 0.0);
        for (word_end, _) in unicode_linebreak::linebreaks(text) {
            let word = &text[word_start..word_end];
            if word_start > line_start && used + self.line(word.trim_end()).width > width {
                lines.push(text[line_start..word_start].trim_end());
                (line_start, used) = (word_start, 0.0);
            }
            used += self.line(word).width;
            word_start = word_end;
        }
        lines.push(&text[line_start..]);
        lines
    }

    fn line(&self, text: &str) -> Line {
        let mut runs = Vec::new();
        if text.is_ascii() {
            runs.push(self.face.shape(text, self.size, false));
        } else {
            let directions = unicode_bidi::ParagraphBidiInfo::new(text, None);
            let (levels, parts) = directions.visual_runs(0..text.len());
            for part in parts {
                let is_right_to_left = levels[part.start].is_rtl();
                let mut pieces = self.by_face(&text[part]);
                if is_right_to_left {
                    pieces.reverse();
                }
                runs.extend(
                    pieces
                        .into_iter()
                        .map(|(face, piece)| face.shape(piece, self.size, is_right_to_left)),
                );
            }
        }
        Line { width: runs.iter().map(|run| run.width).sum(), runs }
    }

    fn by_face<'a>(&self, text: &'a str) -> Vec<(&'static Face, &'a str)> {
        let (mut pieces, mut current, mut start) = (Vec::new(), self.face, 0);
        for (at, character) in text.char_indices() {
            let face = match character {
                // Spaces and combining marks belong with what comes before them.
                _ if !character.is_alphanumeric() && current.has(character) => current,
                _ if self.face.has(character) => self.face,
                _ => fonts::fallback(character, self.style).unwrap_or(current),
            };
            if !std::ptr::eq(face, current) {
                pieces.extend((at > start).then(|| (current, &text[start..at])));
                (current, start) = (face, at);
            }
        }
        pieces.push((current, &text[start..]));
        pieces
    }
}
