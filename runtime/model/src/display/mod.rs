//! Displays: a flat list of objects, each with properties, bindings and actions.

mod action;
mod binding;
mod choices;
mod effect;
mod layer;
mod object;
mod parameter;
mod property;
mod property_value;
mod rewrite;
mod window;

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

pub use action::{Action, Button, Trigger};
pub use binding::{Binding, Mapping, When};
pub use choices::*;
pub use effect::{Destination, Effect, MenuItem, Page, TagMenuPart, ViewerCommand};
pub use layer::{Layer, View};
pub use object::{Bindings, Kind, Object, ObjectId};
pub use parameter::{Argument, Parameter, ParameterType};
pub use property::{Prop, PropInfo, Section};
pub use property_value::{PropType, PropValue};
pub(crate) use rewrite::Mention;
pub use rewrite::{Repoint, each_action};
pub use window::{Border, Window, WindowStyle, windows_touch};

use crate::{Color, TagPath, UnknownKeys, Value};

/// How deep groups and symbols may nest, together.
pub const DEEPEST_NESTING: usize = 64;
/// The most objects in a display, with those inside its symbols.
pub const MOST_OBJECTS: usize = 1_000_000;
/// The largest width or height of a display.
pub const LARGEST_SIDE: u32 = 65_000;

/// Screens in pixels, and paper on its side at 96 units an inch.
pub const SIZE_PRESETS: [(&str, u32, u32); 8] = [
    ("720p", 1280, 720),
    ("1080p", 1920, 1080),
    ("1440p", 2560, 1440),
    ("4k", 3840, 2160),
    ("a4", 1123, 794),
    ("a3", 1587, 1123),
    ("letter", 1056, 816),
    ("tabloid", 1632, 1056),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Display {
    pub description: String,
    /// Made to be placed in other displays, so it is not offered to operators.
    #[serde(rename = "symbol")]
    pub is_symbol: bool,
    pub width: u32,
    pub height: u32,
    pub background: Color,
    /// Without one, it fills its head.
    pub window: Option<Window>,
    /// Where `{./x}` starts. Without one, a symbol takes the folder of the display that it is in.
    pub folder: Option<TagPath>,
    /// The spacing of the designer's grid.
    pub grid: u32,
    /// How far an operator can zoom, in percent of the size that fits the window.
    pub min_zoom: f64,
    pub max_zoom: f64,
    /// The properties that new objects start with, by name.
    pub defaults: BTreeMap<String, Value>,
    /// Where pipes and lines join a symbol.
    pub ports: Vec<[i32; 2]>,
    /// Its lines and pipes take their look from what they are joined to.
    pub network: bool,
    /// Rhai scripts.
    pub on_show: String,
    pub while_showing: String,
    pub while_showing_ms: u32,
    pub on_hide: String,
    /// What an imported file said that has no counterpart here, by element.
    pub unconverted: BTreeMap<String, String>,
    #[serde(rename = "parameter")]
    pub parameters: Vec<Parameter>,
    /// Back to front. Objects in no layer lie behind them all.
    #[serde(rename = "layer")]
    pub layers: Vec<Layer>,
    #[serde(rename = "view")]
    pub views: Vec<View>,
    /// Back to front.
    #[serde(skip)]
    pub objects: Vec<Object>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

crate::word_enum! {
    /// When a display's script runs.
    Moment { Show = "on_show", Showing = "while_showing", Hide = "on_hide" }
}

impl Default for Display {
    fn default() -> Self {
        Self {
            description: String::new(),
            is_symbol: false,
            width: 1920,
            height: 1080,
            background: Color::hex(0xD9DCDF),
            window: None,
            folder: None,
            grid: 10,
            min_zoom: 25.0,
            max_zoom: 1600.0,
            defaults: BTreeMap::new(),
            ports: Vec::new(),
            network: false,
            on_show: String::new(),
            while_showing: String::new(),
            while_showing_ms: 1000,
            on_hide: String::new(),
            layers: Vec::new(),
            views: Vec::new(),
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

    /// A copy without the objects.
    #[must_use]
    pub fn head(&self) -> Self {
        macro_rules! copied {
            ($($field:ident)+) => { Self { objects: Vec::new(), $($field: Clone::clone(&self.$field)),+ } };
        }
        copied!(description is_symbol width height background window folder grid min_zoom max_zoom defaults ports network on_show
            while_showing while_showing_ms on_hide unconverted parameters layers views unknown)
    }

    /// The position in `layers` of the one that a top-level object is drawn in.
    pub fn layer_of(&self, object: &Object) -> Option<usize> {
        self.layers.iter().position(|layer| {
            if object.layer.is_empty() { layer.default } else { layer.name == object.layer }
        })
    }

    /// The view of that name; for no name, the default one.
    pub fn view(&self, name: &str) -> Option<&View> {
        self.views
            .iter()
            .find(|view| if name.is_empty() { view.default } else { view.name == name })
    }

    /// The scripts that it has.
    pub fn scripts(&self) -> impl Iterator<Item = (Moment, &str)> {
        let all = [
            (Moment::Show, &self.on_show),
            (Moment::Showing, &self.while_showing),
            (Moment::Hide, &self.on_hide),
        ];
        all.into_iter()
            .map(|(moment, source)| (moment, source.as_str()))
            .filter(|(_, source)| !source.trim().is_empty())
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
    pub fn structure_fault(&self) -> Option<(usize, String)> {
        let mut seen: HashMap<ObjectId, (Kind, usize)> = HashMap::with_capacity(self.objects.len());
        for (position, object) in self.objects.iter().enumerate() {
            let depth = match object.parent.map(|parent| (parent, seen.get(&parent))) {
                None if object.kind == Kind::Slice => {
                    return Some((position, "its parent must be a pie".to_owned()));
                }
                None => 0,
                Some((_, Some(&(kind, depth)))) if kind == object.kind.holder() => depth + 1,
                Some((parent, _)) => {
                    return Some((
                        position,
                        format!(
                            "its parent {parent} is not a {} that stands earlier in the file",
                            object.kind.holder()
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
