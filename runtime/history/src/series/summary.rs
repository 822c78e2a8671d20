//! What is known of consecutive points without reading them. Two neighbours join into one.

use mimic_model::Quality;

use super::{Millis, Point};

/// A chunk has a summary of the whole, and one for each so many points.
pub const PART_POINTS: usize = 512;

/// Of the usable points that are numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Numbers {
    pub count: i64,
    pub first: f64,
    pub last: f64,
    pub min: f64,
    pub max: f64,
    pub min_time: Millis,
    pub max_time: Millis,
    pub sum: f64,
    /// Of the distances from the mean: plain squares would drown a small variance.
    pub squares: f64,
    pub rises: i64,
}

impl Numbers {
    fn of(number: f64, time: Millis) -> Self {
        Self {
            count: 1,
            first: number,
            last: number,
            min: number,
            max: number,
            min_time: time,
            max_time: time,
            sum: number,
            squares: 0.0,
            rises: 0,
        }
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    fn append(&mut self, next: &Self) {
        let (ours, theirs) = (self.count as f64, next.count as f64);
        let distance = next.mean() - self.mean();
        self.squares += next.squares + distance * distance * ours * theirs / (ours + theirs);
        self.count += next.count;
        self.sum += next.sum;
        self.rises += next.rises + i64::from(self.last == 0.0 && next.first != 0.0);
        self.last = next.last;
        if next.min < self.min {
            (self.min, self.min_time) = (next.min, next.min_time);
        }
        if next.max > self.max {
            (self.max, self.max_time) = (next.max, next.max_time);
        }
    }
}

/// Durations and areas run from the first point to the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub first: Point,
    pub last: Point,
    pub first_usable: Option<Point>,
    pub last_usable: Option<Point>,
    pub usable_count: i64,
    /// Among the usable points.
    pub worst: Quality,
    pub has_marker: bool,
    pub numbers: Option<Numbers>,
    pub usable_time: Millis,
    pub number_time: Millis,
    pub on_time: Millis,
    /// Value times milliseconds, with each value held.
    pub held_area: f64,
    /// The same, with straight lines between usable neighbours.
    pub line_area: f64,
}

impl Summary {
    pub fn of_point(point: &Point) -> Self {
        let usable = point.is_usable().then(|| point.clone());
        Self {
            first: point.clone(),
            last: point.clone(),
            usable_count: usable.is_some().into(),
            worst: usable.as_ref().map_or(Quality::Good, |point| point.quality),
            first_usable: usable.clone(),
            last_usable: usable,
            has_marker: point.is_marker(),
            numbers: point.usable_number().map(|number| Numbers::of(number, point.time)),
            usable_time: 0,
            number_time: 0,
            on_time: 0,
            held_area: 0.0,
            line_area: 0.0,
        }
    }

    pub fn of_points(points: &[Point]) -> Option<Self> {
        let (first, rest) = points.split_first()?;
        let mut summary = Self::of_point(first);
        rest.iter().for_each(|point| summary.push(point));
        Some(summary)
    }

    pub fn join(earlier: &mut Option<Self>, next: &Self) {
        match earlier {
            Some(earlier) => earlier.append(next),
            None => *earlier = Some(next.clone()),
        }
    }

    /// Lets the last point last until `time`, where its line ends at `towards`.
    pub fn extend(&mut self, time: Millis, towards: Option<f64>) {
        let duration = (time - self.last.time).max(0);
        self.last.time = time;
        if self.last.is_usable() {
            self.usable_time += duration;
        }
        if let Some(number) = self.last.usable_number() {
            self.number_time += duration;
            self.on_time += if number == 0.0 { 0 } else { duration };
            self.held_area += number * duration as f64;
            self.line_area += number.midpoint(towards.unwrap_or(number)) * duration as f64;
        }
    }

    /// The same as appending its summary, without the cost of making one.
    pub fn push(&mut self, point: &Point) {
        let number = point.usable_number();
        self.extend(point.time, number);
        self.last = point.clone();
        self.has_marker |= point.is_marker();
        if point.is_usable() {
            self.first_usable.get_or_insert_with(|| point.clone());
            self.last_usable = Some(point.clone());
            self.usable_count += 1;
            self.worst = self.worst.max(point.quality);
        }
        if let Some(number) = number {
            self.append_numbers(&Numbers::of(number, point.time));
        }
    }

    pub fn append(&mut self, next: &Self) {
        self.extend(next.first.time, next.first.usable_number());
        self.last = next.last.clone();
        self.has_marker |= next.has_marker;
        if self.first_usable.is_none() {
            self.first_usable = next.first_usable.clone();
        }
        if next.last_usable.is_some() {
            self.last_usable = next.last_usable.clone();
        }
        self.usable_count += next.usable_count;
        self.worst = self.worst.max(next.worst);
        if let Some(numbers) = &next.numbers {
            self.append_numbers(numbers);
        }
        self.usable_time += next.usable_time;
        self.number_time += next.number_time;
        self.on_time += next.on_time;
        self.held_area += next.held_area;
        self.line_area += next.line_area;
    }

    fn append_numbers(&mut self, next: &Numbers) {
        match &mut self.numbers {
            Some(numbers) => numbers.append(next),
            None => self.numbers = Some(*next),
        }
    }
}
