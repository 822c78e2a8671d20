//! Trends, X-Y plots and lists that are saved under a name.

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::{Color, UnknownKeys};

pub const USUAL_SPAN: f64 = 3600.0;
/// In seconds: from a tenth to ten years.
pub const SPANS: std::ops::RangeInclusive<f64> = 0.1..=3653.0 * 86_400.0;
pub const MOST_PENS: usize = 16;

crate::word_enum! {
    #[derive(Default)]
    ChartKind { #[default] Trend = "trend", XyPlot = "xy-plot", List = "list" }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Chart {
    pub kind: ChartKind,
    /// How far back it reaches when it opens.
    pub span_s: Option<f64>,
    /// In an X-Y plot, the first is X.
    #[serde(skip_serializing_if = "is_default")]
    pub pens: Vec<Pen>,
    /// A list's SQL.
    #[serde(skip_serializing_if = "is_default")]
    pub query: String,
    /// A list that is read once, and not kept up to date.
    #[serde(skip_serializing_if = "is_default")]
    pub fixed: bool,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pen {
    pub tag: String,
    pub color: Option<Color>,
    /// Of its axis, in place of the tag's range.
    pub min: Option<f64>,
    pub max: Option<f64>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Pen {
    pub fn of(tag: &str) -> Self {
        Self { tag: tag.to_owned(), ..Self::default() }
    }
}

/// What stands between the braces of `{/a} {./b}`.
pub fn listed_tags(pens: &str) -> Result<Vec<&str>, String> {
    let parts = pens
        .split_inclusive('}')
        .map(|part| part.trim_matches([' ', ',', ';', '\n']))
        .filter(|part| !part.is_empty());
    parts
        .map(|part| {
            part.strip_prefix('{')
                .and_then(|part| part.strip_suffix('}'))
                .ok_or_else(|| format!("{} is not a tag in braces", crate::quote(part)))
        })
        .collect()
}
