//! What stands between braces: `{/a/b}`, `{./speed}`, `{$pump/speed}.unit`, `{?$pump/fault}`.

use std::fmt;
use std::str::FromStr;

use crate::{Quality, Sample, Tag, TagPath, Value, quote};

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
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with('/') {
            text.parse().map(Self::Absolute)
        } else if let Some(parameter) = text.strip_prefix('$') {
            let (name, rest) = parameter.split_once('/').unwrap_or((parameter, ""));
            Ok(Self::Parameter { name: name.to_owned(), rest: rest.to_owned() })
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
    pub fn read(self, path: &TagPath, tag: &Tag, sample: &Sample) -> (Option<Value>, Quality) {
        let value = sample.value.as_ref();
        let text = |text: String| Value::Text(text.into());
        let certain = |value: Value| (Some(value), Quality::Good);
        match self {
            Self::Value => (value.cloned(), sample.quality),
            Self::Text => (value.map(|value| text(tag.formatted(value))), sample.quality),
            Self::Formatted => {
                (value.map(|value| text(tag.formatted_with_unit(value))), sample.quality)
            }
            Self::Time => (value.map(|_| Value::Time(sample.time)), sample.quality),
            Self::Quality => certain(sample.quality.word().into()),
            Self::Good => certain((sample.quality == Quality::Good).into()),
            Self::Unit => certain(tag.unit.as_str().into()),
            Self::Min => certain(Value::tidy_number(tag.min.unwrap_or(0.0))),
            Self::Max => certain(Value::tidy_number(tag.max.unwrap_or(100.0))),
            Self::Description => certain(tag.description.as_str().into()),
            Self::Name => certain(path.name().into()),
            Self::Path => certain(path.as_str().into()),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    pub target: Target,
    pub field: Field,
    /// Written `{?...}`: where there is no such tag it is `()`, not a fault.
    pub optional: bool,
}
