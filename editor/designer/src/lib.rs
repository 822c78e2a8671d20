//! The designer: canvas tools, inspector, editors and tables.
//!
//! `document` holds the project, its undo history and its safe keeping, and `canvas` the verbs of
//! drawing; neither knows of egui. `shell`, `panels`, `tags` and `references` are the user interface on top.
//! `bench` is the window of the IEC test bench, which shares their widgets.

mod automation;
mod bench;
mod canvas;
mod document;
mod names;
mod panels;
mod references;
mod review;
mod running;
mod shell;
mod tags;
mod widgets;

pub use bench::{BenchSetup, BenchWindow};
pub use shell::{Demo, Studio, StudioSetup, import_report};
