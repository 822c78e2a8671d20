//! The rows of `samples`.

use jiff::Timestamp;
use mimic_model::Value;
use tokio_postgres::Row;
use tokio_postgres::types::Type;

use super::cells::{Time, storable};
use super::connection::Connection;
use super::partitions;
use crate::codec::bytes::{Reader, Writer};
use crate::codec::point::{self, FLOAT, INT, TEXT};
use crate::series::{Millis, Point, Role, millis, timestamp};
use crate::{HistoryError, Result};

/// A time, and the place that orders the rows with that time.
pub type Key = (Millis, i64);

pub const AFTER_ALL: Key = (Millis::MAX, i64::MAX);

pub fn before_all() -> Key {
    (millis(Timestamp::MIN), -1)
}

pub struct SampleRow {
    time: Time,
    place: i64,
    value: Option<f64>,
    series: i32,
    kind: i16,
    is_marker: bool,
    quality: &'static str,
    text: Option<String>,
    /// For what `value` and `text` would change.
    exact: Option<Vec<u8>>,
}

impl SampleRow {
    pub fn new(series: i32, place: i64, point: &Point) -> Self {
        let (text, is_exact) = match &point.value {
            Some(Value::Text(text)) => (Some(storable(text)), !text.contains('\0')),
            Some(Value::Time(time)) => (Some(time.to_string()), false),
            Some(Value::Int(number)) => (None, number.unsigned_abs() <= 1 << 53),
            Some(Value::LargeInt(_)) => (None, false),
            Some(Value::Bool(_) | Value::Float(_)) | None => (None, true),
        };
        let exact = (!is_exact).then(|| {
            let mut out = Writer::default();
            out.value(point.value.as_ref());
            out.0
        });
        Self {
            time: Time(point.time),
            place,
            value: match point.value {
                Some(Value::Float(number)) => Some(number),
                _ => point.value.as_ref().filter(|_| text.is_none()).and_then(Value::as_number),
            },
            series,
            kind: point::kind_of(point::code(point)).into(),
            is_marker: point.is_marker(),
            quality: point.quality.word(),
            text,
            exact,
        }
    }
}

pub fn insert(connection: &Connection, rows: &[SampleRow]) -> Result<()> {
    const TYPES: [Type; 9] = [
        Type::TIMESTAMPTZ,
        Type::INT8,
        Type::FLOAT8,
        Type::INT4,
        Type::INT2,
        Type::BOOL,
        Type::TEXT,
        Type::TEXT,
        Type::BYTEA,
    ];
    partitions::provide(connection, "samples", rows.iter().map(|row| row.time.0))?;
    connection.copy("samples", &TYPES, rows, |row| {
        let SampleRow { time, place, value, series, kind, is_marker, quality, text, exact } = row;
        vec![time, place, value, series, kind, is_marker, quality, text, exact]
    })
}

/// In order: at most `most` that come after `after`, and not after `last`.
pub fn read(
    connection: &Connection,
    series: i32,
    (after, last): (Key, Key),
    most: usize,
) -> Result<Vec<(Key, Point)>> {
    // The plain comparisons are those by which partitions are left out.
    let rows = connection.query(
        "SELECT time, place, value, kind, is_marker, quality, text, exact FROM samples
         WHERE series = $1 AND time BETWEEN $2 AND $4
         AND (time, place) > ($2, $3) AND (time, place) <= ($4, $5) ORDER BY time, place LIMIT $6",
        &[&series, &Time(after.0), &after.1, &Time(last.0), &last.1, &(most as i64)],
    )?;
    let keyed = |row: &Row| {
        let (Time(time), place) = (row.try_get(0)?, row.try_get(1)?);
        let damage =
            || HistoryError::Other(format!("the sample at {} is damaged", timestamp(time)));
        Ok(((time, place), point_of(row, time).ok_or_else(damage)?))
    };
    rows.iter().map(keyed).collect()
}

fn point_of(row: &Row, time: Millis) -> Option<Point> {
    let kind = u8::try_from(row.try_get::<_, i16>(3).ok()?).ok()?;
    let number = || row.try_get::<_, f64>(2).ok();
    let value = match (row.try_get::<_, Option<&[u8]>>(7).ok()?, kind) {
        (None, INT) => Some(Value::Int(number()? as i64)),
        (None, FLOAT) => Some(Value::Float(number()?)),
        (None, TEXT) => Some(row.try_get::<_, &str>(6).ok()?.into()),
        (exact, _) => Reader(exact.unwrap_or_default()).value(kind)?,
    };
    let role = if row.try_get(4).ok()? { Role::Marker } else { Role::Sample };
    Some(Point { time, value, quality: row.try_get::<_, &str>(5).ok()?.parse().ok()?, role })
}
