//! A 101 line, which all the devices that name its port share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use mimic_engine::Traffic;
use mimic_model::device::iec::{self, Medium, Outstation, Role};
use mimic_protocols::iec60870::{Line, LineMode, LineSettings, LinkEvent, LinkOrder};
use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;

use super::{milliseconds, record, seconds, sleep_until};
use crate::serial::Serial;
use crate::socket::{Socket, accept, dial, listen};
use crate::{Ended, Lost, locked};

const PATIENCE: Duration = Duration::from_secs(10);

/// A port belongs to the whole process. By its place, and whether we listen there.
static OPEN: Mutex<BTreeMap<(String, bool), Weak<Opened>>> = Mutex::new(BTreeMap::new());

struct State {
    line: Line,
    traffic: BTreeMap<u16, Arc<Traffic>>,
    fault: Option<Lost>,
}

struct Shared {
    settings: iec::Line,
    /// Who may connect, where the line is a port that we listen at.
    admits: Option<Outstation>,
    state: Mutex<State>,
    work: Notify,
    news: watch::Sender<()>,
}

/// The line closes with its last station.
struct Opened {
    shared: Arc<Shared>,
    _task: JoinSet<()>,
}

pub(super) struct LineEnd {
    opened: Arc<Opened>,
    address: u16,
    news: watch::Receiver<()>,
}

fn line_settings(line: &iec::Line, is_master: bool) -> LineSettings {
    LineSettings {
        mode: match (line.balanced, is_master) {
            (true, is_controlling) => LineMode::Balanced { is_controlling },
            (false, true) => LineMode::Polling,
            (false, false) => LineMode::Polled,
        },
        address_size: line.link_size.into(),
        timeout: milliseconds(line.timeout_ms),
        retries: line.retries,
        poll: (line.poll_ms > 0).then(|| milliseconds(line.poll_ms)),
        idle: seconds(line.idle_s),
        byte_time: line.serial_line().byte_time(),
    }
}

impl LineEnd {
    pub(super) fn attach(
        settings: &iec::Line,
        role: Role<'_>,
        traffic: Arc<Traffic>,
    ) -> Result<Self, Lost> {
        let admits =
            if let Role::Outstation(station) = role { Some(station.clone()) } else { None };
        let (place, mut all) = (Medium::Line(settings).place(), locked(&OPEN));
        let key = (place.clone(), admits.is_some() && settings.serial.is_empty());
        all.retain(|_, opened| opened.strong_count() > 0);
        let opened = match all
            .get(&key)
            .and_then(Weak::upgrade)
            .filter(|opened| locked(&opened.shared.state).fault.is_none())
        {
            Some(open)
                if (&open.shared.settings, open.shared.admits.is_some())
                    == (&settings.shared(), admits.is_some()) =>
            {
                open
            }
            Some(_) => {
                return Err(Lost(format!("another device has {place} open with other settings")));
            }
            None => Opened::start(settings.shared(), admits),
        };
        all.insert(key, Arc::downgrade(&opened));
        let mut state = locked(&opened.shared.state);
        state.line.attach(settings.link_address, Instant::now()).map_err(Lost)?;
        state.traffic.insert(settings.link_address, traffic);
        drop(state);
        opened.shared.work.notify_one();
        Ok(Self { news: opened.shared.news.subscribe(), address: settings.link_address, opened })
    }

    pub(super) fn poll(&mut self) -> Result<Option<LinkEvent>, Lost> {
        let state = &mut *locked(&self.opened.shared.state);
        state
            .line
            .next_event(self.address)
            .map(Ok)
            .or_else(|| state.fault.clone().map(Err))
            .transpose()
    }

    pub(super) fn fill(&mut self, mut next: impl FnMut() -> Option<Vec<u8>>) {
        let State { line, fault, .. } = &mut *locked(&self.opened.shared.state);
        while fault.is_none()
            && line.can_send(self.address)
            && next().is_some_and(|asdu| line.send(self.address, asdu, Instant::now()))
        {
            self.opened.shared.work.notify_one();
        }
    }

