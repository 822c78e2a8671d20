//! Field protocols on tokio, behind the engine's device interface; simulators.

mod dnp3;
mod gpio;
pub mod iec;
mod j1939;
mod modbus;
pub mod mqtt;
mod opcua;
mod probe;
#[cfg(test)]
mod rig;
mod serial;
pub mod simulators;
mod socket;
mod supervisor;
mod timing;
mod tls;
mod virtual_device;

pub use probe::Probe;
pub use supervisor::{Source, start, starter};
pub use tls::https;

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

/// A command from a master above, which acts as an operator with the name of the device that it came through.
fn command_from_above(
    port: &mimic_engine::DevicePort,
    (path, value): (mimic_model::TagPath, mimic_model::Value),
    origin: &str,
    patience: std::time::Duration,
) -> mimic_engine::Command {
    let (name, role) = (port.name.clone(), mimic_model::Role::Operator);
    let by = mimic_engine::Identity { title: name.clone(), name, role };
    let not_after = Some(std::time::Instant::now() + patience);
    mimic_engine::Command { not_after, ..mimic_engine::Command::new(path, value, by, origin) }
}

/// For a command whose address is another protocol's, which the gate never sends.
trait Misaddressed {
    fn finish_misaddressed(self);
}

impl Misaddressed for mimic_engine::DeviceCommand {
    fn finish_misaddressed(self) {
        self.finish(Err(mimic_engine::Failure::NotSent(
            "the address is not one of this device".to_owned(),
        )));
    }
}

/// Up to its first NUL and without the padding: UTF-8, or else Latin-1.
fn text_of(bytes: &[u8]) -> mimic_model::Value {
    let bytes = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    let text = std::str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned);
    text.trim_end().into()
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
