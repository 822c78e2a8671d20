//! A Sparkplug B host's view of one edge node. The device is online from the node's birth to its
//! death; the connection to the broker outlasts both.

mod archive;
mod commands;
mod filling;
mod session;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{Commands, DeviceCommand, DevicePort, Failure, PointId, Reading};
use mimic_model::device::mqtt::HostSettings;
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::{Quality, Sample, Value};
use mimic_protocols::mqtt::sparkplug::{
    BD_SEQ, DataType, Metric, Payload, REBIRTH, Topic, Wire, stamp, state_topic, time,
};
use mimic_protocols::mqtt::{LastWill, Publish, QoS};

use super::awaited::Awaited;
use super::client::{Client, Presence};
use super::metrics::{self, BACKFILL, COMMAND, own_metric, topic};
use super::progress::Progress;
use super::read_as;
use crate::supervisor::Context;
use crate::timing::{milliseconds, seconds, sleep_until};
use crate::{Ended, Lost, Misaddressed, next_command};
use commands::Evidence;
use filling::Filling;
use session::Session;

/// So that a node whose every birth is faulty is not asked without a pause.
const BETWEEN_REBIRTHS: Duration = Duration::from_secs(1);
/// History that is dated further ahead would hide the live values until then.
const FURTHEST_AHEAD: Duration = Duration::from_secs(60);

struct Host<'a> {
    port: &'a DevicePort,
    settings: &'a HostSettings,
    patience: Duration,
    /// By device, and then by name.
    points: HashMap<&'a str, HashMap<&'a str, Vec<PointId>>>,
    session: Option<Session>,
    commands: Option<Commands>,
    awaited: Awaited<Evidence>,
    filling: Filling<'a>,
    /// When the node's first birth is overdue, or after a birth those of its devices.
    births_by: Option<Instant>,
    rebirth_at: Option<Instant>,
    last_rebirth: Option<Instant>,
}

pub(crate) async fn serve(port: &DevicePort, settings: &HostSettings, context: &Context) -> Ended {
    let mut points = HashMap::<_, HashMap<_, Vec<_>>>::new();
    for point in &port.points {
        let ReadAddress::Sparkplug(own) = &point.address else { continue };
        let of_device = points.entry(own.device.as_str()).or_default();
        of_device.entry(own.name.as_str()).or_default().push(point.tag);
    }
    let progress = Progress::read(&context.data, "host", &settings.edge).await?;
    let since = stamp(Timestamp::now());
    let state =
        (!settings.host_id.is_empty() && !context.is_test).then(|| state_topic(&settings.host_id));
    let presence = state.as_ref().map(|topic| Presence {
        client_id: format!("mimicboard-host:{}", settings.host_id),
        will: LastWill::new(topic, metrics::state(false, since), QoS::AtLeastOnce, true),
    });
    let mut client = Client::connect(port, &settings.broker, context, presence).await?;
    let filters = [topic(&settings.edge, "+", "#")].into_iter().chain(state.clone());
    client.subscribe(filters.collect(), QoS::AtLeastOnce).await?;
    let patience = milliseconds(settings.broker.timeout_ms);
    let mut host = Host {
        port,
        settings,
        patience,
        points,
        session: None,
        commands: None,
        awaited: Awaited::new(milliseconds(settings.confirm_ms)),
        filling: Filling::new(port, context, progress),
        births_by: Some(Instant::now() + patience),
        rebirth_at: Some(Instant::now()),
        last_rebirth: None,
    };
    let mut owes_state = true;
    loop {
        while let Some(message) = client.next().await? {
            if Some(&message.topic) == state.as_ref() {
                owes_state |= metrics::read_state(&message.payload).is_some_and(|own| !own.0);
            } else if let Err(fault) = host.heed(&message) {
                host.lose(&fault);
            }
        }
        let mut deadline = None;
        if client.is_subscribed() {
            if let Some(topic) = state.as_ref().filter(|_| std::mem::take(&mut owes_state)) {
                client.retain(topic, metrics::state(true, since)).await?;
            }
            deadline = host.keep_time(&mut client).await?;
        }
        tokio::select! {
            more = client.wait() => more?,
            command = next_command(&mut host.commands), if host.awaited.has_room() => {
                host.command(&mut client, command).await?
            }
            () = host.filling.stored() => {}
            () = sleep_until(deadline) => {}
        }
    }
}

