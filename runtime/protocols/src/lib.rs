//! Field protocols as bytes and state machines, without sockets or clocks.

pub mod iec60870;
pub mod modbus;

/// Bytes that break the protocol. The link that carried them cannot be trusted any further.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(pub String);

fn violation<T>(cause: impl Into<String>) -> Result<T, Violation> {
    Err(Violation(cause.into()))
}

#[cfg(test)]
fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}
