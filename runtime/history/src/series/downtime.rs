//! The markers that make the time between two runs of the writer a gap.

use super::{Millis, Point};

/// How the last run that wrote to a series left it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    /// That run's last `Batch::now`.
    pub time: Millis,
    /// The series' latest point, which is later if its source's clock was ahead.
    pub latest: Millis,
}

impl Stop {
    /// The gaps as they stand at `now`, for a series that has had no sample since.
    pub fn gaps(self, now: Millis) -> impl Iterator<Item = Point> {
        let overrun = (self.time < self.latest && self.latest < now).then_some(self.latest);
        std::iter::once(self.time).chain(overrun).map(Point::gap)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Continuity {
    #[default]
    Running,
    /// Nothing was written in this run.
    Stopped(Stop),
    /// The sample in force is dated `source`, which is before the gap, so a marker repeats it `at`
    /// the time that it came.
    Repeated { source: Millis, at: Millis },
}

impl Continuity {
    /// As [`Self::after`], but none of `points` is repeated. The series' next sample still may be.
    pub fn after_backfill(self, points: &mut Vec<Point>, now: Millis) -> Self {
        let Self::Stopped(stop) = self else { return self };
        points.extend(stop.gaps(now));
        Self::Repeated { source: Millis::MIN, at: now.max(stop.time) }
    }

    /// Adds the markers that must follow `points`, which were written at `now`.
    pub fn after(self, points: &mut Vec<Point>, now: Millis) -> Self {
        match self {
            Self::Running => self,
            Self::Stopped(stop) => {
                let Some(newest) = points.iter().max_by_key(|point| point.time).cloned() else {
                    return self;
                };
                points.extend(stop.gaps(now.max(newest.time)));
                let gap = points.last().map_or(stop.time, |gap| gap.time);
                if newest.time > gap {
                    return Self::Running;
                }
                // If the clock went back, the repeat takes the place of the gap.
                let at = now.max(gap);
                points.push(newest.repeated_at(at));
                Self::Repeated { source: newest.time, at }
            }
            Self::Repeated { source, at } => {
                // The repeat must not hide a newer sample that is dated before it.
                let hidden = points.iter().filter(|point| (source..=at).contains(&point.time));
                let Some(newest) = hidden.max_by_key(|point| point.time).cloned() else {
                    return self;
                };
                points.push(newest.repeated_at(at));
                Self::Repeated { source: newest.time, at }
            }
        }
    }
}
