//! The operator's window: navigation, commands, alarms, trends and theme.

mod actions;
mod canvas;
mod commands;
mod dialogs;
pub mod export;
mod head;
mod horn;
mod job;
mod locals;
mod pages;
mod panels;
mod remote_images;
mod script_runner;
mod spring;
mod station;
mod surface;
pub mod theme;
mod top_bar;
mod triggers;

pub use actions::carries_out;
pub use commands::sentence;
pub use job::Job;
pub use panels::{cell, filter_form};
pub use station::{Station, StationSetup};
pub use surface::{CpuSurface, Surface};
