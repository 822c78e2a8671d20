//! Excel's number formats.

mod code;
mod dates;
mod locale;
mod numbers;

pub use code::comparison;
pub use dates::Epoch;
pub use locale::Locale;
pub use numbers::general;

use code::{Piece, Section};

use crate::book::Scalar;

pub const GENERAL: &str = "General";

/// These two follow the locale.
pub const SHORT_DATE: &str = "mm-dd-yy";
pub const DATE_AND_TIME: &str = "m/d/yy h:mm";
pub const DATE_AND_TIME_ID: u32 = 22;

/// Printed for a formula that we cannot compute.
pub const NOT_COMPUTED: &str = "#CALC!";

pub fn built_in(id: u32) -> &'static str {
    match id {
        1 => "0",
        2 => "0.00",
        3 => "#,##0",
        4 => "#,##0.00",
        9 => "0%",
        10 => "0.00%",
        11 => "0.00E+00",
        12 => "# ?/?",
        13 => "# ??/??",
        14 => SHORT_DATE,
        15 => "d-mmm-yy",
        16 => "d-mmm",
        17 => "mmm-yy",
        18 => "h:mm AM/PM",
        19 => "h:mm:ss AM/PM",
        20 => "h:mm",
        21 => "h:mm:ss",
        DATE_AND_TIME_ID => DATE_AND_TIME,
        5 | 37 | 41 | 42 => "#,##0 ;(#,##0)",
        6 | 38 => "#,##0 ;[Red](#,##0)",
        7 | 39 | 43 | 44 => "#,##0.00;(#,##0.00)",
        8 | 40 => "#,##0.00;[Red](#,##0.00)",
        45 => "mm:ss",
        46 => "[h]:mm:ss",
        47 => "mm:ss.0",
        48 => "##0.0E+0",
        49 => "@",
        _ => GENERAL,
    }
}

/// Whether a format leaves the look of a number open.
pub fn is_plain(code: &str) -> bool {
    code.is_empty() || code == "@" || code.eq_ignore_ascii_case(GENERAL)
}

pub fn is_date(code: &str) -> bool {
    code::sections(code).iter().any(|section| section.pieces.iter().any(Piece::is_date))
}

#[derive(Clone, Copy)]
pub struct Formatter<'a> {
    pub locale: &'a Locale,
    pub epoch: Epoch,
}

impl Formatter<'_> {
    pub fn text(&self, value: &Scalar, code: &str) -> String {
        self.colored(value, code).0
    }

    /// The text, and the colour that the format gives it.
    pub fn colored(&self, value: &Scalar, code: &str) -> (String, Option<[u8; 3]>) {
        let plain = match value {
            Scalar::Number(number) => return self.number(*number, code),
            Scalar::Text(text) if code.contains('@') => {
                let sections = code::sections(code);
                let own = sections.iter().rfind(|section| section.pieces.contains(&Piece::Text));
                let Some(Section { pieces, color, .. }) = own else {
                    return (text.to_string(), None);
                };
                let shown = pieces.iter().map(|piece| match piece {
                    Piece::Text => text.to_string(),
                    other => other.literal(),
                });
                return (shown.collect(), *color);
            }
            Scalar::Text(text) => text,
            Scalar::Empty => "",
            Scalar::Bool(true) => "TRUE",
            Scalar::Bool(false) => "FALSE",
            Scalar::Error(error) => error,
            Scalar::Pending | Scalar::Unknown => NOT_COMPUTED,
        };
        (plain.to_owned(), None)
    }

    fn number(&self, number: f64, code: &str) -> (String, Option<[u8; 3]>) {
        let Locale { short_date, long_date, .. } = self.locale;
        let is_system = |marks: [&str; 2]| marks.iter().any(|mark| code.starts_with(mark));
        let sections = match code {
            "" => code::sections(GENERAL),
            SHORT_DATE | "m/d/yyyy" => code::sections(short_date),
            DATE_AND_TIME | "m/d/yyyy\\ h:mm" => code::sections(&format!("{short_date} hh:mm")),
            _ if is_system(["[$-F800]", "[$-x-sysdate]"]) => code::sections(long_date),
            _ if is_system(["[$-F400]", "[$-x-systime]"]) => code::sections("hh:mm:ss"),
            _ => code::sections(code),
        };
        let (section, shows_sign) = choose(&sections, number);
        let text = if section.pieces.iter().any(Piece::is_date) {
            dates::show(number, &section.pieces, self.locale, self.epoch)
                .unwrap_or_else(|| "########".into())
        } else {
            let (text, is_zero) = numbers::show(number.abs(), &section.pieces, self.locale);
            if number < 0.0 && shows_sign && !is_zero { format!("-{text}") } else { text }
        };
        (text, section.color)
    }
}

