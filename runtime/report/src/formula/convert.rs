//! How formulas convert, compare and combine single values.

use std::cmp::Ordering;

use super::evaluate::{Outcome, Stop};
use crate::book::Scalar;
use crate::format;
use crate::limits::TEXT_LENGTH;

pub const WRONG_TYPE: Stop = Stop::Error("#VALUE!");
pub const BY_ZERO: Stop = Stop::Error("#DIV/0!");
pub const OUT_OF_RANGE: Stop = Stop::Error("#NUM!");
pub const NOT_FOUND: Stop = Stop::Error("#N/A");

/// Passes a value on, unless it is an error.
pub fn checked(value: &Scalar) -> Outcome<&Scalar> {
    match value {
        Scalar::Error(error) => Err(Stop::Error(error)),
        Scalar::Pending | Scalar::Unknown => Err(Stop::Unknown),
        _ => Ok(value),
    }
}

pub fn number(value: &Scalar) -> Outcome<f64> {
    match checked(value)? {
        Scalar::Number(number) => Ok(*number),
        Scalar::Bool(on) => Ok(u8::from(*on).into()),
        Scalar::Text(text) => match text.trim().parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number),
            // Excel may read a date, a time or a percentage in it, depending on its locale.
            _ if text.contains(|c: char| c.is_ascii_digit()) => Err(Stop::Unknown),
            _ => Err(WRONG_TYPE),
        },
        _ => Ok(0.0),
    }
}

pub fn text(value: &Scalar) -> Outcome<String> {
    Ok(match checked(value)? {
        Scalar::Number(number) => format::general(*number, 15, "."),
        Scalar::Bool(on) => on.to_string().to_uppercase(),
        Scalar::Text(text) => text.to_string(),
        _ => String::new(),
    })
}

pub fn truth(value: &Scalar) -> Outcome<bool> {
    match value {
        Scalar::Text(text) => text.to_lowercase().parse().map_err(|_| WRONG_TYPE),
        other => Ok(number(other)? != 0.0),
    }
}

pub fn from_number(number: f64) -> Outcome<Scalar> {
    // Adding zero turns -0 into 0.
    if number.is_finite() { Ok(Scalar::Number(number + 0.0)) } else { Err(OUT_OF_RANGE) }
}

pub fn from_text(text: &str) -> Outcome<Scalar> {
    if text.chars().count() <= TEXT_LENGTH { Ok(Scalar::text(text)) } else { Err(WRONG_TYPE) }
}

/// To the 15 digits that Excel keeps.
pub fn tidy(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

/// Numbers come before text, and text before truth values. An empty cell is like the other side.
pub fn compare(left: &Scalar, right: &Scalar) -> Ordering {
    let rank = |value: &Scalar| match value {
        Scalar::Text(_) => 1,
        Scalar::Bool(_) => 2,
        _ => 0,
    };
    match (left, right) {
        (Scalar::Text(a), Scalar::Text(b)) => a.to_lowercase().cmp(&b.to_lowercase()),
        (Scalar::Text(text), Scalar::Empty) => text.len().cmp(&0),
        (Scalar::Empty, Scalar::Text(text)) => 0.cmp(&text.len()),
        _ if rank(left) == rank(right) || *left == Scalar::Empty || *right == Scalar::Empty => {
            let [a, b] = [left, right].map(|side| number(side).unwrap_or(0.0));
            if (a - b).abs() <= a.abs() * 1e-15 { Ordering::Equal } else { a.total_cmp(&b) }
        }
        _ => rank(left).cmp(&rank(right)),
    }
}

pub fn combine(sign: &str, left: &Scalar, right: &Scalar) -> Outcome<Scalar> {
    if let Some((outcomes, _)) = format::comparison(sign) {
        return Ok(Scalar::Bool(outcomes.contains(&compare(checked(left)?, checked(right)?))));
    }
    if sign == "&" {
        return from_text(&[text(left)?, text(right)?].concat());
    }
    let (a, b) = (number(left)?, number(right)?);
    from_number(match sign {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" if b == 0.0 => return Err(BY_ZERO),
        "/" => a / b,
        _ if a == 0.0 && b <= 0.0 => return Err(if b == 0.0 { OUT_OF_RANGE } else { BY_ZERO }),
        _ => a.powf(b),
    })
}
