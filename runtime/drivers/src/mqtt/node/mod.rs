//! Our Sparkplug B edge node: it publishes the tags that are offered to it.

mod backfill;
mod commands;

use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{DevicePort, Offered};
use mimic_model::Sample;
use mimic_model::device::ReadAddress;
use mimic_model::device::mqtt::NodeSettings;
use mimic_protocols::mqtt::sparkplug::{
    BD_SEQ, DataType, Metric, Payload, REBIRTH, Wire, stamp, state_topic, time,
};
use mimic_protocols::mqtt::{LastWill, Publish, QoS};

use super::client::{Client, Presence};
use super::metrics::{self, BACKFILL, COMMAND, HEARTBEAT, own_metric, topic};
use super::progress::Progress;
use crate::supervisor::Context;
use crate::timing::{seconds, sleep_until};
use crate::{Ended, Lost};
use backfill::{Backfill, Part};
use commands::{Orders, Seen};

const MOST_IN_A_MESSAGE: usize = 500;
/// A broker may take this long to notice that the primary host has gone.
const OVERLAP: Duration = Duration::from_secs(120);

/// What outlasts a connection.
#[derive(Default)]
pub(crate) struct Memory {
    /// By position among the offers. The outlet gives only changes.
    samples: Vec<Sample>,
    next_bd_seq: u8,
    seen: Seen,
}

struct Node<'a> {
    port: &'a DevicePort,
    settings: &'a NodeSettings,
    context: &'a Context,
    memory: &'a mut Memory,
    client: Client<'a>,
    bd_seq: Metric,
    seq: u8,
    born: Option<Timestamp>,
    /// Of the primary host's last word that it is online.
    host_since: Option<u64>,
    next_heartbeat: Instant,
    orders: Orders<'a>,
    backfill: Option<Backfill>,
    progress: Progress,
}

/// Its name and its type.
fn declared(offer: &Offered) -> Option<(&str, DataType)> {
    let Some(ReadAddress::Sparkplug(metric)) = &offer.read else { return None };
    Some((&metric.name, metrics::datatype_of(metric.kind?)))
}

fn metric_of(offer: &Offered, sample: &Sample) -> Option<Metric> {
    declared(offer).map(|(name, datatype)| metrics::to_metric(name, datatype, sample))
}

impl Memory {
    fn catch_up(&mut self, port: &DevicePort) {
        self.samples.resize(port.outlet.offers.len(), Sample::UNKNOWN);
        port.outlet.take().0.into_iter().for_each(|(at, sample)| self.samples[at] = sample);
    }
}

pub(crate) async fn serve(port: &DevicePort, settings: &NodeSettings, context: &Context) -> Ended {
    let (memory, edge) = (&mut *context.node.lock().await, &settings.edge);
    memory.catch_up(port);
    let progress = Progress::read(&context.data, "node", edge).await?;
    let bd_seq = own_metric(BD_SEQ, DataType::INT64, Wire::Long(memory.next_bd_seq.into()));
    memory.next_bd_seq = memory.next_bd_seq.wrapping_add(1);
    let death = Payload { timestamp: bd_seq.timestamp, metrics: vec![bd_seq.clone()], seq: None };
    let presence = Presence {
        client_id: format!("mimicboard-node:{}:{}", edge.group, edge.node),
        will: LastWill::new(topic(edge, "NDEATH", ""), death.to_bytes(), QoS::AtLeastOnce, false),
    };
    let mut client = Client::connect(port, &settings.broker, context, Some(presence)).await?;
    let mut filters = vec![topic(edge, "NCMD", "")];
    filters
        .extend((!settings.primary_host.is_empty()).then(|| state_topic(&settings.primary_host)));
    client.subscribe(filters, QoS::AtLeastOnce).await?;
    if context.is_test {
        return look_on(port, client).await;
    }
    let mut node = Node {
        port,
        settings,
        context,
        memory,
        client,
        bd_seq,
        seq: 0,
        born: None,
        host_since: None,
        next_heartbeat: Instant::now() + seconds(settings.broker.ping_s.into()),
        orders: Orders::new(port, settings, context),
        backfill: None,
        progress,
    };
    node.converse().await
}

