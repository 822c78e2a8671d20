//! Dates as Excel stores them, and as its formats show them.

use jiff::civil::{DateTime, date};
use jiff::{SignedDuration, Timestamp, tz::TimeZone};

use super::Locale;
use super::code::Piece;

const MILLISECONDS_A_DAY: f64 = 86_400_000.0;

/// Where a workbook counts its days from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Epoch {
    From1900,
    From1904,
}

impl Epoch {
    fn start(self) -> DateTime {
        match self {
            Self::From1900 => date(1899, 12, 30).into(),
            Self::From1904 => date(1904, 1, 1).into(),
        }
    }

    pub fn serial(self, time: DateTime) -> Option<f64> {
        let days = time.duration_since(self.start()).as_millis() as f64 / MILLISECONDS_A_DAY;
        // Excel counts a 29 February 1900.
        let days = if self == Self::From1900 && days < 61.0 { days - 1.0 } else { days };
        (days >= 0.0).then_some(days)
    }

    pub fn serial_in(self, time: Timestamp, zone: &TimeZone) -> Option<f64> {
        self.serial(zone.to_datetime(time))
    }

    pub fn time(self, serial: f64) -> Option<DateTime> {
        (0.0..3e6).contains(&serial).then_some(())?;
        let days = if self == Self::From1900 && serial < 60.0 { serial + 1.0 } else { serial };
        let since = SignedDuration::from_millis((days * MILLISECONDS_A_DAY).round() as i64);
        self.start().checked_add(since).ok()
    }
}

/// Nothing when the number is no date.
pub(super) fn show(serial: f64, pieces: &[Piece], locale: &Locale, epoch: Epoch) -> Option<String> {
    let decimals = pieces.iter().filter(|piece| **piece == Piece::Digit('0')).count().min(3);
    let steps_a_day = 86_400.0 * 10f64.powi(decimals as i32);
    let serial = (serial * steps_a_day).round() / steps_a_day;
    let time = epoch.time(serial)?;
    let has_half_days = pieces.iter().any(|piece| matches!(piece, Piece::HalfDay(_)));
    let (month, weekday) = (time.month() as usize - 1, time.weekday().to_sunday_zero_offset());
    let milliseconds = format!("{:03}", time.millisecond());
    let mut fraction = milliseconds.chars();
    let mut out = String::new();
    for (index, piece) in pieces.iter().enumerate() {
        let padded = |number: i64, length: usize| format!("{number:00$}", length.min(2));
        out += &match *piece {
            Piece::Date('y', ..=2) => padded((time.year() % 100).into(), 2),
            Piece::Date('y', _) => time.year().to_string(),
            Piece::Date('m', length @ ..=2) if is_minute(pieces, index) => {
                padded(time.minute().into(), length)
            }
            Piece::Date('m', length @ ..=2) => padded(time.month().into(), length),
            Piece::Date('m', 3) => locale.short_months.get(month)?.trim().to_owned(),
            Piece::Date('m', 5) => locale.months.get(month)?.chars().take(1).collect(),
            Piece::Date('m', _) => (*locale.months.get(month)?).to_owned(),
            Piece::Date('d', length @ ..=2) => padded(time.day().into(), length),
            Piece::Date('d', 3) => (*locale.short_days.get(weekday as usize)?).to_owned(),
            Piece::Date('d', _) => (*locale.days.get(weekday as usize)?).to_owned(),
            Piece::Date('h', length) if has_half_days => {
                padded(((time.hour() + 11) % 12 + 1).into(), length)
            }
            Piece::Date('h', length) => padded(time.hour().into(), length),
            Piece::Date(_, length) => padded(time.second().into(), length),
            Piece::Elapsed(seconds, length) => {
                padded((serial * MILLISECONDS_A_DAY).round() as i64 / 1000 / seconds, length)
            }
            Piece::HalfDay(length) => (if time.hour() < 12 { "AM" } else { "PM" })[..length].into(),
            Piece::Point if pieces.get(index + 1) == Some(&Piece::Digit('0')) => {
                locale.decimal.to_owned()
            }
            Piece::Digit('0') => fraction.next().unwrap_or('0').to_string(),
            _ => piece.literal(),
        };
    }
    Some(out)
}

/// `m` is the minute after hours or before seconds, and otherwise the month.
fn is_minute(pieces: &[Piece], index: usize) -> bool {
    let before = pieces[..index].iter().rfind(|piece| piece.is_date());
    let after = pieces[index + 1..].iter().find(|piece| piece.is_date());
    matches!(before, Some(Piece::Date('h', _) | Piece::Elapsed(3600, _)))
        || matches!(after, Some(Piece::Date('s', _)))
}
