//! `q=history`.

use std::sync::Arc;

use axum::response::Response;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use mimic_history::{History, HistoryError, Span};
use mimic_model::calc::Period;
use mimic_model::expr::Aggregate;
use mimic_model::{Sample, Value, quote};
use serde_json::{Value as Json, json};

use super::formats::{self, Format};
use super::queries::state_of;
use super::{Api, Call, Fault};
use crate::table::TagTable;
use crate::{Plant, TagId};

/// In one reply, over all its nodes.
const MOST_STATES: usize = 100_000;
const MOST_NODES: usize = 1000;
const USUAL_PERIOD: f64 = 86_400.0;

enum Form {
    /// With where the page starts: at this time, after so many states that have it.
    Raw { is_table: bool, limit: Option<usize>, from: (Timestamp, usize) },
    /// Without an aggregate, the state at each edge.
    Regular(Vec<Timestamp>, Option<Aggregate>),
}

struct Request {
    table: Arc<TagTable>,
    ids: Vec<TagId>,
    span: Span,
    form: Form,
}

fn number(call: &Call, name: &str) -> Result<Option<f64>, Fault> {
    let read = |text: &str| {
        text.parse().ok().filter(|number: &f64| (0.0..2.5e11).contains(number)).ok_or_else(|| {
            Fault::bad_request(format!("{name} is {}; it must be a number from 0", quote(text)))
        })
    };
    call.optional(name).map(read).transpose()
}

fn time(seconds: f64) -> Timestamp {
    Timestamp::from_millisecond((seconds * 1e3).round() as i64).unwrap_or(Timestamp::UNIX_EPOCH)
}

/// The round times from `first` to `last`. Whole seconds follow the local clock, so a day is a local one.
fn edges(first: f64, last: f64, interval: f64, zone: &TimeZone) -> Vec<Timestamp> {
    if interval.fract() != 0.0 {
        return ((first / interval).ceil() as i64..=(last / interval).floor() as i64)
            .map(|step| time(step as f64 * interval))
            .collect();
    }
    let next = |after: &Timestamp| {
        Period::Seconds(interval as i64)
            .around(*after, zone)
            .map(|period| period.end)
            .filter(|end| end > after)
    };
    std::iter::successors(next(&time(first - 0.001)), next)
        .take_while(|edge| *edge <= time(last))
        .collect()
}

fn stamp(time: Timestamp) -> Json {
    if time.subsec_millisecond() == 0 {
        json!(time.as_second())
    } else {
        json!(time.as_millisecond() as f64 / 1e3)
    }
}

fn too_many() -> Fault {
    Fault::bad_request(format!(
        "a reply holds at most {MOST_STATES} states; ask for less, or page with limit"
    ))
}

/// In a table there is no room for a quality, so what cannot be trusted is null.
fn cell(sample: &Sample) -> Json {
    sample.value.as_ref().filter(|_| sample.quality.is_current()).map_or(Json::Null, plain)
}

fn plain(value: &Value) -> Json {
    if let Value::Bool(is_on) = value { json!(u8::from(*is_on)) } else { json!(value) }
}

impl From<HistoryError> for Fault {
    fn from(cause: HistoryError) -> Self {
        Self::new(axum::http::StatusCode::INTERNAL_SERVER_ERROR, "HistoryError", cause.to_string())
    }
}

impl Api {
    pub(super) async fn history(&self, call: &Call) -> Result<Response, Fault> {
        let (request, store) = (self.history_request(call)?, self.engine.store.clone());
        let (format, project) = (Format::of(call, Format::ALL)?, self.engine.project());
        // The work holds its turn, since it goes on when a client gives up.
        let turn = self.histories.clone().acquire_owned().await;
        let work = move || {
            let (_turn, reply) = (turn, request.answer(&*store.get()?)?);
            formats::render(format, reply, &project.settings.name)
        };
        let answer = tokio::task::spawn_blocking(work).await;
        answer.map_err(|cause| HistoryError::Other(cause.to_string()))?
    }

    fn history_request(&self, call: &Call) -> Result<Request, Fault> {
        let (table, ids) = self.nodes(call)?;
        if ids.len() > MOST_NODES {
            return Err(Fault::bad_request(format!("history takes at most {MOST_NODES} nodes")));
        }
        let last = number(call, "t2")?.unwrap_or(Timestamp::now().as_millisecond() as f64 / 1e3);
        let first =
            number(call, "t1")?.unwrap_or(last - number(call, "period")?.unwrap_or(USUAL_PERIOD));
        if first > last {
            return Err(Fault::bad_request("t1 is after t2"));
        }
        let is_on =
            |name: &str| call.optional(name).is_some_and(|flag| !matches!(flag, "0" | "false"));
        let aggregate = call
            .optional("aggregate")
            .map(str::parse)
            .transpose()
            .map_err(|cause| Fault::bad_request(format!("aggregate: {cause}")))?;
        let form = if is_on("interpolate") || aggregate.is_some() {
            let interval = number(call, "interval")?
                .filter(|interval| *interval >= 0.001)
                .ok_or_else(|| Fault::bad_request("interval must be given, in seconds"))?;

            if (last - first) / interval * ids.len().max(1) as f64 > MOST_STATES as f64 {
                return Err(too_many());
            }
            Form::Regular(edges(first, last, interval, &mimic_model::format::zone()), aggregate)
        } else {
            let bookmark = |text: &str| {
                text.split_once('_').and_then(|(at, skip)| {
                    Some((
                        Timestamp::from_millisecond(at.parse().ok()?).ok()?,
                        skip.parse().ok().filter(|skip| *skip <= MOST_STATES)?,
                    ))
                })
            };
            let from = call
                .optional("from")
                .map_or(Some((time(first), 0)), bookmark)
                .ok_or_else(|| Fault::bad_request("from must be the next of an earlier reply"))?;
            Form::Raw {
                is_table: is_on("table"),
                limit: number(call, "limit")?.map(|limit| (limit as usize).clamp(1, MOST_STATES)),
                from,
            }
        };
        // The range has both its ends.
        let end = time(last).checked_add(SignedDuration::from_millis(1)).unwrap_or(Timestamp::MAX);
        Ok(Request { table, ids, span: time(first)..end, form })
    }
}

