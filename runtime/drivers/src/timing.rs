//! Settings as durations, and the clock as protocols want it.

use std::time::{Duration, Instant};

use mimic_protocols::Now;

pub(crate) fn seconds(count: u32) -> Duration {
    Duration::from_secs(count.into())
}

pub(crate) fn milliseconds(count: u32) -> Duration {
    Duration::from_millis(count.into())
}

pub(crate) fn now() -> Now {
    Now { instant: Instant::now(), time: jiff::Timestamp::now() }
}

/// Never, without a deadline.
pub async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) if deadline <= Instant::now() => tokio::task::yield_now().await,
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
