//! What stands between braces: `{/a/b}`, `{./speed}`, `{$pump/speed}.unit`, `{?$pump/fault}`.

use std::fmt;
use std::str::FromStr;

use crate::{Quality, Sample, Tag, TagPath, TagState, Value, quote};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Absolute(TagPath),
    /// From the display's folder.
    Relative(String),
    /// A parameter, and a path from it when it is a folder.
    Parameter {
        name: String,
        rest: String,
    },
    /// `@name`: a variable of this station.
    Local(String),
    /// `now()`
    Clock,
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with('/') {
            text.parse().map(Self::Absolute)
        } else if let Some(parameter) = text.strip_prefix('$') {
            let (name, rest) = parameter.split_once('/').unwrap_or((parameter, ""));
            Ok(Self::Parameter { name: name.to_owned(), rest: rest.to_owned() })
        } else if let Some(name) = text.strip_prefix('@') {
            TagPath::check_level(name).map(|()| Self::Local(name.to_owned()))
        } else if matches!(text.split('/').next(), Some("." | "..")) {
            Ok(Self::Relative(text.to_owned()))
        } else {
            Err(format!("{} is not a tag: start it with /, ./, ../ or $", quote(text)))
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absolute(path) => path.fmt(f),
            Self::Relative(path) => path.fmt(f),
            Self::Local(name) => write!(f, "@{name}"),
            Self::Clock => f.write_str("now()"),
            Self::Parameter { name, rest } if rest.is_empty() => write!(f, "${name}"),
            Self::Parameter { name, rest } => write!(f, "${name}/{rest}"),
        }
    }
}

crate::word_enum! {
    /// What a tag offers after its closing brace.
    Field {
        Value = "value",
        Text = "text",
        Formatted = "formatted",
        Quality = "quality",
        Good = "good",
        Time = "time",
        Previous = "previous",
        PreviousText = "previous_text",
        PreviousQuality = "previous_quality",
        PreviousTime = "previous_time",
        Alarm = "alarm",
        Alarms = "alarms",
        Unacknowledged = "unacknowledged",
        Severity = "severity",
        Percent = "percent",
        Position = "position",
        Unit = "unit",
        Min = "min",
        Max = "max",
        Description = "description",
        Name = "name",
        Path = "path",
    }
}

impl Field {
    /// Whether it comes from the project alone.
    pub fn is_fixed(self) -> bool {
        matches!(
            self,
            Self::Unit | Self::Min | Self::Max | Self::Description | Self::Name | Self::Path
        )
    }

    /// The field's value and how far it can be trusted. A tag's quality is known even when its
    /// value is not.
    pub fn read(self, path: &TagPath, tag: &Tag, state: &TagState) -> (Option<Value>, Quality) {
        let is_past = matches!(
            self,
            Self::Previous | Self::PreviousText | Self::PreviousQuality | Self::PreviousTime
        );
        let Sample { value, quality, time } = if is_past { &state.previous } else { &state.sample };
        // With the link down, what we hold as the previous value may be several changes old.
        let trust = state.sample.quality.max(*quality);
        let derived = |derive: &dyn Fn(&Value) -> Value| (value.as_ref().map(derive), trust);
        let certain = |value: Value| (Some(value), Quality::Good);
        match self {
            Self::Value | Self::Previous => derived(&Value::clone),
            Self::Text | Self::PreviousText => {
                derived(&|value| Value::Text(tag.formatted(value).into()))
            }
            Self::Formatted => derived(&|value| Value::Text(tag.formatted_with_unit(value).into())),
            Self::Time | Self::PreviousTime => derived(&|_| Value::Time(*time)),
            Self::Percent => {
                let (low, high) = (tag.min.unwrap_or(0.0), tag.max.unwrap_or(100.0));
                let percent = |number: f64| {
                    if high > low { 100.0 * (number - low) / (high - low) } else { 0.0 }
                };
                derived(&|value| {
                    value.as_number().map_or_else(|| value.clone(), |number| percent(number).into())
                })
            }
            Self::Position => derived(&|value| match (value, value.as_integer()) {
                (Value::Bool(is_closed), _) => (1 + i64::from(*is_closed)).into(),
                (_, Some(state @ 0..=1)) if tag.states.len() == 2 => (1 + state as i64).into(),
                _ if tag.states.len() == 2 => 3.into(),
                _ => value.clone(),
            }),
            Self::Alarm => (Some(state.alarm.word().into()), trust),
            Self::Alarms => {
                let is_active = |(_, at): &(_, u32)| state.alarm.active.unbounded_shr(*at) & 1 == 1;
                let active = tag.alarms.iter().zip(0..).filter(is_active);
                let labels: Vec<_> = active.map(|(alarm, _)| alarm.label()).collect();
                (Some(labels.join(", ").as_str().into()), trust)
            }
            Self::Unacknowledged => (Some(state.alarm.is_unacknowledged.into()), trust),
            Self::Severity => (Some(i64::from(state.alarm.severity).into()), trust),
            Self::Quality | Self::PreviousQuality => certain(quality.word().into()),
            Self::Good => certain((*quality == Quality::Good).into()),
            Self::Unit => certain(tag.unit.as_str().into()),
            Self::Min => certain(Value::tidy_number(tag.min.unwrap_or(0.0))),
            Self::Max => certain(Value::tidy_number(tag.max.unwrap_or(100.0))),
            Self::Description => certain(tag.description.as_str().into()),
            Self::Name => certain(path.name().into()),
            Self::Path => certain(path.as_str().into()),
        }
    }
}

crate::word_enum! {
    /// Those that start with `Sample` look only at the samples inside the span.
    Aggregate {
        Average = "average", Minimum = "minimum", Maximum = "maximum", Range = "range", Total = "total",
        MinimumTime = "minimum_time", MaximumTime = "maximum_time",
        Start = "start", End = "end", Delta = "delta", Interpolated = "interpolated",
        Count = "count", Sum = "sum", Variance = "variance", StdDev = "std_dev",
        SampleAverage = "sample_average", SampleMinimum = "sample_minimum", SampleMaximum = "sample_maximum",
        SampleStart = "sample_start", SampleEnd = "sample_end", AverageLast = "average_last",
        InterpolatedAverage = "interpolated_average", InterpolatedMinimum = "interpolated_minimum",
        InterpolatedMaximum = "interpolated_maximum",
        Average1h = "average_1h", Average8h = "average_8h", Average24h = "average_24h",
        GoodSeconds = "good_seconds", BadSeconds = "bad_seconds", GoodPercent = "good_percent", BadPercent = "bad_percent",
        Rises = "rises", OnSeconds = "on_seconds",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    pub target: Target,
    pub field: Field,
    /// Written `{?...}`: where there is no such tag it is `()`, not a fault.
    pub optional: bool,
    /// Written `{/a}.average(3600)`: taken from history, over the last so many seconds.
    pub aggregate: Option<(Aggregate, u32)>,
}

impl Reference {
    pub fn to(target: Target) -> Self {
        Self { target, field: Field::Value, optional: false, aggregate: None }
    }

    /// For a reference that turned out not to be a tag.
    pub fn expect_plain_value(&self) -> Result<(), String> {
        match self.aggregate {
            None if self.field == Field::Value => Ok(()),
            None => Err(format!("{} is not a tag, so it has no {}", self.target, self.field)),
            Some((aggregate, _)) => {
                Err(format!("{} is not a tag, so it has no {aggregate}", self.target))
            }
        }
    }
}
