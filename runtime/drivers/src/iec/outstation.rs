//! An outstation as a device's driver: it serves tags, and passes its masters' commands to the gate.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mimic_engine::{DevicePort, Failure, Offered};
use mimic_model::TagPath;
use mimic_model::device::iec::{self, Control, Iec, Medium, Network};
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::system_tags::{self, DeviceStatus};
use mimic_protocols::iec60870::{
    Coding, Controlled, LinkEvent, Number, Outstation, OutstationEvent, OutstationSettings,
    Progress, Served, Ticket, Type,
};
use tokio::net::TcpStream;
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinSet;

use super::{Connection, NetworkEnd, framing, milliseconds, now, sleep_until, values};
use crate::socket::{accept, listen};
use crate::supervisor::Context;
use crate::{Ended, Lost, command_from_above, locked};

const CONNECTIONS_OF_A_MASTER: usize = 8;
/// Until it counts as a fault that no master has come.
const FIRST_WAIT: Duration = Duration::from_secs(30);
const USUAL_SELECTION_MS: u32 = 10_000;

struct State {
    station: Outstation,
    /// For each master, the connection that is started and where it comes from.
    holders: Vec<Option<(u64, String)>>,
    connections: u64,
    dropped: u64,
    told_losses: (u64, bool),
    /// By control: the tag, device and address that it led to when it was last selected.
    selected: HashMap<usize, (TagPath, Option<[String; 2]>)>,
}

struct Gateway {
    port: Arc<DevicePort>,
    context: Context,
    /// By position among the port's offers: its point, and how that holds its value.
    points: Vec<Option<(usize, Coding)>>,
    controls: Vec<(TagPath, Control)>,
    command_timeout: Duration,
    state: Mutex<State>,
    news: watch::Sender<()>,
}

