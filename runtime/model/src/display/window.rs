//! A display as one of several windows that share a screen.

use kurbo::{Rect, Size};
use serde::{Deserialize, Serialize};

use super::Display;
use crate::Project;
use crate::words::is_default;

crate::word_enum! {
    #[derive(Default)]
    WindowStyle {
        /// Closes the windows that it touches.
        #[default]
        Replace = "replace",
        /// Lies over them.
        Overlay = "overlay",
        /// Stays over all others.
        Popup = "popup",
    }
}

crate::word_enum! {
    #[derive(Default)]
    Border { #[default] None = "none", Single = "single", Double = "double" }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Window {
    pub style: WindowStyle,
    pub x: i32,
    pub y: i32,
    #[serde(skip_serializing_if = "is_default")]
    pub border: Border,
    /// By which it can be moved.
    #[serde(skip_serializing_if = "is_default")]
    pub title_bar: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub close_button: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub resizable: bool,
    /// It opens beside the start display.
    #[serde(skip_serializing_if = "is_default")]
    pub home: bool,
}

impl Display {
    /// On the screen, if it is a window.
    pub fn place(&self) -> Option<Rect> {
        let size = Size::new(self.width.into(), self.height.into());
        self.window.map(|Window { x, y, .. }| Rect::from_origin_size((x as f64, y as f64), size))
    }

    /// Whether it takes the place of an ordinary display, with its history and its title.
    pub fn is_main_window(&self, screen: Rect) -> bool {
        self.window.is_some_and(|window| window.style == WindowStyle::Replace)
            && self.place().is_some_and(|place| place.area() >= screen.area() / 2.0)
    }
}

/// Sharing an edge is not touching.
pub fn windows_touch(one: Rect, other: Rect) -> bool {
    one.intersect(other).area() > 0.0
}

impl Project {
    /// What the windows cover together. Pop-ups and overlays only count where there is nothing else,
    /// since they are often parked beside the screen and shown elsewhere.
    pub fn window_screen(&self) -> Rect {
        let covered = |wants_all: bool| {
            let counts = |window: Window| wants_all || window.style == WindowStyle::Replace;
            let windows = self.displays.values().filter(|each| each.window.is_some_and(counts));
            windows.filter_map(|display| display.place()).reduce(|all, place| all.union(place))
        };
        covered(false).or_else(|| covered(true)).unwrap_or_default()
    }
}
