//! A series in the columns of a trend.

use super::sweep::Sweep;
use super::{Lead, Series, Summary, check_count, millis};
use crate::{Column, Result, Span, refuse};

pub fn outline(series: Series, span: Span, columns: usize) -> Result<Vec<Option<Column>>> {
    check_count(columns, "columns")?;
    let (start, end) = (millis(span.start), millis(span.end));
    if end < start {
        return refuse("the span ends before it starts");
    }
    let edge =
        |column: usize| start + (i128::from(end - start) * column as i128 / columns as i128) as i64;
    let mut sweep = Sweep::new(series, start, Lead::LastPoint)?;
    let mut outline = Vec::with_capacity(columns);
    for column in 0..columns {
        let left = edge(column);
        // Columns narrower than a millisecond show what holds in theirs.
        let right = edge(column + 1).max(left + 1);
        let mut summary = sweep.carried_to(left).as_ref().map(Summary::of_point);
        let begins = summary.as_ref().map_or(left, |summary| summary.first.time);
        // Not opening the blocks on the edges is what makes a long span quick.
        sweep.pass_roughly(right, &mut summary, |block| {
            block.last.time < end && block.last.time - block.first.time < right - left
        })?;
        outline.push(summary.and_then(|mut summary| {
            let ends = right.max(summary.last.time);
            summary.extend(ends.min(sweep.now), None);
            let numbers = summary.numbers?;
            Some(Column {
                first: numbers.first,
                last: numbers.last,
                min: numbers.min,
                max: numbers.max,
                has_gap: summary.number_time < ends - begins,
                quality: summary.worst,
            })
        }));
    }
    Ok(outline)
}
