//! Functions of single values: conditions, arithmetic, text and dates.

use jiff::ToSpan;
use jiff::civil::Date;

use super::convert::{
    self, BY_ZERO, NOT_FOUND, OUT_OF_RANGE, WRONG_TYPE, from_number, from_text, tidy, truth,
};
use super::evaluate::{Context, Operand, Outcome, Stop, caught};
use super::parse::Expr;
use crate::book::Scalar;
use crate::format::Formatter;

/// Functions that do not compute all their arguments, or that look at errors. Nothing for others.
pub fn choice(context: &Context<'_>, name: &str, arguments: &[Expr]) -> Outcome<Option<Operand>> {
    let holds = |condition| truth(&context.scalar(condition)?);
    let value = match (name, arguments) {
        ("IF", [condition, then, otherwise @ ..]) => match (holds(condition)?, otherwise) {
            (true, _) => return context.operand(then).map(Some),
            (false, [otherwise, ..]) => return context.operand(otherwise).map(Some),
            (false, []) => Scalar::Bool(false),
        },
        ("IFS", _) => {
            for [condition, then] in arguments.as_chunks().0 {
                if holds(condition)? {
                    return context.operand(then).map(Some);
                }
            }
            return Err(NOT_FOUND);
        }
        ("CHOOSE", [which, ..]) => {
            let index = Some(context.number(which)? as usize).filter(|index| *index > 0);
            let chosen = index.and_then(|index| arguments.get(index)).ok_or(WRONG_TYPE)?;
            return context.operand(chosen).map(Some);
        }
        ("IFERROR" | "IFNA", [first, otherwise]) => match caught(context.scalar(first))? {
            Scalar::Error(error) if name == "IFERROR" || error == "#N/A" => {
                context.scalar(otherwise)?
            }
            value => value,
        },
        ("ISBLANK" | "ISNUMBER" | "ISTEXT" | "ISERROR" | "ISNA", [tested]) => {
            Scalar::Bool(matches!(
                (name, caught(context.scalar(tested))?),
                ("ISBLANK", Scalar::Empty)
                    | ("ISNUMBER", Scalar::Number(_))
                    | ("ISTEXT", Scalar::Text(_))
                    | ("ISERROR", Scalar::Error(_))
                    | ("ISNA", Scalar::Error("#N/A"))
            ))
        }
        _ => return Ok(None),
    };
    Ok(Some(Operand::One(value)))
}

const OF_TEXT: [&str; 11] = [
    "CONCAT",
    "CONCATENATE",
    "LEFT",
    "RIGHT",
    "MID",
    "LEN",
    "UPPER",
    "LOWER",
    "TRIM",
    "SUBSTITUTE",
    "TEXT",
];
const OF_DATES: [&str; 11] =
    ["NOW", "TODAY", "DATE", "TIME", "YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND", "WEEKDAY"];
const OF_NUMBERS: [&str; 19] = [
    "ROUND",
    "ROUNDUP",
    "ROUNDDOWN",
    "TRUNC",
    "INT",
    "ABS",
    "SIGN",
    "MOD",
    "POWER",
    "SQRT",
    "EXP",
    "LN",
    "LOG10",
    "PI",
    "VALUE",
    "NOT",
    "TRUE",
    "FALSE",
    "NA",
];

pub fn call(context: &Context<'_>, name: &str, arguments: &[Expr]) -> Outcome<Scalar> {
    let values = || arguments.iter().map(|argument| context.scalar(argument));
    let numbers = || values().map(|value| convert::number(&value?)).collect::<Outcome<Vec<_>>>();
    // The name comes first: an unknown function may well cope with an error in its arguments.
    match name {
        _ if OF_TEXT.contains(&name) => {
            of_text(context, name, &values().collect::<Outcome<Vec<_>>>()?)
        }
        _ if OF_DATES.contains(&name) => from_number(of_dates(context, name, &numbers()?)?),
        _ if OF_NUMBERS.contains(&name) => of_numbers(name, &numbers()?),
        _ => Err(Stop::Unknown),
    }
}

fn of_numbers(name: &str, numbers: &[f64]) -> Outcome<Scalar> {
    let rounded = |number: f64, places: f64, round: fn(f64) -> f64| {
        let unit = 10f64.powi(places.clamp(-100.0, 100.0) as i32);
        tidy(round(tidy(number.abs() * unit)) / unit).copysign(number)
    };
    from_number(match (name, numbers) {
        ("ROUND", &[number, places]) => rounded(number, places, f64::round),
        ("ROUNDUP", &[number, places]) => rounded(number, places, f64::ceil),
        ("ROUNDDOWN" | "TRUNC", &[number, places]) => rounded(number, places, f64::floor),
        ("TRUNC", [number]) => number.trunc(),
        ("INT", [number]) => number.floor(),
        ("ABS", [number]) => number.abs(),
        ("SIGN", [0.0]) => 0.0,
        ("SIGN", [number]) => number.signum(),
        ("MOD", [_, 0.0]) => return Err(BY_ZERO),
        ("MOD", [number, by]) => number - by * (number / by).floor(),
        ("POWER", &[base, power]) => {
            return convert::combine("^", &Scalar::Number(base), &Scalar::Number(power));
        }
        ("SQRT", [number]) => number.sqrt(),
        ("EXP", [number]) => number.exp(),
        ("LN", [number]) => number.ln(),
        ("LOG10", [number]) => number.log10(),
        ("PI", []) => std::f64::consts::PI,
        ("VALUE", [number]) => *number,
        ("NOT", [number]) => return Ok(Scalar::Bool(*number == 0.0)),
        ("TRUE" | "FALSE", []) => return Ok(Scalar::Bool(name == "TRUE")),
        ("NA", []) => return Err(NOT_FOUND),
        _ => return Err(Stop::Unknown),
    })
}

