//! Times on the calendar, such as `Mon-Fri 06:00, 18:00; last 23:30`.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::quote;

const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// After so many days, dates and weekdays meet as they did before.
const CALENDAR_CYCLE: usize = 28 * 366;
const LAST_DAY: u32 = 1 << 31;

/// Each set has a bit for each member, from the first. An empty one takes all.
#[derive(Clone, Debug, Default, PartialEq)]
struct Entry {
    weekdays: u32,
    months: u32,
    days: u32,
    /// Without an hour, in every hour.
    times: Vec<(Option<i8>, i8)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Schedule(Vec<Entry>);

/// One member or a range, which may run over the end: `Fri-Mon`.
fn members(word: &str, count: usize, position: impl Fn(&str) -> Option<usize>) -> Option<u32> {
    let (first, last) = word.split_once(['-', '–']).unwrap_or((word, word));
    let (first, last) = (position(first)?, position(last)?);
    let length = (last + count - first) % count;
    Some((first..=first + length).fold(0, |set, each| set | 1 << (each % count)))
}

fn named(word: &str, names: &[&str]) -> Option<u32> {
    let position = |name: &str| names.iter().position(|it| name.len() >= 3 && it.starts_with(name));
    members(word, names.len(), position)
}

fn time_of_day(word: &str) -> Option<(Option<i8>, i8)> {
    let below = |text: &str, end: i8| text.parse().ok().filter(|number| (0..end).contains(number));
    let (hour, minute) = word.split_once(':').filter(|(_, minute)| minute.len() == 2)?;
    Some((if hour == "*" { None } else { Some(below(hour, 24)?) }, below(minute, 60)?))
}

impl FromStr for Entry {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut entry = Self::default();
        let day = |day: &str| day.parse::<usize>().ok()?.checked_sub(1).filter(|day| *day < 31);
        for written in text.split([' ', ',', '\t']).filter(|word| !word.is_empty()) {
            let word = written.to_lowercase();
            if let Some(time) = time_of_day(&word) {
                entry.times.push(time);
            } else if let Some(weekdays) = named(&word, &WEEKDAYS) {
                entry.weekdays |= weekdays;
            } else if let Some(months) = named(&word, &MONTHS) {
                entry.months |= months;
            } else if let Some(days) =
                members(&word, 31, day).or((word == "last").then_some(LAST_DAY))
            {
                entry.days |= days;
            } else if word != "daily" {
                return Err(format!(
                    "{} is no time, weekday, month or day; a schedule looks like Mon-Fri 06:00, or *:30",
                    quote(written)
                ));
            }
        }
        let first = Date::constant(2000, 1, 1);
        let mut dates = std::iter::successors(Some(first), |date| date.tomorrow().ok());
        if entry.times.is_empty() {
            Err(format!("{} has no time of day, such as 06:00", quote(text.trim())))
        } else if !dates.by_ref().take(CALENDAR_CYCLE).any(|date| entry.is_on(date)) {
            Err(format!("{} never comes", quote(text.trim())))
        } else {
            Ok(entry)
        }
    }
}

impl FromStr for Schedule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let entries = text.split(';').filter(|entry| !entry.trim().is_empty());
        entries.map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl Entry {
    fn is_on(&self, date: Date) -> bool {
        let has = |set: u32, bits: u32| set == 0 || set & bits != 0;
        let last = if date.day() == date.days_in_month() { LAST_DAY } else { 0 };
        has(self.weekdays, 1 << date.weekday().to_monday_zero_offset())
            && has(self.months, 1 << (date.month() - 1))
            && has(self.days, 1 << (date.day() - 1) | last)
    }
}

impl Schedule {
    /// A time that a clock change skips comes an hour later. One that it repeats comes once, unless
    /// it is for every hour.
    fn times_on(&self, date: Date, zone: &TimeZone) -> Vec<Timestamp> {
        let mut found = Vec::new();
        for &(hour, minute) in self.0.iter().filter(|it| it.is_on(date)).flat_map(|it| &it.times) {
            for each in hour.map_or(0..=23, |hour| hour..=hour) {
                let time = zone.to_ambiguous_timestamp(date.at(each, minute, 0, 0));
                found.extend(time.compatible());
                found.extend(time.later().ok().filter(|_| hour.is_none()));
            }
        }
        found
    }

    pub fn next_after(&self, time: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        let today = zone.to_datetime(time).date();
        let dates = std::iter::successors(Some(today), |date| date.tomorrow().ok());
        let on = |date| self.times_on(date, zone).into_iter().filter(|it| *it > time).min();
        dates.take(if self.0.is_empty() { 0 } else { CALENDAR_CYCLE }).find_map(on)
    }

    /// The latest that is not after `time`.
    pub fn last_until(&self, time: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        let today = zone.to_datetime(time).date();
        let dates = std::iter::successors(Some(today), |date| date.yesterday().ok());
        let on = |date| self.times_on(date, zone).into_iter().filter(|it| *it <= time).max();
        dates.take(if self.0.is_empty() { 0 } else { CALENDAR_CYCLE }).find_map(on)
    }
}
