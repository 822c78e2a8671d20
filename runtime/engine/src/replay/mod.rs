//! A plant as it was at a past moment, read from its history. It takes no command.

mod journal;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::thread::Thread;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Event, History, HistoryError};
use mimic_model::{AlarmSummary, Project, Sample, TagPath, TagState, system_tags};

use crate::alarms::{self, AlarmOrder, Alarms};
use crate::operations::{Instruction, Operations};
use crate::table::{TableSubscription, TagTable};
use crate::{
    Command, Failure, Identity, Outcome, Plant, Reality, Reply, Subscription, Wake, locked,
};
use journal::Journal;

const FRAME: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(2);
/// What is newer may not be stored yet.
const LAG: SignedDuration = SignedDuration::from_secs(1);
const WATCHED_AFTER_READING: Duration = Duration::from_secs(10);

/// Where the replay stands.
#[derive(Clone)]
pub struct Position {
    /// The moment that all its values and alarms are of.
    pub time: Timestamp,
    /// The one that it is going to.
    pub wanted: Timestamp,
    /// Times as fast as it happened; 0 while it is paused.
    pub speed: f64,
    /// By time, and up to a day ahead.
    pub events: Arc<Vec<Event>>,
    pub fault: Option<String>,
}

struct State {
    position: Position,
    moved: Instant,
    alarms: Alarms,
    subscribed: Vec<Weak<[TagPath]>>,
    read: HashMap<TagPath, Instant>,
    has_news: bool,
}

pub struct Replay {
    live: Arc<dyn Plant>,
    project: Arc<Project>,
    table: Arc<TagTable>,
    state: Mutex<State>,
    reader: OnceLock<Thread>,
    wake: Wake,
}

/// Its tags are read for as long as it lives.
struct Watching {
    changes: TableSubscription,
    _paths: Arc<[TagPath]>,
}

impl Subscription for Watching {
    fn take_changes(&mut self) -> Vec<(usize, TagState)> {
        self.changes.take_changes()
    }
}

#[derive(Default)]
struct Reader {
    journal: Journal,
    /// The tags that hold a value of the last moment.
    filled: HashSet<TagPath>,
    count: i64,
}

impl Replay {
    /// Paused at `time`.
    pub fn start(live: Arc<dyn Plant>, time: Timestamp, wake: Wake) -> Arc<Self> {
        let (project, (alarms, subscribed, read)) = (live.project(), Default::default());
        let table = Arc::new(TagTable::new(&project));
        table.overwrite((0..table.len() as u32).map(|at| (at, Sample::UNKNOWN.into())));
        let position =
            Position { time, wanted: time, speed: 0.0, events: Arc::default(), fault: None };
        let state =
            State { position, moved: Instant::now(), alarms, subscribed, read, has_news: true }
                .into();
        let replay = Arc::new(Self { live, project, table, state, reader: OnceLock::new(), wake });
        let (own, mut reader) = (Arc::downgrade(&replay), Reader::default());
        let thread = std::thread::spawn(move || {
            while let Some(pause) = own.upgrade().map(|replay| replay.advance(&mut reader)) {
                std::thread::park_timeout(pause);
            }
        });
        replay.reader.get_or_init(|| thread.thread().clone());
        replay
    }

    /// The last moment that can be shown.
    pub fn latest(&self) -> Timestamp {
        self.live.now() - LAG
    }

    pub fn position(&self) -> Position {
        locked(&self.state).position.clone()
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let state = &mut *locked(&self.state);
        change(state);
        state.has_news = true;
        self.reader.get().into_iter().for_each(Thread::unpark);
    }

    pub fn seek(&self, time: Timestamp) {
        let time = time.min(self.latest()).max(Timestamp::UNIX_EPOCH);
        self.change(|state| (state.position.wanted, state.moved) = (time, Instant::now()));
    }

    pub fn play(&self, speed: f64) {
        self.change(|state| (state.position.speed, state.moved) = (speed, Instant::now()));
    }

    /// The moment to show and the tags that are watched, if either is new.
    fn next_frame(&self) -> Option<(Timestamp, HashSet<TagPath>)> {
        let (latest, state) = (self.latest(), &mut *locked(&self.state));
        let Position { wanted, speed, .. } = &mut state.position;
        let passed = std::mem::replace(&mut state.moved, Instant::now()).elapsed().mul_f64(*speed);
        let is_due = std::mem::take(&mut state.has_news) || *speed > 0.0;
        *wanted = wanted.checked_add(passed).unwrap_or(latest).min(latest);
        *speed = if *wanted == latest { 0.0 } else { *speed };
        state.subscribed.retain(|paths| paths.strong_count() > 0);
        state.read.retain(|_, at| at.elapsed() < WATCHED_AFTER_READING);
        let subscribed =
            state.subscribed.iter().filter_map(Weak::upgrade).flat_map(|paths| paths.to_vec());
        is_due.then(|| (*wanted, subscribed.chain(state.read.keys().cloned()).collect()))
    }