fn of_text(context: &Context<'_>, name: &str, values: &[Scalar]) -> Outcome<Scalar> {
    let [first, rest @ ..] = values else { return Err(Stop::Unknown) };
    let text = convert::text(first)?;
    let count = |value: &Scalar| match convert::number(value)? {
        ..0.0 => Err(WRONG_TYPE),
        count => Ok(count as usize),
    };
    let part = |skipped, taken| text.chars().skip(skipped).take(taken).collect::<String>();
    let length = text.chars().count();
    from_text(&match (name, rest) {
        ("CONCAT" | "CONCATENATE", _) => {
            values.iter().map(convert::text).collect::<Outcome<_>>()?
        }
        ("LEFT", _) => part(0, rest.first().map_or(Ok(1), count)?),
        ("RIGHT", _) => part(length.saturating_sub(rest.first().map_or(Ok(1), count)?), length),
        ("MID", [from, taken]) => {
            part(count(from)?.checked_sub(1).ok_or(WRONG_TYPE)?, count(taken)?)
        }
        ("LEN", []) => return from_number(length as f64),
        ("UPPER", []) => text.to_uppercase(),
        ("LOWER", []) => text.to_lowercase(),
        ("TRIM", []) => {
            text.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
        }
        ("SUBSTITUTE", [old, new]) => match (convert::text(old)?, convert::text(new)?) {
            (old, _) if old.is_empty() => text,
            (old, new) if text.matches(&old).count() * new.len() > 1 << 20 => {
                return Err(WRONG_TYPE);
            }
            (old, new) => text.replace(&old, &new),
        },
        ("TEXT", [code]) => {
            let formatter =
                Formatter { locale: context.calculator.locale, epoch: context.book.epoch };
            let value = if *first == Scalar::Empty { &Scalar::Number(0.0) } else { first };
            formatter.text(value, &convert::text(code)?)
        }
        _ => return Err(Stop::Unknown),
    })
}

fn of_dates(context: &Context<'_>, name: &str, numbers: &[f64]) -> Outcome<f64> {
    let epoch = context.book.epoch;
    // To the nearest second, as Excel reads a time.
    let time = |serial: f64| epoch.time((serial * 86_400.0).round() / 86_400.0).ok_or(OUT_OF_RANGE);
    Ok(match (name, numbers) {
        ("NOW", []) => context.calculator.now.ok_or(OUT_OF_RANGE)?,
        ("TODAY", []) => context.calculator.now.ok_or(OUT_OF_RANGE)?.floor(),
        ("DATE", &[year, month, day]) => {
            let date = date(if year < 1900.0 { year + 1900.0 } else { year }, month, day);
            date.ok().and_then(|date| epoch.serial(date.into())).ok_or(OUT_OF_RANGE)?
        }
        ("TIME", [hour, minute, second]) => {
            match hour.trunc() * 3600.0 + minute.trunc() * 60.0 + second.trunc() {
                ..0.0 => return Err(OUT_OF_RANGE),
                seconds => seconds % 86_400.0 / 86_400.0,
            }
        }
        ("YEAR", &[serial]) => time(serial)?.year().into(),
        ("MONTH", &[serial]) => time(serial)?.month().into(),
        ("DAY", &[serial]) => time(serial)?.day().into(),
        ("HOUR", &[serial]) => time(serial)?.hour().into(),
        ("MINUTE", &[serial]) => time(serial)?.minute().into(),
        ("SECOND", &[serial]) => time(serial)?.second().into(),
        ("WEEKDAY", &[serial] | &[serial, 1.0]) => {
            time(serial)?.weekday().to_sunday_one_offset().into()
        }
        ("WEEKDAY", &[serial, 2.0]) => time(serial)?.weekday().to_monday_one_offset().into(),
        _ => return Err(Stop::Unknown),
    })
}

/// Months and days beyond their range carry over.
fn date(year: f64, month: f64, day: f64) -> Result<Date, jiff::Error> {
    let past_first = |number: f64| i64::from(number as i32) - 1;
    Date::new(year as i16, 1, 1)?
        .checked_add(0.days().try_months(past_first(month))?)?
        .checked_add(0.days().try_days(past_first(day))?)
}
