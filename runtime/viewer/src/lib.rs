//! The operator station: heads, navigation, commands, faceplates, alarms, trends and theme.

mod actions;
mod canvas;
mod commands;
mod dialogs;
pub mod export;
mod heads;
mod horn;
mod job;
mod keyboard;
mod locals;
mod maneuver_form;
mod ordering;
mod outside;
mod overlays;
mod pages;
mod pane;
mod panels;
mod popups;
mod printing;
mod remote_images;
mod script_runner;
mod session;
mod showing;
mod spring;
mod station;
mod surface;
pub mod theme;
mod top_bar;
mod triggers;

pub use commands::sentence;
pub use heads::{HeadOptions, Monitor};
pub use job::Job;
pub use maneuver_form::maneuver_form;
pub use panels::{cell, filter_form, grid};
pub use station::{Station, StationSetup};
pub use surface::{CpuSurface, Surface, Surfaces};
