//! A plant for display tests: the engine's own alarms, calculations and gate, on a clock that moves
//! only when it is told to. It has no thread and no driver. What would leave it is noted instead.

use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_history::{History, HistoryError};
use mimic_model::display_test;
use mimic_model::system_tags::{self, DeviceStatus};
use mimic_model::{Project, Quality, Sample, TagPath, Value};

use super::functions::Past;
use super::{Errand, Monitor};
use crate::alarms::{AlarmOrder, Alarms};
use crate::hub::Hub;
use crate::operations::{Instruction, Operations};
use crate::version::Prepared;
use crate::{
    Archived, Automation, Command, DataFolder, Finished, Identity, NotDone, Outcome, Plant,
    Reality, Reply, Subscription, Task, TaskKind, TaskState, Wake, locked,
};

/// A Monday morning by the project's clock, so that it reads the same in every zone.
const START: jiff::civil::DateTime = jiff::civil::datetime(2026, 1, 5, 8, 0, 0, 0);
/// Calculations and alarms may feed each other.
const MOST_ROUNDS: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub enum Sent {
    Command(TagPath, Value),
    Errand(display_test::Errand, String),
}

struct Run {
    monitor: Monitor,
    /// Each with when it is due.
    functions: Vec<(Errand, Timestamp)>,
    pulse_ends: Vec<(Timestamp, TagPath, Value)>,
    sent: Vec<Sent>,
    alarm_changes: i64,
}

pub struct Sandbox {
    hub: Hub,
    run: Mutex<Run>,
    /// When it began by both clocks, and how long ago that is.
    began: (Timestamp, Instant),
    passed: Mutex<Duration>,
    own: Weak<Self>,
    data: DataFolder,
    _folder: tempfile::TempDir,
}

impl Sandbox {
    /// Every tag has its initial value, as good, and every device is online.
    pub fn new(project: &Project) -> Result<Arc<Self>, String> {
        let folder = tempfile::tempdir()
            .map_err(|cause| format!("a test needs a temporary folder: {cause}"))?;
        let mut data = DataFolder::open(folder.path()).map_err(|cause| cause.to_string())?;
        let now =
            project.settings.zone()?.to_timestamp(START).map_err(|cause| cause.to_string())?;
        let hub = Hub::new(Prepared::new(project, None).version, &mut data);
        let table = hub.version().table.clone();
        let has_own = |tag: &mimic_model::Tag| {
            tag.calc.is_empty() && !tag.disabled && !tag.indirect && !tag.placeholder
        };
        table.set(table.all().filter(|(.., tag)| has_own(tag)).map(|(id, path, tag)| {
            let is_status =
                tag.read == "status" || (system_tags::is_system(path) && path.name() == "status");
            let online =
                tag.accept(&(DeviceStatus::Online as i64).into()).ok().filter(|_| is_status);
            (id, Sample::good(online.unwrap_or_else(|| tag.initial_value()), now))
        }));
        let mut monitor = Monitor::new(project, &table, &Default::default(), now);
        table.start_feed(monitor.inputs());
        let functions = monitor.errands.drain(..).map(|errand| (errand, now)).collect();
        let run =
            Run { monitor, functions, pulse_ends: Vec::new(), sent: Vec::new(), alarm_changes: 0 }
                .into();
        let (began, passed) = ((now, Instant::now()), Mutex::default());
        let sandbox = Arc::new_cyclic(|own| Self {
            hub,
            run,
            began,
            passed,
            own: own.clone(),
            data,
            _folder: folder,
        });
        sandbox.pass(Duration::ZERO).map(|()| sandbox)
    }

    fn settle(&self, run: &mut Run) {
        let (table, now) = (&self.hub.version().table, self.now());
        for _ in 0..MOST_ROUNDS {
            table.take_feed().0.into_iter().for_each(|together| run.monitor.take(together, now));
            run.monitor.tick(now);
            if !run.monitor.publish(&self.hub.post, &mut run.alarm_changes, now) {
                break;
            }
        }
    }

    fn stored(&self, run: &mut Run) -> Result<Arc<dyn History>, HistoryError> {
        let (history, batch) = (self.data.store.get()?, std::mem::take(&mut run.monitor.batch));
        history.write(&mimic_history::Batch { now: self.now(), ..batch }).map(|()| history)
    }

    fn work_out_functions(&self, run: &mut Run) -> Result<(), HistoryError> {
        let (now, alarms, zone) = (self.now(), self.alarms(), mimic_model::format::zone());
        if run.functions.iter().any(|(_, due)| *due <= now) {
            let past = Past { history: &*self.stored(run)?, alarms: &alarms, zone: &zone, now };
            for (errand, due) in run.functions.iter_mut().filter(|(_, due)| *due <= now) {
                *due = now + Duration::from_secs_f64(errand.every_s);
                run.monitor.take_result(errand.place, past.evaluate(&errand.call));
            }
            self.settle(run);
        }
        Ok(())
    }

