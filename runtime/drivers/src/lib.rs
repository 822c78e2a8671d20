//! Field protocols on tokio, behind the engine's device interface; simulators.

mod iec104;
mod modbus;
pub mod simulators;
mod socket;
mod supervisor;

pub use supervisor::{Source, start};

/// Why a connection ended, in words for an operator.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Lost(String);

impl From<mimic_protocols::Violation> for Lost {
    fn from(violation: mimic_protocols::Violation) -> Self {
        Self(violation.0)
    }
}

/// A driver serves one connection for as long as it lasts.
type Ended = Result<std::convert::Infallible, Lost>;

/// The double with the same shortest digits, so that 0.1 is not shown as 0.10000000149.
fn widen(single: f32) -> f64 {
    single.to_string().parse().unwrap_or(f64::NAN)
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
