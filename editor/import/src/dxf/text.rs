//! TEXT, ATTRIB and MTEXT.

use kurbo::{Affine, Vec2};
use mimic_model::Color;
use mimic_model::display::Horizontal;

use super::record::{File, Groups, Record};
use crate::drawing::context::Context;
use crate::drawing::fonts::{DEFAULT_FAMILY, Font};
use crate::drawing::item::{Body, Item, Text};
use crate::read::text::CodePage;
use crate::report::Fault;

/// DXF gives the height of capitals, which in Arial is this share of the em.
const CAPITAL: f64 = 0.716;
const DESCENT: f64 = 0.21;
/// In heights of a capital.
const LINE_STEP: f64 = 5.0 / 3.0;

/// CAD's own stroke fonts have no counterpart, and become Arial.
fn font(style: Groups<'_>) -> Font {
    let file = style.word(3).unwrap_or_default().to_lowercase();
    let stem = file.split('.').next().unwrap_or_default();
    let known = [("arial", DEFAULT_FAMILY), ("times", "Times New Roman"), ("cour", "Courier New")];
    let (variant, family) = known
        .into_iter()
        .find_map(|(start, family)| Some((stem.strip_prefix(start)?, family)))
        .unwrap_or(("", DEFAULT_FAMILY));
    Font {
        is_bold: matches!(variant, "bd" | "bi"),
        is_italic: matches!(variant, "i" | "bi"),
        ..Font::plain(family)
    }
}

/// With `\U+00B0` and `\M+18140` as the characters that they stand for.
pub fn unescaped(text: &str) -> String {
    let character = |rest: &str| match rest.get(..2)? {
        "U+" | "u+" => {
            Some((char::from_u32(u32::from_str_radix(rest.get(2..6)?, 16).ok()?)?.to_string(), 6))
        }
        "M+" => {
            let number = [932, 950, 949, 1361, 936]
                .get(rest.get(2..3)?.parse::<usize>().ok()?.checked_sub(1)?)?;
            let bytes = u16::from_str_radix(rest.get(3..7)?, 16).ok()?.to_be_bytes();
            Some((CodePage::numbered(*number)?.decode(&bytes), 7))
        }
        _ => None,
    };
    let mut parts = text.split('\\');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (meant, length) = character(part).unwrap_or(("\\".to_owned(), 0));
        plain.extend([&meant, &part[length..]]);
    }
    plain
}

/// With `%%d` and its like spelled out, and whether `%%u` underlines it.
fn without_codes(text: &str) -> (String, bool) {
    let (text, mut plain, mut is_underlined) = (unescaped(text), String::new(), false);
    let mut rest = text.as_str();
    while let Some((before, after)) = rest.split_once("%%") {
        let numbered = after.get(..3).and_then(|digits| digits.parse::<u8>().ok());
        let (meant, length) = match after.chars().next().map(|c| c.to_ascii_lowercase()) {
            _ if numbered.is_some() => (numbered.map(char::from), 3),
            Some('d') => (Some('°'), 1),
            Some('p') => (Some('±'), 1),
            Some('c') => (Some('Ø'), 1),
            Some('%') => (Some('%'), 1),
            Some(code @ ('u' | 'o' | 'k')) => {
                is_underlined |= code == 'u';
                (None, 1)
            }
            _ => (Some('%'), 0),
        };
        plain.extend(before.chars().chain(meant));
        rest = &after[length..];
    }
    (plain + rest, is_underlined)
}

/// From the text's ems, which run down, to the drawing, which runs up.
fn ems(height: f64, width_factor: f64) -> Affine {
    Affine::scale_non_uniform(width_factor * height / CAPITAL, -height / CAPITAL)
}

fn height(groups: Groups<'_>, style: Groups<'_>) -> Result<f64, Fault> {
    let stated = [groups.number(40, 0.0)?, style.number(40, 0.0)?];
    Ok(stated.into_iter().find(|&height| height > 0.0).unwrap_or(2.5))
}

