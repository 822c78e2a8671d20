//! The range and the ticks of an axis.

use crate::pdf::canvas::Pen;
use crate::pdf::drawings::Label;
use crate::pdf::text::Font;

const MOST_TICKS: f64 = 200.0;

/// Round steps of time, in minutes.
const TIME_STEPS: [f64; 12] =
    [1.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 180.0, 360.0, 720.0, 1440.0, 2880.0];

pub struct Axis {
    pub title: Option<Label>,
    pub font: Font,
    pub has_labels: bool,
    /// Nothing when it takes that of the cells.
    pub format: Option<String>,
    pub pen: Option<Pen>,
    pub grid: Option<Pen>,
    pub least: Option<f64>,
    pub most: Option<f64>,
    pub step: Option<f64>,
    pub is_reversed: bool,
    pub is_logarithmic: bool,
}

pub struct Scale {
    from: f64,
    to: f64,
    is_logarithmic: bool,
    pub ticks: Vec<f64>,
}

impl Scale {
    pub fn linear(from: f64, to: f64, is_reversed: bool, ticks: Vec<f64>) -> Self {
        let (from, to) = if is_reversed { (to, from) } else { (from, to) };
        Self { from, to, is_logarithmic: false, ticks }
    }

    /// From 0 at the axis' start to 1 at its end.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.max(f64::MIN_POSITIVE).log10() } else { value };
        let share = (value - self.from) / (self.to - self.from);
        if share.is_nan() { 0.0 } else { share.clamp(-1000.0, 1000.0) }
    }
}

impl Axis {
    /// One that holds `values` in about so many `steps`.
    pub fn scale(&self, values: impl Iterator<Item = f64>, steps: f64, is_time: bool) -> Scale {
        let spread = |value: f64| {
            Some(if self.is_logarithmic { value.log10() } else { value }).filter(|v| v.is_finite())
        };
        let ends = values.filter_map(spread).map(|value| (value, value));
        let (mut low, mut high) =
            ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        // Like Excel, it starts at zero unless the values lie within a sixth of each other.
        if !(is_time || self.is_logarithmic)
            && (low == high || high - low > high.abs().max(low.abs()) / 6.0)
        {
            (low, high) = (low.min(0.0), high.max(0.0));
        }
        let (least, most) = (self.least.and_then(spread), self.most.and_then(spread));
        let (low, high) = (least.unwrap_or(low), most.unwrap_or(high));
        let high = if high > low { high } else { low + 1.0 };
        let rough = (high - low) / steps.clamp(2.0, 10.0);
        let of_time = TIME_STEPS
            .iter()
            .map(|minutes| minutes / 1440.0)
            .find(|step| is_time && *step >= rough);
        let own = self.step.filter(|step| !self.is_logarithmic && *step * MOST_TICKS >= high - low);
        let step = own.or(of_time).unwrap_or_else(|| round_step(rough));
        let step = if self.is_logarithmic { step.ceil() } else { step };
        let from = least.unwrap_or((low / step + 1e-6).floor() * step);
        let to = most.map_or(from + ((high - from) / step - 1e-6).ceil() * step, |_| high);
        let ticks = (0..=((to - from) / step + 1e-6).min(MOST_TICKS) as u32)
            .map(|index| from + f64::from(index) * step);
        let ticks = ticks.map(|tick| match self.is_logarithmic {
            true => 10f64.powf(tick),
            false if tick.abs() < step * 1e-9 => 0.0,
            false => tick,
        });
        Scale {
            is_logarithmic: self.is_logarithmic,
            ..Scale::linear(from, to, self.is_reversed, ticks.collect())
        }
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below `rough`.
fn round_step(rough: f64) -> f64 {
    let unit = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * unit)
        .find(|step| *step >= rough)
        .unwrap_or(10.0 * unit)
}
