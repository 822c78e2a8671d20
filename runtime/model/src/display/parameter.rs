//! What a display asks for, and what it is given.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Binding;
use crate::{Color, TagType, UnknownKeys, Value};

crate::word_enum! {
    ParameterType {
        /// A tag or a whole folder.
        Tag = "tag",
        Text = "text",
        Number = "number",
        Bool = "bool",
        Color = "color",
    }
}

impl ParameterType {
    pub fn accept(self, value: &Value) -> Result<Value, String> {
        match self {
            Self::Tag | Self::Text => value.convert(TagType::Text),
            Self::Number if value.tag_type() == TagType::Int => Ok(value.clone()),
            Self::Number => value.convert(TagType::Float),
            Self::Bool => value.convert(TagType::Bool),
            Self::Color => value.to_string().parse::<Color>().map(Value::from),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: ParameterType,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub description: String,
    pub default: Option<Value>,
    /// Used when the display is shown on its own, with nothing to supply the parameter.
    pub test: Option<Value>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Parameter {
    pub fn new(name: &str, kind: ParameterType) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            description: String::new(),
            default: None,
            test: None,
            unknown: UnknownKeys::new(),
        }
    }
}

/// What a parameter is given, or a branch of a flowchart.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// For a tag parameter: a path, as it would stand between braces.
    Fixed(Value),
    Bound(Binding),
}

impl Argument {
    pub fn fixed(&self) -> Option<&Value> {
        if let Self::Fixed(value) = self { Some(value) } else { None }
    }

    pub fn bound(&self) -> Option<&Binding> {
        if let Self::Bound(binding) = self { Some(binding) } else { None }
    }
}

impl Serialize for Argument {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Fixed(value) => value.serialize(out),
            // A bare text would read back as a fixed value.
            Self::Bound(binding) => {
                match toml::Value::try_from(binding).map_err(serde::ser::Error::custom)? {
                    value @ toml::Value::String(_) => out.collect_map([("value", value)]),
                    table => table.serialize(out),
                }
            }
        }
    }
}

impl<'de> Deserialize<'de> for Argument {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(input)? {
            table @ toml::Value::Table(_) => {
                Binding::from_toml(table).map(Self::Bound).map_err(de::Error::custom)
            }
            value => Value::deserialize(value)
                .map(Self::Fixed)
                .map_err(|cause| de::Error::custom(cause.message())),
        }
    }
}
