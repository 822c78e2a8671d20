//! Field protocols on tokio, behind the engine's device interface; simulators.

pub mod iec;
mod modbus;
mod opcua;
mod probe;
mod serial;
pub mod simulators;
mod socket;
mod supervisor;
mod tls;

pub use probe::Probe;
pub use supervisor::{Source, start};

/// Why a connection ended, in words for an operator.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Lost(pub String);

impl From<mimic_protocols::Violation> for Lost {
    fn from(violation: mimic_protocols::Violation) -> Self {
        Self(violation.0)
    }
}

/// A driver serves one connection for as long as it lasts.
type Ended = Result<std::convert::Infallible, Lost>;

/// What is under our locks stays usable after a panic, whose driver is started anew.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// The next command, or never while the device has not answered yet.
async fn next_command(
    commands: &mut Option<mimic_engine::Commands>,
) -> mimic_engine::DeviceCommand {
    match commands {
        Some(commands) => commands.next().await,
        None => std::future::pending().await,
    }
}
