//! Tells every station what has changed, and proves to each that it is up to date.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use axum::extract::ws::Message;
use mimic_model::{Project, TagState, store};
use tokio::sync::{Notify, mpsc};

use super::deployment::WITHHELD;
use super::wire::{Bulk, News, Slow};
use crate::alarms::{AlarmRow, Alarms};
use crate::operations::Operations;
use crate::version::Version;
use crate::{Engine, Plant, TaskKind, locked};

const TICK: Duration = Duration::from_millis(40);
const SLOW_TICK: Duration = Duration::from_secs(1);
const STATES_IN_A_FRAME: usize = 10_000;
const MOST_STATIONS: usize = 256;

pub(super) struct Attached {
    pub(super) frames: mpsc::Sender<Message>,
    /// The latest that it has sent.
    pub(super) ping: AtomicU64,
    /// It has missed something, so its connection must end.
    pub(super) has_fallen_behind: Notify,
}

impl Attached {
    pub(super) fn send(&self, frame: Message) {
        if self.frames.try_send(frame).is_err() {
            self.ping.store(u64::MAX, Ordering::Relaxed);
            self.has_fallen_behind.notify_one();
        }
    }
}

pub(crate) struct Stations {
    /// Those that have had nothing yet; `None` while no thread is there to serve them.
    newcomers: Mutex<Option<Vec<Weak<Attached>>>>,
    pub(crate) count: AtomicUsize,
    began: Instant,
}

impl Default for Stations {
    fn default() -> Self {
        Self { newcomers: Mutex::default(), count: 0.into(), began: Instant::now() }
    }
}

pub(super) fn text(news: &News) -> Message {
    Message::text(serde_json::to_string(news).unwrap_or_default())
}

fn binary(bulk: &Bulk) -> Message {
    Message::binary(postcard::to_stdvec(bulk).unwrap_or_default())
}

fn of_states(states: Vec<(u32, TagState)>) -> Message {
    binary(&Bulk::States(states.into_iter().map(Into::into).collect()))
}

/// Without what a station has no use for, and could misuse.
fn for_stations(project: &Project) -> Project {
    let mut project = project.clone();
    let of_devices = project.devices.values_mut().map(|device| &mut device.password_hash);
    for hash in project.users.values_mut().map(|user| &mut user.password_hash).chain(of_devices) {
        *hash = if hash.is_empty() { "" } else { WITHHELD }.to_owned();
    }
    project.scripts.values_mut().for_each(|source| *source = "".into());
    project.reports.values_mut().for_each(|template| *template = [].into());
    (project.templates, project.tests, project.test_pictures) = Default::default();
    if project.tags.values().any(|tag| !tag.webhook.is_empty()) {
        project
            .tags
            .values_mut()
            .filter(|tag| !tag.webhook.is_empty())
            .for_each(|tag| tag.webhook.clear());
    }
    project
}

fn of_alarms(known: &Alarms, alarms: &Alarms) -> Message {
    let is_new = |(at, row): &(usize, &Arc<AlarmRow>)| {
        known.get(*at).is_none_or(|old| !Arc::ptr_eq(old, row))
    };
    let changed =
        alarms.iter().enumerate().filter(is_new).map(|(at, row)| (at, AlarmRow::clone(row)));
    text(&News::Alarms(alarms.len(), changed.collect()))
}

fn slow(engine: &Engine, operations: &Operations) -> Message {
    let (project, automation) = (engine.project(), engine.automation());
    let names = (project.scripts.keys().map(|name| (TaskKind::Script, name)))
        .chain(project.reports.keys().map(|name| (TaskKind::Report, name)));
    let state = |(kind, name): (_, &String)| {
        let mut state = automation.as_ref().ok()?.state(kind, name);
        state.printed.drain(..state.printed.len().saturating_sub(20));
        Some((kind, name.clone(), state))
    };
    let unforced = operations
        .forces
        .keys()
        .filter_map(|path| Some((path.clone(), engine.read_unforced(path)?.into())));
    text(&News::Slow(Slow {
        links: engine.links(),
        unforced: unforced.collect(),
        tasks: names.filter_map(state).collect(),
    }))
}

/// What every station that is not new has been told.
struct Told {
    version: Arc<Version>,
    project: Message,
    alarms: Alarms,
    operations: Arc<Operations>,
    slow_at: Instant,
}

impl Told {
    fn new(engine: &Engine, version: Arc<Version>) -> Self {
        let files = store::to_files(&for_stations(&version.project)).unwrap_or_default();
        let is_simulated = engine.deployer().is_ok_and(|site| site.is_simulated());
        let project = binary(&Bulk::Project { files, tags: version.table.len(), is_simulated });
        Self {
            version,
            project,
            alarms: Alarms::default(),
            operations: Arc::default(),
            slow_at: Instant::now(),
        }
    }

