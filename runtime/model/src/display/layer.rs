//! Layers and views.

use serde::{Deserialize, Serialize};

use crate::UnknownKeys;
use crate::words::is_default;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Layer {
    pub name: String,
    /// Holds the objects that name no layer.
    #[serde(skip_serializing_if = "is_default")]
    pub default: bool,
    /// Not drawn, until an operator switches it on.
    #[serde(skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// Its objects cannot be selected in the designer.
    #[serde(skip_serializing_if = "is_default")]
    pub locked: bool,
    /// An operator may switch it on and off.
    #[serde(skip_serializing_if = "is_default")]
    pub switchable: bool,
    /// Does not pan or zoom.
    #[serde(skip_serializing_if = "is_default")]
    pub fixed: bool,
    /// Drawn from this zoom, in percent of the size that fits the window.
    pub min_zoom: Option<f64>,
    /// Drawn below this zoom.
    pub max_zoom: Option<f64>,
    /// An expression.
    #[serde(skip_serializing_if = "is_default")]
    pub visible: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Layer {
    pub fn shows_at(&self, zoom_percent: f64) -> bool {
        self.min_zoom.is_none_or(|least| zoom_percent >= least)
            && self.max_zoom.is_none_or(|most| zoom_percent < most)
    }
}

/// A named part of a display.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct View {
    pub name: String,
    /// What the display opens on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub default: bool,
    pub x: i32,
    pub y: i32,
    pub width: std::num::NonZeroU32,
    pub height: std::num::NonZeroU32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl View {
    pub fn rect(&self) -> kurbo::Rect {
        kurbo::Rect::from_origin_size(
            (f64::from(self.x), f64::from(self.y)),
            (f64::from(self.width.get()), f64::from(self.height.get())),
        )
    }
}
