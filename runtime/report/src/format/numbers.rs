//! Puts the digits of a number into the places of a format.

use super::Locale;
use super::code::Piece;

/// The digits before and after the point, without leading zeros. Like Excel, it rounds the first
/// 15 digits, and halves away from zero: 1.005 becomes 1.01.
fn digits(number: f64, decimals: usize) -> (String, String) {
    let written = format!("{:.14e}", number.abs());
    let (mantissa, exponent) = written.split_once('e').unwrap_or(("0", "0"));
    let mantissa: u64 = mantissa.replace('.', "").parse().unwrap_or(0);
    let shift = exponent.parse::<i64>().unwrap_or(0) - 14 + decimals as i64;
    let all = match usize::try_from(shift) {
        Ok(zeros) => format!("{mantissa}{}", "0".repeat(zeros)),
        Err(_) => {
            let unit = 10u64.pow(shift.unsigned_abs().min(17) as u32);
            ((mantissa + unit / 2) / unit).to_string()
        }
    };
    let all = format!("{:0>decimals$}", all.trim_start_matches('0'));
    let (whole, fraction) = all.split_at(all.len() - decimals);
    (whole.to_owned(), fraction.to_owned())
}

/// Without a format, in at most so many significant digits.
pub fn general(number: f64, significant: usize, decimal: &str) -> String {
    let trimmed =
        |text: &str| text.trim_end_matches('0').trim_end_matches('.').replace('.', decimal);
    let (size, sign) = (number.abs(), if number < 0.0 { "-" } else { "" });
    if size != 0.0 && !(1e-9..10f64.powi(significant.max(11) as i32)).contains(&size) {
        let written = format!("{size:.*e}", if significant < 15 { 5 } else { 14 });
        let (mantissa, exponent) = written.split_once('e').unwrap_or((&written, "0"));
        return format!("{sign}{}E{:+03}", trimmed(mantissa), exponent.parse().unwrap_or(0));
    }
    let before = digits(size.trunc(), 0).0.len().max(1);
    let (whole, fraction) = digits(size, significant.saturating_sub(before));
    format!("{sign}{}", trimmed(&format!("{whole:0>1}.{fraction}")))
}

fn count_digits(pieces: &[Piece]) -> usize {
    pieces.iter().filter(|piece| piece.is_digit()).count()
}

/// `size` is not negative. Also says whether it was rounded to zero.
pub(super) fn show(size: f64, pieces: &[Piece], locale: &Locale) -> (String, bool) {
    let percents = pieces.iter().filter(|piece| **piece == Piece::Percent).count();
    let mut size = size * 100f64.powi(percents as i32);
    if !pieces.iter().any(Piece::is_digit) {
        let shown = pieces.iter().map(|piece| match piece {
            Piece::General | Piece::Text => general(size, 10, locale.decimal),
            other => other.literal(),
        });
        return (shown.collect(), size == 0.0);
    }
    if let Some(shown) = vulgar_fraction(size, pieces) {
        return (shown, size == 0.0);
    }
    let split = pieces.iter().position(|piece| matches!(piece, Piece::Exponent(_)));
    let (mantissa, exponent) = pieces.split_at(split.unwrap_or(pieces.len()));
    let point = mantissa.iter().position(|piece| *piece == Piece::Point);
    let (before, after) = mantissa.split_at(point.unwrap_or(mantissa.len()));
    let decimals = count_digits(after);

    // Commas between digits group them, and those after the last divide by a thousand.
    let end = mantissa.iter().rposition(Piece::is_digit).map_or(0, |last| last + 1);
    let thousands = mantissa[end..].iter().take_while(|piece| **piece == Piece::Comma).count();
    size /= 1000f64.powi(thousands as i32);
    let is_grouped = before.windows(2).any(|two| two[0] == Piece::Comma && two[1].is_digit());

    let mut suffix = String::new();
    if let [Piece::Exponent(has_plus), places @ ..] = exponent {
        let step = count_digits(before).max(1);
        let mut power = if size == 0.0 { 0 } else { size.log10().floor() as i32 };
        power -= power.rem_euclid(step as i32);
        if digits(size / 10f64.powi(power), decimals).0.len() > step {
            power += step as i32;
        }
        size /= 10f64.powi(power);
        let sign = if power < 0 {
            "-"
        } else if *has_plus {
            "+"
        } else {
            ""
        };
        suffix = format!("E{sign}{}", whole_part(&power.abs().to_string(), places, ""));
    }
    let (whole, fraction) = digits(size, decimals);
    let mut out = whole_part(&whole, before, if is_grouped { locale.thousands } else { "" });
    let mut needed = fraction.trim_end_matches('0').chars();
    let is_zero = whole.is_empty() && needed.as_str().is_empty();
    for piece in after {
        match piece {
            Piece::Point => out += locale.decimal,
            Piece::Digit(place) => out.extend(needed.next().or_else(|| padding(*place))),
            Piece::Comma => {}
            other => out += &other.literal(),
        }
    }
    (out + suffix.as_str(), is_zero)
}

