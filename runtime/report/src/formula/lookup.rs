//! Functions that find cells.

use super::convert::{NOT_FOUND, compare, truth};
use super::criteria::{is_like, is_same_type};
use super::evaluate::{Context, Operand, Outcome, Stop};
use super::parse::Expr;
use crate::book::{Address, Area, Scalar};

/// Nothing when the function is not one of these.
pub fn call(context: &Context<'_>, name: &str, arguments: &[Expr]) -> Outcome<Option<Operand>> {
    let number = |number: u32| Operand::One(Scalar::Number(number.into()));
    Ok(Some(match (name, arguments) {
        ("ROW" | "COLUMN", [] | [_]) => {
            let at = match arguments.first().map(|cell| context.area(cell)).transpose()? {
                Some((_, area)) if area.size() > 1 && context.takes_lists => {
                    return Err(Stop::Unknown);
                }
                Some((_, area)) => area.first,
                None => context.place.at,
            };
            number(if name == "ROW" { at.row } else { at.column } + 1)
        }
        ("ROWS", [range]) => number(context.area(range)?.1.height()),
        ("COLUMNS", [range]) => number(context.area(range)?.1.width()),
        ("INDEX", [range, first, second @ ..]) => {
            let ((sheet, area), first) = (context.area(range)?, context.number(first)?);
            let (down, across) = match second {
                [second] => (first, context.number(second)?),
                [] if area.height() == 1 => (1.0, first),
                [] if area.width() == 1 => (first, 1.0),
                _ => return Err(Stop::Unknown),
            };
            pick(sheet, area, down, across)?
        }
        ("MATCH", [wanted, range, order @ ..]) => {
            let order = order.first().map_or(Ok(1.0), |order| context.number(order))?;
            let (sheet, area) = context.area(range)?;
            (area.width().min(area.height()) == 1).then_some(()).ok_or(NOT_FOUND)?;
            number(position(context, wanted, sheet, area, order)?)
        }
        ("VLOOKUP" | "HLOOKUP", [wanted, range, which, sorted @ ..]) => {
            let sorted = sorted.first().map_or(Ok(true), |is| truth(&context.scalar(is)?))?;
            let ((sheet, area), which) = (context.area(range)?, context.number(which)?);
            let (mut keys, is_vertical) = (area, name == "VLOOKUP");
            match is_vertical {
                true => keys.last.column = area.first.column,
                false => keys.last.row = area.first.row,
            }
            let found = position(context, wanted, sheet, keys, u8::from(sorted).into())?.into();
            let (down, across) = if is_vertical { (found, which) } else { (which, found) };
            pick(sheet, area, down, across)?
        }
        _ => return Ok(None),
    }))
}

/// Counts from 1.
fn pick(sheet: usize, area: Area, down: f64, across: f64) -> Outcome<Operand> {
    let step = |by: f64| (by as u32).checked_sub(1).ok_or(Stop::Unknown);
    let at = Address {
        row: area.first.row.saturating_add(step(down)?),
        column: area.first.column.saturating_add(step(across)?),
    };
    if area.contains(at) {
        Ok(Operand::Cells(sheet, Area::of(at)))
    } else {
        Err(Stop::Error("#REF!"))
    }
}

/// From 1, in a row or a column that rises (1), falls (-1) or has no order (0).
fn position(
    context: &Context<'_>,
    wanted: &Expr,
    sheet: usize,
    keys: Area,
    order: f64,
) -> Outcome<u32> {
    let wanted = context.scalar(wanted)?;
    let cells = context.stored(sheet, keys)?.into_iter();
    let mut cells = cells.filter(|(_, key)| is_same_type(key, &wanted) && wanted != Scalar::Empty);
    let found = if order == 0.0 {
        cells.find(|(_, key)| is_like(key, &wanted))
    } else {
        cells.take_while(|(_, key)| f64::from(compare(key, &wanted) as i8) * order <= 0.0).last()
    };
    let (at, _) = found.ok_or(NOT_FOUND)?;
    Ok((at.row - keys.first.row) + (at.column - keys.first.column) + 1)
}