    /// The lists go first, since a tag says when to look at them.
    fn changes(&mut self, engine: &Engine) -> Vec<Message> {
        let (mut frames, mut states) = (Vec::new(), self.version.table.take_changed());
        let (alarms, operations) = (engine.alarms(), engine.operations());
        if !Arc::ptr_eq(&alarms, &self.alarms) {
            frames.push(of_alarms(&std::mem::replace(&mut self.alarms, alarms.clone()), &alarms));
        }
        let is_new =
            !Arc::ptr_eq(&std::mem::replace(&mut self.operations, operations.clone()), &operations);
        frames
            .extend(is_new.then(|| text(&News::Operations(Operations::clone(&operations).into()))));
        if is_new || self.slow_at.elapsed() > SLOW_TICK {
            self.slow_at = Instant::now();
            frames.push(slow(engine, &operations));
        }
        while !states.is_empty() {
            frames
                .push(of_states(states.split_off(states.len().saturating_sub(STATES_IN_A_FRAME))));
        }
        frames
    }

    fn everything(&self, engine: &Engine) -> Vec<Message> {
        let table = &self.version.table;
        let states = (0..table.len())
            .step_by(STATES_IN_A_FRAME)
            .map(|at| of_states(table.states_in(at..at + STATES_IN_A_FRAME)));
        let operations = text(&News::Operations(Operations::clone(&self.operations).into()));
        let lists = [
            self.project.clone(),
            of_alarms(&Alarms::default(), &self.alarms),
            operations,
            slow(engine, &self.operations),
        ];
        lists.into_iter().chain(states).collect()
    }
}

impl Stations {
    pub(super) fn clock_at(&self, clock: u64) -> Instant {
        self.began + Duration::from_millis(clock).min(self.began.elapsed())
    }

    pub(crate) fn has_room(&self) -> bool {
        self.count.load(Ordering::Relaxed) < MOST_STATIONS
    }

    pub(super) fn attach(self: &Arc<Self>, engine: &Arc<Engine>, station: &Arc<Attached>) {
        let mut newcomers = locked(&self.newcomers);
        if newcomers.is_none() {
            let (stations, engine) = (self.clone(), Arc::downgrade(engine));
            std::thread::spawn(move || stations.serve(&engine));
        }
        newcomers.get_or_insert_default().push(Arc::downgrade(station));
    }

    /// For as long as there is a station.
    fn serve(&self, engine: &Weak<Engine>) {
        let (mut told, mut served) = (None::<Told>, Vec::<(Weak<Attached>, u64)>::new());
        while let Some(engine) = engine.upgrade() {
            let (began, mut waiting) = (Instant::now(), locked(&self.newcomers));
            served.retain(|(station, _)| station.strong_count() > 0);
            let mut first_new = served.len();
            served.extend(waiting.iter_mut().flat_map(std::mem::take).map(|station| (station, 0)));
            self.count.store(served.len(), Ordering::Relaxed);
            if served.is_empty() {
                *waiting = None;
                return;
            }
            drop(waiting);
            // Before the changes are taken, so that a beat vouches for all up to its ping.
            let ping_of = |(station, _): &(Weak<Attached>, _)| {
                station.upgrade().map(|it| (it.ping.load(Ordering::Relaxed), it))
            };
            let (pings, version): (Vec<_>, _) =
                (served.iter().map(ping_of).collect(), engine.hub.version());
            told.take_if(|told| !Arc::ptr_eq(&told.version, &version));
            first_new = if told.is_some() { first_new } else { 0 };
            let told = told.get_or_insert_with(|| Told::new(&engine, version));
            let changes = told.changes(&engine);
            let everything =
                if first_new < served.len() { told.everything(&engine) } else { Vec::new() };
            for (at, ((_, answered), found)) in served.iter_mut().zip(pings).enumerate() {
                let Some((ping, station)) = found else { continue };
                if at < first_new { &changes } else { &everything }
                    .iter()
                    .for_each(|frame| station.send(frame.clone()));
                if std::mem::replace(answered, ping) != ping
                    && station.ping.load(Ordering::Relaxed) != u64::MAX
                {
                    station.send(text(&News::Beat {
                        ping,
                        clock: self.began.elapsed().as_millis() as u64,
                    }));
                }
            }
            drop(engine);
            std::thread::sleep(TICK.saturating_sub(began.elapsed()));
        }
    }
}
