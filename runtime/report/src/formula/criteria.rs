//! COUNTIF, SUMIFS and their like.

use std::cmp::Ordering;

use super::convert::{WRONG_TYPE, compare, from_number};
use super::evaluate::{Context, Operand, Outcome, Stop};
use super::parse::Expr;
use super::statistics::reduce;
use crate::book::{Area, Scalar};
use crate::format::comparison;

/// Nothing when the function is not one of these.
pub fn call(context: &Context<'_>, name: &str, arguments: &[Expr]) -> Outcome<Option<Scalar>> {
    let (summed, pairs) = match (name, arguments) {
        ("COUNTBLANK", [range]) => {
            let (sheet, area) = context.area(range)?;
            let cells = context.stored(sheet, area)?;
            let filled = cells.iter().filter(|(_, value)| !is_blank(value)).count();
            return from_number(area.size() as f64 - filled as f64).map(Some);
        }
        ("COUNTIF" | "COUNTIFS", [_, _, ..]) => (None, arguments),
        ("SUMIF" | "AVERAGEIF", [range, _, summed @ ..]) => {
            (Some(summed.first().unwrap_or(range)), &arguments[..2])
        }
        ("SUMIFS" | "AVERAGEIFS" | "MINIFS" | "MAXIFS", [summed, pairs @ ..]) => {
            (Some(summed), pairs)
        }
        _ => return Ok(None),
    };
    let (pairs @ [[range, _], ..], []) = pairs.as_chunks() else { return Err(Stop::Unknown) };
    let shape = context.area(range)?.1;
    // Whole columns are read only as far as any sheet goes; the rest is empty everywhere.
    let end = context.book.sheets.iter().filter_map(|sheet| sheet.rows.keys().next_back()).max();
    let height = shape.height().min(end.map_or(1, |end| end + 1));
    let list = |range: &Expr| {
        let (sheet, mut area): (usize, Area) = context.area(range)?;
        if (area.height(), area.width()) != (shape.height(), shape.width()) {
            return Err(if name.ends_with("IFS") { WRONG_TYPE } else { Stop::Unknown });
        }
        area.last.row = area.first.row + height - 1;
        context.list(Operand::Cells(sheet, area))
    };
    let (mut chosen, mut takes_empty) = (Vec::new(), true);
    for [range, criterion] in pairs {
        let (values, criterion) = (list(range)?, Criterion::new(context.scalar(criterion)?)?);
        chosen.resize(values.len(), true);
        chosen.iter_mut().zip(&values).for_each(|(is, value)| *is &= criterion.takes(value));
        takes_empty &= criterion.takes(&Scalar::Empty);
    }
    let Some(summed) = summed else {
        let unread = if takes_empty { shape.size() - chosen.len() as u64 } else { 0 };
        return from_number(chosen.iter().filter(|is| **is).count() as f64 + unread as f64)
            .map(Some);
    };
    let values =
        list(summed)?.into_iter().zip(chosen).filter_map(|(value, is)| is.then_some(value));
    let statistic = name.rsplit_once("IF").map_or(name, |(statistic, _)| statistic);
    reduce(statistic, &values.collect::<Vec<_>>()).map(Some)
}

fn is_blank(value: &Scalar) -> bool {
    *value == Scalar::Empty || matches!(value, Scalar::Text(text) if text.is_empty())
}

struct Criterion {
    outcomes: &'static [Ordering],
    value: Scalar,
}

impl Criterion {
    fn new(value: Scalar) -> Outcome<Self> {
        let equal: &[Ordering] = &[Ordering::Equal];
        let Scalar::Text(text) = &value else {
            let value = if value == Scalar::Empty { Scalar::Number(0.0) } else { value };
            return Ok(Self { outcomes: equal, value });
        };
        let (outcomes, rest) = comparison(text).unwrap_or((equal, text));
        let value = match (rest.trim().parse::<f64>(), rest.to_lowercase().parse()) {
            (Ok(number), _) if number.is_finite() => Scalar::Number(number),
            (_, Ok(truth)) => Scalar::Bool(truth),
            // Excel may read a date or a time in it, depending on its locale.
            _ if rest.starts_with(|c: char| c.is_ascii_digit())
                && !rest.contains(char::is_alphabetic) =>
            {
                return Err(Stop::Unknown);
            }
            _ => Scalar::text(rest),
        };
        Ok(Self { outcomes, value })
    }

    fn takes(&self, value: &Scalar) -> bool {
        let is_equal = match (&self.value, value) {
            (Scalar::Number(wanted), Scalar::Text(text)) => text.trim().parse() == Ok(*wanted),
            (wanted, _) if is_blank(wanted) => is_blank(value),
            (wanted, _) => is_like(value, wanted),
        };
        match self.outcomes {
            [Ordering::Equal] => is_equal,
            [Ordering::Less, Ordering::Greater] => !is_equal,
            outcomes => {
                is_same_type(value, &self.value) && outcomes.contains(&compare(value, &self.value))
            }
        }
    }
}

pub fn is_same_type(a: &Scalar, b: &Scalar) -> bool {
    std::mem::discriminant(a) == std::mem::discriminant(b)
}

/// Equality, where a wanted text may hold the wildcards `*` and `?`.
pub fn is_like(value: &Scalar, wanted: &Scalar) -> bool {
    let (Scalar::Text(text), Scalar::Text(pattern)) = (value, wanted) else {
        return is_same_type(value, wanted) && compare(value, wanted).is_eq();
    };
    let [text, pattern] = [text, pattern].map(|one| one.to_lowercase().chars().collect::<Vec<_>>());
    // Where to go on when the last star has to take one more character.
    let (mut at, mut step, mut retry) = (0, 0, None);
    while at < text.len() {
        match &pattern[step..] {
            ['*', ..] => (step, retry) = (step + 1, Some((at + 1, step + 1))),
            ['~', plain, ..] if *plain == text[at] => (at, step) = (at + 1, step + 2),
            [own, ..] if *own == '?' || *own == text[at] => (at, step) = (at + 1, step + 1),
            _ => {
                let Some(next) = retry else { return false };
                ((at, step), retry) = (next, Some((next.0 + 1, next.1)));
            }
        }
    }
    pattern[step..].iter().all(|rest| *rest == '*')
}
