//! The contract, worked out one second at a time. All times are whole seconds.

use super::*;

#[derive(Clone, Copy)]
pub struct Entry {
    pub time: i64,
    pub value: Option<f64>,
    pub quality: Quality,
    pub is_stop: bool,
}

impl Entry {
    fn usable(&self) -> Option<f64> {
        self.value.filter(|_| self.quality.is_current())
    }

    pub fn sample(&self) -> Sample {
        let value = self.value.map(Value::Float);
        Sample { value, quality: self.quality, time: second(self.time) }
    }
}

#[derive(Default)]
pub struct Naive {
    pub entries: Vec<Entry>,
    pub now: i64,
}

impl Naive {
    pub fn add(&mut self, entry: Entry) {
        self.entries.insert(self.entries.partition_point(|it| it.time <= entry.time), entry);
    }

    pub fn holding(&self, time: i64) -> Option<&Entry> {
        let passed = self.entries.partition_point(|entry| entry.time <= time);
        self.entries[..passed].last().filter(|_| time <= self.now)
    }

    fn usable_at(&self, time: i64) -> Option<f64> {
        self.holding(time)?.usable()
    }

    /// At `time`, on the line that runs through the second that starts at `second`.
    fn line(&self, second: i64, time: f64) -> Option<f64> {
        let (held, from) = (self.holding(second)?, self.usable_at(second)?);
        let next = self.entries.get(self.entries.partition_point(|entry| entry.time <= second));
        Some(match next.and_then(|next| Some((next.time, next.usable()?))) {
            Some((end, to)) => {
                from + (to - from) * (time - held.time as f64) / (end - held.time) as f64
            }
            None => from,
        })
    }

    fn inside(&self, start: i64, end: i64) -> Vec<(i64, f64)> {
        let inside = self.entries.iter().filter(|entry| (start..end).contains(&entry.time));
        inside.filter_map(|entry| Some((entry.time, entry.usable()?))).collect()
    }

    /// The usable values of the span, with the one that holds at its start.
    pub fn held(&self, start: i64, end: i64) -> Vec<(i64, f64)> {
        let carried = self.holding(start).filter(|entry| entry.time < start);
        let carried = carried.and_then(Entry::usable).map(|value| (start, value));
        carried.into_iter().chain(self.inside(start, end)).collect()
    }

    pub fn each_second(&self, start: i64, end: i64) -> Vec<f64> {
        (start.max(0)..end.min(self.now)).filter_map(|time| self.usable_at(time)).collect()
    }

    /// Times are given as seconds.
    pub fn aggregate(&self, start: i64, end: i64, kind: Aggregate) -> Option<f64> {
        use Aggregate::*;
        let values = |timed: Vec<(i64, f64)>| timed.into_iter().map(|it| it.1).collect::<Vec<_>>();
        let mean =
            |all: &[f64]| (!all.is_empty()).then(|| all.iter().sum::<f64>() / all.len() as f64);
        let min = |all: &[f64]| all.iter().copied().reduce(f64::min);
        let max = |all: &[f64]| all.iter().copied().reduce(f64::max);
        let other = |kind| self.aggregate(start, end, kind);
        let (held, samples) = (values(self.held(start, end)), values(self.inside(start, end)));
        let seconds = || self.each_second(start, end);
        let lines = |shares: &[f64]| -> Vec<f64> {
            let at =
                |time: i64| shares.iter().filter_map(move |it| self.line(time, time as f64 + it));
            (start..end.min(self.now)).flat_map(at).collect()
        };
        let time_of = |value: f64| self.held(start, end).iter().find(|it| it.1 == value).unwrap().0;
        let line_ends = || {
            [lines(&[0.0, 1.0]), samples.clone(), other(Interpolated).into_iter().collect()]
                .concat()
        };
        match kind {
            Average => mean(&seconds()),
            Total => held.first().map(|_| seconds().iter().sum()),
            Minimum => min(&held),
            Maximum => max(&held),
            Range => Some(max(&held)? - min(&held)?),
            MinimumTime => Some(time_of(min(&held)?) as f64),
            MaximumTime => Some(time_of(max(&held)?) as f64),
            Start => self.usable_at(start).or(samples.first().copied()),
            End => held.last().copied(),
            Delta => Some(other(End)? - other(Start)?),
            Interpolated => self.line(start, start as f64),
            Count => Some(samples.len() as f64),
            Sum => samples.first().map(|_| samples.iter().sum()),
            Variance => {
                let mean = mean(&samples).filter(|_| samples.len() > 1)?;
                let squares: f64 = samples.iter().map(|value| (value - mean).powi(2)).sum();
                Some(squares / (samples.len() - 1) as f64)
            }
            StdDev => other(Variance).map(f64::sqrt),
            SampleAverage => mean(&samples),
            SampleMinimum => min(&samples),
            SampleMaximum => max(&samples),
            SampleStart => samples.first().copied(),
            SampleEnd => samples.last().copied(),
            AverageLast => mean(&held),
            InterpolatedAverage => mean(&lines(&[0.5])),
            InterpolatedMinimum => min(&line_ends()),
            InterpolatedMaximum => max(&line_ends()),
            Average1h => mean(&self.each_second(end - 3600, end)),
            Average8h => mean(&self.each_second(end - 8 * 3600, end)),
            Average24h => mean(&self.each_second(end - 24 * 3600, end)),
            GoodSeconds => Some(seconds().len() as f64),
            BadSeconds => Some((end - start) as f64 - other(GoodSeconds)?),
            GoodPercent => Some(100.0 * other(GoodSeconds)? / (end - start) as f64),
            BadPercent => Some(100.0 - other(GoodPercent)?),
            Rises => held.first().map(|_| {
                let all = self.inside(i64::MIN, end);
                let rises =
                    |it: &&[(i64, f64)]| it[1].0 >= start && it[0].1 == 0.0 && it[1].1 != 0.0;
                all.windows(2).filter(rises).count() as f64
            }),
            OnSeconds => {
                held.first().map(|_| seconds().iter().filter(|it| **it != 0.0).count() as f64)
            }
        }
    }
}