pub(crate) async fn serve(
    port: &Arc<DevicePort>,
    iec: Iec<'_>,
    settings: &iec::Outstation,
    context: Context,
) -> Ended {
    let gateway = Arc::new(Gateway::new(port.clone(), iec, settings, context)?);
    gateway.with(|_| ());
    // The queues outlive any fault of the port, so it is tried again from here.
    let links = async {
        loop {
            let Err(Lost(fault)) = match iec.medium {
                Medium::Network(network) => gateway.listen(network, settings).await,
                Medium::Line(_) => gateway.use_line(iec).await,
            };
            port.offline(&fault);
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::select! {
        ended = links => ended,
        ended = gateway.keep_up() => ended,
    }
}

impl Gateway {
    fn new(
        port: Arc<DevicePort>,
        iec: Iec<'_>,
        settings: &iec::Outstation,
        context: Context,
    ) -> Result<Self, Lost> {
        let (mut served, mut controlled, mut points, mut controls) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for Offered { path, read, write, .. } in &port.outlet.offers {
            let mut own = None;
            if let Some(ReadAddress::Iec(point)) = *read
                && let Some(kind) = point.type_id.and_then(Type::standard)
            {
                own = kind.field("value").map(|field| (served.len(), field.coding));
                served.push(Served {
                    station: point.ca.unwrap_or(iec.ca),
                    address: point.ioa,
                    kind,
                    group: point.group,
                    is_interrogated: !point.no_gi,
                    is_cyclic: point.cyclic,
                    is_spontaneous: !point.quiet && !point.cyclic,
                    deadband: point.deadband.unwrap_or(0.0),
                });
            }
            points.push(own);
            if let Some(WriteAddress::Iec(control)) = *write
                && let Some(kind) = Type::standard(Control { timed: false, ..control }.type_id())
            {
                let selection = control
                    .select
                    .then(|| milliseconds(control.select_ms.unwrap_or(USUAL_SELECTION_MS)));
                controlled.push(Controlled {
                    station: control.ca.unwrap_or(iec.ca),
                    address: control.ioa,
                    kind,
                    selection,
                });
                controls.push((path.clone(), control));
            }
        }
        let framing = framing(iec);
        let own = OutstationSettings {
            sizes: framing.sizes,
            zone: iec.zone().map_err(Lost)?,
            station: iec.ca,
            masters: settings.masters.len(),
            queue: settings.queue as usize,
            longest_asdu: framing.longest_asdu(settings.longest_frame),
            cycle: milliseconds(settings.cycle_ms),
            command_timeout: milliseconds(settings.command_timeout_ms),
            command_age: (settings.command_age_ms > 0)
                .then(|| milliseconds(settings.command_age_ms)),
            accepts_clock: settings.clock_sync,
        };
        let station = Outstation::new(own, served, controlled, Instant::now());
        let state = State {
            station,
            holders: vec![None; settings.masters.len()],
            connections: 0,
            dropped: 0,
            told_losses: (0, false),
            selected: HashMap::new(),
        };
        Ok(Self {
            port,
            context,
            points,
            controls,
            command_timeout: milliseconds(settings.command_timeout_ms),
            state: state.into(),
            news: watch::Sender::new(()),
        })
    }

    /// `work` sees every change so far. What it sets going is carried out once the lock is free.
    fn with<T>(self: &Arc<Self>, work: impl FnOnce(&mut State) -> T) -> T {
        let mut state = locked(&self.state);
        let (changes, dropped) = self.port.outlet.take();
        for (offer, sample) in &changes {
            let Some((point, coding)) = self.points[*offer] else { continue };
            let (value, flags) =
                values::served(sample, self.port.outlet.offers[*offer].coding, coding);
            state.station.update(point, value, flags, sample.time);
        }
        state.dropped += dropped;
        let result = work(&mut state);
        let (lost, is_overflowing) = state.station.losses();
        let losses = (lost + state.dropped, is_overflowing || dropped > 0);
        if std::mem::replace(&mut state.told_losses, losses) != losses {
            self.port.tell(system_tags::EVENTS_LOST, losses.0 as i64);
            self.port.tell(system_tags::QUEUE_OVERFLOW, losses.1);
        }
        let events = state.station.take_events();
        let origins: Vec<_> = state
            .holders
            .iter()
            .filter(|_| !events.is_empty())
            .map(|holder| holder.clone().unwrap_or_default().1)
            .collect();
        drop(state);
        if !(changes.is_empty() && events.is_empty()) {
            self.port.count_values(changes.len());
            self.news.send_replace(());
        }
        events.into_iter().for_each(|event| self.handle(event, &origins));
        result
    }

    fn handle(self: &Arc<Self>, event: OutstationEvent, origins: &[String]) {
        match event {
            OutstationEvent::Command { ticket, master, control, value, is_select } => {
                self.command(ticket, control, value, is_select, &origins[master])
            }
            OutstationEvent::Clock(ahead) => {
                self.port.tell(system_tags::CLOCK_OFFSET, ahead.as_millis() as f64 / 1000.0)
            }
            OutstationEvent::Refused { master, reason } => {
                tracing::debug!("device {} refused {}: {reason}", self.port.name, origins[master]);
                self.port.traffic.note(0, &format!("Refused {reason}"));
            }
        }
    }

    fn command(
        self: &Arc<Self>,
        ticket: Ticket,
        control: usize,
        value: Number,
        is_select: bool,
        origin: &str,
    ) {
        let Some(plant) = self.context.plant.upgrade() else { return };
        let ((path, Control { kind, .. }), project) = (&self.controls[control], plant.project());
        let (path, value) = project.routed(path, values::commanded(*kind, value));
        let target = (
            path.clone(),
            project.tags.get(&path).map(|tag| [tag.device.clone(), tag.write.clone()]),
        );
        let is_diverted =
            locked(&self.state).selected.remove(&control).is_some_and(|then| then != target);
        locked(&self.state).selected.extend(is_select.then_some((control, target)));
        let command = command_from_above(&self.port, (path, value), origin, self.command_timeout);
        let gateway = self.clone();
        let report = move |progress| {
            gateway.with(|state| state.station.report(ticket, progress, Instant::now()));
            gateway.news.send_replace(());
        };
        let (taken, port) = (report.clone(), self.port.clone());
        let done = move |outcome: mimic_engine::Outcome| {
            if !is_select || outcome.is_err() {
                port.count_command(outcome.is_ok());
            }
            report(Progress::Ended(outcome.map_err(|failure| failure.to_string())))
        };
        match is_select {
            true => done(plant.consider(&command)),
            false if is_diverted => done(Err(Failure::NotSent(
                "the project has changed its address since the select".to_owned(),
            ))),
            false => plant.command_in_stages(
                command,
                Box::new(move |()| taken(Progress::Taken)),
                Box::new(done),
            ),
        }
    }

    /// Takes the tags' changes in, and keeps the timers.
    async fn keep_up(self: &Arc<Self>) -> Ended {
        let (mut news, mut first_wait) = (self.news.subscribe(), Some(Instant::now() + FIRST_WAIT));
        loop {
            let deadline =
                locked(&self.state).station.deadline().into_iter().chain(first_wait).min();
            tokio::select! {
                () = self.port.outlet.arrival() => self.with(|_| ()),
                _ = news.changed() => {}
                () = sleep_until(deadline) => {
                    self.with(|state| state.station.tick(Instant::now()));
                    self.news.send_replace(());
                }
            }
            if first_wait.take_if(|end| *end <= Instant::now()).is_some()
                && self.port.status() == DeviceStatus::Connecting
            {
                self.port.offline("no master has started the link");
            }
        }
    }

    async fn use_line(self: &Arc<Self>, iec: Iec<'_>) -> Ended {
        let connection =
            Connection::open(iec, 0, &self.context.certificates, self.port.traffic.clone()).await?;
        Err(self.converse(connection, 0, iec.medium.place()).await)
    }

    async fn listen(self: &Arc<Self>, network: &Network, settings: &iec::Outstation) -> Ended {
        let (listener, mut tasks) = (listen(&network.host, network.port).await?, JoinSet::new());
        let room: Vec<_> = settings
            .masters
            .iter()
            .map(|_| Arc::new(Semaphore::new(CONNECTIONS_OF_A_MASTER)))
            .collect();
        let mut last_refused = None;
        loop {
            let (stream, peer) = accept(&listener).await;
            while tasks.try_join_next().is_some() {}
            let admitted = settings.master_at(peer.ip()).ok_or("it is not among the masters");
            match admitted.and_then(|master| {
                Ok((
                    master,
                    room[master]
                        .clone()
                        .try_acquire_owned()
                        .map_err(|_| "its master has too many connections")?,
                ))
            }) {
                Ok((master, permit)) => {
                    let (gateway, network) = (self.clone(), network.clone());
                    tasks.spawn(async move {
                        (gateway.welcome(stream, peer, &network, master).await, drop(permit))
                    });
                }
                Err(cause) => {
                    self.port.traffic.note(0, &format!("Refused {peer}: {cause}"));
                    if last_refused.replace(peer.ip()) != Some(peer.ip()) {
                        tracing::warn!("device {} refused {}: {cause}", self.port.name, peer.ip());
                    }
                }
            }
        }
    }

    async fn welcome(
        self: &Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        network: &Network,
        master: usize,
    ) {
        match NetworkEnd::accepted(
            stream,
            peer,
            network,
            &self.context.certificates,
            self.port.traffic.clone(),
        )
        .await
        {
            Ok(end) => {
                let cause = self.converse(end.into(), master, peer.ip().to_string()).await;
                self.port.traffic.note(0, &format!("The connection from {peer} ended: {cause}"));
            }
            Err(cause) if self.port.status() == DeviceStatus::Online => {
                self.port.traffic.note(0, &format!("Refused {peer}: {cause}"))
            }
            Err(cause) => self.port.offline(&format!("{}: {cause}", peer.ip())),
        }
    }

    async fn converse(
        self: &Arc<Self>,
        mut connection: Connection,
        master: usize,
        origin: String,
    ) -> Lost {
        let number = self.with(|state| (state.connections += 1, state.connections).1);
        let (mut talk, mut news) = (
            Talk { gateway: self, master, number, origin, is_started: false },
            self.news.subscribe(),
        );
        loop {
            let step = self.with(|state| talk.step(state, &mut connection));
            if let Err(cause) = if step.is_ok() { connection.flush().await } else { step } {
                self.with(|state| talk.release(state, &cause.0));
                return cause;
            }
            tokio::select! {
                () = connection.wait() => {}
                _ = news.changed() => {}
            }
        }
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        let waiting = locked(&self.state).station.waiting();
        if waiting > 0 {
            tracing::warn!(
                "device {} ends with {waiting} events that no master has acknowledged",
                self.port.name
            );
        }
    }
}

/// One connection's share in its master's queue.
struct Talk<'a> {
    gateway: &'a Gateway,
    master: usize,
    number: u64,
    origin: String,
    is_started: bool,
}

impl Talk<'_> {
    fn is_holder(&self, state: &State) -> bool {
        state.holders[self.master].as_ref().is_some_and(|(number, _)| *number == self.number)
    }

    fn release(&mut self, state: &mut State, cause: &str) {
        self.is_started = false;
        if self.is_holder(state) {
            state.holders[self.master] = None;
            state.station.set_started(self.master, false);
            if state.holders.iter().all(Option::is_none) {
                self.gateway
                    .port
                    .offline(&format!("the master at {} is gone: {cause}", self.origin));
            }
        }
    }

    fn step(&mut self, state: &mut State, connection: &mut Connection) -> Result<(), Lost> {
        if self.is_started && !self.is_holder(state) {
            return Err(Lost("a newer connection of the same master took its place".to_owned()));
        }
        while let Some(event) = connection.poll()? {
            match event {
                LinkEvent::Started => {
                    if state.holders.iter().all(Option::is_none) {
                        drop(self.gateway.port.online());
                    }
                    (state.holders[self.master], self.is_started) =
                        (Some((self.number, self.origin.clone())), true);
                    state.station.set_started(self.master, true);
                    self.gateway.news.send_replace(());
                }
                LinkEvent::Stopped => self.release(state, "it stopped the data transfer"),
                LinkEvent::Lost(cause) => self.release(state, &cause),
                LinkEvent::Asdu(bytes) if self.is_started => {
                    state.station.receive(self.master, &bytes, now())?
                }
                LinkEvent::Delivered(count) if self.is_started => {
                    state.station.delivered(self.master, count)
                }
                _ => {}
            }
        }
        connection.fill(|| self.is_started.then(|| state.station.next(self.master)).flatten());
        Ok(())
    }
}
