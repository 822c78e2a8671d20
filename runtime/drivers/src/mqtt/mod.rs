//! MQTT: plain topics, and Sparkplug B as a host and as an edge node.
//!
//! Every session is clean, and every command goes once, with QoS 0 and not retained. So neither we
//! nor the broker keep anything that could be delivered late or twice.

mod awaited;
mod client;
pub(crate) mod host;
mod metrics;
pub(crate) mod node;
mod past;
mod progress;
mod secrets;
mod tls;
pub(crate) mod topics;

use mimic_model::{TagType, Value};
pub(crate) use node::Memory as NodeMemory;
pub use secrets::{has_password, set_password};

use crate::Lost;

/// For a task, which must not wait for the disk itself.
async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Lost> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Lost(cause.to_string()))
}

/// Or the text `off` would be on, and `21.5` would not be scaled.
fn read_as(raw: Value, kind: TagType) -> Option<Value> {
    match (&raw, kind) {
        (Value::Text(text), TagType::Int) => {
            kind.parse(text).or_else(|_| TagType::Float.parse(text)).ok()
        }
        (Value::Text(text), _) => kind.parse(text).ok(),
        _ => Some(raw),
    }
}
