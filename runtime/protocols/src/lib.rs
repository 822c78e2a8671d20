//! Field protocols as bytes and state machines, without sockets or clocks.

mod bytes;
pub mod dnp3;
pub mod iec60870;
pub mod j1939;
pub mod modbus;
pub mod mqtt;

pub use bytes::{Detail, Gist, from_hex, to_hex};

/// Bytes that break the protocol. The link that carried them cannot be trusted any further.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(pub String);

/// The time for timers, and the time of day for time tags.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    pub instant: std::time::Instant,
    pub time: jiff::Timestamp,
}

impl std::ops::Add<std::time::Duration> for Now {
    type Output = Self;

    fn add(self, passed: std::time::Duration) -> Self {
        Self {
            instant: self.instant + passed,
            time: self.time.checked_add(passed).unwrap_or(self.time),
        }
    }
}

fn violation<T>(cause: impl Into<String>) -> Result<T, Violation> {
    Err(Violation(cause.into()))
}

/// The double with the same shortest digits, so that 0.1 is not shown as 0.10000000149.
pub fn widen(single: f32) -> f64 {
    if single.fract() == 0.0 && single.abs() <= 16_777_216.0 {
        return single.into();
    }
    single.to_string().parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
fn hex(text: &str) -> Vec<u8> {
    from_hex(text).unwrap()
}
