//! Templates are made with rust_xlsxwriter, and read back with calamine and poppler.
// Helpers of tests may unwrap too, which clippy.toml does not cover.
#![allow(clippy::unwrap_used)]

mod damage;
mod filling;
mod following;
mod formulas;
mod markers;
mod printing;
mod samples;
mod tools;
