//! Stored samples and events, and what is worked out from them.

mod interface;

pub use interface::*;
