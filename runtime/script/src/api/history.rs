//! Reading, writing and aggregating the history of one tag.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Batch, Event, History, HistoryError, Span};
use mimic_model::automation::Every;
use mimic_model::expr::Aggregate;
use mimic_model::{Sample, TagPath, Value, format, quote};

use super::{Arguments, Body, Function, Group, Options};
use crate::{Data, Map, Outcome, Run};

pub(super) const MOST_SAMPLES: usize = 100_000;
const MILLISECOND: SignedDuration = SignedDuration::from_millis(1);

pub(super) const GROUP: Group = Group {
    heading: "History",
    about: "A span has its `from` and not its `to`; they are a day ago and now unless given. `every` is a length such as `15m` or `1d`, and `aggregate` is one of [the history's](history.md). Times are kept to the millisecond.",
    functions: &[
        Function {
            signature: "history::write(samples, options?)",
            about: "Stores samples, all or none, and gives how many. Each has `tag`, `value`, and perhaps `quality` and `time`; an aggregated one also `aggregate` and `every`. A sample holds until the next, or until the engine stops, so end a past series with one whose quality is `unknown`. It needs the right to operate the tags. Option `duplicates`, for a time that is taken: `refuse`, which is usual, `ignore`, or `shift` by milliseconds until it is free.",
            example: (
                "let sample = #{ tag: \"/lab/ph\", value: 7.4, time: \"2026-02-01 06:00\" };\nhistory::write([sample, sample], #{ duplicates: \"ignore\" })",
                "1",
            ),
            body: Body::Run(write),
        },
        Function {
            signature: "history::read(path, options?)",
            about: "The samples of a span, oldest first. With `aggregate`, one for the span or for each `every`, and a stored one goes before one that is worked out. With `every` alone, what held at each step. Options: also `limit`; `latest`, for the latest first; `bounds`, for the sample before the span and the one after it.",
            example: (
                r#"history::read("/tank/level", #{ from: "2026-03-01 00:00", to: "2026-03-01 02:00", aggregate: "average", every: "1h" }).map(|it| it.value)"#,
                "[55.0,70.0]",
            ),
            body: Body::Run(read),
        },
        Function {
            signature: "history::at(path, times)",
            about: "The sample that held at each of these times.",
            example: (
                r#"history::at("/tank/level", ["2026-03-01 00:45", "2020-01-01"]).map(|it| it.value)"#,
                "[60.0,null]",
            ),
            body: Body::Run(|run, given| {
                let (path, times): (_, Vec<Timestamp>) = (given.take()?, given.take()?);
                run.project.existing_tag(&path)?;
                Ok(run.history()?.at(path.as_str(), &times).map_err(words)?.into_iter().collect())
            }),
        },
        Function {
            signature: "history::aggregate(pattern, options)",
            about: "Works out `aggregate` for each whole `every` of a span, stores the results in place of earlier ones, and gives how many. Do it again after writing late samples.",
            example: (
                r#"history::aggregate("/tank/level", #{ from: "2026-03-01", to: "2026-03-01 02:00", aggregate: "maximum", every: "1h" })"#,
                "2",
            ),
            body: Body::Run(aggregate),
        },
        Function {
            signature: "history::event(message, options?)",
            about: "Adds an event of the kind `script` to the journal. Options: `tag`, `value`, `comment`.",
            example: (
                r#"history::event("Filter washed", #{ tag: "/tank/level", value: 12 })"#,
                "null",
            ),
            body: Body::Run(|run, given| {
                let short = |text: String| text.chars().take(1000).collect();
                let (message, mut options) =
                    (short(given.take()?), given.options(&["tag", "value", "comment"])?);
                let value = short(options.need::<Data>("value")?.to_string());
                let event = Event {
                    message,
                    value,
                    comment: short(options.or_default("comment")?),
                    ..Event::default()
                };
                run.engine_to_act()?.journal(
                    "script",
                    &run.by,
                    options.get("tag")?.as_ref(),
                    event,
                );
                Ok(Data::Nothing)
            }),
        },
    ],
};

pub(super) fn words(cause: HistoryError) -> String {
    format!("the history: {cause}")
}

fn stored_name(path: &TagPath, aggregate: Aggregate, every: Every) -> String {
    format!("{path} {{{aggregate} {every}}}")
}

fn whole_raw(history: &dyn History, series: &str, span: Span) -> Outcome<Vec<Sample>> {
    let page = history.raw(series, span, MOST_SAMPLES, None).map_err(words)?;
    let too_many = format!(
        "{series} has more than {MOST_SAMPLES} samples in that span; aggregate them, or ask for less"
    );
    page.next.map_or(Ok(page.samples), |_| Err(too_many))
}

/// What is asked of a tag's history.
pub(crate) struct Reading {
    pub(crate) span: Span,
    pub(crate) aggregate: Option<Aggregate>,
    pub(crate) every: Option<Every>,
}