    fn look_up(
        &self,
        reader: &mut Reader,
        time: Timestamp,
        paths: &HashSet<TagPath>,
    ) -> Result<(Vec<(TagPath, TagState)>, Alarms), HistoryError> {
        let history = self.live.history()?;
        reader.journal.cover(&*history, time, self.latest())?;
        let alarms = reader.journal.alarms_at(time, &self.live.alarms());
        let of_tags: HashMap<_, AlarmSummary> = alarms
            .chunk_by(|a, b| a.tag == b.tag)
            .map(|own| (&own[0].tag, alarms::summary(own.iter().map(|row| &**row))))
            .collect();
        reader.count += 1;
        let [active, unacknowledged] = alarms::counts(&alarms);
        let state = |path: &TagPath| {
            let sample = match path.as_str() {
                system_tags::ALARM_CHANGES => Sample::good(reader.count, time),
                system_tags::ACTIVE_ALARMS => Sample::good(active, time),
                system_tags::UNACKNOWLEDGED_ALARMS => Sample::good(unacknowledged, time),
                series => history.at(series, &[time])?.pop().unwrap_or(Sample::UNKNOWN),
            };
            Ok((
                path.clone(),
                TagState { alarm: of_tags.get(path).copied().unwrap_or_default(), ..sample.into() },
            ))
        };
        Ok((paths.iter().map(state).collect::<Result<_, HistoryError>>()?, alarms.clone()))
    }

    /// Gives how long to wait.
    fn advance(&self, reader: &mut Reader) -> Duration {
        let Some((time, paths)) = self.next_frame() else { return FRAME };
        let found = self.look_up(reader, time, &paths);
        let fault = found.as_ref().err().map(HistoryError::to_string);
        let (states, alarms) = found.unwrap_or_default();
        // Or a display that is opened next would start with the values of another moment.
        let left = std::mem::replace(&mut reader.filled, paths)
            .into_iter()
            .filter(|it| fault.is_some() || !reader.filled.contains(it));
        let states = left.map(|path| (path, Sample::UNKNOWN.into())).chain(states);
        let mut state = locked(&self.state);
        state.has_news |= fault.is_some();
        let pause = if fault.is_some() { RETRY } else { FRAME };
        (state.position.time, state.position.fault, state.position.events, state.alarms) =
            (time, fault.clone(), reader.journal.events.clone(), alarms);
        self.table.overwrite(
            states
                .filter_map(|(path, state)| Some((self.table.find(&path)?.position(), state)))
                .collect::<Vec<_>>(),
        );
        drop(state);
        (self.wake)();
        pause
    }
}

impl Plant for Replay {
    fn reality(&self) -> Reality {
        Reality::Replay
    }

    fn now(&self) -> Timestamp {
        locked(&self.state).position.time
    }

    fn project(&self) -> Arc<Project> {
        self.project.clone()
    }

    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription> {
        let listed: Arc<[_]> = paths.into();
        self.change(|state| state.subscribed.push(Arc::downgrade(&listed)));
        Box::new(Watching { changes: self.table.subscribe(paths, wake), _paths: listed })
    }

    fn read(&self, path: &TagPath) -> Option<Sample> {
        let is_new = locked(&self.state).read.insert(path.clone(), Instant::now()).is_none();
        is_new.then(|| self.change(|_| ()));
        self.table.samples(&[self.table.find(path)?]).pop()
    }

    fn consider(&self, _: &Command) -> Outcome {
        Err(Failure::NotAllowed(self.reality().refusal()))
    }

    fn command_in_stages(&self, command: Command, _: Reply<()>, done: Reply<Outcome>) {
        done(self.consider(&command));
    }

    fn alarms(&self) -> Alarms {
        locked(&self.state).alarms.clone()
    }

    fn handle_alarms(&self, _: AlarmOrder, done: Reply<Result<(), String>>) {
        done(Err(self.reality().refusal()));
    }

    fn operations(&self) -> Arc<Operations> {
        Arc::default()
    }

    fn instruct(&self, _: Instruction, _: Identity, done: Reply<Result<(), String>>) {
        done(Err(self.reality().refusal()));
    }

    fn history(&self) -> Result<Arc<dyn History>, HistoryError> {
        self.live.history()
    }
}
