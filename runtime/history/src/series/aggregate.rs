//! One value for each span of a series.

use jiff::Timestamp;
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, Sample, Value};

use super::sweep::Sweep;
use super::{Lead, Millis, Point, Series, Summary, check_count, millis, timestamp};
use crate::{Result, refuse};

const HOUR: Millis = 3_600_000;

type Outcome = Option<(Value, Quality)>;

pub fn aggregate(series: Series, edges: &[Timestamp], kind: Aggregate) -> Result<Vec<Sample>> {
    check_count(edges.len().saturating_sub(1), "results")?;
    if !edges.is_sorted() {
        return refuse("the edges of an aggregate must be in order of time");
    }
    let times: Vec<_> = edges.iter().copied().map(millis).collect();
    let [start, ref ends @ ..] = times[..] else { return Ok(Vec::new()) };
    let outcomes = match kind {
        Aggregate::Average1h => trailing_averages(series, ends, HOUR)?,
        Aggregate::Average8h => trailing_averages(series, ends, 8 * HOUR)?,
        Aggregate::Average24h => trailing_averages(series, ends, 24 * HOUR)?,
        _ => {
            let lead = if kind == Aggregate::Rises { Lead::LastNumber } else { Lead::LastPoint };
            let mut sweep = Sweep::new(series, start, lead)?;
            let mut outcome = |span: &[Millis]| {
                Ok(Window::read(&mut sweep, span[0], span[1], Basis::of(kind))?.outcome(kind))
            };
            times.windows(2).map(&mut outcome).collect::<Result<_>>()?
        }
    };
    let sample = |(outcome, &time): (Outcome, &Timestamp)| {
        // Huge values can add up to infinity.
        match outcome.filter(|(value, _)| value.as_number().is_none_or(f64::is_finite)) {
            Some((value, quality)) => Sample { value: Some(value), quality, time },
            None => Sample { time, ..Sample::UNKNOWN },
        }
    };
    Ok(outcomes.into_iter().zip(edges).map(sample).collect())
}

/// Which points an aggregate is worked out from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Basis {
    Held,
    Lines,
    Samples,
    SamplesAndHeld,
}

impl Basis {
    fn of(kind: Aggregate) -> Self {
        use Aggregate::*;
        match kind {
            Count | Sum | Variance | StdDev | SampleAverage | SampleMinimum | SampleMaximum
            | SampleStart | SampleEnd => Self::Samples,
            AverageLast => Self::SamplesAndHeld,
            Interpolated | InterpolatedAverage | InterpolatedMinimum | InterpolatedMaximum => {
                Self::Lines
            }
            _ => Self::Held,
        }
    }
}

#[derive(Default)]
struct Window {
    length: Millis,
    summary: Option<Summary>,
    /// What holds at the start, if it is usable.
    opening: Option<Point>,
    /// The last usable number before the start, however long ago.
    number_before: Option<f64>,
}

impl Window {
    fn read(sweep: &mut Sweep, start: Millis, end: Millis, basis: Basis) -> Result<Self> {
        if start == end {
            return Ok(Self::default());
        }
        sweep.counts_only_samples = matches!(basis, Basis::Samples | Basis::SamplesAndHeld);
        let number_before = sweep.last_number;
        let mut summary = None;
        sweep.pass(start + 1, &mut summary)?;
        let held = sweep.held.clone().filter(|_| start <= sweep.now);
        let is_in_summary = held.as_ref().is_some_and(|held| {
            held.time == start && !(sweep.counts_only_samples && held.is_marker())
        });
        let opening = match basis {
            Basis::Samples => None,
            Basis::Lines => sweep.line_at(start),
            Basis::Held | Basis::SamplesAndHeld => held.map(|held| held.repeated_at(start)),
        };
        if let Some(opening) = opening.as_ref().filter(|_| !is_in_summary) {
            Summary::join(&mut summary, &Summary::of_point(opening));
        }
        sweep.pass(end, &mut summary)?;
        if let Some(summary) = &mut summary {
            let end = end.min(sweep.now);
            match sweep.line_at(end).filter(|_| basis == Basis::Lines) {
                Some(closing) => summary.push(&closing),
                None => summary.extend(end, None),
            }
        }
        let opening = opening.filter(Point::is_usable);
        Ok(Self { length: end - start, summary, opening, number_before })
    }

