//! The far ends of an engine: attached stations, push and pull, and webhooks.

mod address;
pub mod deploy;
mod station;
mod webhooks;

pub use address::{EngineAddress, Login, NotAttached};
pub use station::RemotePlant;
pub use webhooks::{post_changes, web_agent};

/// What is under our locks stays usable after a panic.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
