//! The mark on what cannot be trusted: a dashed outline and a letter. Sizes are in points.

use std::sync::Arc;

use kurbo::{Affine, Rect, Size};
use mimic_model::Color;

use super::label;
use super::stroke::plain;
use crate::draw::Figure;
use crate::text::{Paragraph, Style};

pub const MARK_COLOR: Color = Color::hex(0xFF00FF);
pub(crate) const BADGE_SIDE: f64 = 14.0;
const WIDTH: f64 = 2.0;
const DASH_PERIOD: f64 = 9.0;

/// White between the dashes shows it on any ground, magenta too.
pub(crate) fn dashed_frame(size: Size) -> Arc<Figure> {
    let (mut figure, mut dashes) = (Figure::default(), kurbo::BezPath::new());
    figure.solid(plain(size.to_rect().inset(-WIDTH / 2.0), WIDTH), Color::WHITE.faded(0.8));
    let spans = |length: f64| {
        let count = (length / DASH_PERIOD).round().max(2.0);
        // Dashes are twice as long as gaps, and there is one at each corner.
        let gap = length / (3.0 * count - 1.0);
        (0..count as u32).map(move |index| {
            ((3.0 * gap * f64::from(index)).round(), (gap * f64::from(3 * index + 2)).round())
        })
    };
    let across = spans(size.width)
        .flat_map(|(x0, x1)| [0.0, size.height - WIDTH].map(|y| Rect::new(x0, y, x1, y + WIDTH)));
    let down = spans(size.height)
        .flat_map(|(y0, y1)| [0.0, size.width - WIDTH].map(|x| Rect::new(x, y0, x + WIDTH, y1)));
    across.chain(down).for_each(|dash| dashes.extend(kurbo::Shape::path_elements(&dash, 0.1)));
    figure.solid(dashes, MARK_COLOR);
    figure.finish()
}

pub(crate) fn badge(letter: char) -> Arc<Figure> {
    let (mut figure, area) = (Figure::default(), Rect::new(0.0, 0.0, BADGE_SIDE, BADGE_SIDE));
    figure.solid(area.to_rounded_rect(3.0), MARK_COLOR);
    let words =
        Paragraph::new(&letter.to_string(), "", Style { bold: true, italic: false }, 11.0, None);
    label::set(&mut figure, words, area, (0.5, 0.5), Affine::IDENTITY, Color::BLACK);
    figure.finish()
}

/// The line under a printout.
pub(crate) fn footer(figure: &mut Figure, area: Rect, text: &str) {
    figure.solid(area, Color::WHITE);
    let words = Paragraph::new(text, "", Style { bold: false, italic: false }, 13.0, None);
    label::set(figure, words, area.inflate(-8.0, 0.0), (0.0, 0.5), Affine::IDENTITY, Color::BLACK);
}
