//! Live tags, alarms, calculations, the command gate, maneuvers, users and the HTTP API.

pub mod alarms;
mod audit;
mod automation;
mod changes;
mod data_folder;
mod engine;
mod following;
mod gate;
mod history_place;
pub mod http;
mod hub;
pub mod lists;
mod monitor;
mod moves;
pub mod operations;
mod outlet;
mod plant;
mod port;
mod replay;
mod retention;
pub mod station;
mod table;
mod traffic;
pub mod users;
mod version;

pub use audit::{AuditCheck, AuditLine, AuditTail};
pub use automation::{
    Archived, Automation, Finished, Happening, Happenings, NotDone, Task, TaskKind, TaskState,
};
pub use changes::ChangeQueue;
pub use data_folder::{DataFolder, DataFolderError};
pub use engine::{Engine, NotTakenUp};
pub use monitor::{Sandbox, Sent, rehearse};
pub use outlet::{Offered, Outlet};
pub use plant::{Command, Failure, Identity, Outcome, Plant, Reality, Reply, Subscription, Wake};
pub use port::{Commands, DeviceCommand, DevicePort, LinkReport, Point, PointId, Reading};
pub use replay::{Position, Replay};
pub(crate) use table::TagId;
pub use traffic::{Direction, Tap, Telegram, Traffic};

/// What is under our locks is replaced whole, so it is sound even after a panic.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