impl Reading {
    pub(crate) fn of(options: &mut Options, from: &str, to: &str) -> Outcome<Self> {
        Ok(Self {
            span: options.span(from, to)?,
            aggregate: options.get("aggregate")?,
            every: options.get("every")?,
        })
    }

    pub(crate) fn is_raw(&self) -> bool {
        self.aggregate.is_none() && self.every.is_none()
    }

    pub(crate) fn edges(&self) -> Outcome<Vec<Timestamp>> {
        let whole = || Ok(vec![self.span.start, self.span.end]);
        self.every.map_or_else(whole, |every| every.edges(&self.span, &format::zone()))
    }

    /// The edges without that of a last interval which the span cuts short.
    fn whole_edges(&self) -> Outcome<Vec<Timestamp>> {
        let end = self.span.end.checked_add(MILLISECOND).unwrap_or(self.span.end);
        let mut edges = Self { span: self.span.start..end, ..*self }.edges()?;
        edges.pop();
        Ok(edges)
    }

    pub(crate) fn samples(&self, history: &dyn History, path: &TagPath) -> Outcome<Vec<Sample>> {
        if self.is_raw() {
            return whole_raw(history, path.as_str(), self.span.clone());
        }
        let edges = self.edges()?;
        let Some(aggregate) = self.aggregate else {
            let held = history.at(path.as_str(), &edges[..edges.len() - 1]).map_err(words)?;
            return Ok(held
                .into_iter()
                .zip(edges)
                .map(|(sample, time)| Sample { time, ..sample })
                .collect());
        };
        let mut samples = history.aggregate(path.as_str(), &edges, aggregate).map_err(words)?;
        if let Some(every) = self.every {
            let stored =
                whole_raw(history, &stored_name(path, aggregate, every), self.span.clone())?;
            let mut stored: BTreeMap<_, _> = stored.into_iter().map(|it| (it.time, it)).collect();
            for sample in samples.iter_mut().take(self.whole_edges()?.len().saturating_sub(1)) {
                stored.remove(&sample.time).into_iter().for_each(|stored| *sample = stored);
            }
        }
        Ok(samples)
    }
}

/// The last `most` of a span, which may have any number.
fn latest(
    run: &Run<'_>,
    history: &dyn History,
    series: &str,
    span: Span,
    most: usize,
) -> Outcome<Vec<Sample>> {
    let (mut found, mut from) = (Vec::new(), None);
    loop {
        run.go_on()?;
        let page = history.raw(series, span.clone(), MOST_SAMPLES, from).map_err(words)?;
        found.extend(page.samples);
        found.drain(..found.len().saturating_sub(most));
        from = page.next;
        if from.is_none() {
            return Ok(found);
        }
    }
}

fn read(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let path: TagPath = given.take()?;
    let mut options =
        given.options(&["from", "to", "aggregate", "every", "limit", "latest", "bounds"])?;
    let (reading, series) = (Reading::of(&mut options, "now-1d", "now")?, path.as_str());
    let (limit, is_latest_first) = (options.get::<usize>("limit")?, options.or_default("latest")?);
    run.project.existing_tag(&path)?;
    let (history, span) = (run.history()?, reading.span.clone());
    let first = |span: Span, most| {
        history.raw(series, span, most, None).map(|page| page.samples).map_err(words)
    };
    let mut samples = match limit.filter(|most| reading.is_raw() && *most <= MOST_SAMPLES) {
        Some(most) if is_latest_first => latest(run, &*history, series, span.clone(), most)?,
        Some(most) => first(span.clone(), most)?,
        None => reading.samples(&*history, &path)?,
    };
    let most = limit.unwrap_or(usize::MAX).min(samples.len());
    samples.drain(if is_latest_first { 0..samples.len() - most } else { most..samples.len() });
    if options.or_default("bounds")? && reading.is_raw() {
        let before = history
            .at(series, &[span.start.checked_sub(MILLISECOND).unwrap_or(span.start)])
            .map_err(words)?;
        samples.splice(..0, before.into_iter().filter(|sample| sample.value.is_some()));
        samples.extend(first(span.end..Timestamp::MAX, 1)?);
    }
    if is_latest_first {
        samples.reverse();
    }
    Ok(samples.into_iter().collect())
}

/// With a line in the audit log, since it changes the record of the plant.
fn store(
    run: &mut Run<'_>,
    tags: BTreeSet<TagPath>,
    samples: Vec<(Arc<str>, Sample)>,
) -> Outcome<Data> {
    let (engine, count) = (run.engine_to_act()?, samples.len());
    tags.iter().try_for_each(|path| engine.may_operate(&run.by, path))?;
    if count > 0 {
        run.history()?
            .write(&Batch { now: Timestamp::now(), samples, is_backfill: true, ..Batch::default() })
            .map_err(words)?;
        let tags: Vec<_> = tags.iter().map(TagPath::as_str).collect();
        engine.record(
            "history",
            &run.by,
            &run.origin,
            &tags.join(", "),
            &format!("{count} written"),
        );
    }
    Ok(count.into())
}

