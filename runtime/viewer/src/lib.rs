//! The operator's window: navigation, commands and theme.

mod actions;
mod canvas;
mod commands;
mod dialogs;
mod head;
mod locals;
mod remote_images;
mod script_runner;
mod station;
mod surface;
pub mod theme;
mod top_bar;

pub use commands::sentence;
pub use station::{Station, StationSetup};
pub use surface::{CpuSurface, Surface};
