//! The audit log: one JSON object a line, for each command and log-on.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use jiff::Timestamp;
use serde_json::json;

use crate::Command;

#[derive(Clone)]
pub(crate) struct Audit(pub(crate) Arc<File>);

pub(crate) struct Entry(serde_json::Value);

/// What a stranger sends must not fill the disk.
fn clipped(text: &str) -> String {
    text.chars().take(256).collect()
}

impl Entry {
    pub(crate) fn command(Command { path, value, by, origin }: &Command, result: &str) -> Self {
        let (time, value) = (Timestamp::now().to_string(), clipped(&value.to_string()));
        Self(
            json!({ "time": time, "event": "command", "user": by.name, "origin": origin, "path": path, "value": value, "result": result }),
        )
    }

    pub(crate) fn log_on(name: &str, origin: &str, is_accepted: bool) -> Self {
        let result = if is_accepted { "accepted" } else { "refused" };
        Self(
            json!({ "time": Timestamp::now().to_string(), "event": "log-on", "user": clipped(name), "origin": origin, "result": result }),
        )
    }
}

impl Audit {
    /// A full disk must not take the plant out of the operator's hands, so a failure is only logged.
    pub(crate) async fn record(&self, Entry(entry): Entry) {
        let file = self.0.clone();
        let append = move || {
            if let Err(cause) = (&*file).write_all(format!("{entry}\n").as_bytes()) {
                tracing::error!("the audit log cannot be written ({cause}): {entry}");
            }
        };
        let _ = tokio::task::spawn_blocking(append).await;
    }
}
