//! What an object does when an operator uses it. Actions are data; the viewer carries them out.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::Effect;
use crate::{Role, UnknownKeys};

crate::word_enum! {
    #[derive(Default)]
    Trigger {
        #[default]
        Click = "click",
        DoubleClick = "double-click",
        Press = "press",
        Release = "release",
        /// Every `every_ms` while the button is down.
        Hold = "hold",
        Hover = "hover",
        Key = "key",
    }
}

crate::word_enum! {
    #[derive(Default)]
    Button { #[default] Left = "left", Middle = "middle", Right = "right" }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Action {
    #[serde(default)]
    pub on: Trigger,
    #[serde(default)]
    pub button: Button,
    /// Such as `Ctrl+F5`. With a trigger of the pointer, it does as the button does.
    #[serde(default)]
    pub key: String,
    pub every_ms: Option<u32>,
    /// How long a hold or a hover lasts before it first acts.
    pub after_ms: Option<u32>,
    #[serde(flatten)]
    pub effect: Effect,
    /// An expression. While it is true, or cannot be trusted, the action does not respond.
    #[serde(default)]
    pub disabled: String,
    /// Show what will be sent, and ask first.
    #[serde(default)]
    pub confirm: bool,
    /// The least role that may use it. Commands need an operator in any case.
    pub role: Option<Role>,
    /// Shown while the pointer is on the object.
    #[serde(default)]
    pub comment: String,
    #[serde(skip)]
    pub unknown: UnknownKeys,
}

impl Action {
    pub fn new(effect: Effect) -> Self {
        Self {
            on: Trigger::default(),
            button: Button::default(),
            key: String::new(),
            every_ms: None,
            after_ms: None,
            effect,
            disabled: String::new(),
            confirm: false,
            role: None,
            comment: String::new(),
            unknown: UnknownKeys::new(),
        }
    }

    /// Itself, and the actions of its menu at every depth.
    pub fn with_menu_actions(&self) -> Vec<&Self> {
        let mut actions = vec![self];
        if let Effect::Menu { items } = &self.effect {
            actions.extend(
                items
                    .iter()
                    .filter_map(|item| item.action.as_deref())
                    .flat_map(Self::with_menu_actions),
            );
        }
        actions
    }

    /// The expressions that it evaluates.
    pub fn expressions(&self) -> impl Iterator<Item = &str> {
        let disabled = Some(self.disabled.as_str()).filter(|source| !source.is_empty());
        self.effect.expressions().into_iter().chain(disabled)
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

impl Serialize for Action {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut table = self.to_table().map_err(ser::Error::custom)?;
        table.retain(|key, value| match value {
            toml::Value::Boolean(on) => *on,
            toml::Value::String(text) if key == "on" => text != Trigger::default().word(),
            toml::Value::String(text) if key == "button" => text != Button::default().word(),
            toml::Value::String(text) => !text.is_empty(),
            toml::Value::Array(list) => !list.is_empty(),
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
