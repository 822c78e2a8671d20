//! The rows for a marker.

use std::collections::HashSet;

use jiff::Timestamp;
use mimic_engine::alarms::Transition;
use mimic_history::Span;
use mimic_model::alarm::{AlarmFilter, Subject};
use mimic_model::automation::moment;
use mimic_model::expr::Aggregate;
use mimic_model::{Sample, TagPath, TagType, Value, format, without_binary_noise};

use super::source::{Source, Wanted};
use crate::api::{self, Reading};
use crate::data::map;
use crate::{Data, Map, Outcome, Run};

const MOST_ROWS: usize = 200_000;

fn within_limit(rows: &[Map]) -> Outcome<()> {
    (rows.len() <= MOST_ROWS)
        .then_some(())
        .ok_or(format!("it has more than {MOST_ROWS} rows; ask for less"))
}

/// A cell has no room for a quality, so a value that is not current is left out.
fn of_tag(run: &Run<'_>, path: &TagPath, Sample { value, quality, time }: Sample) -> Map {
    let tag = run.project.tag(path).unwrap_or_default();
    let value = value.filter(|_| quality.is_current());
    let text = value.as_ref().map(|value| tag.formatted(value));
    map! {
        path: path, tag: path, name: path.name(), description: &*tag.description, unit: &*tag.unit,
        value: if tag.secret { text.as_deref().map(Value::from) } else { value }, text: text,
        quality: quality, time: Some(time).filter(|time| *time != Timestamp::UNIX_EPOCH),
    }
}

fn of_history(
    run: &mut Run<'_>,
    tags: &[TagPath],
    reading: &Reading,
    scale: Option<f64>,
    wants_cover: bool,
) -> Outcome<Vec<Map>> {
    let (history, mut rows) = (run.history()?, Vec::new());
    let ends = if reading.is_raw() { Vec::new() } else { reading.edges()?.split_off(1) };
    let cover =
        Reading { span: reading.span.clone(), aggregate: Some(Aggregate::GoodPercent), ..*reading };
    for path in tags {
        run.go_on().and_then(|()| within_limit(&rows))?;
        let covers = if wants_cover && !reading.is_raw() {
            cover.samples(&*history, path)?
        } else {
            Vec::new()
        };
        for (at, mut sample) in reading.samples(&*history, path)?.into_iter().enumerate() {
            if let Some((number, scale)) =
                sample.value.as_ref().and_then(Value::as_number).zip(scale)
            {
                sample.value = Some(without_binary_noise(number * scale).into());
            }
            let mut row = of_tag(run, path, sample);
            row.extend(map! { end: ends.get(at).copied(), good_percent: covers.get(at).and_then(|it| it.value.clone()) });
            rows.push(row);
        }
    }
    Ok(rows)
}

/// Oldest first.
fn of_alarms(
    run: &mut Run<'_>,
    span: Option<Span>,
    filter: &AlarmFilter,
    events: &[Transition],
) -> Outcome<Vec<Map>> {
    let (mut rows, mut settled) = (Vec::new(), HashSet::new());
    for event in
        api::events(run.history()?, span.clone().unwrap_or(Timestamp::UNIX_EPOCH..run.now()))
    {
        let event = run.go_on().and_then(|()| within_limit(&rows)).and(event)?;
        let Some(transition) =
            event.kind.parse::<Transition>().ok().filter(|_| !event.alarm.is_empty())
        else {
            continue;
        };
        let is_wanted = match span {
            Some(_) => events.is_empty() || events.contains(&transition),
            None if transition.ends() || transition == Transition::Raised => {
                settled.insert(event.alarm.clone()) && !transition.ends()
            }
            None => false,
        };
        let subject = Subject {
            tag: &event.tag,
            area: &event.area,
            category: &event.category,
            severity: event.severity,
        };
        rows.extend((is_wanted && filter.admits(subject)).then(|| api::event_row(event)));
    }
    rows.reverse();
    Ok(rows)
}

/// A text that is a whole time with its offset becomes a time, as a date from JSON should.
fn with_times(data: Data) -> Data {
    match data {
        Data::Text(text) if text.parse::<Timestamp>().is_ok() => {
            TagType::Time.parse(&text).map_or(text.into(), Data::from)
        }
        Data::List(list) => list.into_iter().map(with_times).collect(),
        Data::Map(map) => {
            Data::Map(map.into_iter().map(|(key, it)| (key, with_times(it))).collect())
        }
        other => other,
    }
}

pub(super) fn of(run: &mut Run<'_>, report: &str, wanted: &Wanted) -> Outcome<Data> {
    let time = run.now();
    let rows = match Source::of(&run.project, wanted, time)? {
        Source::Tags(tags) => {
            let row = |path| api::present(run, path).map(|sample| of_tag(run, path, sample));
            tags.iter().map(row).collect::<Outcome<_>>()?
        }
        Source::History { tags, reading, scale } => of_history(
            run,
            &tags,
            &reading,
            scale,
            wanted.fields.iter().any(|field| field == "good_percent"),
        )?,
        Source::Alarms { span, filter, events } => of_alarms(run, span, &filter, &events)?,
        Source::Report => vec![map! {
            report: report, project: &*run.project.settings.name, time: time,
            day_before: moment("day-1d", time, &format::zone())?, made: Timestamp::now(), by: &*run.by.title,
        }],
        Source::Script(script, arguments) => {
            let given = super::reader(run, time).script(&script, arguments, "report");
            return match given.map_err(|fault| fault.to_string())? {
                Data::Nothing => {
                    Err(format!("{} gave nothing; its last value must be the rows", script.file))
                }
                rows => Ok(with_times(rows)),
            };
        }
    };
    within_limit(&rows).map(|()| rows.into_iter().collect())
}
