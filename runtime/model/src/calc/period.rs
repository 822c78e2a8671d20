//! Rounded periods, in a time zone.

use std::ops::Range;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Seconds(i64),
    Day,
    Week,
    WeekFromSunday,
    Month,
}

impl Period {
    pub(crate) fn named(word: &str) -> Option<Self> {
        Some(match word {
            "second" => Self::Seconds(1),
            "minute" => Self::Seconds(60),
            "hour" | "hourly" => Self::Seconds(3600),
            "day" | "daily" => Self::Day,
            "week" | "weekly" => Self::Week,
            "week_sunday" => Self::WeekFromSunday,
            "month" | "monthly" => Self::Month,
            _ => return None,
        })
    }

    /// Its usual length.
    pub(super) fn seconds(self) -> i64 {
        match self {
            Self::Seconds(seconds) => seconds,
            Self::Day => 86_400,
            Self::Week | Self::WeekFromSunday => 7 * 86_400,
            Self::Month => 30 * 86_400,
        }
    }

    /// The one that `time` is in. Periods of more than an hour follow the clock on the wall, so one
    /// with a clock change in it is longer or shorter.
    pub fn around(self, time: Timestamp, zone: &TimeZone) -> Option<Range<Timestamp>> {
        let date = zone.to_datetime(time).date();
        let days_back = |days: i8| date.checked_sub(Span::new().days(days)).ok();
        let (first, length) = match self {
            Self::Seconds(length) => {
                let local = time.as_second() + i64::from(zone.to_offset(time).seconds());
                let start = local - local.rem_euclid(length);
                let edge = |edge: i64| match length <= 3600 {
                    true => Timestamp::from_second(edge - (local - time.as_second())).ok(),
                    false => zone
                        .to_timestamp(TimeZone::UTC.to_datetime(Timestamp::from_second(edge).ok()?))
                        .ok(),
                };
                return Some(edge(start)?..edge(start + length)?);
            }
            Self::Day => (date, Span::new().days(1)),
            Self::Week => {
                (days_back(date.weekday().to_monday_zero_offset())?, Span::new().weeks(1))
            }
            Self::WeekFromSunday => {
                (days_back(date.weekday().to_sunday_zero_offset())?, Span::new().weeks(1))
            }
            Self::Month => (date.first_of_month(), Span::new().months(1)),
        };
        let midnight = |date: jiff::civil::Date| zone.to_timestamp(date.into()).ok();
        Some(midnight(first)?..midnight(first.checked_add(length).ok()?)?)
    }

    /// The whole one before that.
    pub fn before(self, time: Timestamp, zone: &TimeZone) -> Option<Range<Timestamp>> {
        let end = self.around(time, zone)?.start;
        Some(self.around(end.checked_sub(SignedDuration::from_secs(1)).ok()?, zone)?.start..end)
    }

    /// One period ago: the same time of day, for days and longer.
    pub fn back_from(self, time: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        let length = match self {
            Self::Seconds(seconds) => {
                return time.checked_sub(SignedDuration::from_secs(seconds)).ok();
            }
            Self::Day => Span::new().days(1),
            Self::Week | Self::WeekFromSunday => Span::new().weeks(1),
            Self::Month => Span::new().months(1),
        };
        zone.to_timestamp(zone.to_datetime(time).checked_sub(length).ok()?).ok()
    }
}