impl Host<'_> {
    /// Nothing of the node counts until its next birth.
    fn lose(&mut self, fault: &str) {
        (self.session, self.commands, self.births_by) = (None, None, None);
        self.port.offline(fault);
        self.awaited.settle(|_| Some(Err(Failure::Unconfirmed(fault.to_owned()))));
        self.filling.ask_at = None;
        self.want_rebirth(BETWEEN_REBIRTHS);
    }

    fn want_rebirth(&mut self, pause: Duration) {
        self.rebirth_at = Some(self.last_rebirth.map_or(Instant::now(), |last| last + pause));
    }

    fn mark_device(&self, device: &str, quality: Quality) {
        let points = self.points.get(device).into_iter().flat_map(HashMap::values);
        self.port.degrade(points.flatten().copied(), quality);
    }

    /// An error ends the node's session.
    fn heed(&mut self, message: &Publish) -> Result<(), String> {
        let Some(Topic { verb, device, .. }) = Topic::parse(&message.topic) else { return Ok(()) };
        match (verb, device) {
            ("NBIRTH" | "NDATA" | "NDEATH", "") => {}
            ("DBIRTH" | "DDATA" | "DDEATH", device) if !device.is_empty() => {}
            _ => return Ok(()),
        }
        if message.retain || message.dup {
            self.port.traffic.note(0, &format!("Ignored a retained or repeated {verb}"));
            return Ok(());
        } else if self.session.is_none() && verb != "NBIRTH" {
            if verb != "NDEATH" {
                self.want_rebirth(BETWEEN_REBIRTHS);
            }
            return Ok(());
        }
        let payload =
            Payload::from_bytes(&message.payload).map_err(|own| format!("{verb}: {own}"))?;
        let is_same_session = |own: &Session| own.bd_seq == payload.number_of(BD_SEQ);
        if verb == "NBIRTH" {
            if self.session.as_ref().is_some_and(|own| !is_same_session(own)) {
                self.lose("the node has connected anew");
            }
            self.session = Some(Session::begin(&payload));
        }
        let Some(session) = &mut self.session else { return Ok(()) };
        match verb {
            "NBIRTH" => {}
            "NDEATH" if is_same_session(session) => return Err("the node has gone".to_owned()),
            // Some nodes say goodbye under a wrong number. One that lives answers the next request.
            "NDEATH" => return Err("the node may have gone: a death has another bdSeq".to_owned()),
            _ => session.count(&payload)?,
        }
        let is_birth = verb.ends_with("BIRTH");
        if is_birth {
            session.declare(device, &payload)?;
            let absent = self.points.get(device).into_iter().flatten();
            let absent = absent.filter(|(name, _)| session.find(device, name).is_none());
            self.port.mark(absent.flat_map(|(_, tags)| tags).copied(), Quality::Invalid);
        }
        if verb == "NBIRTH" {
            self.filling.begin(session.find("", BACKFILL).is_some());
            (self.births_by, self.rebirth_at) = (Some(Instant::now() + self.patience), None);
            self.commands.get_or_insert_with(|| self.port.online());
        } else if verb == "DDEATH" {
            session.forget(device);
            self.mark_device(device, Quality::Bad);
            return Ok(());
        }
        self.take_metrics(device, &payload, is_birth);
        Ok(())
    }

    fn take_metrics(&mut self, device: &str, payload: &Payload, is_birth: bool) {
        let Some(session) = &self.session else { return };
        let now = Timestamp::now();
        let sent = payload.timestamp.and_then(time).unwrap_or(now);
        let (mut readings, mut past, mut is_undeclared) = (Vec::new(), None::<Vec<_>>, false);
        let mut reported = Vec::new();
        for metric in &payload.metrics {
            let Some((name, datatype)) = session.resolve(device, metric) else {
                is_undeclared = true;
                continue;
            };
            let mut sample = metrics::to_sample(metric, datatype, sent);
            let tags = self.points.get(device).and_then(|own| own.get(name));
            if metric.is_historical {
                let is_kept = tags.is_some() && sample.time <= now + FURTHEST_AHEAD;
                let kept = is_kept.then(|| ((device.to_owned(), name.to_owned()), sample));
                past.get_or_insert_default().extend(kept);
                continue;
            } else if is_birth {
                // Dated before the loss of the link, it would not end that gap in the history.
                sample.time = sample.time.max(sent);
            }
            for &tag in tags.into_iter().flatten() {
                let kind = self.port.with_tag(tag, |own| own.kind);
                let Sample { quality, time, .. } = sample;
                match sample.value.clone().map(|raw| read_as(raw, kind)) {
                    Some(Some(raw)) => readings.push(Reading { tag, raw, quality, time }),
                    unread => {
                        // In order, since one message may have a metric twice.
                        self.port.publish(readings.drain(..));
                        let least = unread.map_or(quality, |_| Quality::Invalid);
                        self.port.mark([tag], quality.max(least));
                    }
                }
            }
            if !is_birth && sample.quality.is_measured() {
                reported.extend(sample.value.map(|value| (name, value)));
            }
        }
        self.port.publish(readings);
        past.into_iter().for_each(|samples| self.filling.add(samples));
        for (name, value) in reported {
            match (name, &value) {
                (COMMAND, Value::Text(text)) => {
                    let Some((id, outcome)) = metrics::read_answer(text) else { continue };
                    self.awaited.settle(|evidence| {
                        matches!(evidence, Evidence::Answer(own) if *own == id)
                            .then(|| outcome.clone())
                    });
                }
                (BACKFILL, Value::Int(from)) => {
                    time(*from as u64).into_iter().for_each(|from| self.filling.finish(from))
                }
                _ => self.awaited.settle(|evidence| match evidence {
                    Evidence::Report { device: at, name: own, value: Some(wanted) } => {
                        (at == device && own == name && wanted.same_as(&value)).then_some(Ok(()))
                    }
                    _ => None,
                }),
            }
        }
        self.filling.heard(sent);
        if is_undeclared {
            self.port.traffic.note(0, "Ignored a metric that no birth has declared");
            self.want_rebirth(self.patience);
        }
    }

    async fn send(
        &self,
        client: &mut Client<'_>,
        device: &str,
        metrics: Vec<Metric>,
    ) -> Result<(), Lost> {
        let verb = if device.is_empty() { "NCMD" } else { "DCMD" };
        let payload = Payload { timestamp: Some(stamp(Timestamp::now())), metrics, seq: None };
        client.publish(&topic(&self.settings.edge, verb, device), payload.to_bytes()).await
    }

    /// When the node was last heard, and how long it may be silent.
    fn silence(&self) -> Option<(Instant, Duration)> {
        let session = self.session.as_ref()?;
        let set = Some(seconds(self.settings.silence_s)).filter(|own| !own.is_zero());
        Some((session.last_heard, set.or(session.heartbeat.map(|own| own + self.patience))?))
    }

    /// Does what is due, and gives when more will be.
    async fn keep_time(&mut self, client: &mut Client<'_>) -> Result<Option<Instant>, Lost> {
        let now = Instant::now();
        if let Some((_, most)) = self.silence().filter(|(last, most)| *last + *most <= now) {
            self.lose(&format!("the node has been silent for {most:?}"));
        }
        if self.births_by.take_if(|at| *at <= now).is_some() {
            match &self.session {
                None => self.lose("the broker is there, but the node has not answered"),
                Some(session) => {
                    let absent = self.points.keys().filter(|device| !session.is_born(device));
                    absent.for_each(|device| self.mark_device(device, Quality::Bad));
                }
            }
        }
        if self.rebirth_at.is_some_and(|at| at <= now) {
            self.last_rebirth = Some(now);
            self.rebirth_at = self.session.is_none().then(|| now + self.patience);
            let request = own_metric(REBIRTH, DataType::BOOLEAN, Wire::Boolean(true));
            self.send(client, "", vec![request]).await?;
        }
        if let Some(from) = self.filling.take_request() {
            let request = own_metric(BACKFILL, DataType::INT64, Wire::Long(stamp(from)));
            self.send(client, "", vec![request]).await?;
        }
        self.awaited.expire();
        let silent_at = self.silence().map(|(last, most)| last + most);
        let all = [
            silent_at,
            self.births_by,
            self.rebirth_at,
            self.filling.ask_at,
            self.awaited.deadline(),
        ];
        Ok(all.into_iter().flatten().min())
    }

    async fn command(
        &mut self,
        client: &mut Client<'_>,
        command: DeviceCommand,
    ) -> Result<(), Lost> {
        let (WriteAddress::Sparkplug(address), Some(session)) = (&command.address, &self.session)
        else {
            command.finish_misaddressed();
            return Ok(());
        };
        match commands::prepare(session, address, &command) {
            Ok((metrics, evidence)) => {
                self.send(client, &address.device, metrics).await?;
                self.awaited.add(command, evidence);
            }
            Err(failure) => command.finish(Err(failure)),
        }
        Ok(())
    }
}
