//! The engine's scripts, schedules and reports.
//!
//! A script runs in a process of its own, the *worker*, so that it can be held to its time and memory
//! and can crash nothing else. For all that it does to the plant or to files it asks its [`Run`].

mod api;
mod check;
mod data;
mod process;
pub mod reports;
mod run;
mod scheduler;
mod site;
mod wire;
pub mod worker;

pub use api::{Function, GROUPS, Group};
pub use check::{findings, problems, syntax_fault};
pub use data::{Data, Map};
pub use process::{WORKER_COMMAND, use_program};
pub use run::{Observer, Run, Script, World};
pub use scheduler::Scheduler;
pub use site::Site;
pub use wire::{Breakpoints, Fault, Pause, Resume};

type Outcome<T> = Result<T, String>;

/// What is under our locks stays usable after a panic.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
