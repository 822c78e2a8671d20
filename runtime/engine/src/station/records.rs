//! What a station looks up in the history, the audit log and the archive.

use base64::Engine as _;
use mimic_history::{Bookmark, HistoryError};
use mimic_model::Sample;
use serde_json::{Value as Json, json};

use super::wire::{Bar, Line, Lookup, Point, Rows};
use crate::{Engine, Plant, lists};

const MOST_LINES: usize = 100_000;

fn points(samples: Vec<Sample>) -> Vec<Point> {
    samples.into_iter().map(Point::from).collect()
}

pub(super) fn look_up(engine: &Engine, lookup: Lookup) -> Result<Json, String> {
    let of_history: Result<Json, HistoryError> = match (lookup, engine.history()) {
        (Lookup::Audit { wanted, most }, _) => {
            let tail = engine.audit_tail(&wanted, most).map_err(|cause| cause.to_string())?;
            Ok(json!([tail.lines, tail.is_unbroken]))
        }
        (Lookup::Archive, _) => Ok(json!(engine.automation()?.archive()?)),
        (Lookup::File(file), _) => {
            let listed = engine.automation()?.archive()?.into_iter().find(|it| it.file == file);
            let bytes = std::fs::read(listed.ok_or("the archive has no such file")?.file)
                .map_err(|cause| cause.to_string())?;
            Ok(base64::prelude::BASE64_STANDARD.encode(bytes).into())
        }
        (_, Err(cause)) => Err(cause),
        (Lookup::Raw { series, span: [from, to], most, from: mark }, Ok(history)) => history
            .raw(&series, from..to, most, mark.map(|(time, count)| Bookmark(time, count)))
            .map(|page| json!([points(page.samples), page.next.map(|it| (it.0, it.1))])),
        (Lookup::At { series, times }, Ok(history)) => {
            history.at(&series, &times).map(|it| json!(points(it)))
        }
        (Lookup::Aggregate { series, edges, aggregate }, Ok(history)) => {
            history.aggregate(&series, &edges, aggregate).map(|it| json!(points(it)))
        }
        (Lookup::Outline { series, span: [from, to], columns }, Ok(history)) => history
            .outline(&series, from..to, columns)
            .map(|all| all.into_iter().map(|it| json!(it.map(Bar))).collect()),
        (Lookup::Events { span: [from, to], most, before }, Ok(history)) => history
            .events(from..to, most.min(MOST_LINES), before)
            .map(|all| all.into_iter().map(|it| json!(Line(it))).collect()),
        (Lookup::Select { sql, parameters }, Ok(history)) => {
            let parameters =
                parameters.into_iter().map(|(name, value)| (name, value.into())).collect();
            let live = lists::live_tables(&sql, &engine.project(), engine);
            history.select(&sql, &parameters, &live).map(|table| json!(Rows::from(table)))
        }
    };
    of_history.map_err(|cause| cause.to_string())
}
