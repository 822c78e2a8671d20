//! Queries over values, alarms and events, a page at a time.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::sync::Arc;

use jiff::Timestamp;
use mimic_history::{Event, History, Span};
use mimic_model::{TagPath, quote};

use super::filter::Filter;
use super::history::words;
use super::{Arguments, Body, Function, Group, Reading};
use crate::data::{map, of_sample};
use crate::{Data, Map, Outcome, Run};

const USUAL_PAGE: usize = 1000;
const LARGEST_PAGE: usize = 100_000;
const MOST_OPEN: usize = 16;
const OF_VALUES: [&str; 4] = ["tag", "value", "quality", "time"];
const OF_EVENTS: [&str; 11] = [
    "time", "event", "alarm", "tag", "area", "category", "severity", "message", "value", "user",
    "comment",
];

pub(super) const GROUP: Group = Group {
    heading: "Queries",
    about: "A filter is `v:` with an exact value, `g:` with a pattern, `n:` with a range such as `n:>=10<20`, or `u:` for a field that is not set. Without a mark it is exact. A list of filters takes what any of them takes. A time in a range is in seconds since 1970, as `seconds(time)` gives it.",
    functions: &[
        Function {
            signature: "history::query(filters)",
            about: "Gives `rows`, and `next` while there are more. `type` is `value`, `alarm`, or `event` for the rest of the journal. Values come tag by tag, oldest first, with `tag`, `value`, `quality` and `time`; they take `aggregate` and `every`. The others come latest first, with `time`, `event`, `alarm`, `tag`, `area`, `category`, `severity`, `message`, `value`, `user` and `comment`. Each field takes filters. Also `from`, `to`, and `limit` for the rows of a page, 1,000 unless given.",
            example: (
                r#"history::query(#{ type: "value", tag: "g:/tank/l*", value: "n:>=60<80", from: "2026-03-01", to: "2026-03-02" }).rows.map(|it| it.value)"#,
                "[60.0,70.0]",
            ),
            body: Body::Run(query),
        },
        Function {
            signature: "history::next(next)",
            about: "The next page of a query.",
            example: (
                "let page = history::query(#{ tag: \"/tank/level\", from: \"2026-03-01\", to: \"2026-03-02\", limit: 3 });\npage = history::next(page.next);\n[page.rows.len(), page.next]",
                "[1,null]",
            ),
            body: Body::Run(|run, given| {
                let (token, query) = run.queries.close(given.take()?)?;
                page(run, token, query)
            }),
        },
        Function {
            signature: "history::release(next)",
            about: "Gives up the rest of a query. A run can have 16 open, and its end releases them.",
            example: (
                "let page = history::query(#{ tag: \"/tank/level\", from: \"2026-03-01\", limit: 1 });\nhistory::release(page.next)",
                "null",
            ),
            body: Body::Run(|run, given| run.queries.close(given.take()?).map(|_| Data::Nothing)),
        },
    ],
};

/// `None` stands for work that gave no row, so that the reader can look at the clock.
type Rows = Box<dyn Iterator<Item = Outcome<Option<Map>>>>;

struct Query {
    rows: Peekable<Rows>,
    page: usize,
}

#[derive(Default)]
pub(crate) struct Queries {
    open: BTreeMap<usize, Query>,
    count: usize,
}

impl Queries {
    fn close(&mut self, token: usize) -> Outcome<(usize, Query)> {
        self.open
            .remove_entry(&token)
            .ok_or_else(|| "that query has ended, or was released".to_owned())
    }
}

/// `read` is given where it stopped, and gives a page and where to go on.
fn paged<T, At>(
    mut read: impl FnMut(Option<At>) -> Outcome<(Vec<T>, Option<At>)>,
) -> impl Iterator<Item = Outcome<T>> {
    let mut next = Some(None);
    let pages = std::iter::from_fn(move || {
        Some(match read(next.take()?) {
            Ok((page, more)) => {
                next = more.map(Some);
                page.into_iter().map(Ok).collect()
            }
            Err(cause) => vec![Err(cause)],
        })
    });
    pages.flatten()
}

/// The latest first.
pub(crate) fn events(
    history: Arc<dyn History>,
    span: Span,
) -> impl Iterator<Item = Outcome<Event>> {
    paged(move |before| {
        let page = history.events(span.clone(), USUAL_PAGE, before).map_err(words)?;
        let more = page.last().map(|event| event.id).filter(|_| page.len() == USUAL_PAGE);
        Ok((page, more))
    })
}

