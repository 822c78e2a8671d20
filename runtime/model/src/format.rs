//! Values as text: number masks such as `#,##0.0 m³/h`, and `strftime` formats for times.

use std::sync::{PoisonError, RwLock};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::Value;

/// What stands in place of a value that has never arrived.
pub const NO_VALUE: &str = "----";

/// What stands in place of the value of a secret tag.
pub const SECRET: &str = "••••";

const DEFAULT_TIME_FORMAT: &str = "%Y-%m-%d %H:%M:%S";
const SIGNIFICANT_DIGITS: usize = 7;

/// `value` in `format`. An empty format, or one for another type, gives a plain rendering.
pub fn value(value: &Value, format: &str) -> String {
    match (value, Mask::find(format)) {
        (Value::Time(at), _) => {
            time(*at, if format.contains('%') { format } else { DEFAULT_TIME_FORMAT })
        }
        (Value::Text(text), Some(mask)) => mask.around(text),
        (_, Some(mask)) => mask.around(&mask.digits(value)),
        (Value::Float(number), None) => plain(*number),
        (_, None) => value.to_string(),
    }
}

/// The words of `format` around a gap.
pub fn missing(format: &str) -> String {
    Mask::find(format).map_or_else(|| NO_VALUE.to_owned(), |mask| mask.around(NO_VALUE))
}

pub fn has_mask(format: &str) -> bool {
    Mask::find(format).is_some()
}

static ZONE: RwLock<Option<TimeZone>> = RwLock::new(None);

/// A process shows one project at a time. Until this is called, times are in the machine's zone.
pub fn use_zone_of(settings: &crate::Settings) {
    *ZONE.write().unwrap_or_else(PoisonError::into_inner) = settings.zone().ok();
}

pub fn zone() -> TimeZone {
    ZONE.read().unwrap_or_else(PoisonError::into_inner).clone().unwrap_or_else(TimeZone::system)
}

/// In the project's time zone. An empty format, or one that `strftime` rejects, gives the default one.
pub fn time(at: Timestamp, format: &str) -> String {
    let local = at.to_zoned_datetime(zone());
    jiff::fmt::strtime::format(if format.is_empty() { DEFAULT_TIME_FORMAT } else { format }, &local)
        .unwrap_or_else(|_| local.strftime(DEFAULT_TIME_FORMAT).to_string())
}

fn plain(number: f64) -> String {
    if number.abs() >= 10f64.powi(SIGNIFICANT_DIGITS as i32) {
        return Value::Float(number.round()).to_string();
    }
    let rounded: f64 = format!("{number:.*e}", SIGNIFICANT_DIGITS - 1).parse().unwrap_or(number);
    // Adding zero turns -0 into 0.
    Value::Float(rounded + 0.0).to_string()
}

struct Mask<'a> {
    before: &'a str,
    whole: &'a str,
    decimals: usize,
    exponent: bool,
    after: &'a str,
}

impl<'a> Mask<'a> {
    /// The first run of mask characters with a `#`; failing that, the first run of zeros that is
    /// not part of a number or a word.
    fn find(format: &'a str) -> Option<Self> {
        let in_mask = |c: char| matches!(c, '#' | '0' | ',' | '.');
        let run_at = |at: usize| {
            let start = format[..at].trim_end_matches(['0', ',', '.']).len();
            let start = format.len() - format[start..].trim_start_matches(',').len();
            let end = format.len() - format[at..].trim_start_matches(in_mask).len();
            (start, format[..end].trim_end_matches([',', '.']).len())
        };
        let stands_alone = |&(start, end): &(usize, usize)| {
            !format[..start].ends_with(char::is_alphanumeric)
                && !format[end..].starts_with(|c: char| c.is_ascii_digit())
        };
        let (start, end) = match format.find('#') {
            Some(at) => run_at(at),
            None => {
                format.match_indices('0').take(64).map(|(at, _)| run_at(at)).find(stands_alone)?
            }
        };
        let (whole, fraction) =
            format[start..end].split_once('.').unwrap_or((&format[start..end], ""));
        let after = &format[end..];
        let past_exponent = after.strip_prefix("e0").or_else(|| after.strip_prefix("E0"));
        Some(Self {
            before: &format[..start],
            whole,
            decimals: fraction.matches(['#', '0']).count().min(15),
            exponent: past_exponent.is_some(),
            after: past_exponent.unwrap_or(after),
        })
    }

    fn around(&self, middle: &str) -> String {
        [self.before, middle, self.after].concat()
    }

    fn digits(&self, value: &Value) -> String {
        let number = value.as_number().unwrap_or_default();
        if self.exponent || !number.is_finite() {
            return format!("{number:.*e}", self.decimals);
        }
        let exact = value
            .as_integer()
            .map_or_else(|| number.abs().to_string(), |n| n.unsigned_abs().to_string());
        let digits = round_decimal(&exact, self.decimals);
        let (whole, fraction) = digits.split_at(digits.len() - self.decimals);
        let least = self
            .whole
            .find('0')
            .map_or(1, |first| self.whole[first..].matches(['#', '0']).count().min(40));
        let whole = format!("{whole:0>least$}");

        let mut text = String::with_capacity(digits.len() + 8);
        if number < 0.0 && digits.bytes().any(|digit| digit != b'0') {
            text.push('-');
        }
        for (index, digit) in whole.char_indices() {
            if index > 0 && (whole.len() - index).is_multiple_of(3) && self.whole.contains(',') {
                text.push(',');
            }
            text.push(digit);
        }
        if self.decimals > 0 {
            text.push('.');
            text.push_str(fraction);
        }
        text
    }
}

/// The digits of `decimal` to `places` places, without the point. Working on the decimal text
/// rounds 2.675 up, as a person does; its nearest binary value would round down.
fn round_decimal(decimal: &str, places: usize) -> String {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let mut digits: Vec<u8> =
        whole.bytes().chain(fraction.bytes().chain(std::iter::repeat(b'0')).take(places)).collect();
    if fraction.as_bytes().get(places).is_some_and(|&next| next >= b'5') {
        let nines = digits.iter().rev().take_while(|&&digit| digit == b'9').count();
        let kept = digits.len() - nines;
        digits[kept..].fill(b'0');
        match kept {
            0 => digits.insert(0, b'1'),
            _ => digits[kept - 1] += 1,
        }
    }
    digits.into_iter().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_round_pad_group_and_keep_their_words() {
        for (number, mask, expected) in [
            (66.0, "#.00", "66.00"),
            (1234.0, "#", "1234"),
            (123.4, "#,##0.0", "123.4"),
            (12.3, "0,000.0", "0,012.3"),
            (3.57, "#.#", "3.6"),
            (2.675, "0.00", "2.68"),
            (999.96, "#,##0.0", "1,000.0"),
            (-0.04, "0.0", "0.0"),
            (-1234.5, "#,##0", "-1,235"),
            (7.0, "Tank 10: #.# m.", "Tank 10: 7.0 m."),
            (7.0, "T10 at 0.0 %", "T10 at 7.0 %"),
            (7.0, "Level is #.", "Level is 7."),
            (12345.0, "0.00e0 Pa", "1.23e4 Pa"),
            (0.1 + 0.2, "", "0.3"),
            (123456789.4, "", "123456789"),
        ] {
            assert_eq!(value(&Value::Float(number), mask), expected, "{number} as {mask}");
        }
    }

    #[test]
    fn large_integers_keep_every_digit() {
        assert_eq!(value(&Value::LargeInt(u64::MAX), "#"), "18446744073709551615");
        assert_eq!(missing("0.0 bar"), "---- bar");
    }
}
