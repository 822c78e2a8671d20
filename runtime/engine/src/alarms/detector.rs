//! Whether an alarm's condition holds, with its deadband and its delays.

use std::collections::VecDeque;

use jiff::{SignedDuration, Timestamp};
use mimic_model::Value;
use mimic_model::alarm::{Alarm, Condition};
use mimic_model::system_tags::DeviceStatus;

const MOST_VALUES_KEPT: usize = 256;

fn after(time: Timestamp, seconds: Option<f64>) -> Timestamp {
    let wait = SignedDuration::try_from_secs_f64(seconds.unwrap_or(0.0)).unwrap_or_default();
    time.checked_add(wait).unwrap_or(Timestamp::MAX)
}

pub(crate) struct Detector {
    /// The condition before the delays, and since when it has been so.
    holds: bool,
    since: Option<Timestamp>,
    /// For a rate: each value of the last period, with when it came.
    recent: VecDeque<(Timestamp, f64)>,
    /// For a stale value: the last one, when it came, and whether one came before it.
    last: (Option<Value>, Timestamp, bool),
    /// When its answer may change with no new value.
    pub(crate) due: Option<Timestamp>,
}

impl Detector {
    pub(crate) fn new(is_on: bool, now: Timestamp) -> Self {
        Self {
            holds: is_on,
            since: None,
            recent: VecDeque::new(),
            last: (None, now, false),
            due: None,
        }
    }

    /// What `is_on` should be now. `value` and `other`, the result of the alarm's expression, are
    /// `None` when they cannot be trusted.
    pub(crate) fn judge(
        &mut self,
        alarm: &Alarm,
        is_on: bool,
        value: Option<&Value>,
        other: Option<&Value>,
        now: Timestamp,
    ) -> bool {
        self.due = None;
        let Some(holds) = self.condition(alarm, value, other, now) else {
            (self.holds, self.since) = (is_on, None);
            return is_on;
        };
        self.holds = holds;
        self.since = (holds != is_on).then(|| self.since.unwrap_or(now));
        match self
            .since
            .map(|since| after(since, if holds { alarm.on_delay_s } else { alarm.off_delay_s }))
        {
            Some(end) if now < end => {
                self.due = self.due.into_iter().chain([end]).min();
                is_on
            }
            _ => {
                self.since = None;
                holds
            }
        }
    }

    fn condition(
        &mut self,
        alarm: &Alarm,
        value: Option<&Value>,
        other: Option<&Value>,
        now: Timestamp,
    ) -> Option<bool> {
        let slack = if self.holds { alarm.deadband.unwrap_or(0.0) } else { 0.0 };
        let reaches =
            |number: f64, limit: f64| number >= mimic_model::without_binary_noise(limit - slack);
        let number = value.and_then(Value::as_number);
        Some(match alarm.when {
            Condition::HighHigh | Condition::High => reaches(number?, alarm.limit?),
            Condition::Low | Condition::LowLow => reaches(-number?, -alarm.limit?),
            Condition::Deviation => reaches((number? - other?.as_number()?).abs(), alarm.limit?),
            Condition::Rate => reaches(self.change(alarm, number, now)?, alarm.limit?),
            Condition::State => alarm.limit.map_or(value?.is_on(), |state| number == Some(state)),
            Condition::CommandFailed => false,
            Condition::Expression => other?.is_on(),
            Condition::Stale => self.is_stale(alarm, value, now)?,
            Condition::LostDevice => match value? {
                Value::Bool(is_online) => !is_online,
                status => {
                    DeviceStatus::from_value(status)
                        .filter(|status| *status != DeviceStatus::Connecting)?
                        == DeviceStatus::Offline
                }
            },
        })
    }

    /// The furthest that `number` is from any value of the last period.
    fn change(&mut self, alarm: &Alarm, number: Option<f64>, now: Timestamp) -> Option<f64> {
        let Some(number) = number else {
            self.recent.clear();
            return None;
        };
        if self.recent.len() >= MOST_VALUES_KEPT {
            self.recent = self.recent.iter().copied().step_by(2).collect();
        }
        if self.recent.back().is_none_or(|(_, last)| *last != number) {
            self.recent.push_back((now, number));
        }
        // A value counts until a period after it was replaced.
        let expiry = |recent: &VecDeque<(Timestamp, f64)>| {
            recent.get(1).map(|(replaced, _)| after(*replaced, alarm.period_s))
        };
        while expiry(&self.recent).is_some_and(|expiry| expiry <= now) {
            self.recent.pop_front();
        }
        self.due = expiry(&self.recent);
        self.recent.iter().map(|(_, past)| (number - past).abs()).reduce(f64::max)
    }

    fn is_stale(&mut self, alarm: &Alarm, value: Option<&Value>, now: Timestamp) -> Option<bool> {
        if value.is_some() && value != self.last.0.as_ref() {
            self.last = (value.cloned(), now, self.last.0.is_some());
        }
        let end = after(self.last.1, alarm.period_s);
        self.due = Some(end).filter(|end| now < *end);
        // The first value after a start says nothing of whether it moves.
        Some(now >= end).filter(|&is_stale| is_stale || self.last.2)
    }
}
