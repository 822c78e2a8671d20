//! The samples themselves.

use jiff::Timestamp;
use mimic_model::Sample;

use super::sweep::Sweep;
use super::{Cursor, Lead, MOST_RESULTS, Series, check_count, millis, timestamp};
use crate::{Bookmark, Page, Result, Span};

pub fn raw(series: Series, span: Span, most: usize, from: Option<Bookmark>) -> Result<Page> {
    let (start, end) = (millis(span.start), millis(span.end));
    let (start, given) = from
        .map(|Bookmark(time, given)| (millis(time), given))
        .filter(|&(time, _)| time >= start)
        .unwrap_or((start, 0));
    let mut cursor = Cursor::new(series, start, Lead::LastPoint)?;
    let mut page = Page::default();
    let (mut time, mut with_that_time) = (start, 0_u32);
    while let Some(point) = cursor.next_point(start, end)? {
        if point.time != time {
            (time, with_that_time) = (point.time, 0);
        }
        if time > start || with_that_time >= given {
            if page.samples.len() == most.min(MOST_RESULTS) {
                page.next = Some(Bookmark(timestamp(time), with_that_time));
                break;
            }
            page.samples.push(point.to_sample());
        }
        with_that_time = with_that_time.saturating_add(1);
    }
    Ok(page)
}

pub fn at(series: Series, times: &[Timestamp]) -> Result<Vec<Sample>> {
    check_count(times.len(), "times")?;
    let mut ordered: Vec<_> = times.iter().copied().map(millis).zip(0..).collect();
    ordered.sort_unstable();
    let mut samples = vec![Sample::UNKNOWN; times.len()];
    let Some(&(earliest, _)) = ordered.first() else { return Ok(samples) };
    let mut sweep = Sweep::new(series, earliest, Lead::LastPoint)?;
    for (time, place) in ordered {
        sweep.pass(time + 1, &mut None)?;
        if let Some(held) = sweep.held.as_ref().filter(|_| time <= sweep.now)
            && (!held.is_marker() || held.value.is_some())
        {
            samples[place] = held.to_sample();
        }
    }
    Ok(samples)
}