impl Request {
    fn answer(&self, history: &dyn History) -> Result<Json, Fault> {
        let paths: Vec<_> = self.ids.iter().map(|&id| self.table.path(id).as_str()).collect();
        let (mut states, mut next) = (Vec::new(), None);
        match &self.form {
            Form::Regular(edges, aggregate) => {
                let column = |path: &&str| {
                    aggregate.map_or_else(
                        || history.at(path, edges),
                        |aggregate| history.aggregate(path, edges, aggregate),
                    )
                };
                let columns = if edges.len() > usize::from(aggregate.is_some()) {
                    paths.iter().map(column).collect::<Result<Vec<_>, _>>()?
                } else {
                    Vec::new()
                };
                let rows = edges.iter().enumerate().take(columns.first().map_or(0, Vec::len));
                states.extend(rows.map(|(row, time)| json!({ "stamp": stamp(*time), "values": columns.iter().map(|column| cell(&column[row])).collect::<Vec<_>>() })));
            }
            &Form::Raw { is_table, limit, from: (start, skip) } => {
                let (most, mut found) = (skip + limit.unwrap_or(MOST_STATES), Vec::new());
                for (node, path) in paths.iter().enumerate() {
                    found.extend(
                        history
                            .raw(path, start..self.span.end.max(start), most + 1, None)?
                            .samples
                            .into_iter()
                            .map(|sample| (node, sample)),
                    );
                    found.sort_by_key(|(_, sample)| sample.time);
                    found.truncate(most + 1);
                }
                if let Some((_, beyond)) = found.get(most) {
                    limit.ok_or_else(too_many)?;
                    next = Some(format!(
                        "{}_{}",
                        beyond.time.as_millisecond(),
                        found[..most]
                            .iter()
                            .filter(|(_, sample)| sample.time == beyond.time)
                            .count()
                    ));
                }
                let page = found.get(skip..most.min(found.len())).unwrap_or_default();
                match is_table {
                    true => states.extend(
                        page.chunk_by(|a, b| a.1.time == b.1.time && a.0 < b.0)
                            .map(|row| self.row(row)),
                    ),
                    false => states.extend(
                        page.iter().map(|(node, sample)| self.state(self.ids[*node], sample)),
                    ),
                }
            }
        }
        states.reverse();
        let is_table = !matches!(self.form, Form::Raw { is_table: false, .. });
        Ok(
            json!({ "count": states.len(), "states": states, "paths": paths, "next": next, "is_table": is_table }),
        )
    }

    fn row(&self, samples: &[(usize, Sample)]) -> Json {
        let mut values = vec![Json::Null; self.ids.len()];
        samples.iter().for_each(|(node, sample)| values[*node] = cell(sample));
        json!({ "stamp": stamp(samples[0].1.time), "values": values })
    }

    fn state(&self, id: TagId, sample: &Sample) -> Json {
        let (tag, unformatted) =
            (self.table.tag(id), sample.value.as_ref().map_or(Json::Null, plain));
        let mut state = state_of(tag, sample);
        if tag.format.is_empty() {
            state["value"] = unformatted.clone();
        }
        (state["unformatted_value"], state["stamp"], state["path"]) =
            (unformatted, stamp(sample.time), json!(self.table.path(id)));
        state
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_go_on_through_both_clock_changes() {
        let zone = TimeZone::get("Europe/Berlin").unwrap();
        let hours = |midnight: &str, interval: f64, length: f64| {
            let first = midnight.parse::<Timestamp>().unwrap().as_second() as f64;
            edges(first, first + length * 3600.0, interval * 3600.0, &zone)
                .iter()
                .map(|edge| (edge.as_second() - first as i64) / 3600)
                .collect::<Vec<_>>()
        };
        assert_eq!(hours("2026-10-24T22:00Z", 24.0, 50.0), [0, 25, 49]);
        assert_eq!(hours("2026-10-24T22:00Z", 1.0, 4.0), [0, 1, 2, 3, 4]);
        assert_eq!(hours("2026-10-24T22:00Z", 2.0, 7.0), [0, 2, 5, 7]);
        assert_eq!(hours("2026-10-24T22:00Z", 3.0, 7.0), [0, 4, 7]);
        assert_eq!(hours("2026-03-28T23:00Z", 2.0, 5.0), [0, 2, 3, 5]);
    }
}
