//! Works out the functions over time. They keep nothing of their own, so a restart changes nothing.

use std::collections::HashMap;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use mimic_history::{History, HistoryError, Span, each_event};
use mimic_model::calc::{Call, Mode, Pick, Reading, Series, Sum};
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, Sample, TagPath, Value};

use crate::alarms::{Alarms, Transition};

/// A result over a period with less of it known than this is marked.
const LEAST_PERCENT_KNOWN: f64 = 95.0;

/// A number that may be missing, and how far it can be trusted.
type Figure = (Option<f64>, Quality);
type Worked = Result<Figure, HistoryError>;

pub(super) struct Past<'a> {
    pub(super) history: &'a dyn History,
    pub(super) alarms: &'a Alarms,
    pub(super) zone: &'a TimeZone,
    /// The history reaches this far.
    pub(super) now: Timestamp,
}

fn figure(sample: Option<Sample>) -> Figure {
    let Sample { value, quality, .. } = sample.unwrap_or(Sample::UNKNOWN);
    (value.as_ref().and_then(Value::as_number), quality)
}

fn seconds(span: &Span) -> f64 {
    span.end.duration_since(span.start).as_secs_f64()
}

fn mean(numbers: impl Iterator<Item = f64>) -> Figure {
    let (sum, count) = numbers.fold((0.0, 0u32), |(sum, count), number| (sum + number, count + 1));
    (Some(sum / f64::from(count.max(1))), Quality::Good)
}

fn in_range<T>(time: Option<T>) -> Result<T, HistoryError> {
    time.ok_or_else(|| HistoryError::Other("the time is out of range".to_owned()))
}

impl Past<'_> {
    pub(super) fn evaluate(&self, call: &Call) -> Reading {
        match self.call(call) {
            Ok((Some(number), quality)) => (Some(Value::tidy_number(number)), quality),
            Ok((None, quality)) => (None, quality.max(Quality::Unknown)),
            Err(_) => (None, Quality::Bad),
        }
    }

    fn last(&self, seconds: i64) -> Result<Span, HistoryError> {
        Ok(in_range(self.now.checked_sub(SignedDuration::from_secs(seconds)).ok())?..self.now)
    }

    fn at(&self, series: &Series, time: Timestamp) -> Worked {
        Ok(figure(self.history.at(series.name(), &[time])?.pop()))
    }

    fn over(&self, series: &Series, span: &Span, aggregate: Aggregate) -> Worked {
        Ok(figure(self.history.aggregate(series.name(), &[span.start, span.end], aggregate)?.pop()))
    }

    /// Stale when too much of `span` is a gap.
    fn over_all(&self, series: &Series, span: &Span, aggregate: Aggregate) -> Worked {
        use Aggregate::{BadPercent, BadSeconds, GoodPercent, GoodSeconds};
        let (number, quality) = self.over(series, span, aggregate)?;
        let is_whole = matches!(aggregate, GoodSeconds | BadSeconds | GoodPercent | BadPercent)
            || self
                .over(series, span, GoodPercent)?
                .0
                .is_some_and(|percent| percent >= LEAST_PERCENT_KNOWN);
        Ok((number, if is_whole { quality } else { quality.max(Quality::Stale) }))
    }

    /// A gap between the ends does not matter, so a meter's difference outlasts a stop.
    fn previous(&self, series: &Series, span: &Span, pick: Pick) -> Worked {
        let last = in_range(span.end.checked_sub(SignedDuration::from_millis(1)).ok())?;
        let (aggregate, ends): (_, &[_]) = match pick {
            Pick::First => (Aggregate::Start, &[span.start]),
            Pick::Last => (Aggregate::End, &[last]),
            Pick::Difference => (Aggregate::Delta, &[span.start, last]),
            Pick::Average | Pick::Delay => return self.over_all(series, span, Aggregate::Average),
        };
        let (number, quality) = self.over(series, span, aggregate)?;
        let are_known =
            self.history.at(series.name(), ends)?.iter().all(|sample| sample.quality.is_current());
        Ok((number, if are_known { quality } else { quality.max(Quality::Stale) }))
    }

    /// What runs up to the present is no better than its input is now.
    fn until_now(&self, series: &Series, (number, quality): Figure) -> Worked {
        Ok((number, quality.max(self.at(series, self.now)?.1)))
    }

    fn call(&self, call: &Call) -> Worked {
        let active = |group: &TagPath| {
            self.alarms
                .iter()
                .filter(|row| row.state.is_active() && row.tag.is_within(group))
                .collect::<Vec<_>>()
        };
        match call {
            Call::ActiveAlarms(group) => Ok((Some(active(group).len() as f64), Quality::Good)),
            Call::ActiveDuration { group, until_acknowledged } => {
                let spans = active(group).into_iter().filter_map(|row| {
                    Some(
                        row.raised?
                            ..row.acknowledged.filter(|_| *until_acknowledged).unwrap_or(self.now),
                    )
                });
                Ok(mean(spans.map(|span| seconds(&span).max(0.0))))
            }
            Call::PastAlarms(group, back) => {
                Ok((Some(self.episodes(group, *back)?.len() as f64), Quality::Good))
            }
            Call::PastDuration(group, back) => {
                Ok(mean(self.episodes(group, *back)?.into_iter().flatten()))
            }
            Call::Running(series, aggregate, back) => {
                self.until_now(series, self.over_all(series, &self.last(*back)?, *aggregate)?)
            }
            Call::Sum(sum) => self.sum(sum),
            Call::Previous(series, period, Pick::Delay) => {
                self.at(series, in_range(period.back_from(self.now, self.zone))?)
            }
            Call::Previous(series, period, pick) => {
                self.previous(series, &in_range(period.before(self.now, self.zone))?, *pick)
            }
            Call::Change(series, period) => {
                let (then, now) = (
                    self.at(series, in_range(period.back_from(self.now, self.zone))?)?,
                    self.at(series, self.now)?,
                );
                Ok((now.0.zip(then.0).map(|(now, then)| now - then), now.1.max(then.1)))
            }
        }
    }

    fn sum(&self, Sum { series, aggregate, period, unit, mode }: &Sum) -> Worked {
        let whole = in_range(if *mode == Mode::Previous {
            period.before(self.now, self.zone)
        } else {
            period.around(self.now, self.zone)
        })?;
        let span = whole.start..whole.end.min(self.now);
        if span.is_empty() {
            return self.until_now(series, (Some(0.0), Quality::Good));
        }
        let (total, quality) = self.over_all(series, &span, *aggregate)?;
        let stretch = if *mode == Mode::Current { seconds(&whole) / seconds(&span) } else { 1.0 };
        let result = (total.map(|total| total * stretch / *unit as f64), quality);
        if *mode == Mode::Previous { Ok(result) } else { self.until_now(series, result) }
    }

    /// For each alarm that was raised in the last so many seconds, how long it lasted, if it has ended.
    fn episodes(&self, group: &TagPath, back: i64) -> Result<Vec<Option<f64>>, HistoryError> {
        let (mut ends, mut episodes) = (HashMap::new(), Vec::new());
        each_event(self.history, self.last(back)?, |event| {
            match event.kind.parse::<Transition>() {
                _ if !event.tag.parse::<TagPath>().is_ok_and(|tag| tag.is_within(group)) => {}
                Ok(Transition::Raised) => {
                    episodes.push(ends.remove(&event.alarm).map(|end| seconds(&(event.time..end))))
                }
                Ok(kind) if kind.ends() => _ = ends.insert(event.alarm, event.time),
                _ => {}
            }
            true
        })?;
        Ok(episodes)
    }
}
