//! One object of a display.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Action, Argument, Binding, Prop, PropValue};
use crate::{UnknownKeys, quote};

crate::word_enum! {
    Kind {
        Rectangle = "rectangle",
        Ellipse = "ellipse",
        Line = "line",
        Polyline = "polyline",
        Polygon = "polygon",
        Arc = "arc",
        Path = "path",
        Pipe = "pipe",
        Text = "text",
        Button = "button",
        Image = "image",
        RemoteImage = "remote-image",
        Pie = "pie",
        /// A member of a pie.
        Slice = "slice",
        Trend = "trend",
        XyPlot = "xy-plot",
        List = "list",
        AlarmList = "alarm-list",
        Group = "group",
        /// Another display, embedded.
        Symbol = "symbol",
        /// Stands where an import met something that it could not convert.
        Placeholder = "placeholder",
    }
}

impl Kind {
    /// What its parent must be, when it has one.
    pub fn holder(self) -> Self {
        if self == Self::Slice { Self::Pie } else { Self::Group }
    }
}

/// Unique in its display, and never changed by an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(pub u32);

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A sorted list: a tree would take room for eleven bindings with the first.
pub type Bindings = litemap::LiteMap<Prop, Binding>;

const _: () = assert!(Prop::ALL.len() <= u128::BITS as usize, "`Object::stored` is full");

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub id: ObjectId,
    pub kind: Kind,
    pub name: String,
    /// The group that it belongs to, whose origin its `x` and `y` count from.
    pub parent: Option<ObjectId>,
    /// For an object that is in no group. Empty means the default layer.
    pub layer: String,
    /// The designer does not move or delete it.
    pub locked: bool,
    /// Sorted, and without defaults.
    properties: Vec<(Prop, PropValue)>,
    /// A bit for each of those, so that none has to be searched for.
    stored: u128,
    pub bindings: Bindings,
    /// For a symbol: what it is given, by parameter name.
    pub arguments: BTreeMap<String, Argument>,
    pub actions: Vec<Action>,
    /// Source text that an import could not convert, by element. It marks the object on screen,
    /// since the object no longer does all that it did.
    pub unconverted: BTreeMap<String, String>,
    pub unknown: UnknownKeys,
}

impl Object {
    pub fn new(id: ObjectId, kind: Kind) -> Self {
        Self {
            id,
            kind,
            name: String::new(),
            parent: None,
            layer: String::new(),
            locked: false,
            properties: Vec::new(),
            stored: 0,
            bindings: Bindings::new(),
            arguments: BTreeMap::new(),
            actions: Vec::new(),
            unconverted: BTreeMap::new(),
            unknown: UnknownKeys::new(),
        }
    }

    /// Its place among the properties, or else where it would go.
    fn place_of(&self, prop: Prop) -> Result<usize, usize> {
        let bit = 1 << prop as u32;
        let at = (self.stored & (bit - 1)).count_ones() as usize;
        if self.stored & bit != 0 { Ok(at) } else { Err(at) }
    }

    pub fn get(&self, prop: Prop) -> &PropValue {
        match self.place_of(prop) {
            Ok(at) => &self.properties[at].1,
            Err(_) => prop.default_for(self.kind),
        }
    }

    /// A number is brought into the property's range, and a property that this kind of object
    /// lacks is ignored, so that what is set can always be saved and loaded.
    pub fn set(&mut self, prop: Prop, value: impl Into<PropValue>) {
        let mut value = value.into();
        let default = prop.default_for(self.kind);
        debug_assert_eq!(
            std::mem::discriminant(&value),
            std::mem::discriminant(default),
            "{prop:?}"
        );
        if let (PropValue::Number(number), super::PropType::Number { min, max }) =
            (&mut value, prop.info().kind)
        {
            *number = if number.is_nan() { default.number() } else { number.clamp(min, max) };
        }
        let is_stored = value != *default && prop.applies_to(self.kind);
        match (self.place_of(prop), is_stored) {
            (Ok(at), true) => self.properties[at].1 = value,
            (Ok(at), false) => drop(self.properties.remove(at)),
            (Err(at), true) => self.properties.insert(at, (prop, value)),
            (Err(_), false) => {}
        }
        self.stored = self.stored & !(1 << prop as u32) | u128::from(is_stored) << prop as u32;
    }

    #[must_use]
    pub fn with(mut self, prop: Prop, value: impl Into<PropValue>) -> Self {
        self.set(prop, value);
        self
    }

    /// The same object as another kind. It keeps the looks that the two kinds share.
    #[must_use]
    pub fn as_kind(&self, kind: Kind) -> Self {
        let mut other = Self { kind, properties: Vec::new(), stored: 0, ..self.clone() };
        Prop::ALL
            .iter()
            .filter(|prop| prop.applies_to(self.kind))
            .for_each(|&prop| other.set(prop, self.get(prop).clone()));
        other.bindings.retain(|prop, _| prop.applies_to(kind));
        other
    }

    /// Whether the two differ in nothing but properties.
    pub fn is_restyled(&self, other: &Self) -> bool {
        *other
            == Self { properties: other.properties.clone(), stored: other.stored, ..self.clone() }
    }

    /// The properties that differ from their defaults.
    pub fn properties(&self) -> &[(Prop, PropValue)] {
        &self.properties
    }

    /// How messages name it: `rectangle 12 "Tank"`.
    pub fn label(&self) -> String {
        match self.name.as_str() {
            "" => format!("{} {}", self.kind, self.id),
            name => format!("{} {} {}", self.kind, self.id, quote(name)),
        }
    }
}
