//! Functions that reduce ranges to one value.

use super::convert::{self, BY_ZERO, OUT_OF_RANGE, WRONG_TYPE, checked, from_number};
use super::evaluate::{Context, Operand, Outcome, Stop};
use super::parse::Expr;
use crate::book::Scalar;

/// In the order of SUBTOTAL's numbers.
const SUBTOTALS: [&str; 11] = [
    "AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV", "STDEVP", "SUM", "VAR", "VARP",
];

/// A smaller range is cheaper to read again than to remember.
const WORTH_REMEMBERING: u64 = 100;

pub fn is_statistic(name: &str) -> bool {
    SUBTOTALS.contains(&name) || ["MEDIAN", "STDEV.S", "STDEV.P", "VAR.S", "VAR.P"].contains(&name)
}

/// Nothing when the function is not one of these.
pub fn call(context: &Context<'_>, name: &str, arguments: &[Expr]) -> Outcome<Option<Scalar>> {
    let value = match (name, arguments) {
        _ if is_statistic(name) => remembered(context, name, arguments)?,
        ("SUBTOTAL", [which, ranges @ ..]) => subtotal(context, context.number(which)?, ranges)?,
        ("SUMPRODUCT", [_, ..]) => sum_of_products(context, arguments)?,
        ("LARGE" | "SMALL", [range, rank]) => {
            let mut numbers = numbers(&values(context, std::slice::from_ref(range))?)?;
            numbers.sort_by(|a, b| if name == "SMALL" { a.total_cmp(b) } else { b.total_cmp(a) });
            let index = (context.number(rank)?.ceil() as usize).checked_sub(1);
            from_number(*index.and_then(|index| numbers.get(index)).ok_or(OUT_OF_RANGE)?)?
        }
        ("AND" | "OR", _) => {
            let mut truths = Vec::new();
            for value in values(context, arguments)? {
                if matches!(checked(&value)?, Scalar::Bool(_) | Scalar::Number(_)) {
                    truths.push(convert::truth(&value)?);
                }
            }
            truths.first().ok_or(WRONG_TYPE)?;
            Scalar::Bool(if name == "OR" {
                truths.contains(&true)
            } else {
                !truths.contains(&false)
            })
        }
        _ => return Ok(None),
    };
    Ok(Some(value))
}

fn remembered(context: &Context<'_>, name: &str, arguments: &[Expr]) -> Outcome<Scalar> {
    let key = match arguments {
        [range @ (Expr::Reference(..) | Expr::Table(..))] => Some(context.area(range)?),
        _ => None,
    };
    let key = key.filter(|(_, area)| area.size() >= WORTH_REMEMBERING);
    let key = key.map(|(sheet, area)| (name.to_owned(), sheet, area));
    let known = &context.calculator.known;
    if let Some(value) = key.as_ref().and_then(|key| known.borrow().get(key).cloned()) {
        return Ok(value);
    }
    let value = reduce(name, &values(context, arguments)?)?;
    known.borrow_mut().extend(key.map(|key| (key, value.clone())));
    Ok(value)
}

/// In a range only numbers count, but an argument such as TRUE or "2" counts as one.
fn values(context: &Context<'_>, arguments: &[Expr]) -> Outcome<Vec<Scalar>> {
    let mut all = Vec::new();
    for argument in arguments {
        match context.operand(argument) {
            Ok(Operand::Cells(sheet, area)) => {
                all.extend(context.stored(sheet, area)?.into_iter().map(|(_, one)| one.clone()));
            }
            Ok(Operand::List(values)) => all.extend(values),
            Ok(Operand::One(value)) => {
                all.push(super::evaluate::caught(convert::number(&value).map(Scalar::Number))?);
            }
            Err(Stop::Error(error)) => all.push(Scalar::Error(error)),
            Err(other) => return Err(other),
        }
    }
    Ok(all)
}

fn numbers(values: &[Scalar]) -> Outcome<Vec<f64>> {
    values.iter().filter_map(|value| checked(value).map(Scalar::number).transpose()).collect()
}

pub fn reduce(name: &str, values: &[Scalar]) -> Outcome<Scalar> {
    match name {
        "COUNT" => return from_number(values.iter().filter_map(Scalar::number).count() as f64),
        "COUNTA" => {
            return from_number(values.iter().filter(|one| **one != Scalar::Empty).count() as f64);
        }
        _ => {}
    }
    let mut numbers = numbers(values)?;
    let (count, sum) = (numbers.len() as f64, numbers.iter().sum::<f64>());
    let fold = |with: fn(f64, f64) -> f64| numbers.iter().copied().reduce(with).unwrap_or(0.0);
    from_number(match name {
        "SUM" => sum,
        "MIN" => fold(f64::min),
        "MAX" => fold(f64::max),
        "PRODUCT" => fold(|a, b| a * b),
        "MEDIAN" => {
            numbers.sort_by(f64::total_cmp);
            let upper = numbers.get(numbers.len() / 2).ok_or(OUT_OF_RANGE)?;
            upper.midpoint(numbers[(numbers.len() - 1) / 2])
        }
        _ if numbers.is_empty() => return Err(BY_ZERO),
        "AVERAGE" => sum / count,
        _ => {
            let squares: f64 = numbers.iter().map(|number| (number - sum / count).powi(2)).sum();
            let freedom = if name.ends_with('P') { count } else { count - 1.0 };
            let variance = if freedom > 0.0 { squares / freedom } else { return Err(BY_ZERO) };
            if name.starts_with("VAR") { variance } else { variance.sqrt() }
        }
    })
}

/// It passes over other subtotals, and from 101 on over hidden rows.
fn subtotal(context: &Context<'_>, which: f64, ranges: &[Expr]) -> Outcome<Scalar> {
    let name = (which as usize % 100).checked_sub(1).and_then(|index| SUBTOTALS.get(index));
    let mut values = Vec::new();
    for range in ranges {
        let (index, area) = context.area(range)?;
        let sheet = &context.book.sheets[index];
        for (at, value) in context.stored(index, area)? {
            let formula = sheet.cell(at).and_then(|cell| cell.formula.as_ref());
            let is_subtotal = formula.is_some_and(|f| f.text.to_uppercase().contains("SUBTOTAL("));
            let is_hidden = sheet.rows.get(&at.row).is_some_and(|row| row.element.flag("hidden"));
            if !(is_subtotal || is_hidden && which > 100.0) {
                values.push(value.clone());
            }
        }
    }
    reduce(name.ok_or(WRONG_TYPE)?, &values)
}

fn sum_of_products(context: &Context<'_>, arguments: &[Expr]) -> Outcome<Scalar> {
    let (mut lifted, mut products) = (*context, Vec::new());
    lifted.takes_lists = true;
    for argument in arguments {
        let values = lifted.list(lifted.operand(argument)?)?;
        if products.is_empty() {
            products = vec![1.0; values.len()];
        }
        if products.len() != values.len() {
            return Err(WRONG_TYPE);
        }
        for (product, value) in products.iter_mut().zip(&values) {
            *product *= checked(value)?.number().unwrap_or(0.0);
        }
    }
    from_number(products.iter().sum())
}