    fn outcome(&self, kind: Aggregate) -> Outcome {
        use Aggregate::*;
        let summary = self.summary.as_ref();
        let good_time = summary.map_or(0, |summary| summary.usable_time);
        let percent = |time: Millis| 100.0 * time as f64 / self.length.max(1) as f64;
        let certain = |number: f64| Some((number.into(), Quality::Good));
        let own = |point: &Point| Some((point.value.clone()?, point.quality));
        let start = || self.opening.as_ref().or(summary?.first_usable.as_ref());
        let end = || summary?.last_usable.as_ref();
        match kind {
            GoodSeconds => certain(seconds(good_time)),
            BadSeconds => certain(seconds(self.length - good_time)),
            GoodPercent => certain(percent(good_time)),
            BadPercent => certain(100.0 - percent(good_time)),
            Count => Some(summary.map_or((Value::Int(0), Quality::Good), |summary| {
                (summary.usable_count.into(), summary.worst)
            })),
            Start | SampleStart => own(start()?),
            End | SampleEnd => own(end()?),
            Interpolated => {
                let opening = self.opening.as_ref()?;
                Some((opening.usable_number()?.into(), opening.quality))
            }
            Delta => {
                let (start, end) = (start()?, end()?);
                Some((difference(start, end)?.into(), start.quality.max(end.quality)))
            }
            _ => Some((self.value_of_numbers(kind)?, summary?.worst)),
        }
    }

    fn value_of_numbers(&self, kind: Aggregate) -> Option<Value> {
        use Aggregate::*;
        let summary = self.summary.as_ref()?;
        let numbers = summary.numbers?;
        let average = |area| (summary.number_time > 0).then(|| area / summary.number_time as f64);
        let variance = (numbers.count > 1).then(|| numbers.squares / (numbers.count - 1) as f64);
        Some(match kind {
            Average => average(summary.held_area)?.into(),
            InterpolatedAverage => average(summary.line_area)?.into(),
            Total => (summary.held_area / 1000.0).into(),
            Minimum | SampleMinimum | InterpolatedMinimum => numbers.min.into(),
            Maximum | SampleMaximum | InterpolatedMaximum => numbers.max.into(),
            Range => (numbers.max - numbers.min).into(),
            MinimumTime => Value::Time(timestamp(numbers.min_time)),
            MaximumTime => Value::Time(timestamp(numbers.max_time)),
            Sum => numbers.sum.into(),
            SampleAverage | AverageLast => numbers.mean().into(),
            Variance => variance?.into(),
            StdDev => variance?.sqrt().into(),
            OnSeconds => seconds(summary.on_time).into(),
            Rises => {
                let rises_at_first = self.number_before == Some(0.0) && numbers.first != 0.0;
                (numbers.rises + i64::from(rises_at_first)).into()
            }
            Start | End | Delta | Interpolated | Count | SampleStart | SampleEnd | Average1h
            | Average8h | Average24h | GoodSeconds | BadSeconds | GoodPercent | BadPercent => {
                return None;
            }
        })
    }
}

fn seconds(time: Millis) -> f64 {
    time as f64 / 1000.0
}

/// Whole numbers are subtracted first, since a 64-bit counter does not fit a float.
fn difference(start: &Point, end: &Point) -> Option<f64> {
    let (start, end) = (start.value.as_ref()?, end.value.as_ref()?);
    match (start.as_integer(), end.as_integer()) {
        (Some(start), Some(end)) => Some((end - start) as f64),
        _ => Some(end.as_number()? - start.as_number()?),
    }
}

#[derive(Clone, Copy)]
struct Area {
    area: f64,
    time: Millis,
    worst: Quality,
}

impl Area {
    const NONE: Self = Self { area: 0.0, time: 0, worst: Quality::Good };

    fn plus(self, other: Self) -> Self {
        Self {
            area: self.area + other.area,
            time: self.time + other.time,
            worst: self.worst.max(other.worst),
        }
    }
}

/// The spans overlap, so the series is read once, in the slices between all their edges.
fn trailing_averages(series: Series, ends: &[Millis], length: Millis) -> Result<Vec<Outcome>> {
    let mut cuts: Vec<_> = ends.iter().flat_map(|&end| [end - length, end]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let Some(&start) = cuts.first() else { return Ok(Vec::new()) };
    let mut sweep = Sweep::new(series, start, Lead::LastPoint)?;
    let mut slices = Vec::with_capacity(cuts.len());
    for slice in cuts.windows(2) {
        let summary = Window::read(&mut sweep, slice[0], slice[1], Basis::Held)?.summary;
        slices.push(summary.map_or(Area::NONE, |summary| Area {
            area: summary.held_area,
            time: summary.number_time,
            worst: summary.worst,
        }));
    }
    // Each slice before `middle` is replaced by the sum from it to there, and `recent` sums those
    // from there to `added`. Nothing is subtracted, so a huge value leaves no error behind.
    let (mut middle, mut added, mut recent) = (0, 0, Area::NONE);
    let place = |time: Millis| cuts.partition_point(|&cut| cut < time);
    let average = |&end: &Millis| {
        let (first, after) = (place(end - length), place(end));
        if first >= middle {
            for slice in (first + 1..after).rev() {
                slices[slice - 1] = slices[slice - 1].plus(slices[slice]);
            }
            (middle, added, recent) = (after, after, Area::NONE);
        }
        recent = slices[added..after].iter().fold(recent, |sum, &slice| sum.plus(slice));
        added = after;
        let Area { area, time, worst } = slices[first].plus(recent);
        (time > 0).then(|| ((area / time as f64).into(), worst))
    };
    Ok(ends.iter().map(average).collect())
}
