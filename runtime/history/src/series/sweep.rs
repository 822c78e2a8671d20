//! Sums up a series from one time to the next, and remembers what holds in between.

use super::cursor::Piece;
use super::{Cursor, Lead, Millis, Point, Series, Summary};
use crate::Result;

pub struct Sweep<'a> {
    cursor: Cursor<'a>,
    pub now: Millis,
    /// The last point passed.
    pub held: Option<Point>,
    /// The last usable number passed.
    pub last_number: Option<f64>,
    /// Leaves markers out of the summaries, whose durations then mean nothing.
    pub counts_only_samples: bool,
}

impl<'a> Sweep<'a> {
    /// With everything before `start` passed.
    pub fn new(series: Series<'a>, start: Millis, lead: Lead) -> Result<Self> {
        let now = series.now;
        let cursor = Cursor::new(series, start, lead)?;
        let mut sweep =
            Self { cursor, now, held: None, last_number: None, counts_only_samples: false };
        sweep.pass(start, &mut None)?;
        Ok(sweep)
    }

    pub fn upcoming(&self) -> Option<&Point> {
        self.cursor.peek().map(|piece| piece.first()).filter(|point| point.time <= self.now)
    }

    /// The point passed last, moved to `start`, if it is what holds then.
    pub fn carried_to(&self, start: Millis) -> Option<Point> {
        let is_replaced = self.upcoming().is_some_and(|point| point.time <= start);
        let held = self.held.as_ref().filter(|_| start <= self.now && !is_replaced)?;
        Some(held.repeated_at(start.max(held.time)))
    }

    /// Adds the points before `end` to `summary`.
    pub fn pass(&mut self, end: Millis, summary: &mut Option<Summary>) -> Result<()> {
        self.pass_roughly(end, summary, |_| false)
    }

    /// The same, but a block that reaches past `end` is taken whole if it `may_overhang`.
    pub fn pass_roughly(
        &mut self,
        end: Millis,
        summary: &mut Option<Summary>,
        may_overhang: impl Fn(&Summary) -> bool,
    ) -> Result<()> {
        let end = end.min(self.now + 1);
        while let Some(piece) = self.cursor.peek().filter(|piece| piece.first().time < end) {
            match piece {
                Piece::Point(point) => {
                    match summary {
                        _ if self.counts_only_samples && point.is_marker() => {}
                        Some(summary) => summary.push(point),
                        None => *summary = Some(Summary::of_point(point)),
                    }
                    self.last_number = point.usable_number().or(self.last_number);
                    self.held = Some(point.clone());
                }
                Piece::Block(block) => {
                    let fits = block.last.time < end
                        || (block.last.time <= self.now && may_overhang(block));
                    if !fits || (self.counts_only_samples && block.has_marker) {
                        self.cursor.open()?;
                        continue;
                    }
                    Summary::join(summary, block);
                    self.last_number = block.numbers.map(|all| all.last).or(self.last_number);
                    self.held = Some(block.last.clone());
                }
            }
            self.cursor.step()?;
        }
        Ok(())
    }

    /// The line from the point passed last to the next, at `time`. It is level without a usable next.
    pub fn line_at(&self, time: Millis) -> Option<Point> {
        let held = self.held.as_ref().filter(|_| time <= self.now)?;
        let mut point = held.repeated_at(time);
        if let Some(from) = held.usable_number()
            && let Some(next) = self.upcoming().filter(|_| time > held.time)
            && let Some(to) = next.usable_number()
        {
            let share = (time - held.time) as f64 / (next.time - held.time) as f64;
            point.value = Some(if share < 1.0 { from + (to - from) * share } else { to }.into());
            point.quality = held.quality.max(next.quality);
        }
        Some(point)
    }
}
