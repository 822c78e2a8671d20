//! DNP3, as a master needs it: link frames, transport segments, objects and the order of requests.

mod codes;
mod control;
mod dissect;
mod link;
mod master;
mod objects;
#[cfg(test)]
mod tests;
mod transport;

pub use control::{Control, ControlFailure, Order};
pub use dissect::gist;
pub use master::{Event, Master, Settings};
pub use objects::{Flags, Kind, Measurement, Number};