    /// Alarms and pulses act at their own moments on the way. Functions over time are worked out at its end.
    pub fn pass(&self, time: Duration) -> Result<(), String> {
        let (run, end) = (&mut *locked(&self.run), self.now() + time);
        loop {
            let timers = run
                .monitor
                .timers
                .iter()
                .map(|it| it.0)
                .chain(run.pulse_ends.iter().map(|it| it.0));
            let has_clock = !(run.monitor.of_clock.calculations.is_empty()
                && run.monitor.of_clock.alarms.is_empty());
            let second = has_clock.then(|| self.now() + Duration::from_secs(1));
            let next =
                timers.chain(second).filter(|due| *due > self.now()).fold(end, Timestamp::min);
            *locked(&self.passed) = next.duration_since(self.began.0).unsigned_abs();
            for (_, path, value) in
                run.pulse_ends.extract_if(.., |it| it.0 <= next).collect::<Vec<_>>()
            {
                self.deliver(run, path, value, true);
            }
            self.settle(run);
            if next == end {
                return self.work_out_functions(run).map_err(|cause| cause.to_string());
            }
        }
    }

    /// As its source would. Without a value, the tag keeps its own.
    pub fn set(
        &self,
        path: &TagPath,
        value: Option<&Value>,
        quality: Quality,
    ) -> Result<(), String> {
        let version = self.hub.version();
        let id = version.table.find(path).ok_or_else(|| version.project.no_such_tag(path))?;
        if !version.table.tag(id).calc.is_empty() {
            return Err(format!("{path} is calculated; set what it reads"));
        }
        let value = value.map(|value| version.table.tag(id).accept(value)).transpose()?;
        version.table.set([(id, Sample { value, quality, time: self.now() })]);
        self.settle(&mut locked(&self.run));
        Ok(())
    }

    /// In order.
    pub fn take_sent(&self) -> Vec<Sent> {
        std::mem::take(&mut locked(&self.run).sent)
    }

    /// A tag in memory takes it. What a device would do about it is for the test to say.
    fn deliver(&self, run: &mut Run, path: TagPath, value: Value, is_by_hand: bool) {
        let table = &self.hub.version().table;
        let in_memory = table.find(&path).filter(|id| table.tag(*id).device.is_empty());
        table.set(in_memory.map(|id| (id, Sample::good(value.clone(), self.now()))));
        run.sent.extend((is_by_hand || in_memory.is_none()).then_some(Sent::Command(path, value)));
    }

    fn note(&self, kind: display_test::Errand, name: String) {
        locked(&self.run).sent.push(Sent::Errand(kind, name));
    }
}

impl Plant for Sandbox {
    fn reality(&self) -> Reality {
        Reality::Test
    }

    fn now(&self) -> Timestamp {
        self.began.0 + *locked(&self.passed)
    }

    fn steady_now(&self) -> Instant {
        self.began.1 + *locked(&self.passed)
    }

    fn project(&self) -> Arc<Project> {
        self.hub.version().project.clone()
    }

    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription> {
        Box::new(self.hub.version().table.subscribe(paths, wake))
    }

    fn read(&self, path: &TagPath) -> Option<Sample> {
        self.hub.read(path)
    }

    fn consider(&self, command: &Command) -> Outcome {
        crate::gate::judge(&self.hub, command).map(drop)
    }

    fn command_in_stages(&self, command: Command, taken: Reply<()>, done: Reply<Outcome>) {
        if crate::gate::is_needless(&self.hub, &command) {
            return done(Ok(()));
        }
        done(crate::gate::judge(&self.hub, &command).map(|admitted| {
            let run = &mut *locked(&self.run);
            run.pulse_ends.extend(
                admitted
                    .back
                    .map(|(length, end)| (self.now() + length, command.path.clone(), end.value)),
            );
            self.deliver(
                run,
                command.path,
                admitted.out.value,
                !command.origin.ends_with("script"),
            );
            self.settle(run);
            taken(());
        }));
    }

    fn alarms(&self) -> Alarms {
        self.hub.post.alarms()
    }

    fn handle_alarms(&self, order: AlarmOrder, done: Reply<Result<(), String>>) {
        let run = &mut *locked(&self.run);
        let allowed =
            order.alarms.iter().try_for_each(|row| self.hub.may_operate(&order.by, &row.tag));
        done(allowed.and_then(|()| run.monitor.handle(&order, self.now())));
        self.settle(run);
    }

    fn operations(&self) -> Arc<Operations> {
        self.hub.ledger.current()
    }

    fn instruct(&self, instruction: Instruction, _: Identity, done: Reply<Result<(), String>>) {
        match instruction {
            Instruction::RunManeuver { name, .. } => {
                self.note(display_test::Errand::Maneuver, name)
            }
            Instruction::Record { event, comment } if event == "program" => {
                self.note(display_test::Errand::Program, comment)
            }
            _ => return done(Err(self.reality().refusal())),
        }
        done(Ok(()));
    }

    fn automation(&self) -> Result<Arc<dyn Automation>, String> {
        Ok(self.own.upgrade().ok_or("the test has ended")?)
    }

    fn history(&self) -> Result<Arc<dyn History>, HistoryError> {
        self.stored(&mut locked(&self.run))
    }
}

impl Automation for Sandbox {
    fn start(&self, task: Task, by: Identity, _: &str, done: Reply<Result<Finished, NotDone>>) {
        let allowed = task.admits(&self.project(), &by);
        let (kind, name) = task.key();
        let kind = if kind == TaskKind::Script {
            display_test::Errand::Script
        } else {
            display_test::Errand::Report
        };
        done(allowed.map(|()| self.note(kind, name)).map(|()| Finished::default()));
    }

    fn state(&self, _: TaskKind, _: &str) -> TaskState {
        TaskState::default()
    }

    fn archive(&self) -> Result<Vec<Archived>, String> {
        Ok(Vec::new())
    }
}