    pub(super) fn obey(&mut self, order: LinkOrder) -> Result<(), String> {
        locked(&self.opened.shared.state)
            .line
            .obey(self.address, order)
            .map(|()| self.opened.shared.work.notify_one())
    }

    pub(super) async fn wait(&mut self) {
        let _ = self.news.changed().await;
    }
}

impl Drop for LineEnd {
    fn drop(&mut self) {
        let state = &mut *locked(&self.opened.shared.state);
        state.line.detach(self.address);
        state.traffic.remove(&self.address);
    }
}

/// However the line's task ends, its stations hear of it.
struct Running(Arc<Shared>);

impl Drop for Running {
    fn drop(&mut self) {
        locked(&self.0.state).fault.get_or_insert(Lost("the line was closed".to_owned()));
        self.0.news.send_replace(());
    }
}

impl Opened {
    fn start(settings: iec::Line, admits: Option<Outstation>) -> Arc<Self> {
        let state = State {
            line: Line::new(line_settings(&settings, admits.is_none())),
            traffic: BTreeMap::new(),
            fault: None,
        };
        let shared = Arc::new(Shared {
            settings,
            admits,
            state: state.into(),
            work: Notify::new(),
            news: watch::Sender::new(()),
        });
        let (running, mut task) = (Running(shared.clone()), JoinSet::new());
        task.spawn(async move {
            let running = running;
            let Err(fault) = running.0.run().await;
            locked(&running.0.state).fault = Some(fault);
        });
        Arc::new(Self { shared, _task: task })
    }
}

impl Shared {
    async fn run(&self) -> Ended {
        let iec::Line { serial, host, port, .. } = &self.settings;
        if !serial.is_empty() {
            let port = Serial::open(&self.settings.serial_line())?;
            return self.carry(Socket::new(port, PATIENCE)).await;
        }
        let Some(admits) = &self.admits else {
            return self
                .carry(Socket::new(dial(host, *port, None, PATIENCE).await?, PATIENCE))
                .await;
        };
        let listener = listen(host, *port).await?;
        let next_master = async || loop {
            match accept(&listener).await {
                (stream, peer) if admits.master_at(peer.ip()).is_some() => {
                    return Socket::new(stream, PATIENCE);
                }
                (_, peer) => locked(&self.state).traffic.values().for_each(|traffic| {
                    traffic.note(0, &format!("{peer} is not among the masters, and was refused"))
                }),
            }
        };
        let mut waiting = None;
        loop {
            let socket =
                if let Some(socket) = waiting.take() { socket } else { next_master().await };
            let cause = tokio::select! {
                Err(Lost(cause)) = self.carry(socket) => cause,
                newer = next_master() => (waiting = Some(newer), "a newer connection took its place".to_owned()).1,
            };
            locked(&self.state).line.lose_all(&cause, Instant::now());
            self.news.send_replace(());
        }
    }

    async fn carry(&self, mut socket: Socket) -> Ended {
        let mut received = Vec::new();
        loop {
            let (output, deadline) = self.step(&std::mem::take(&mut received));
            self.news.send_replace(());
            socket.send(&output).await?;
            tokio::select! {
                biased;
                arrived = socket.receive(&mut received) => arrived?,
                () = self.work.notified() => {}
                () = sleep_until(deadline) => {}
            }
        }
    }

    fn step(&self, received: &[u8]) -> (Vec<u8>, Option<Instant>) {
        let (State { line, traffic, .. }, now) = (&mut *locked(&self.state), Instant::now());
        if !received.is_empty() {
            line.receive(received, now);
        }
        line.tick(now);
        let (output, trace) = line.take_output();
        for frame in trace {
            // What is nobody's is shown to all, since a wrong address is a likely fault.
            let own = frame.station.and_then(|address| traffic.get(&address));
            own.into_iter()
                .chain(traffic.values().filter(|_| own.is_none()))
                .for_each(|traffic| record(traffic, 0, [frame.clone()]));
        }
        (output, line.deadline(now))
    }
}