pub fn single_line(entity: &Record<'_>, color: Color, file: &File<'_>) -> Result<Vec<Item>, Fault> {
    const ALIGNED: i32 = 3;
    const MIDDLE: i32 = 4;
    const FIT: i32 = 5;
    let groups = entity.groups;
    let (words, is_underlined) =
        without_codes(groups.all(1).next().map_or("", |pair| pair.value.trim_end()));
    let style = file.entry("STYLE", groups.word(7).unwrap_or("STANDARD"));
    let mut font = font(style);
    font.is_italic |= groups.angle(51)?.sin().abs() > 0.1;
    let across = groups.integer(72, 0)?;
    let down = groups.integer(if entity.kind == "TEXT" { 73 } else { 74 }, 0)?;
    let (mut height, mut angle) = (height(groups, style)?, groups.angle(50)?);
    let mut width_factor =
        Some(groups.number(41, 1.0)?).filter(|&factor| factor > 0.0).unwrap_or(1.0);
    let first = groups.vector(10)?;
    let second = if groups.word(11).is_some() { groups.vector(11)? } else { first };
    let mut origin = if (across, down) == (0, 0) { first } else { second };
    if matches!(across, ALIGNED | FIT) && first != second {
        let natural = font.measure(&words).width * width_factor * height / CAPITAL;
        *(if across == FIT { &mut width_factor } else { &mut height }) *=
            (second - first).length() / natural;
        (origin, angle) = (first, (second - first).angle());
    }
    let baseline = match (across, down) {
        (MIDDLE, _) | (_, 2) => CAPITAL / 2.0,
        (_, 1) => -DESCENT,
        (_, 3) => CAPITAL,
        _ => 0.0,
    };
    let mirror = |flag| Ok::<_, Fault>(if groups.has_flag(71, flag)? { -1.0 } else { 1.0 });
    let place = groups.plane()?
        * Affine::rotate(angle).then_translate(origin)
        * Affine::scale_non_uniform(mirror(2)?, mirror(4)?)
        * ems(height, width_factor)
        * Affine::translate((0.0, baseline));
    let align = match across {
        1 | MIDDLE => Horizontal::Center,
        2 => Horizontal::Right,
        _ => Horizontal::Left,
    };
    let text = Text { align, is_underlined, ..Text::new(words, font, color, place) };
    Ok(Vec::from_iter((!text.words.is_empty()).then(|| Body::Text(text).into())))
}

/// A text object for each line.
pub fn paragraphs(
    entity: &Record<'_>,
    color: Color,
    file: &File<'_>,
    context: &mut Context,
) -> Result<Vec<Item>, Fault> {
    let groups = entity.groups;
    let marked: String = groups.all(3).chain(groups.all(1)).map(|pair| &*pair.value).collect();
    let (plain, was_formatted) = without_formatting(&without_codes(&marked).0);
    if was_formatted {
        context.note(entity.line, "fonts, sizes and colours within an MTEXT give way to its style");
    }
    let style = file.entry("STYLE", groups.word(7).unwrap_or("STANDARD"));
    let (font, height) = (font(style), height(groups, style)?);
    let width = Some(groups.number(41, 0.0)? * CAPITAL / height).filter(|&width| width > 0.0);
    let lines: Vec<String> = plain
        .lines()
        .flat_map(|line| wrapped(line, &font, width.unwrap_or(f64::INFINITY)))
        .collect();

    let direction = match groups.vector(11)? {
        Vec2::ZERO => Vec2::from_angle(groups.angle(50)?),
        given => given,
    };
    let place =
        Affine::rotate(direction.angle()).then_translate(groups.vector(10)?) * ems(height, 1.0);
    let attachment = groups.integer(71, 1)?.clamp(1, 9) as usize - 1;
    let step = CAPITAL * LINE_STEP * groups.number(44, 1.0)?.clamp(0.25, 4.0);
    let whole = CAPITAL + step * (lines.len() as f64 - 1.0);
    let first = CAPITAL - whole * (attachment / 3) as f64 / 2.0;
    let line = |(index, words): (usize, String)| {
        let place = place * Affine::translate((0.0, first + step * index as f64));
        Body::Text(Text {
            align: Horizontal::ALL[attachment % 3],
            ..Text::new(words, font.clone(), color, place)
        })
        .into()
    };
    Ok(lines.into_iter().enumerate().filter(|(_, words)| !words.is_empty()).map(line).collect())
}

/// `width` is in ems.
fn wrapped(paragraph: &str, font: &Font, width: f64) -> Vec<String> {
    let (mut lines, mut line, mut used) = (Vec::new(), String::new(), 0.0);
    for word in paragraph.split_inclusive(' ') {
        // The file's own font may be narrower, and its frame a close fit.
        if !line.is_empty() && used + font.measure(word.trim_end()).width > 1.05 * width {
            lines.push(std::mem::take(&mut line).trim_end().to_owned());
            used = 0.0;
        }
        line += word;
        used += font.measure(word).width;
    }
    lines.push(line.trim_end().to_owned());
    lines
}

/// MTEXT's words, and whether codes that change their look were dropped.
fn without_formatting(marked: &str) -> (String, bool) {
    let marked = marked.replace("^J", "\n").replace("^I", " ");
    let (mut plain, mut was_formatted, mut rest) = (String::new(), false, marked.chars());
    while let Some(character) = rest.next() {
        match (character, (character == '\\').then(|| rest.next()).flatten()) {
            ('{' | '}', _) => {}
            (_, None) => plain.push(character),
            (_, Some('P' | 'N' | 'X')) => plain.push('\n'),
            (_, Some('~')) => plain.push('\u{A0}'),
            (_, Some('L' | 'l' | 'O' | 'o' | 'K' | 'k')) => was_formatted = true,
            (_, Some('S')) => {
                let stacked: String = rest.by_ref().take_while(|&c| c != ';').collect();
                plain += stacked.replace("^ ", "^").replace(['^', '#'], "/").trim_matches('/');
            }
            (_, Some(code @ ('A' | 'C' | 'c' | 'F' | 'f' | 'H' | 'Q' | 'T' | 'W' | 'p'))) => {
                rest.find(|&c| c == ';');
                was_formatted |= code != 'A';
            }
            (_, Some(escaped)) => plain.push(escaped),
        }
    }
    (plain, was_formatted)
}
