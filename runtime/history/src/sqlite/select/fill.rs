//! Fills the temporary table `history` with the rows that a query can need.
//!
//! A virtual table would do without the copy, but cannot be written without `unsafe`.

use std::collections::BTreeMap;
use std::ops::Range;

use rusqlite::{Connection, params};

use super::conditions::{Use, uses_of_history};
use super::sandbox::Sandbox;
use super::{Source, cells};
use crate::series::{Cursor, Lead, Millis, millis, timestamp};
use crate::sqlite::time_text;
use crate::{Result, refuse};

const MOST_SAMPLES: usize = 250_000;
/// `'now'` is later when the query runs than when its bounds are worked out.
const CLOCK_SLACK: Millis = 3000;

pub fn fill_history(store: &dyn Source, sandbox: &Sandbox, sql: &str) -> Result<()> {
    let names = store.names()?;
    // For now it has one row for each series, against which to try the conditions on `tag`.
    sandbox.trusted(|connection| {
        let mut insert = connection.prepare("INSERT INTO history (tag) VALUES (?)")?;
        names.iter().try_for_each(|name| insert.execute([name]).map(drop))?;
        Ok(())
    })?;
    let mut uses = uses_of_history(sql);
    if uses.is_empty() {
        uses.push(Use::default());
    }
    let mut wanted: BTreeMap<String, Vec<Range<Millis>>> = BTreeMap::new();
    for each in &uses {
        let span = span(sandbox, each);
        for name in series(sandbox, each)? {
            wanted.entry(name).or_default().push(span.clone());
        }
    }
    sandbox.trusted(|connection| {
        connection.execute("DELETE FROM history", [])?;
        let mut room = MOST_SAMPLES;
        for (name, mut spans) in wanted {
            spans.sort_by_key(|span| span.start);
            let mut copied_to = Millis::MIN;
            for span in spans {
                sandbox.check_time()?;
                copy(store, connection, &name, span.start.max(copied_to)..span.end, &mut room)?;
                copied_to = copied_to.max(span.end);
            }
        }
        Ok(())
    })
}

fn series(sandbox: &Sandbox, conditions: &Use) -> Result<Vec<String>> {
    let alias = conditions.alias.unwrap_or("history");
    let query = |condition: &str| {
        format!("SELECT tag FROM (SELECT tag FROM history) AS {alias} WHERE ({condition})")
    };
    // One that needs another column does not compile here.
    let stands_alone = |condition: &&str| {
        uses_of_history(condition).is_empty() && sandbox.prepare(&query(condition)).is_ok()
    };
    let usable: Vec<_> =
        conditions.on_tag.iter().copied().filter(stands_alone).chain(["1"]).collect();
    let mut statement = sandbox.prepare(&query(&usable.join(") AND (")))?;
    Ok(statement.raw_query().mapped(|row| row.get(0)).collect::<Result<_, _>>()?)
}

fn span(sandbox: &Sandbox, conditions: &Use) -> Range<Millis> {
    let value = |expression: &&str| -> Option<Option<String>> {
        uses_of_history(expression).is_empty().then_some(())?;
        let mut statement = sandbox.prepare(&format!("SELECT ({expression})")).ok()?;
        statement.raw_query().next().ok()??.get(0).ok()
    };
    let times = |expressions: &[&str]| -> Option<Vec<_>> {
        expressions.iter().filter_map(value).map(|text| Some(first_time_from(&text?))).collect()
    };
    // No time compares true with null.
    let Some((starts, ends)) = times(&conditions.earliest).zip(times(&conditions.latest)) else {
        return 0..0;
    };
    let (start, end) = (starts.into_iter().max(), ends.into_iter().min());
    start.unwrap_or(Millis::MIN)..end.map_or(Millis::MAX, |end| end + CLOCK_SLACK)
}

/// The first time whose text is not below `bound`. SQL compares them as text, whatever `bound` is.
fn first_time_from(bound: &str) -> Millis {
    let (mut low, mut high) = (millis(jiff::Timestamp::MIN), millis(jiff::Timestamp::MAX) + 1);
    while low < high {
        let middle = low + (high - low) / 2;
        if time_text::format(timestamp(middle)).as_str() < bound {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}

fn copy(
    store: &dyn Source,
    connection: &Connection,
    name: &str,
    span: Range<Millis>,
    room: &mut usize,
) -> Result<()> {
    let mut insert = connection.prepare_cached("INSERT INTO history VALUES (?, ?, ?, ?)")?;
    store.with_series(name, &mut |series| {
        let mut cursor = Cursor::new(series, span.start, Lead::LastPoint)?;
        while let Some(point) = cursor.next_point(span.start, span.end)? {
            let Some(left) = room.checked_sub(point.weight()) else {
                return refuse(format!(
                    "the query needs more than {MOST_SAMPLES} samples: narrow it, as in \
                     FROM history WHERE tag = '/a/b' AND time > datetime('now', '-1 hour')"
                ));
            };
            *room = left;
            let (time, value) = (timestamp(point.time), cells::to_sql(point.value.as_ref()));
            insert.execute(params![name, time_text::format(time), value, point.quality.word()])?;
        }
        Ok(())
    })
}
