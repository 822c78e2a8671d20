//! One point: a byte for its kind, quality and role, then its time and value.

use jiff::Timestamp;
use mimic_model::{Quality, Value};

use super::bytes::{Reader, Writer};
use crate::series::{Millis, Point, Role};

const NOTHING: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
pub const INT: u8 = 3;
const LARGE_INT: u8 = 4;
pub const FLOAT: u8 = 5;
pub const TEXT: u8 = 6;
const TIME: u8 = 7;
const MARKER: u8 = 0x80;

/// Spelt out, so that a change to `Quality` cannot change what old files mean.
pub fn quality_code(quality: Quality) -> u8 {
    match quality {
        Quality::Good => 0,
        Quality::Forced => 1,
        Quality::Simulated => 2,
        Quality::Stale => 3,
        Quality::Unknown => 4,
        Quality::Invalid => 5,
        Quality::Bad => 6,
    }
}

pub fn quality_of(code: u8) -> Option<Quality> {
    Quality::ALL.iter().copied().find(|&quality| quality_code(quality) == code)
}

pub fn code(point: &Point) -> u8 {
    let kind = match point.value {
        None => NOTHING,
        Some(Value::Bool(false)) => FALSE,
        Some(Value::Bool(true)) => TRUE,
        Some(Value::Int(_)) => INT,
        Some(Value::LargeInt(_)) => LARGE_INT,
        Some(Value::Float(_)) => FLOAT,
        Some(Value::Text(_)) => TEXT,
        Some(Value::Time(_)) => TIME,
    };
    kind | quality_code(point.quality) << 3 | if point.is_marker() { MARKER } else { 0 }
}

pub fn kind_of(code: u8) -> u8 {
    code & 7
}

pub fn assemble(code: u8, time: Millis, value: Option<Value>) -> Option<Point> {
    let role = if code & MARKER == 0 { Role::Sample } else { Role::Marker };
    Some(Point { time, value, quality: quality_of((code & !MARKER) >> 3)?, role })
}

impl Writer {
    pub fn value(&mut self, value: Option<&Value>) {
        match value {
            None | Some(Value::Bool(_)) => {}
            Some(Value::Int(number)) => self.signed(*number),
            Some(Value::LargeInt(number)) => self.unsigned(*number),
            Some(Value::Float(number)) => self.float(*number),
            Some(Value::Text(text)) => self.bytes(text.as_bytes()),
            Some(Value::Time(time)) => {
                self.signed(time.as_second());
                self.signed(time.subsec_nanosecond().into());
            }
        }
    }

    /// Its time is given as the distance from `base`.
    pub fn point(&mut self, point: &Point, base: Millis) {
        self.byte(code(point));
        self.signed(point.time - base);
        self.value(point.value.as_ref());
    }
}

impl Reader<'_> {
    pub fn value(&mut self, kind: u8) -> Option<Option<Value>> {
        Some(Some(match kind {
            FALSE | TRUE => Value::Bool(kind == TRUE),
            INT => Value::Int(self.signed()?),
            LARGE_INT => Value::LargeInt(self.unsigned()?),
            FLOAT => Value::Float(self.float()?),
            TEXT => str::from_utf8(self.bytes()?).ok()?.into(),
            TIME => {
                Value::Time(Timestamp::new(self.signed()?, self.signed()?.try_into().ok()?).ok()?)
            }
            _ => return Some(None),
        }))
    }

    pub fn time(&mut self, base: Millis) -> Option<Millis> {
        base.checked_add(self.signed()?)
    }

    pub fn point(&mut self, base: Millis) -> Option<Point> {
        let code = self.byte()?;
        assemble(code, self.time(base)?, self.value(kind_of(code))?)
    }
}
