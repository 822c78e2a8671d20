//! Live tags, alarms, calculations, the command gate, users and the HTTP API.

pub mod alarms;
mod audit;
mod data_folder;
mod engine;
mod gate;
pub mod http;
mod interlocks;
pub mod lists;
mod monitor;
mod plant;
mod port;
mod table;
pub mod users;

pub use audit::AuditCheck;
pub use data_folder::{DataFolder, DataFolderError};
pub use engine::Engine;
pub use monitor::rehearse;
pub use plant::{Command, Failure, Identity, Outcome, Plant, Reply, Subscription, Wake};
pub use port::{Commands, DeviceCommand, DevicePort, Point, Reading};
pub use table::TagId;

#[cfg(test)]
mod tests;
