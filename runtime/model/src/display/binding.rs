//! How a property follows live values.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Argument;
use crate::words::is_default;
use crate::{Color, UnknownKeys, Value};

crate::word_enum! {
    /// At other times the property has its own value.
    #[derive(Default)]
    When { #[default] Always = "always", Hover = "hover", Press = "press" }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    /// An expression; the simplest is one tag in braces.
    pub value: String,
    pub mapping: Mapping,
    pub when: When,
    /// Follows `now()` ten times a second, not once. Tags are always followed at once.
    pub fast: bool,
    pub unknown: UnknownKeys,
}

/// From the expression's result to the property's value.
#[derive(Clone, Debug, PartialEq)]
pub enum Mapping {
    Direct,
    /// In proportion, and held at the ends. `to` is two numbers or two colours.
    Range {
        from: [f64; 2],
        to: [Value; 2],
    },
    /// The first row whose state equals the result. Without a match or an `otherwise`, the
    /// property keeps its own value.
    States {
        rows: Vec<(Value, Value)>,
        otherwise: Option<Value>,
    },
    /// The row with the highest threshold that the result reaches; `otherwise` below them all.
    Thresholds {
        rows: Vec<(f64, Value)>,
        otherwise: Option<Value>,
    },
    /// The result is a condition. A branch is a value or a further binding, so this makes a tree.
    Flowchart {
        yes: Box<Argument>,
        no: Box<Argument>,
    },
}

impl Binding {
    pub fn new(value: impl Into<String>, mapping: Mapping) -> Self {
        Self {
            value: value.into(),
            mapping,
            when: When::Always,
            fast: false,
            unknown: UnknownKeys::new(),
        }
    }

    pub fn direct(value: impl Into<String>) -> Self {
        Self::new(value, Mapping::Direct)
    }
}

impl Mapping {
    /// `None` leaves the property at its own value. A flowchart gives its condition back, for the
    /// caller to follow.
    pub fn apply(&self, input: Value) -> Result<Option<Value>, String> {
        let number = || {
            input
                .as_number()
                .ok_or_else(|| format!("{} is not a number", crate::quote(&input.to_string())))
        };
        Ok(match self {
            Self::Direct | Self::Flowchart { .. } => Some(input),
            Self::Range { from: [low, high], to } => {
                let number = number()?;
                let share = if low == high {
                    f64::from(number >= *low)
                } else {
                    (number - low) / (high - low)
                };
                Some(between(to, share.clamp(0.0, 1.0))?)
            }
            Self::States { rows, otherwise } => {
                // Any number but 0 is the state `true`, unless a row names it.
                let exact = rows.iter().find(|(state, _)| state.same_as(&input));
                let on =
                    || rows.iter().find(|(state, _)| *state == Value::Bool(true) && input.is_on());
                exact.or_else(on).map(|(_, output)| output).or(otherwise.as_ref()).cloned()
            }
            Self::Thresholds { rows, otherwise } => {
                let number = number()?;
                let reached = rows.iter().filter(|(threshold, _)| number >= *threshold);
                reached
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|(_, output)| output)
                    .or(otherwise.as_ref())
                    .cloned()
            }
        })
    }

    /// The further bindings of a flowchart.
    pub fn branches(&self) -> Vec<&Binding> {
        match self {
            Self::Flowchart { yes, no } => {
                [yes, no].into_iter().filter_map(|branch| branch.bound()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Every value that it names as an output.
    pub fn outputs(&self) -> Vec<&Value> {
        match self {
            Self::Direct => Vec::new(),
            Self::Flowchart { yes, no } => {
                [yes, no].into_iter().filter_map(|branch| branch.fixed()).collect()
            }
            Self::Range { to, .. } => to.iter().collect(),
            Self::States { rows, otherwise } => {
                rows.iter().map(|(_, output)| output).chain(otherwise).collect()
            }
            Self::Thresholds { rows, otherwise } => {
                rows.iter().map(|(_, output)| output).chain(otherwise).collect()
            }
        }
    }
}

fn between([low, high]: &[Value; 2], share: f64) -> Result<Value, String> {
    match (low.as_number(), high.as_number()) {
        (Some(low), Some(high)) => Ok(Value::Float(low + (high - low) * share)),
        _ => Ok(low.to_string().parse::<Color>()?.mix(high.to_string().parse()?, share).into()),
    }
}

/// A binding in a file, when it is more than an expression.
#[derive(Default, Serialize, Deserialize)]
struct Stored {
    value: Option<String>,
    #[serde(rename = "if")]
    condition: Option<String>,
    #[serde(rename = "then")]
    yes: Option<Box<Argument>>,
    #[serde(rename = "else")]
    no: Option<Box<Argument>>,
    from: Option<[Value; 2]>,
    to: Option<[Value; 2]>,
    states: Option<Vec<(Value, Value)>>,
    thresholds: Option<Vec<(Value, Value)>>,
    otherwise: Option<Value>,
    #[serde(default, skip_serializing_if = "is_default")]
    when: When,
    #[serde(default, skip_serializing_if = "is_default")]
    fast: bool,
    #[serde(flatten)]
    unknown: UnknownKeys,
}

impl Serialize for Binding {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let plain = Stored {
            value: Some(self.value.clone()),
            when: self.when,
            fast: self.fast,
            unknown: self.unknown.clone(),
            ..Stored::default()
        };
        match self.mapping.clone() {
            Mapping::Direct if *self == Self::direct(self.value.as_str()) => {
                return out.serialize_str(&self.value);
            }
            Mapping::Direct => plain,
            Mapping::Flowchart { yes, no } => Stored {
                value: None,
                condition: plain.value.clone(),
                yes: Some(yes),
                no: Some(no),
                ..plain
            },
            Mapping::Range { from, to } => {
                Stored { from: Some(from.map(Value::tidy_number)), to: Some(to), ..plain }
            }
            Mapping::States { rows, otherwise } => {
                Stored { states: Some(rows), otherwise, ..plain }
            }
            Mapping::Thresholds { rows, otherwise } => {
                let rows = rows
                    .into_iter()
                    .map(|(threshold, output)| (Value::tidy_number(threshold), output));
                Stored { thresholds: Some(rows.collect()), otherwise, ..plain }
            }
        }
        .serialize(out)
    }
}

impl<'de> Deserialize<'de> for Binding {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Self::from_toml(toml::Value::deserialize(input)?).map_err(de::Error::custom)
    }
}

impl Binding {
    pub(super) fn from_toml(stored: toml::Value) -> Result<Self, String> {
        let stored: Stored = match stored {
            toml::Value::String(value) => return Ok(Self::direct(value)),
            table @ toml::Value::Table(_) => {
                table.try_into().map_err(|cause: toml::de::Error| cause.message().to_owned())?
            }
            _ => {
                return Err(
                    "a binding is an expression in quotes, or a table with a value".to_owned()
                );
            }
        };
        let number =
            |value: &Value| value.as_number().ok_or_else(|| format!("{value} is not a number"));
        let mapping =
            match (stored.from, stored.to, stored.states, stored.thresholds, stored.otherwise) {
                (None, None, None, None, None) => Mapping::Direct,
                (Some([low, high]), Some(to), None, None, None) => {
                    Mapping::Range { from: [number(&low)?, number(&high)?], to }
                }
                (None, None, Some(rows), None, otherwise) => Mapping::States { rows, otherwise },
                (None, None, None, Some(rows), otherwise) => {
                    let rows = rows
                        .into_iter()
                        .map(|(threshold, output)| Ok((number(&threshold)?, output)));
                    Mapping::Thresholds { rows: rows.collect::<Result<_, String>>()?, otherwise }
                }
                _ => return Err("a binding takes from and to, or states, or thresholds".to_owned()),
            };
        let (value, mapping) =
            match (stored.value, stored.condition, stored.yes, stored.no, mapping) {
                (Some(value), None, None, None, mapping) => (value, mapping),
                (None, Some(condition), Some(yes), Some(no), Mapping::Direct) => {
                    (condition, Mapping::Flowchart { yes, no })
                }
                _ => return Err("a binding takes a value, or else if, then and else".to_owned()),
            };
        Ok(Self { value, mapping, when: stored.when, fast: stored.fast, unknown: stored.unknown })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mapped(binding: &str, input: impl Into<Value>) -> String {
        let mapping = Binding::from_toml(binding.parse().unwrap()).unwrap().mapping;
        mapping.apply(input.into()).unwrap().map_or("kept".to_owned(), |value| value.to_string())
    }

    #[test]
    fn a_range_is_held_at_its_ends_and_may_run_backwards() {
        let range = "{ value = '', from = [10, 0], to = [0, 100] }";
        assert_eq!(
            [mapped(range, 2.5), mapped(range, -5.0), mapped(range, 11.0)],
            ["75", "100", "0"]
        );
        assert_eq!(
            mapped("{ value = '', from = [0, 2], to = ['black', 'white'] }", 1.0),
            "#808080"
        );
    }

    #[test]
    fn states_match_across_types() {
        let states = "{ value = '', states = [[true, 'on'], [2, 'two']] }";
        assert_eq!(
            [mapped(states, 1.0), mapped(states, 2), mapped(states, 7), mapped(states, false)],
            ["on", "two", "on", "kept"]
        );
    }

    #[test]
    fn a_threshold_counts_from_its_own_value() {
        let thresholds =
            "{ value = '', thresholds = [[20, 'high'], [10, 'mid']], otherwise = 'low' }";
        assert_eq!(
            [mapped(thresholds, 9.9), mapped(thresholds, 10), mapped(thresholds, 20)],
            ["low", "mid", "high"]
        );
    }
}
