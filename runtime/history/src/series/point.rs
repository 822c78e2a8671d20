//! A sample as it is stored.

use jiff::Timestamp;
use mimic_model::{Quality, Sample, Value};

/// Since 1970, in UTC.
pub type Millis = i64;

/// Rounds towards the past, also before 1970.
pub fn millis(time: Timestamp) -> Millis {
    time.as_millisecond() - i64::from(time.subsec_nanosecond() % 1_000_000 < 0)
}

pub fn timestamp(time: Millis) -> Timestamp {
    let (seconds, rest) = (time.div_euclid(1000), time.rem_euclid(1000) as i32);
    let nearest = if time < 0 { Timestamp::MIN } else { Timestamp::MAX };
    Timestamp::new(seconds, rest * 1_000_000).unwrap_or(nearest)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Sample,
    /// Put in by the store to begin or end a gap. It holds like a sample, but is not counted as one.
    Marker,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub time: Millis,
    pub value: Option<Value>,
    pub quality: Quality,
    pub role: Role,
}

impl Point {
    pub fn of(sample: &Sample) -> Self {
        let Sample { value, quality, time } = sample.clone();
        Self { time: millis(time), value, quality, role: Role::Sample }
    }

    pub fn gap(time: Millis) -> Self {
        Self { time, value: None, quality: Quality::Unknown, role: Role::Marker }
    }

    pub fn repeated_at(&self, time: Millis) -> Self {
        Self { time, role: Role::Marker, ..self.clone() }
    }

    pub fn to_sample(&self) -> Sample {
        Sample { value: self.value.clone(), quality: self.quality, time: timestamp(self.time) }
    }

    pub fn is_marker(&self) -> bool {
        self.role == Role::Marker
    }

    pub fn is_usable(&self) -> bool {
        match self.value {
            None => false,
            Some(Value::Float(number)) if !number.is_finite() => false,
            Some(_) => self.quality.is_current(),
        }
    }

    pub fn usable_number(&self) -> Option<f64> {
        self.value.as_ref().filter(|_| self.is_usable())?.as_number()
    }

    /// Its size in plain samples, so that limits on counts also bound long texts.
    pub fn weight(&self) -> usize {
        match &self.value {
            Some(Value::Text(text)) => 1 + text.len() / 32,
            _ => 1,
        }
    }
}

/// Equal times keep their order, but of markers with one time only the last stays.
pub fn put_in_order(points: &mut Vec<Point>) {
    points.sort_by_key(|point| point.time);
    if points.iter().any(Point::is_marker) {
        let mut marked = None;
        points.reverse();
        points.retain(|point| !point.is_marker() || marked.replace(point.time) != Some(point.time));
        points.reverse();
    }
}
