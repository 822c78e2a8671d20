//! Displays: a flat list of objects, each with properties, bindings and actions.

mod action;
mod binding;
mod choices;
mod object;
mod parameter;
mod property;
mod property_value;

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

pub use action::{Action, Effect, Trigger};
pub use binding::{Binding, Mapping};
pub use choices::*;
pub use object::{Kind, Object, ObjectId};
pub use parameter::{Argument, Parameter, ParameterType};
pub use property::{Prop, PropInfo, Section};
pub use property_value::{PropType, PropValue};

use crate::words::is_default;
use crate::{Color, TagPath, UnknownKeys};

/// How deep groups and symbols may nest, together.
pub const DEEPEST_NESTING: usize = 64;
/// The largest width or height of a display.
pub const LARGEST_SIDE: u32 = 65_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Display {
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    /// Made to be placed in other displays, so it is not offered to operators.
    #[serde(rename = "symbol")]
    pub is_symbol: bool,
    pub width: u32,
    pub height: u32,
    pub background: Color,
    /// Where `{./x}` starts. Without one, a symbol takes the folder of the display that it is in.
    pub folder: Option<TagPath>,
    /// What an imported file said that has no counterpart here, by element.
    #[serde(skip_serializing_if = "is_default")]
    pub unconverted: BTreeMap<String, String>,
    #[serde(rename = "parameter", skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Parameter>,
    /// Back to front.
    #[serde(skip)]
    pub objects: Vec<Object>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Display {
    fn default() -> Self {
        Self {
            description: String::new(),
            is_symbol: false,
            width: 1920,
            height: 1080,
            background: Color::hex(0xD9DCDF),
            folder: None,
            unconverted: BTreeMap::new(),
            parameters: Vec::new(),
            objects: Vec::new(),
            unknown: UnknownKeys::new(),
        }
    }
}

impl Display {
    pub fn check_name(name: &str) -> Result<(), String> {
        if name.trim().is_empty() || name.len() > 256 || name.contains(char::is_control) {
            return Err(format!(
                "{} is not a display name: use 1 to 256 printable characters",
                crate::quote(name)
            ));
        }
        Ok(())
    }

    /// The positions in `objects` of each group's members; the top level is under `None`.
    pub fn members(&self) -> HashMap<Option<ObjectId>, Vec<usize>> {
        let mut members: HashMap<_, Vec<usize>> = HashMap::new();
        for (position, object) in self.objects.iter().enumerate() {
            members.entry(object.parent).or_default().push(position);
        }
        members
    }

    /// The first object that breaks the tree, and how.
    pub(crate) fn structure_fault(&self) -> Option<(usize, String)> {
        let mut seen: HashMap<ObjectId, (Kind, usize)> = HashMap::with_capacity(self.objects.len());
        for (position, object) in self.objects.iter().enumerate() {
            let depth = match object.parent.map(|parent| (parent, seen.get(&parent))) {
                None => 0,
                Some((_, Some(&(Kind::Group, depth)))) => depth + 1,
                Some((parent, _)) => {
                    return Some((
                        position,
                        format!(
                            "its parent {parent} is not a group that stands earlier in the file"
                        ),
                    ));
                }
            };
            if depth >= DEEPEST_NESTING {
                return Some((position, format!("groups nest at most {DEEPEST_NESTING} deep")));
            }
            if seen.insert(object.id, (object.kind, depth)).is_some() {
                return Some((
                    position,
                    format!("id {} is used twice; give one object an unused id", object.id),
                ));
            }
        }
        None
    }
}
