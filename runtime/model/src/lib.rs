//! The project: displays, tags, devices and expressions; load, save and check.

pub mod alarm;
pub mod automation;
pub mod calc;
pub mod chart;
pub mod check;
mod color;
pub mod control;
pub mod device;
pub mod display;
pub mod display_test;
pub mod expr;
mod file;
mod finding;
pub mod fonts;
pub mod format;
mod gateway;
pub mod library;
pub mod maneuver;
mod path;
mod project;
#[cfg(test)]
mod reference_pages;
pub mod rename;
mod sample;
mod shared;
pub mod spreadsheet;
pub mod station;
pub mod store;
pub mod system_tags;
mod tag;
pub mod tag_view;
pub mod template;
mod user;
mod value;
mod words;
mod written;
pub mod xref;

pub use color::Color;
pub use finding::{Finding, Severity};
pub use gateway::{Offer, StateCoding};
pub use path::TagPath;
pub use project::{Project, Settings};
pub use sample::{AlarmSummary, Quality, Sample, TagState};
pub use shared::Shared;
pub use tag::{Interlock, Scaling, Tag, TagParticulars, TagSettings, without_binary_noise};
pub use user::{Role, User};
pub use value::{TagType, Value};
pub use words::{did_you_mean, is_default, quote};

/// Keys that this version does not know. They are reported, and written back unchanged.
pub type UnknownKeys = toml::Table;