fn to_store(run: &Run<'_>, entry: Map) -> Outcome<(TagPath, String, Sample)> {
    let mut parts =
        Options::of(entry, &["tag", "value", "quality", "time", "aggregate", "every"], run.now())?;
    let (path, value): (TagPath, Option<Value>) = (parts.need("tag")?, parts.get("value")?);
    let (tag, quality) =
        (run.project.existing_tag(&path)?, super::tags::claimed(run, parts.get("quality")?)?);
    let time: Timestamp = parts.get("time")?.unwrap_or(run.now());
    let (series, value) = match (parts.get("aggregate")?, parts.get("every")?) {
        _ if value.is_none() && quality.is_current() => {
            return Err("value: a value must be given".to_owned());
        }
        _ if time > Timestamp::now() => return Err(format!("time: {time} has not come yet")),
        (None, None) => (path.to_string(), value.map(|value| tag.accept(&value)).transpose()?),
        (Some(aggregate), Some(every)) => (stored_name(&path, aggregate, every), value),
        _ => return Err("aggregate and every go together".to_owned()),
    };
    let time = Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time);
    Ok((path, series, Sample { value, quality, time }))
}

fn write(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (entries, rule): (Vec<Map>, Option<String>) =
        (given.take()?, given.options(&["duplicates"])?.get("duplicates")?);
    let rule = rule.as_deref().unwrap_or("refuse");
    if !["refuse", "ignore", "shift"].contains(&rule) {
        return Err(format!("duplicates: {} is not refuse, ignore or shift", quote(rule)));
    }
    let (mut tags, mut by_series) = (BTreeSet::new(), BTreeMap::<Arc<str>, Vec<_>>::new());
    for (at, entry) in entries.into_iter().enumerate() {
        let (path, series, sample) =
            to_store(run, entry).map_err(|cause| format!("sample {at}: {cause}"))?;
        tags.insert(path);
        by_series.entry(series.into()).or_default().push((at, sample));
    }
    let (history, mut samples) = (run.history()?, Vec::new());
    for (series, mut own) in by_series {
        own.sort_by_key(|(_, sample)| sample.time);
        let mut taken = Taken {
            history: &*history,
            series: &series,
            times: BTreeSet::new(),
            known_until: Timestamp::MIN,
        };
        let mut last = None;
        for (at, mut sample) in own {
            run.go_on()?;
            // In order of time, so all up to the last one placed is taken.
            sample.time =
                last.filter(|_| rule == "shift").map_or(sample.time, |last| sample.time.max(last));
            let mut is_taken = |time| Ok::<_, String>(Some(time) == last || taken.has(time)?);
            while rule == "shift" && is_taken(sample.time)? {
                sample.time =
                    sample.time.checked_add(MILLISECOND).map_err(|cause| cause.to_string())?;
            }
            if !is_taken(sample.time)? {
                last = Some(sample.time);
                samples.push((series.clone(), sample));
            } else if rule == "refuse" {
                return Err(format!(
                    "sample {at}: {series} has one at {} already; see the option duplicates",
                    sample.time
                ));
            }
        }
    }
    store(run, tags, samples)
}

/// The times that a series has samples for, read as they are asked for in rising order.
struct Taken<'a> {
    history: &'a dyn History,
    series: &'a str,
    times: BTreeSet<Timestamp>,
    known_until: Timestamp,
}

impl Taken<'_> {
    fn has(&mut self, time: Timestamp) -> Outcome<bool> {
        const PAGE: usize = 1000;
        if time >= self.known_until {
            let page =
                self.history.raw(self.series, time..Timestamp::MAX, PAGE, None).map_err(words)?;
            self.known_until = page.next.map_or(Timestamp::MAX, |next| next.0);
            self.times = page.samples.iter().map(|sample| sample.time).collect();
        }
        Ok(self.times.contains(&time))
    }
}

fn aggregate(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let pattern: String = given.take()?;
    let mut reading =
        Reading::of(&mut given.options(&["from", "to", "aggregate", "every"])?, "day-1d", "day")?;
    let (aggregate, every) =
        reading.aggregate.zip(reading.every).ok_or("it needs aggregate and every")?;
    reading.span.end = reading.span.end.min(Timestamp::now()).max(reading.span.start);
    let (tags, history, edges) =
        (run.project.tags_matching(&pattern), run.history()?, reading.whole_edges()?);
    if tags.is_empty() {
        return Err(format!("no tag fits {}", quote(&pattern)));
    } else if tags.len() * edges.len() > 10 * MOST_SAMPLES {
        return Err(format!(
            "that would make more than {} results; ask for less",
            10 * MOST_SAMPLES
        ));
    }
    let mut samples = Vec::new();
    for path in &tags {
        run.go_on()?;
        let series: Arc<str> = stored_name(path, aggregate, every).into();
        let results = history.aggregate(path.as_str(), &edges, aggregate).map_err(words)?;
        samples.extend(
            results.into_iter().filter(|it| it.value.is_some()).map(|it| (series.clone(), it)),
        );
    }
    store(run, tags.into_iter().collect(), samples)
}
