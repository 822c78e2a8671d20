//! Reads what a host has missed from our own history, no faster than it is sent.

use std::sync::{Arc, Weak};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mimic_engine::{Outlet, Plant};
use mimic_protocols::mqtt::sparkplug::Metric;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::{MOST_IN_A_MESSAGE, metric_of};
use crate::mqtt::{aside, past};

/// For both ends' histories to have what happened up to the birth.
const SETTLING: Duration = Duration::from_secs(2);
const RETRY_AFTER: Duration = Duration::from_secs(30);
/// A broker drops what a host does not read in time.
const BETWEEN_MESSAGES: Duration = Duration::from_millis(25);

pub(super) enum Part {
    Metrics(Vec<Metric>),
    /// It starts again after a while.
    Fault(String),
    End,
}

/// Dropping it ends the reading.
pub(super) struct Backfill {
    /// As it was asked for, which may be longer ago than what is sent.
    pub(super) from: Timestamp,
    /// The broker must have answered this before more is sent, so that live values do not queue.
    pub(super) ping: u64,
    parts: mpsc::Receiver<Part>,
    _reading: JoinSet<()>,
}

fn read(
    plant: &Weak<dyn Plant>,
    outlet: &Outlet,
    span: (Timestamp, Timestamp),
    parts: &mpsc::Sender<Part>,
) -> Result<(), String> {
    let (project, history) = {
        let plant = plant.upgrade().ok_or("the engine stops")?;
        (plant.project(), plant.history().map_err(|cause| cause.to_string())?)
    };
    let mut waiting = Vec::new();
    let is_logged = |path| project.tags.get(path).is_some_and(|tag| tag.log);
    for offer in outlet.offers.iter().filter(|offer| is_logged(&offer.path) && !parts.is_closed()) {
        let send = |sample| {
            waiting
                .extend(metric_of(offer, &sample).map(|own| Metric { is_historical: true, ..own }));
            waiting.len() < MOST_IN_A_MESSAGE || {
                std::thread::sleep(BETWEEN_MESSAGES);
                parts.blocking_send(Part::Metrics(std::mem::take(&mut waiting))).is_ok()
            }
        };
        past::tell(&*history, offer.path.as_str(), span, send)
            .map_err(|cause| format!("{}: {cause}", offer.path))?;
    }
    let _ = parts.blocking_send(Part::Metrics(waiting));
    Ok(())
}

impl Backfill {
    pub(super) fn start(
        plant: Weak<dyn Plant>,
        outlet: Arc<Outlet>,
        (from, until): (Timestamp, Timestamp),
        most_hours: u32,
    ) -> Self {
        let earliest = until.checked_sub(SignedDuration::from_hours(most_hours.into()));
        let span = (from.max(earliest.unwrap_or(from)), until);
        let ((sender, parts), mut reading) = (mpsc::channel(1), JoinSet::new());
        reading.spawn(async move {
            tokio::time::sleep(SETTLING).await;
            loop {
                let (plant, outlet, parts) = (plant.clone(), outlet.clone(), sender.clone());
                let outcome = aside(move || read(&plant, &outlet, span, &parts)).await;
                let Err(cause) = outcome.unwrap_or_else(|lost| Err(lost.0)) else { break };
                let _ = sender.send(Part::Fault(cause)).await;
                tokio::time::sleep(RETRY_AFTER).await;
            }
            let _ = sender.send(Part::End).await;
        });
        Self { from, ping: 0, parts, _reading: reading }
    }

    /// Never, without one. Safe to cancel.
    pub(super) async fn next(running: &mut Option<Self>) -> Part {
        if let Some(own) = running
            && let Some(part) = own.parts.recv().await
        {
            return part;
        }
        std::future::pending().await
    }
}