/// A birth from a connection test would take the place of the running node's.
async fn look_on(port: &DevicePort, mut client: Client<'_>) -> Ended {
    let mut online = None;
    loop {
        while client.next().await?.is_some() {}
        if online.is_none() && client.is_subscribed() {
            online = Some(port.online());
        }
        client.wait().await?;
    }
}

impl Node<'_> {
    async fn converse(&mut self) -> Ended {
        loop {
            while let Some(message) = self.client.next().await? {
                self.heed(&message).await?;
            }
            let is_wanted = self.settings.primary_host.is_empty() || self.host_since.is_some();
            if self.born.is_none() && is_wanted && self.client.is_subscribed() {
                self.be_born().await?;
            }
            self.send_changes().await?;
            if Instant::now() >= self.next_heartbeat {
                self.beat().await?;
            }
            let may_fill =
                self.backfill.as_ref().is_some_and(|own| self.client.has_passed(own.ping));
            tokio::select! {
                more = self.client.wait() => more?,
                () = self.port.outlet.arrival() => {}
                answer = self.orders.next_answer() => {
                    // The value comes before the word that it has been set.
                    self.send_changes().await?;
                    self.send_data(vec![answer]).await?;
                }
                part = Backfill::next(&mut self.backfill), if may_fill => self.fill(part).await?,
                () = sleep_until(Some(self.next_heartbeat)) => {}
            }
        }
    }

    async fn heed(&mut self, message: &Publish) -> Result<(), Lost> {
        let host = &self.settings.primary_host;
        if message.topic == state_topic(host) {
            match metrics::read_state(&message.payload) {
                // The will of one of its earlier connections.
                Some((_, since)) if Some(since) < self.host_since => {}
                Some((true, since)) => self.host_since = Some(since),
                Some(_) if self.born.is_some() => {
                    return Err(Lost(format!("the primary host {host} is offline")));
                }
                Some(_) => self.host_since = None,
                None => self.client.note("Ignored: the host's state is not that of Sparkplug 3.0"),
            }
            return Ok(());
        }
        let payload = match Payload::from_bytes(&message.payload) {
            _ if message.retain || message.dup => {
                Err("it was retained, or delivered again".to_owned())
            }
            _ if self.born.is_none() => Err("the node is not born yet".to_owned()),
            payload => payload.map_err(|cause| cause.0),
        };
        let payload = match payload {
            Ok(payload) => payload,
            Err(cause) => {
                self.client.note(&format!("Ignored a command: {cause}"));
                return Ok(());
            }
        };
        if payload.value_of(REBIRTH) == Some(&Wire::Boolean(true)) {
            self.be_born().await?;
        }
        self.start_backfill(payload.number_of(BACKFILL).and_then(time));
        let refusal = self.orders.take(&payload, &message.payload, &mut self.memory.seen);
        self.send_data(refusal.into_iter().collect()).await
    }

    async fn send(&mut self, verb: &str, metrics: Vec<Metric>, now: Timestamp) -> Result<(), Lost> {
        let payload = Payload { timestamp: Some(stamp(now)), metrics, seq: Some(self.seq.into()) };
        self.seq = self.seq.wrapping_add(1);
        self.client.publish(&topic(&self.settings.edge, verb, ""), payload.to_bytes()).await
    }

    async fn send_data(&mut self, mut metrics: Vec<Metric>) -> Result<(), Lost> {
        if metrics.is_empty() {
            return Ok(());
        }
        // The birth has given the types.
        metrics.iter_mut().for_each(|metric| metric.datatype = None);
        self.send("NDATA", metrics, Timestamp::now()).await
    }

    fn heartbeat(&self) -> Metric {
        let period = u64::from(self.settings.broker.ping_s) * 1000;
        own_metric(HEARTBEAT, DataType::INT64, Wire::Long(period))
    }

    async fn be_born(&mut self) -> Result<(), Lost> {
        self.send_changes().await?;
        let (now, offers) = (Timestamp::now(), &self.port.outlet.offers);
        let mut metrics = vec![
            self.bd_seq.clone(),
            own_metric(REBIRTH, DataType::BOOLEAN, Wire::Boolean(false)),
            own_metric(COMMAND, DataType::STRING, Wire::Text(String::new())),
            self.heartbeat(),
        ];
        let fills = self.settings.backfill_h > 0;
        metrics.extend(fills.then(|| own_metric(BACKFILL, DataType::INT64, Wire::Long(0))));
        let served = offers.iter().zip(&self.memory.samples);
        metrics.extend(served.filter_map(|(offer, sample)| metric_of(offer, sample)));
        self.seq = 0;
        self.send("NBIRTH", metrics, now).await?;
        self.port.count_values(offers.len());
        let mut owed = self.backfill.take().map(|unfinished| unfinished.from);
        if self.born.replace(now).is_none() {
            drop(self.port.online());
            if !self.settings.primary_host.is_empty() {
                owed = self.progress.missed_from(OVERLAP);
            }
        }
        self.start_backfill(owed);
        self.note_progress();
        Ok(())
    }

    async fn send_changes(&mut self) -> Result<(), Lost> {
        let (changes, dropped) = self.port.outlet.take();
        let changes = Vec::from(changes);
        changes.iter().for_each(|(at, sample)| self.memory.samples[*at] = sample.clone());
        if self.born.is_none() {
            return Ok(());
        } else if dropped > 0 {
            return Err(Lost(format!("the broker is too slow: {dropped} changes had no room")));
        }
        let offers = &self.port.outlet.offers;
        for part in changes.chunks(MOST_IN_A_MESSAGE) {
            let metrics = part.iter().filter_map(|(at, sample)| metric_of(&offers[*at], sample));
            self.send_data(metrics.collect()).await?;
            self.port.count_values(part.len());
        }
        Ok(())
    }

    async fn beat(&mut self) -> Result<(), Lost> {
        self.next_heartbeat = Instant::now() + seconds(self.settings.broker.ping_s.into());
        if self.born.is_none() {
            let host = &self.settings.primary_host;
            let fault = format!("it waits for the primary host {host}");
            if !host.is_empty() && self.port.report().last_fault.is_none_or(|own| own.1 != fault) {
                self.port.offline(&fault);
            }
            return Ok(());
        }
        self.note_progress();
        self.send_data(vec![self.heartbeat()]).await
    }

    /// Only a primary host's presence says that anyone hears us.
    fn note_progress(&mut self) {
        if self.backfill.is_none() && !self.settings.primary_host.is_empty() {
            self.progress.reach(Timestamp::now());
        }
    }

    fn start_backfill(&mut self, from: Option<Timestamp>) {
        let Some((from, born)) = from.zip(self.born).filter(|_| self.settings.backfill_h > 0)
        else {
            return;
        };
        let from = self.backfill.take().map_or(from, |earlier| earlier.from.min(from));
        let (offers, plant) = (self.port.outlet.clone(), self.context.plant.clone());
        self.backfill =
            Some(Backfill::start(plant, offers, (from, born), self.settings.backfill_h));
    }

    async fn fill(&mut self, part: Part) -> Result<(), Lost> {
        let Some(mut backfill) = self.backfill.take() else { return Ok(()) };
        match part {
            Part::Metrics(metrics) => {
                self.send_data(metrics).await?;
                backfill.ping = self.client.ping().await?;
            }
            Part::Fault(cause) => {
                tracing::warn!("device {} cannot back-fill: {cause}", self.port.name);
                self.client.note(&format!("The history cannot be read: {cause}"));
            }
            Part::End => {
                self.client.note(&format!("Sent the history since {}", backfill.from));
                let from = Wire::Long(stamp(backfill.from));
                return self.send_data(vec![own_metric(BACKFILL, DataType::INT64, from)]).await;
            }
        }
        self.backfill = Some(backfill);
        Ok(())
    }
}
