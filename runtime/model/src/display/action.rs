//! What an object does when an operator uses it. Actions are data; the viewer carries them out.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::{Role, UnknownKeys, Value};

crate::word_enum! {
    #[derive(Default)]
    Trigger { #[default] Click = "click" }
}

/// A `tag` is a path as it would stand between braces; a `value` is an expression.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum Effect {
    Write {
        tag: String,
        value: String,
    },
    Toggle {
        tag: String,
    },
    /// Asks the operator for a value, within these limits and the tag's.
    Prompt {
        tag: String,
        #[serde(default)]
        message: String,
        min: Option<f64>,
        max: Option<f64>,
    },
    Open {
        display: String,
        #[serde(default, rename = "args")]
        arguments: BTreeMap<String, Value>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Action {
    #[serde(default)]
    pub on: Trigger,
    #[serde(flatten)]
    pub effect: Effect,
    /// Show what will be sent, and ask first.
    #[serde(default)]
    pub confirm: bool,
    /// The least role that may use it. Commands need an operator in any case.
    pub role: Option<Role>,
    #[serde(skip)]
    pub unknown: UnknownKeys,
}

impl Action {
    pub fn new(effect: Effect) -> Self {
        Self {
            on: Trigger::default(),
            effect,
            confirm: false,
            role: None,
            unknown: UnknownKeys::new(),
        }
    }

    /// Every known key, defaults too.
    fn to_table(&self) -> Result<toml::Table, toml::ser::Error> {
        struct Known<'a>(&'a Action);
        impl Serialize for Known<'_> {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                Action::serialize(self.0, out)
            }
        }
        toml::Table::try_from(Known(self))
    }
}

impl Effect {
    /// The tag that it commands.
    pub fn tag(&self) -> Option<&str> {
        match self {
            Self::Write { tag, .. } | Self::Toggle { tag } | Self::Prompt { tag, .. } => Some(tag),
            Self::Open { .. } => None,
        }
    }
}

impl Serialize for Action {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut table = self.to_table().map_err(ser::Error::custom)?;
        table.retain(|key, value| match value {
            toml::Value::Boolean(on) => *on,
            toml::Value::String(text) if key == "on" => text != Trigger::default().word(),
            toml::Value::String(text) => {
                !text.is_empty() || matches!(key, "tag" | "value" | "display")
            }
            toml::Value::Table(table) => !table.is_empty(),
            _ => true,
        });
        table.extend(self.unknown.clone());
        table.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Action {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let mut table = toml::Table::deserialize(input)?;
        let action =
            Self::deserialize(table.clone()).map_err(|cause| de::Error::custom(cause.message()))?;
        // serde cannot say which keys a flattened enum used, so the rest are found by writing it.
        let known = action.to_table().map_err(de::Error::custom)?;
        table.retain(|key, _| !known.contains_key(key));
        Ok(Self { unknown: table, ..action })
    }
}
