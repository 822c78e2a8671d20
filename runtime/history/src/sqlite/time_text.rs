//! Times as SQL has them: UTC, written `YYYY-MM-DD HH:MM:SS.SSS`.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

const SHAPE: &str = "0000-00-00 00:00:00.000";

/// Times before the year 0 have no such text, and are given as its start.
pub fn format(time: Timestamp) -> String {
    let time = Offset::UTC.to_datetime(time).max(DateTime::ZERO);
    format!(
        "{:04}-{:02}-{:02} {:02}:{:02}:{:02}.{:03}",
        time.year(),
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
        time.millisecond()
    )
}

pub fn parse(text: &str) -> Option<Timestamp> {
    let fits = |(byte, shape): (u8, u8)| byte == shape || (shape == b'0' && byte.is_ascii_digit());
    if text.len() != SHAPE.len() || !text.bytes().zip(SHAPE.bytes()).all(fits) {
        return None;
    }
    Offset::UTC.to_timestamp(text.parse().ok()?).ok()
}