/// The section for a number, and whether a minus sign goes before it.
fn choose(sections: &[Section], number: f64) -> (&Section, bool) {
    let is_for_text = |last: &Section| sections.len() > 1 && last.pieces.contains(&Piece::Text);
    let sections = match sections {
        [numeric @ .., last] if is_for_text(last) => numeric,
        all => all,
    };
    if sections.iter().any(|section| section.condition.is_some()) {
        let applies = |section: &&Section| {
            section.condition.is_none_or(|(outcomes, limit)| {
                number.partial_cmp(&limit).is_some_and(|outcome| outcomes.contains(&outcome))
            })
        };
        let section = sections.iter().find(applies).unwrap_or(&sections[0]);
        let only_negative = matches!(section.condition, Some(([std::cmp::Ordering::Less], ..=0.0)));
        return (section, !only_negative);
    }
    match sections {
        [_, negative, ..] if number < 0.0 => (negative, false),
        [_, _, zero, ..] if number == 0.0 => (zero, false),
        _ => (&sections[0], true),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(number: f64, code: &str, locale: &str) -> String {
        let locale = Locale::named(locale).unwrap();
        Formatter { locale: &locale, epoch: Epoch::From1900 }.text(&Scalar::Number(number), code)
    }

    #[test]
    fn numbers_look_as_in_excel() {
        for (number, code, expected) in [
            (1234567.891, "#,##0.00", "1,234,567.89"),
            (1.005, "0.00", "1.01"),
            (2.5, "0", "3"),
            (0.0, "0.0", "0.0"),
            (0.5, "#.##", ".5"),
            (-0.001, "0.0", "0.0"),
            (-5.0, "0.0;[Red](0.0)", "(5.0)"),
            (0.0, "0;-0;\"none\"", "none"),
            (0.256, "0.0%", "25.6%"),
            (12345.0, "0.00E+00", "1.23E+04"),
            (99999.0, "0.0E+00", "1.0E+05"),
            (12345.0, "##0.0E+0", "12.3E+3"),
            (1_250_000.0, "0.0,,\" M\"", "1.3 M"),
            (7.0, "000", "007"),
            (5551234.0, "000-0000", "555-1234"),
            (3.25, "# ?/?", "3 1/4"),
            (12.0, "0.0\" m³/h\"", "12.0 m³/h"),
            (-12.0, "[$€-407] 0", "-€ 12"),
            (150.0, "[>100]\"high\";0", "high"),
            (0.1 + 0.2, GENERAL, "0.3"),
            (1200.0, GENERAL, "1200"),
            (-1.0 / 3.0, GENERAL, "-0.333333333"),
            (1.5e15, GENERAL, "1.5E+15"),
        ] {
            assert_eq!(shown(number, code, ""), expected, "{number} as {code}");
        }
    }

    #[test]
    fn dates_and_separators_follow_the_locale() {
        let time = 45076.0 + (16.0 * 60.0 + 19.0) / 1440.0;
        for (number, code, locale, expected) in [
            (time, DATE_AND_TIME, "de-DE", "30.05.2023 16:19"),
            (time, DATE_AND_TIME, "en-US", "5/30/2023 16:19"),
            (time, SHORT_DATE, "", "30/05/2023"),
            (time, "dd.mm.yy h:mm:ss.0 AM/PM", "de", "30.05.23 4:19:00,0 PM"),
            (time, "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "fr-FR", "mardi 30 mai 2023"),
            (1.5, "[h]:mm", "", "36:00"),
            (59.0, "yyyy-mm-dd", "", "1900-02-28"),
            (-1.0, "yyyy", "", "########"),
            (1234.5, "#,##0.0", "de_DE", "1.234,5"),
            (1234.5, "#,##0.0", "fr", "1\u{a0}234,5"),
        ] {
            assert_eq!(shown(number, code, locale), expected, "{code} in {locale}");
        }
    }
}
