//! Up to when a host has all of a node's values. It is in the data folder, to outlast a restart.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_model::device::mqtt::Edge;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{aside, secrets};
use crate::Lost;

/// An older time only makes the next back-fill longer.
const SAVE_EVERY: Duration = Duration::from_secs(30);

pub(super) struct Progress {
    file: PathBuf,
    until: Option<Timestamp>,
    saved: Option<Instant>,
}

impl Progress {
    /// `role` is the end that keeps it.
    pub(super) async fn read(data: &Path, role: &str, edge: &Edge) -> Result<Self, Lost> {
        let [group, node] =
            [&edge.group, &edge.node].map(|own| utf8_percent_encode(own, NON_ALPHANUMERIC));
        let file = data.join("sparkplug").join(format!("{role}-{group}-{node}.txt"));
        aside(move || {
            let until = match std::fs::read_to_string(&file) {
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => None,
                // Then all that there is must be sent again.
                read => read.ok().and_then(|text| text.trim().parse().ok()).or_else(|| {
                    tracing::warn!("{} holds no time, so all is back-filled", file.display());
                    Some(Timestamp::UNIX_EPOCH)
                }),
            };
            Self { file, until, saved: None }
        })
        .await
    }

    /// `None` before the first contact.
    pub(super) fn missed_from(&self, overlap: Duration) -> Option<Timestamp> {
        let from = self.until?.checked_sub(overlap).unwrap_or(Timestamp::UNIX_EPOCH);
        Some(from.max(Timestamp::UNIX_EPOCH))
    }

    pub(super) fn reach(&mut self, until: Timestamp) {
        self.until = Some(until);
        if self.saved.is_none_or(|at| at.elapsed() > SAVE_EVERY) {
            self.saved = Some(Instant::now());
            let file = self.file.clone();
            tokio::task::spawn_blocking(move || {
                if let Err(cause) = secrets::write(&file, &format!("{until}\n")) {
                    tracing::warn!("{cause}");
                }
            });
        }
    }
}
