//! Text functions in the manner of legacy HMIs: they count from 1, and change nothing in place.

use rhai::Engine;

use super::functions::Outcome;

const LONGEST: usize = 64 * 1024;

pub(super) fn register(engine: &mut Engine) {
    engine.register_fn("left", |text: &str, count: i64| mid(text, 1, count));
    engine.register_fn("right", |text: &str, count: i64| {
        let skipped = (text.chars().count() as i64).saturating_sub(count);
        mid(text, if count > 0 { skipped + 1 } else { 1 }, 0)
    });
    engine.register_fn("mid", mid);
    engine.register_fn("position_of", position_of);
    engine.register_fn("replaced", replaced);
    engine.register_fn("trimmed", |text: &str, sides: i64| {
        let text = if sides & 1 == 1 { text.trim_start() } else { text };
        if sides & 2 == 2 { text.trim_end() } else { text }.to_owned()
    });
    engine.register_fn("spaces", |count: i64| " ".repeat(count.clamp(0, LONGEST as i64) as usize));
    engine.register_fn("char_code", |text: &str| text.chars().next().map_or(0, |c| c as i64));
    engine.register_fn("from_code", |code: i64| -> Outcome<String> {
        let letter = u32::try_from(code).ok().and_then(char::from_u32);
        Ok(letter.ok_or_else(|| format!("{code} is not a character"))?.into())
    });
    engine.register_fn("compare", |one: &str, other: &str| one.cmp(other) as i64);
    engine.register_fn("leading_number", leading_number);
    engine.register_fn("in_base", in_base);
    engine.register_fn("in_notation", in_notation);
    engine.register_fn("starts_as", starts_as);
    engine.register_fn("is_listed", |word: &str, list: &str| {
        list.split(',').any(|each| each.trim() == word)
    });
}

/// A `count` of 0 takes the rest.
fn mid(text: &str, start: i64, count: i64) -> String {
    let count = usize::try_from(count).ok().filter(|&count| count > 0).unwrap_or(usize::MAX);
    text.chars().skip(start.max(1) as usize - 1).take(count).collect()
}

fn letters(text: &str, heeds_case: bool) -> Vec<char> {
    let folded = |c: char| if heeds_case { c } else { c.to_lowercase().next().unwrap_or(c) };
    text.chars().map(folded).collect()
}

fn position_of(text: &str, wanted: &str, start: i64, heeds_case: bool) -> i64 {
    let (text, wanted) = (letters(text, heeds_case), letters(wanted, heeds_case));
    let found = (start.max(1) as usize - 1..text.len()).find(|&at| text[at..].starts_with(&wanted));
    found.filter(|_| !wanted.is_empty()).map_or(0, |at| at as i64 + 1)
}

/// A `count` below 0 replaces all.
fn replaced(
    text: &str,
    old: &str,
    new: &str,
    heeds_case: bool,
    mut count: i64,
    is_whole_word: bool,
) -> Outcome<String> {
    let (own, folded, old) =
        (letters(text, true), letters(text, heeds_case), letters(old, heeds_case));
    let is_in_word = |at: usize| own.get(at).is_some_and(|c| c.is_alphanumeric());
    let (mut result, mut at) = (String::new(), 0);
    while at < own.len() {
        let is_inside = is_in_word(at.wrapping_sub(1)) || is_in_word(at + old.len());
        if count != 0
            && !old.is_empty()
            && folded[at..].starts_with(&old)
            && !(is_whole_word && is_inside)
        {
            result.push_str(new);
            (at, count) = (at + old.len(), count.saturating_sub(1));
        } else {
            result.push(own[at]);
            at += 1;
        }
        if result.len() > LONGEST {
            return Err("the text grows too long".into());
        }
    }
    Ok(result)
}

/// 0 where the text starts with none.
fn leading_number(text: &str, takes_fraction: bool) -> f64 {
    let text = text.trim_start();
    let is_part =
        |c: char| c.is_ascii_digit() || "+-".contains(c) || (takes_fraction && ".eE".contains(c));
    let longest = text.chars().take(64).take_while(|&c| is_part(c)).count();
    let read =
        |length: usize| text[..length].parse().ok().filter(|number: &f64| number.is_finite());
    (1..=longest).rev().find_map(read).unwrap_or(0.0)
}

fn in_base(number: i64, base: i64) -> Outcome<String> {
    let base = u32::try_from(base).ok().filter(|base| (2..=36).contains(base));
    let base = u64::from(base.ok_or("a base is from 2 to 36")?);
    let rests = std::iter::successors(Some(number.unsigned_abs()), |rest| {
        Some(rest / base).filter(|&rest| rest > 0)
    });
    let digits: Vec<_> =
        rests.filter_map(|rest| char::from_digit((rest % base) as u32, 36)).collect();
    let sign = (number < 0).then_some('-');
    Ok(sign.into_iter().chain(digits.into_iter().rev()).collect::<String>().to_uppercase())
}

/// `notation` is `f` for a fixed point, and `e` or `E` for an exponent.
fn in_notation(number: f64, places: i64, notation: &str) -> Outcome<String> {
    let places = places.clamp(0, 15) as usize;
    match notation {
        "f" | "F" => Ok(crate::format::value(&number.into(), &format!("0.{}", "0".repeat(places)))
            .trim_end_matches('.')
            .to_owned()),
        "e" => Ok(format!("{number:.places$e}")),
        "E" => Ok(format!("{number:.places$E}")),
        _ => Err("the notation is f, e or E".into()),
    }
}

/// Whether the first character is of one of the classes of C's `ctype.h`, by number.
fn starts_as(text: &str, class: i64) -> Outcome<bool> {
    let tests: [fn(&char) -> bool; 11] = [
        char::is_ascii_alphanumeric,
        char::is_ascii_digit,
        char::is_ascii_alphabetic,
        char::is_ascii_uppercase,
        char::is_ascii_lowercase,
        char::is_ascii_punctuation,
        char::is_ascii,
        char::is_ascii_hexdigit,
        |c| (' '..='~').contains(c),
        char::is_ascii_control,
        |c| c.is_ascii() && c.is_whitespace(),
    ];
    let test = usize::try_from(class).ok().and_then(|class| tests.get(class.checked_sub(1)?));
    let test = test.ok_or("a class of characters is from 1 to 11")?;
    Ok(text.chars().next().is_some_and(|first| test(&first)))
}
