//! Numbers as people write them: `1,5`, `1.234,5`, `1 234.5`, `-3,4E+38`.

use mimic_model::{Severity, quote};

use super::Cell;
use crate::read::text::{is_space, narrow};
use crate::report::Log;

mimic_model::word_enum! {
    DecimalMark { Point = "point", Comma = "comma" }
}

impl DecimalMark {
    /// The decimal mark, and the mark between thousands.
    fn characters(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }
}

/// Reads the numbers of one file. Its mark decides only those that could be read both ways.
#[derive(Clone, Copy, Default)]
pub struct Numbers(Option<DecimalMark>);

impl Numbers {
    /// For a format that prescribes the point. A comma that can only be decimal is still taken.
    pub const POINT_FIRST: Self = Self(Some(DecimalMark::Point));

    /// Takes the mark that was `chosen`, or else the one that the numbers in `cells` agree on.
    pub fn of<'a>(
        chosen: Option<DecimalMark>,
        cells: impl Iterator<Item = (usize, &'a Cell)>,
        log: &mut Log<'_>,
    ) -> Self {
        if chosen.is_some() {
            return Self(chosen);
        }
        let (mut has_point, mut has_comma, mut doubtful) = (false, false, Vec::new());
        for (line, cell) in
            cells.filter(|(_, cell)| !cell.is_number && cell.text.contains(['.', ',', '．', '，']))
        {
            match readings(&cell.text) {
                (Some(_), None) => has_point = true,
                (None, Some(_)) => has_comma = true,
                (point, comma) if point != comma => doubtful.push((line, &cell.text)),
                _ => {}
            }
        }
        let mark = match (has_point, has_comma) {
            (true, false) => DecimalMark::Point,
            (false, true) => DecimalMark::Comma,
            _ => return Self(None),
        };
        let (_, thousands) = mark.characters();
        if let Some((line, text)) = doubtful.iter().find(|(_, text)| text.contains(thousands)) {
            let message = format!(
                "{} is read as {}, since other numbers here have a decimal {mark}; if that is \
                wrong, use --decimal",
                quote(text),
                text.replace(thousands, "")
            );
            log.add(Severity::Warning, *line, message);
        }
        Self(Some(mark))
    }

    pub fn real(self, text: &str, is_plain: bool) -> Result<f64, String> {
        if let Ok(whole) = text.parse::<i32>() {
            return Ok(whole.into());
        }
        // A lone point is the formats' own decimal mark, and needs no more evidence.
        let mark = self.0.or((!text.contains(',')).then_some(DecimalMark::Point));
        let number = plain(text, is_plain, mark)?.parse().ok().filter(|n: &f64| n.is_finite());
        number.ok_or_else(|| format!("{} is out of range", quote(text)))
    }

    pub fn whole(self, text: &str, is_plain: bool) -> Result<i128, String> {
        let hex = text.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
        if let Some(number) = hex {
            return Ok(number.into());
        }
        let plain = plain(text, is_plain, self.0)?;
        let from_real = || {
            let real = plain.parse::<f64>().ok().filter(|n| n.fract() == 0.0 && n.abs() < 1e30);
            real.map(|number| number as i128)
        };
        let number = plain.parse().ok().or_else(from_real);
        number.ok_or_else(|| format!("{} is not a whole number", quote(text)))
    }
}

fn plain(text: &str, is_plain: bool, mark: Option<DecimalMark>) -> Result<String, String> {
    if is_plain || (!text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())) {
        return Ok(text.to_owned());
    }
    match (readings(text), mark) {
        ((None, None), _) => Err(format!("{} is not a number", quote(text))),
        ((Some(point), Some(comma)), None) if point != comma => Err(format!(
            "{} could be {point} or {comma}; choose with --decimal point or --decimal comma",
            quote(text)
        )),
        ((_, Some(number)), Some(DecimalMark::Comma))
        | ((Some(number), _), _)
        | ((None, Some(number)), _) => Ok(number),
    }
}

/// The number in Rust's spelling if its mark is a point, and if it is a comma.
fn readings(text: &str) -> (Option<String>, Option<String>) {
    let text: String = text.chars().map(narrow).collect();
    (reading(&text, DecimalMark::Point), reading(&text, DecimalMark::Comma))
}

fn reading(text: &str, mark: DecimalMark) -> Option<String> {
    let (decimal, thousands) = mark.characters();
    let (sign, unsigned) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups: Vec<&str> =
        whole.split(|c| c == thousands || matches!(c, '\'' | '’') || is_space(c)).collect();
    let (first, later) = groups.split_first()?;
    let is_grouped_well = later.is_empty()
        || (exponent.is_empty()
            && (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && later.iter().all(|group| group.len() == 3));
    let is_digits = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    let point = if fraction.is_empty() { "" } else { "." };
    let number = format!("{sign}{}{point}{fraction}{exponent}", groups.concat());
    (is_grouped_well
        && groups.iter().chain([&fraction]).all(is_digits)
        && number.parse::<f64>().is_ok())
    .then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_with_one_reading_need_no_choice() {
        for (text, number) in [
            ("1,5", 1.5),
            ("0,125", 0.125),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1\u{202F}234,5", 1234.5),
            ("−3,40E+38", -3.4e38),
            ("1.234", 1.234),
            ("+.5", 0.5),
            ("１２．５", 12.5),
        ] {
            assert_eq!(Numbers::default().real(text, false), Ok(number), "{text}");
        }
        for text in ["", "1,2,3", "12 34", "inf", "NaN", "1e999", "--1", "5 bar"] {
            assert!(Numbers::default().real(text, false).is_err(), "{text}");
        }
    }

    #[test]
    fn a_number_with_two_readings_asks_for_the_flag() {
        assert!(Numbers::default().real("1,234", false).unwrap_err().contains("--decimal"));
        assert!(Numbers::default().whole("1.000", false).unwrap_err().contains("--decimal"));
        assert_eq!(Numbers(Some(DecimalMark::Comma)).real("1,234", false), Ok(1.234));
        assert_eq!(Numbers(Some(DecimalMark::Comma)).real("1.234", true), Ok(1.234));
        assert_eq!(Numbers(Some(DecimalMark::Point)).whole("1,234", false), Ok(1234));
    }
}
