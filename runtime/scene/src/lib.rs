//! Display and values to draw list; hit tests; the painters.
//!
//! A [`Scene`] is one open display. It evaluates bindings when their inputs change, lowers each
//! object to a figure of filled outlines, glyph runs and clips, and notes which pixels went out of
//! date. Every painter draws those same figures.

mod bitmap;
mod camera;
mod draw;
mod live;
mod lower;
pub mod paint;
mod text;

pub use bitmap::Bitmap;
pub use camera::Camera;
pub use live::{
    Cause, Damage, Inset, NetworkState, NodeId, Offer, PlacedInset, Placement, Scene, ScriptJob,
    ScriptOutcome, Seen, Trouble,
};
pub use lower::MARK_COLOR;
pub use text::{UI_FONT, UI_FONT_BOLD, UI_FONT_FIXED};

#[cfg(test)]
mod tests;
