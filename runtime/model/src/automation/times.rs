//! Times and lengths as scripts and reports write them: `day-1d+6h`, `15m`.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

use crate::calc::Period;
use crate::quote;

const MOST_INTERVALS: usize = 100_000;

/// Days and months follow the clock on the wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Every {
    Seconds(i64),
    Days(i64),
    Months(i64),
}

impl FromStr for Every {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let word = text.trim();
        let (count, unit) =
            word.split_at(word.find(|c: char| !c.is_ascii_digit()).unwrap_or(word.len()));
        let count = count.parse::<u32>().ok().map(i64::from).filter(|count| *count > 0);
        match (count, unit.trim()) {
            (Some(count), "" | "s") => Ok(Self::Seconds(count)),
            (Some(count), "m" | "min") => Ok(Self::Seconds(60 * count)),
            (Some(count), "h") => Ok(Self::Seconds(3600 * count)),
            (Some(count), "d") => Ok(Self::Days(count)),
            (Some(count), "w") => Ok(Self::Days(7 * count)),
            (Some(count), "mo") => Ok(Self::Months(count)),
            (Some(count), "y") => Ok(Self::Months(12 * count)),
            _ => Err(format!(
                "{} is not a length such as 30s, 15m, 1h, 1d, 1w, 1mo or 1y",
                quote(text)
            )),
        }
    }
}

/// Equal lengths read the same.
impl fmt::Display for Every {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Seconds(count) if count % 3600 == 0 => write!(f, "{}h", count / 3600),
            Self::Seconds(count) if count % 60 == 0 => write!(f, "{}m", count / 60),
            Self::Seconds(count) => write!(f, "{count}s"),
            Self::Days(count) => write!(f, "{count}d"),
            Self::Months(count) => write!(f, "{count}mo"),
        }
    }
}

impl Every {
    fn added(self, times: i64, to: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        let length = match self {
            Self::Seconds(count) => {
                return to.checked_add(SignedDuration::from_secs(count.checked_mul(times)?)).ok();
            }
            _ if times == 0 => return Some(to),
            Self::Days(count) => Span::new().try_days(count.checked_mul(times)?),
            Self::Months(count) => Span::new().try_months(count.checked_mul(times)?),
        };
        zone.to_timestamp(zone.to_datetime(to).checked_add(length.ok()?).ok()?).ok()
    }

    /// From the start of `span` to its end. The last interval may be shorter.
    pub fn edges(self, span: &Range<Timestamp>, zone: &TimeZone) -> Result<Vec<Timestamp>, String> {
        let starts = (0..).map_while(|step| self.added(step, span.start, zone));
        let starts = starts.take_while(|edge| *edge < span.end).take(MOST_INTERVALS + 1);
        let edges: Vec<_> = starts.chain([span.end]).collect();
        match edges.len() - 1 {
            ..=MOST_INTERVALS => Ok(edges),
            _ => Err(format!("every {self} makes more than {MOST_INTERVALS} intervals")),
        }
    }
}

fn start_of(word: &str, now: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
    match word {
        "now" | "" => Some(now),
        "year" => zone.to_timestamp(zone.to_datetime(now).date().first_of_year().into()).ok(),
        _ => Some(Period::named(word)?.around(now, zone)?.start),
    }
}

fn relative(text: &str, now: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
    let end_of_part = |text: &str| text.find(['+', '-']).unwrap_or(text.len());
    let (word, mut rest) = text.split_at(end_of_part(text));
    let mut time = start_of(word.trim(), now, zone)?;
    while let Some((sign, after)) = rest.split_at_checked(1) {
        let length;
        (length, rest) = after.split_at(end_of_part(after));
        time = length.parse::<Every>().ok()?.added(if sign == "-" { -1 } else { 1 }, time, zone)?;
    }
    Some(time)
}

/// A date and time, which is local unless it has an offset; or one that is counted from `now`.
pub fn moment(text: &str, now: Timestamp, zone: &TimeZone) -> Result<Timestamp, String> {
    let word = text.trim();
    let local = || zone.to_timestamp(word.parse().ok()?).ok();
    let counted = || relative(&word.to_lowercase(), now, zone).filter(|_| !word.is_empty());
    word.parse().ok().or_else(local).or_else(counted).ok_or_else(|| {
        format!("{} is not a time such as 2026-01-31 08:00, now-2h or day-1d", quote(text))
    })
}
