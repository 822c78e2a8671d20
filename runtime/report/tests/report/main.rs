//! Templates are made with rust_xlsxwriter, and read back with calamine and poppler.

mod damage;
mod filling;
mod following;
mod formulas;
mod markers;
mod printing;
mod samples;
mod tools;