pub(crate) fn event_row(event: Event) -> Map {
    let Event {
        time,
        kind,
        alarm,
        tag,
        area,
        category,
        severity,
        message,
        value,
        user,
        comment,
        ..
    } = event;
    map! {
        time: time, event: kind, alarm: alarm, tag: tag, area: area, category: category,
        severity: i64::from(severity), message: message, value: value, user: user, comment: comment,
    }
}

fn values(history: Arc<dyn History>, tags: Vec<TagPath>, reading: Reading) -> Rows {
    let reading = Arc::new(reading);
    Box::new(tags.into_iter().flat_map(move |path| {
        let (history, reading, own) = (history.clone(), reading.clone(), path.clone());
        let samples = paged(move |from| match reading.is_raw() {
            true => {
                let page = history
                    .raw(own.as_str(), reading.span.clone(), 4 * USUAL_PAGE, from)
                    .map_err(words)?;
                Ok((page.samples, page.next))
            }
            false => Ok((reading.samples(&*history, &own)?, None)),
        });
        let row =
            move |sample| Some(of_sample(sample).into_iter().chain(map! { tag: &path }).collect());
        samples.map(move |sample| sample.map(&row)).chain([Ok(None)])
    }))
}

fn query(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let mut all: Map = given.take()?;
    let kind = all.remove("type").map_or("value".to_owned(), |kind| kind.to_string());
    let (kind, shared) = (kind.trim_start_matches("v:"), ["from", "to", "limit"]);
    let (fields, keys) = match kind {
        "value" => (&OF_VALUES[..], [&OF_VALUES[..], &shared, &["aggregate", "every"]].concat()),
        "alarm" | "event" => (&OF_EVENTS[..], [&OF_EVENTS[..], &shared].concat()),
        other => return Err(format!("type: {} is not value, alarm or event", quote(other))),
    };
    let mut options = super::Options::of(all, &keys, run.now())?;
    let mut filters = BTreeMap::new();
    for &field in fields {
        filters.extend(options.get::<Vec<Filter>>(field)?.map(|any| (field, any)));
    }
    let reach = filters.get("time").into_iter().flatten().flat_map(Filter::reach);
    let from = reach.min().map_or("now-1d".to_owned(), |time| {
        time.max(Timestamp::UNIX_EPOCH).min(run.now()).to_string()
    });
    let (reading, history) = (Reading::of(&mut options, &from, "now")?, run.history()?);
    let admits = |any: &[Filter], field: &Data| any.iter().any(|filter| filter.admits(field));
    let rows = if kind == "value" {
        let is_wanted =
            |path: &&TagPath| filters.get("tag").is_none_or(|any| admits(any, &(*path).into()));
        let tags: Vec<_> = run.project.tags.keys().filter(is_wanted).cloned().collect();
        if tags.is_empty() {
            return Err("tag: no tag fits; a pattern starts with g:".to_owned());
        }
        values(history, tags, reading)
    } else {
        let wants_alarms = kind == "alarm";
        let row =
            move |event: Event| (event.alarm.is_empty() != wants_alarms).then(|| event_row(event));
        Box::new(events(history, reading.span).map(move |event| event.map(row)))
    };
    let is_wanted = move |row: &Map| {
        filters.iter().all(|(field, any)| row.get(*field).is_some_and(|it| admits(any, it)))
    };
    let rows: Rows = Box::new(rows.map(move |row| row.map(|row| row.filter(&is_wanted))));
    run.queries.count += 1;
    let size = options.get("limit")?.unwrap_or(USUAL_PAGE).clamp(1, LARGEST_PAGE);
    page(run, run.queries.count, Query { rows: rows.peekable(), page: size })
}

fn page(run: &mut Run<'_>, token: usize, mut query: Query) -> Outcome<Data> {
    let mut rows = Vec::new();
    while let Some(row) =
        query.rows.next_if(|next| rows.len() < query.page || !matches!(next, Ok(Some(_))))
    {
        run.go_on()?;
        rows.extend(row?);
    }
    let next = query.rows.peek().map(|_| token);
    if next.is_some() && run.queries.open.len() >= MOST_OPEN {
        return Err(format!("{MOST_OPEN} queries are open; read one to its end, or release it"));
    }
    run.queries.open.extend(next.map(|token| (token, query)));
    Ok(map! { rows: rows.into_iter().collect::<Data>(), next: next }.into())
}