fn padding(place: char) -> Option<char> {
    match place {
        '0' => Some('0'),
        '?' => Some('\u{2007}'),
        _ => None,
    }
}

/// Fills the places from the right; the first takes the digits that are left over.
fn whole_part(digits: &str, pieces: &[Piece], separator: &str) -> String {
    let first = pieces.iter().position(Piece::is_digit);
    let (mut left, mut reversed, mut placed) = (digits.chars().rev(), Vec::<String>::new(), 0);
    if first.is_none() {
        reversed.push(digits.to_owned());
    }
    for (index, piece) in pieces.iter().enumerate().rev() {
        match piece {
            Piece::Digit(place) => {
                let own = left.next().or_else(|| padding(*place));
                let more = left.by_ref().take(if Some(index) == first { usize::MAX } else { 0 });
                for digit in own.into_iter().chain(more) {
                    if placed > 0 && placed % 3 == 0 && digit.is_ascii_digit() {
                        reversed.push(separator.to_owned());
                    }
                    reversed.push(digit.into());
                    placed += 1;
                }
            }
            Piece::Comma => {}
            other => reversed.push(other.literal()),
        }
    }
    reversed.into_iter().rev().collect()
}

/// For formats such as `# ?/?` and `?/8`.
fn vulgar_fraction(size: f64, pieces: &[Piece]) -> Option<String> {
    let slash = pieces.iter().position(|piece| *piece == Piece::Slash)?;
    let (before, after) = (&pieces[..slash], &pieces[slash + 1..]);
    before.last().filter(|piece| piece.is_digit())?;
    let places = after.iter().map_while(|piece| match piece {
        Piece::Digit(place) | Piece::Literal(place @ '1'..='9') => Some(*place),
        _ => None,
    });
    let places: String = places.collect();
    let candidates = match places.parse::<u32>() {
        Ok(fixed @ 1..) => fixed..=fixed,
        _ => 1..=10u32.pow(places.len().min(3) as u32) - 1,
    };
    let error = |below: &f64| ((size * below).round() / below - size).abs();
    let below = candidates.map(f64::from).min_by(|a, b| error(a).total_cmp(&error(b)))?;
    let has_whole = before.iter().rev().skip_while(|piece| piece.is_digit()).any(Piece::is_digit);
    let above = (size * below).round();
    let (whole, above) =
        if has_whole { ((above / below).floor(), above % below) } else { (0.0, above) };
    let unit: String = after[places.len()..].iter().map(Piece::literal).collect();
    Some(match (whole == 0.0, above == 0.0) {
        (_, true) => format!("{whole}{unit}"),
        (true, _) => format!("{above}/{below}{unit}"),
        _ => format!("{whole} {above}/{below}{unit}"),
    })
}
