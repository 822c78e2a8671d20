//! Stations on other machines: what they and the engine say over a WebSocket, and the engine's side of it.
//!
//! A station holds a [`Replica`] of the whole tag table. One thread encodes each change once for all.

mod broadcast;
pub mod deployment;
mod held;
mod records;
mod replica;
pub(crate) mod session;
pub mod wire;

pub(crate) use broadcast::Stations;
pub use replica::Replica;
