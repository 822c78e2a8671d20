//! What a host still lacks of a node's past, and when to ask for it.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::DevicePort;

use super::archive::{Archive, Samples};
use crate::mqtt::progress::Progress;
use crate::supervisor::Context;

/// For what was on its way into either history when the link ended.
const OVERLAP: Duration = Duration::from_secs(10);
const RETRY_AFTER: Duration = Duration::from_secs(30);

pub(super) struct Filling<'a> {
    port: &'a DevicePort,
    context: &'a Context,
    progress: Progress,
    archive: Option<Archive>,
    /// The node is one of ours, and sends its history when asked.
    can_ask: bool,
    /// Until all since then is stored.
    wanted: Option<Timestamp>,
    /// Some of what has come since we asked was not stored.
    is_spoiled: bool,
    /// The node has said that it has sent all.
    is_sent: bool,
    pub(super) ask_at: Option<Instant>,
}

impl<'a> Filling<'a> {
    pub(super) fn new(port: &'a DevicePort, context: &'a Context, progress: Progress) -> Self {
        Self {
            port,
            context,
            progress,
            archive: None,
            can_ask: false,
            wanted: None,
            is_spoiled: false,
            is_sent: false,
            ask_at: None,
        }
    }

    /// At each birth of the node.
    pub(super) fn begin(&mut self, can_ask: bool) {
        self.can_ask = can_ask && !self.context.is_test;
        self.wanted = self.progress.missed_from(OVERLAP).filter(|_| self.can_ask);
        (self.archive, self.is_sent) = (None, false);
        self.ask_at = self.wanted.map(|_| Instant::now());
    }

    /// The time to ask from, if that is due.
    pub(super) fn take_request(&mut self) -> Option<Timestamp> {
        self.ask_at.take_if(|at| *at <= Instant::now())?;
        // A request can be lost like any message.
        self.ask_at = Some(Instant::now() + RETRY_AFTER);
        (self.archive, self.is_spoiled, self.is_sent) = (None, false, false);
        self.wanted
    }

    /// No message is missing up to this one, which the node's clock dates so.
    pub(super) fn heard(&mut self, time: Timestamp) {
        if self.can_ask && self.wanted.is_none() {
            self.progress.reach(time);
        }
    }

    pub(super) fn add(&mut self, samples: Samples) {
        if self.context.is_test {
            return;
        }
        self.ask_at = self.wanted.map(|_| Instant::now() + RETRY_AFTER);
        // After a part that is missing, the next would seem to follow the last.
        if self.is_spoiled && self.wanted.is_some() || samples.is_empty() {
            return;
        }
        let (plant, name) = (&self.context.plant, &self.port.name);
        let is_complete = self.wanted.is_some();
        let open = || Archive::open(plant.clone(), name.clone(), is_complete);
        if !self.archive.get_or_insert_with(open).add(samples) {
            self.spoil("it comes faster than it is stored");
        }
    }

    fn spoil(&mut self, cause: &str) {
        if !std::mem::replace(&mut self.is_spoiled, true) {
            tracing::warn!("device {} has dropped some back-fill: {cause}", self.port.name);
        }
        self.port.traffic.note(0, &format!("Some back-fill was dropped: {cause}"));
    }

    /// The node has sent all since `from`.
    pub(super) fn finish(&mut self, from: Timestamp) {
        if self.wanted.is_some_and(|wanted| from <= wanted) && !self.is_spoiled {
            self.is_sent = true;
            match &mut self.archive {
                Some(archive) => archive.close(),
                None => self.conclude(),
            }
        }
    }

    fn conclude(&mut self) {
        self.ask_at = None;
        if let Some(from) = self.wanted.take() {
            tracing::info!("device {} is back-filled since {from}", self.port.name);
            self.port.traffic.note(0, &format!("Back-filled since {from}"));
        }
    }

    /// Until the storing has ended, for good or ill. Safe to cancel.
    pub(super) async fn stored(&mut self) {
        match Archive::end(&mut self.archive).await {
            Ok(()) if self.is_sent => self.conclude(),
            Ok(()) => {}
            Err(cause) => self.spoil(&cause),
        }
    }
}
