//! Commands from hosts: each goes to the gate once, and only while it is fresh.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use jiff::Timestamp;
use mimic_engine::{Command, DevicePort, Failure, Offered, Outcome, Plant};
use mimic_model::device::mqtt::NodeSettings;
use mimic_model::quote;
use mimic_protocols::mqtt::sparkplug::{DataType, Metric, Payload, REBIRTH, Wire, time};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};

use super::declared;
use crate::command_from_above;
use crate::mqtt::metrics::{self, BACKFILL, COMMAND};
use crate::supervisor::Context;
use crate::timing::milliseconds;

const MOST_UNDERWAY: usize = 64;
const MOST_REMEMBERED: usize = 4096;

/// The latest commands. A bridge between brokers may deliver one twice, and not say so.
pub(super) struct Seen {
    digests: VecDeque<u64>,
    hasher: RandomState,
    since: Timestamp,
}

impl Default for Seen {
    fn default() -> Self {
        Self { digests: VecDeque::new(), hasher: RandomState::new(), since: Timestamp::now() }
    }
}

impl Seen {
    fn is_new(&mut self, bytes: &[u8]) -> bool {
        let digest = self.hasher.hash_one(bytes);
        let is_new = !self.digests.contains(&digest);
        if is_new {
            self.digests.drain(..self.digests.len().saturating_sub(MOST_REMEMBERED - 1));
            self.digests.push_back(digest);
        }
        is_new
    }
}

pub(super) struct Orders<'a> {
    port: &'a DevicePort,
    settings: &'a NodeSettings,
    context: &'a Context,
    writable: HashMap<&'a str, (&'a Offered, DataType)>,
    /// Each gives the ID that the host sent, if any.
    underway: JoinSet<(Option<String>, Outcome)>,
}

impl<'a> Orders<'a> {
    pub(super) fn new(
        port: &'a DevicePort,
        settings: &'a NodeSettings,
        context: &'a Context,
    ) -> Self {
        let writable = port.outlet.offers.iter().filter(|offer| offer.write.is_some());
        let writable = writable
            .filter_map(|offer| declared(offer).map(|(name, datatype)| (name, (offer, datatype))));
        Self { port, settings, context, writable: writable.collect(), underway: JoinSet::new() }
    }

    /// Gives the answer, if it is refused at once and the host wants one.
    pub(super) fn take(
        &mut self,
        payload: &Payload,
        bytes: &[u8],
        seen: &mut Seen,
    ) -> Option<Metric> {
        let is_for_a_tag =
            |metric: &&Metric| ![REBIRTH, BACKFILL, COMMAND].contains(&metric.name());
        let wanted: Vec<_> = payload.metrics.iter().filter(is_for_a_tag).collect();
        if wanted.is_empty() {
            return None;
        } else if payload.timestamp.is_some() && !seen.is_new(bytes) {
            self.port.traffic.note(0, "Ignored a command: it has come before");
            return None;
        }
        let id = match payload.value_of(COMMAND) {
            Some(Wire::Text(id)) => Some(id.clone()),
            _ => None,
        };
        let started = self.check_age(payload, seen).and_then(|()| self.start(&wanted, id.clone()));
        started.err().and_then(|failure| self.conclude(id, &Err(failure)))
    }

    fn check_age(&self, payload: &Payload, seen: &Seen) -> Outcome {
        let most = milliseconds(self.settings.command_age_ms);
        let cause = match payload.timestamp.and_then(time) {
            _ if most.is_zero() => return Ok(()),
            None => "it has no time".to_owned(),
            Some(sent) if sent.duration_until(Timestamp::now()).unsigned_abs() > most => {
                format!("it is dated {sent}, more than {most:?} from the node's clock")
            }
            // An earlier run may have carried it out.
            Some(sent) if sent < seen.since => "it is older than the node's start".to_owned(),
            Some(_) => return Ok(()),
        };
        Err(Failure::NotSent(cause))
    }

    fn command(
        &self,
        plant: &dyn Plant,
        metric: &Metric,
        patience: Duration,
    ) -> Result<Command, Failure> {
        let name = quote(metric.name());
        let (offer, datatype) = self.writable.get(metric.name()).ok_or_else(|| {
            Failure::NotAllowed(format!("the node takes no commands for the metric {name}"))
        })?;
        let wire = metric.value.as_ref().filter(|_| !metric.is_null && !metric.is_historical);
        let datatype = metric.datatype.filter(|own| *own != 0).map_or(*datatype, DataType);
        let value = wire.and_then(|wire| metrics::from_wire(wire, datatype));
        let value =
            value.ok_or_else(|| Failure::BadValue(format!("{name} has no value of its type")))?;
        let target = plant.project().routed(&offer.path, value);
        Ok(command_from_above(self.port, target, &self.settings.broker.place(), patience))
    }

    /// Nothing is sent unless the gate would take every value.
    fn start(&mut self, wanted: &[&Metric], id: Option<String>) -> Outcome {
        if self.underway.len() >= MOST_UNDERWAY || wanted.len() > MOST_UNDERWAY {
            return Err(Failure::Busy("too many commands are under way".to_owned()));
        }
        let plant = self.context.plant.upgrade();
        let plant = plant.ok_or_else(|| Failure::NotSent("the engine stops".to_owned()))?;
        let patience = milliseconds(self.settings.command_timeout_ms);
        let commands = wanted.iter().map(|metric| self.command(&*plant, metric, patience));
        let commands = commands.collect::<Result<Vec<_>, _>>()?;
        // A single one goes to the gate in any case, so that its refusal is in the audit log.
        if commands.len() > 1 {
            commands.iter().try_for_each(|command| plant.consider(command))?;
        }
        // Handed over here and not in the task, so that commands keep their order.
        let submit = |command| {
            let (taken, answers) = mpsc::channel(2);
            let done = taken.clone();
            plant.command_in_stages(
                command,
                Box::new(move |()| drop(taken.try_send(Ok(())))),
                Box::new(move |outcome| drop(done.try_send(outcome))),
            );
            answers
        };
        let (all, limit) =
            (Vec::from_iter(commands.into_iter().map(submit)), Instant::now() + patience);
        self.underway.spawn(async move {
            let (is_single, mut outcome) = (all.len() == 1, Ok(()));
            for mut answers in all {
                let answer = timeout_at(limit, answers.recv()).await.ok().flatten();
                let late = || Err(Failure::Unconfirmed("there was no answer in time".to_owned()));
                outcome = outcome.and(answer.unwrap_or_else(late));
            }
            let in_part =
                |failure| Failure::Unconfirmed(format!("one of several failed: {failure}"));
            (id, if is_single { outcome } else { outcome.map_err(in_part) })
        });
        Ok(())
    }

    fn conclude(&self, id: Option<String>, outcome: &Outcome) -> Option<Metric> {
        self.port.count_command(outcome.is_ok());
        if let Err(failure) = outcome {
            self.port.traffic.note(0, &format!("A command failed: {failure}"));
        }
        id.map(|id| metrics::answer(&id, outcome))
    }

    /// Safe to cancel.
    pub(super) async fn next_answer(&mut self) -> Metric {
        while let Some(ended) = self.underway.join_next().await {
            if let Some(answer) = ended.ok().and_then(|(id, outcome)| self.conclude(id, &outcome)) {
                return answer;
            }
        }
        std::future::pending().await
    }
}
