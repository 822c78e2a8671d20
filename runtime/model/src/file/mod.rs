//! The TOML of a project's files.

pub(crate) mod display;
pub(crate) mod lists;
mod reader;
mod writer;

pub(crate) use reader::Reader;

/// The version of the project format that this build writes.
pub(crate) const FORMAT: i64 = 1;

pub(crate) const SETTINGS: &str = "project.toml";
pub(crate) const TAGS: &str = "tags.toml";
pub(crate) const DEVICES: &str = "devices.toml";
pub(crate) const USERS: &str = "users.toml";
pub(crate) const DISPLAYS: &str = "displays";
pub(crate) const IMAGES: &str = "images";
pub(crate) const SCRIPTS: &str = "scripts";
pub(crate) const REPORTS: &str = "reports";
pub(crate) const TESTS: &str = "tests";
pub(crate) const TEMPLATES: &str = "templates.toml";
