//! Judges a project with no screen and no device: display tests, differences and style.

pub mod diff;
mod markup;
mod pictures;
pub mod style;
pub mod testing;
