//! How the alarm system performs, by the measures of ISA-18.2.

use std::collections::{BTreeMap, HashMap};

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Event, History, HistoryError, Span, each_event};

use super::{Alarms, Transition};

pub const INTERVAL: SignedDuration = SignedDuration::from_mins(10);
/// A flood starts with more than so many in one interval, and ends with fewer than the second.
pub const FLOOD: (u32, u32) = (10, 5);
/// Raised so many times within so long.
const CHATTER: (usize, SignedDuration) = (3, SignedDuration::from_mins(1));
const STALE_AFTER: SignedDuration = SignedDuration::from_hours(24);
const MOST_INTERVALS: i64 = 6 * 24 * 366;

#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    pub tag: String,
    pub message: String,
    pub count: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct AlarmReport {
    /// Of the first interval, which is a round ten minutes.
    pub start: Timestamp,
    /// How many were raised in each interval.
    pub rates: Vec<u32>,
    /// Each with the alarms raised in it.
    pub floods: Vec<(Span, u32)>,
    /// The ten most.
    pub frequent: Vec<Tally>,
    /// With the most times that each was raised within a minute.
    pub chattering: Vec<Tally>,
    /// With the hours that each has been active.
    pub stale: Vec<Tally>,
}

fn most_first(tallies: impl Iterator<Item = Tally>) -> Vec<Tally> {
    let mut tallies: Vec<_> = tallies.collect();
    tallies.sort_by_key(|tally| std::cmp::Reverse(tally.count));
    tallies
}

impl AlarmReport {
    pub fn of(history: &dyn History, alarms: &Alarms, span: Span) -> Result<Self, HistoryError> {
        let interval = |time: Timestamp| time.as_second().div_euclid(INTERVAL.as_secs());
        let (first, last) = (
            interval(span.start),
            interval(span.end.checked_sub(SignedDuration::from_millis(1)).unwrap_or(span.end)),
        );
        if !(0..MOST_INTERVALS).contains(&(last - first)) {
            return Err(HistoryError::Other("a report covers at most a year".to_owned()));
        }
        let edge = |at: usize| {
            Timestamp::from_second((first + at as i64) * INTERVAL.as_secs()).unwrap_or(span.end)
        };
        let mut report =
            Self { start: edge(0), rates: vec![0; (last - first + 1) as usize], ..Self::default() };
        let mut raised: HashMap<String, (Tally, Vec<Timestamp>)> = HashMap::new();
        each_event(
            history,
            report.start..span.end,
            |Event { kind, alarm, tag, message, time, .. }| {
                if let Some(rate) = report
                    .rates
                    .get_mut((interval(time) - first) as usize)
                    .filter(|_| kind == Transition::Raised.word())
                {
                    *rate += 1;
                    raised
                        .entry(alarm)
                        .or_insert((Tally { tag, message, count: 0 }, Vec::new()))
                        .1
                        .push(time);
                }
                true
            },
        )?;

        let mut is_flooding = false;
        for (at, &rate) in report.rates.iter().enumerate() {
            match report.floods.last_mut().filter(|_| is_flooding && rate >= FLOOD.1) {
                Some((flood, count)) => (flood.end, *count) = (edge(at + 1), *count + rate),
                None => {
                    is_flooding = rate > FLOOD.0;
                    report.floods.extend(is_flooding.then(|| (edge(at)..edge(at + 1), rate)));
                }
            }
        }
        let mut raised: BTreeMap<_, _> = raised.into_iter().collect();
        raised.values_mut().for_each(|(_, times)| times.sort());
        let counted = |count: fn(&[Timestamp]) -> usize| {
            raised
                .values()
                .map(move |(tally, times)| Tally { count: count(times), ..tally.clone() })
        };
        report.frequent = most_first(counted(<[_]>::len));
        report.frequent.truncate(10);
        let densest = |times: &[Timestamp]| {
            (0..times.len())
                .map(|at| {
                    times[at..].partition_point(|time| time.duration_since(times[at]) < CHATTER.1)
                })
                .max()
                .unwrap_or(0)
        };
        report.chattering = most_first(counted(densest).filter(|tally| tally.count >= CHATTER.0));
        let ages = alarms
            .iter()
            .filter(|row| row.state.is_active())
            .filter_map(|row| Some((row, span.end.duration_since(row.raised?))));
        let old = ages.filter(|(_, age)| *age >= STALE_AFTER);
        report.stale = most_first(old.map(|(row, age)| Tally {
            tag: row.tag.to_string(),
            message: row.message.clone(),
            count: age.as_hours() as usize,
        }));
        Ok(report)
    }
}
