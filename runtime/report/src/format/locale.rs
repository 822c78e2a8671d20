//! A language's separators, names of days and months, and order of a date.

use pure_rust_locales::{Locale as Known, locale_match};

use crate::error::{ReportError, Result};

pub struct Locale {
    /// Such as `en-GB`.
    pub name: String,
    pub decimal: &'static str,
    pub thousands: &'static str,
    pub months: &'static [&'static str],
    pub short_months: &'static [&'static str],
    /// From Sunday.
    pub days: &'static [&'static str],
    pub short_days: &'static [&'static str],
    /// Format codes.
    pub short_date: String,
    pub long_date: &'static str,
}

impl Default for Locale {
    fn default() -> Self {
        Self::of(Known::en_GB, "en", "GB")
    }
}

impl Locale {
    pub fn named(name: &str) -> Result<Self> {
        let lower = name.trim().to_lowercase();
        let (language, region) = lower.split_once(['-', '_']).unwrap_or((&lower, ""));
        let region = match (language, region) {
            ("", "") => return Ok(Self::default()),
            ("en", "") => "gb",
            ("cs", "") => "cz",
            ("da", "") => "dk",
            ("el", "") => "gr",
            ("et", "") => "ee",
            ("nb", "") => "no",
            ("sl", "") => "si",
            ("sv", "") => "se",
            ("uk", "") => "ua",
            (_, "") => language,
            _ => region,
        }
        .to_uppercase();
        let known = Known::try_from(format!("{language}_{region}").as_str()).map_err(|_| {
            let name = mimic_model::quote(name);
            ReportError::new(format!("{name} is not a locale such as en-GB, en-US or de-DE"))
        })?;
        Ok(Self::of(known, language, &region))
    }

    fn of(known: Known, language: &str, region: &str) -> Self {
        let is_american = known == Known::en_US;
        let pattern = locale_match!(known => LC_TIME::D_FMT);
        let decimal = locale_match!(known => LC_NUMERIC::DECIMAL_POINT);
        Self {
            name: format!("{language}-{region}"),
            decimal,
            thousands: match locale_match!(known => LC_NUMERIC::THOUSANDS_SEP) {
                // A format that asks for groups gets them, also where the language has no sign.
                "" | "\u{202f}" => "\u{a0}",
                sign => sign,
            },
            months: locale_match!(known => LC_TIME::MON),
            short_months: locale_match!(known => LC_TIME::ABMON),
            days: locale_match!(known => LC_TIME::DAY),
            short_days: locale_match!(known => LC_TIME::ABDAY),
            short_date: if is_american { "m/d/yyyy".into() } else { date_code(pattern) },
            long_date: match language {
                _ if is_american => "dddd, mmmm d, yyyy",
                "de" => "dddd, d. mmmm yyyy",
                "cs" | "da" | "et" | "fi" | "hr" | "nb" | "sk" | "sl" => "dddd d. mmmm yyyy",
                "es" | "pt" => "dddd, d \"de\" mmmm \"de\" yyyy",
                "hu" => "yyyy. mmmm d., dddd",
                _ => "dddd d mmmm yyyy",
            },
        }
    }
}

/// A pattern of `strftime` as a format code, always with the century.
fn date_code(pattern: &str) -> String {
    let (mut code, mut characters) = (String::new(), pattern.chars());
    while let Some(character) = characters.next() {
        if character != '%' {
            code.extend(['\\', character]);
            continue;
        }
        code += match characters.find(|letter| !"-_OE".contains(*letter)) {
            Some('d') => "dd",
            Some('e') => "d",
            Some('m') => "mm",
            Some('b') => "mmm",
            Some('B') => "mmmm",
            Some('y' | 'Y') => "yyyy",
            _ => return "yyyy-mm-dd".into(),
        };
    }
    code
}
