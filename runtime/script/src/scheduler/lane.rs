//! The runs of one script or report, one after the other.

use std::collections::{BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{Finished, Identity, NotDone, Reply, Task, TaskKind, TaskState};
use mimic_model::{TagPath, system_tags};

use super::{Key, Shared, arguments_of};
use crate::data::map;
use crate::{Data, Fault, Map, Observer, Run, Script, locked, reports};

const MOST_WAITING: usize = 1000;
/// What a script would do so late no longer fits the plant.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const MOST_ECHOES: u32 = 100;
const ALARM_EVERY: Duration = Duration::from_secs(60);
const MOST_LINES: usize = 200;
const LONGEST_LINE: usize = 2000;
const STATION: &str = "station";

pub(super) struct Order {
    task: Task,
    by: Identity,
    origin: String,
    trigger: Map,
    /// `None` when nobody has asked for it.
    done: Option<Reply<Result<Finished, NotDone>>>,
    since: Instant,
}

impl Order {
    pub(super) fn triggered(task: Task, by: Identity, trigger: Map) -> Self {
        Self { task, by, origin: String::new(), trigger, done: None, since: Instant::now() }
    }

    pub(super) fn asked_for(
        task: Task,
        by: Identity,
        origin: &str,
        done: Reply<Result<Finished, NotDone>>,
    ) -> Self {
        let trigger = map! { kind: if origin.starts_with(STATION) { "button" } else { "http" }, time: Timestamp::now() };
        Self { origin: origin.to_owned(), done: Some(done), ..Self::triggered(task, by, trigger) }
    }
}

#[derive(Default)]
pub(super) struct Lane {
    pub(super) state: TaskState,
    waiting: VecDeque<Order>,
    /// What has been asked for, by whom, and has not ended. The same again is a repeat.
    asked: Vec<(Task, String)>,
    /// The runs in a row that have changed a tag which starts the script.
    echoes: u32,
    /// The tags that its triggered runs have assigned.
    pub(super) outputs: BTreeSet<TagPath>,
    last_alarm: Option<Instant>,
}

struct Console<'a> {
    shared: &'a Shared,
    key: &'a Key,
    printed: Vec<String>,
}

impl Observer for Console<'_> {
    fn print(&mut self, line: &str) {
        let line = &line[..line.floor_char_boundary(LONGEST_LINE)];
        if self.printed.len() < MOST_LINES {
            tracing::info!("script {}: {}", self.key.1, line.replace(char::is_control, " "));
            self.printed.push(line.to_owned());
        }
        self.shared.with_lane(self.key, |lane| {
            let printed = &mut lane.state.printed;
            printed.drain(..printed.len().saturating_sub(MOST_LINES - 1));
            printed.push_back((Timestamp::now(), line.to_owned()));
        });
    }

    fn wants_stop(&self) -> bool {
        self.shared.is_stopping.load(Ordering::Relaxed)
    }
}

impl Shared {
    pub(super) fn with_lane<T>(&self, key: &Key, work: impl FnOnce(&mut Lane) -> T) -> T {
        work(locked(&self.lanes).entry(key.clone()).or_default())
    }

    fn record(&self, order: &Order, result: &str) {
        let (kind, name) = order.task.key();
        let event = if kind == TaskKind::Script { "script" } else { "report" };
        self.site.engine.record(event, &order.by, &order.origin, &name, result);
    }

    /// On a thread of its own, since a window may be asking.
    pub(super) fn refuse(&self, order: Order, refusal: NotDone) {
        let Some(shared) = self.own.upgrade() else { return };
        let _ = std::thread::Builder::new().spawn(move || {
            shared.record(&order, &refusal.to_string());
            order.done.into_iter().for_each(|done| done(Err(refusal.clone())));
        });
    }

    /// At most once a minute for each, so that a failing timer does not flood the operator.
    pub(super) fn alarm(&self, key: &Key, words: String) {
        let is_due = self.with_lane(key, |lane| {
            let is_due = lane.last_alarm.is_none_or(|last| last.elapsed() > ALARM_EVERY);
            lane.last_alarm = if is_due { Some(Instant::now()) } else { lane.last_alarm };
            is_due
        });
        if is_due {
            tracing::warn!("{words}");
            let tag = if key.0 == TaskKind::Script {
                system_tags::SCRIPT_FAULT
            } else {
                system_tags::REPORT_FAULT
            };
            self.site.engine.raise(tag, words.chars().take(LONGEST_LINE).collect());
        }
    }

    pub(super) fn submit(&self, order: Order) {
        let (key, asked) = (
            order.task.key(),
            order.done.is_some().then(|| (order.task.clone(), order.by.name.clone())),
        );
        let taken = self.with_lane(&key, |lane| {
            let is_timer = |it: &Order| it.trigger.get("kind") == Some(&"timer".into());
            if is_timer(&order) && lane.waiting.iter().any(is_timer) {
                return Ok(false);
            } else if asked.as_ref().is_some_and(|asked| lane.asked.contains(asked)) {
                return Err((Box::new(order), "it is still running".to_owned()));
            } else if lane.waiting.len() >= MOST_WAITING {
                return Err((
                    Box::new(order),
                    format!("{MOST_WAITING} runs are waiting, so more are dropped"),
                ));
            }
            lane.asked.extend(asked);
            lane.waiting.push_back(order);
            Ok(!std::mem::replace(&mut lane.state.is_running, true))
        });
        match (taken, self.own.upgrade()) {
            (Ok(true), Some(shared)) => {
                let own = key.clone();
                if let Err(cause) = std::thread::Builder::new().spawn(move || shared.work_off(&own))
                {
                    self.with_lane(&key, |lane| lane.state.is_running = false);
                    self.alarm(&key, format!("{}: it cannot be started: {cause}", key.1));
                }
            }
            (Err((order, cause)), _) if order.done.is_some() => {
                self.refuse(*order, NotDone::Busy(cause))
            }
            (Err((_, cause)), _) => self.alarm(&key, format!("{}: {cause}", key.1)),
            _ => {}
        }
    }

    fn work_off(&self, key: &Key) {
        let next = |lane: &mut Lane| {
            let next =
                lane.waiting.pop_front().filter(|_| !self.is_stopping.load(Ordering::Relaxed));
            lane.state.is_running = next.is_some();
            next
        };
        while let Some(order) = self.with_lane(key, next) {
            self.carry_out(key, order);
        }
    }

    fn run(
        &self,
        order: &Order,
        console: &mut Console<'_>,
        assigned: &mut BTreeSet<TagPath>,
    ) -> Result<Data, Fault> {
        let key = console.key;
        let mut run = Run::live(&self.site, order.by.clone(), console);
        run.origin.clone_from(&order.origin);
        match &order.task {
            Task::Script { name, .. } if order.since.elapsed() > LONGEST_WAIT => Err(Fault::of(
                name,
                format!("a run waited for more than {} s, and was dropped", LONGEST_WAIT.as_secs()),
            )),
            Task::Script { name, .. } => {
                let script =
                    Script::named(&run.project, name).map_err(|cause| Fault::of(name, cause))?;
                let echoes = self.with_lane(key, |lane| std::mem::take(&mut lane.echoes));
                if echoes >= MOST_ECHOES && order.done.is_none() {
                    let cause = format!(
                        "it started itself {MOST_ECHOES} times in a row, by changing a tag that it follows, and was stopped"
                    );
                    return Err(Fault { is_runaway: true, ..Fault::of(name, cause) });
                }
                let result =
                    run.triggered(&script, arguments_of(&order.task), order.trigger.clone());
                let cause = order
                    .trigger
                    .get("tag")
                    .filter(|_| order.trigger.get("kind") == Some(&"change".into()));
                let is_cause = |path: &TagPath| cause == Some(&path.into());
                if run.assigned.iter().chain(&run.commanded).any(is_cause) {
                    self.with_lane(key, |lane| lane.echoes = echoes + 1);
                }
                *assigned = &run.assigned | &run.project.outputs_of(name);
                result
            }
            Task::Report { name, time, overwrite } => {
                let made = reports::add_to_archive(
                    &mut run,
                    &reports::Order::new(name, *time),
                    *overwrite,
                );
                made.map(|files| files.into_iter().collect())
                    .map_err(|cause| Fault::of(name, cause))
            }
        }
    }

    fn carry_out(&self, key: &Key, order: Order) {
        let (began, since, is_asked_for) = (Timestamp::now(), Instant::now(), order.done.is_some());
        if is_asked_for {
            self.record(&order, "started");
        }
        let (mut console, mut assigned) =
            (Console { shared: self, key, printed: Vec::new() }, BTreeSet::new());
        let result =
            catch_unwind(AssertUnwindSafe(|| self.run(&order, &mut console, &mut assigned)));
        let result = result.unwrap_or_else(|_| {
            Err(Fault { is_runaway: true, ..Fault::of(&key.1, "an internal fault") })
        });
        let failure = result.as_ref().err().map(Fault::to_string);
        let stale = self.with_lane(key, |lane| {
            lane.state.last = Some((began, since.elapsed(), failure.clone()));
            lane.state.runs += 1;
            lane.state.failures += u64::from(failure.is_some());
            lane.asked.retain(|(task, user)| {
                !is_asked_for || (task, user) != (&order.task, &order.by.name)
            });
            lane.outputs.extend(assigned.into_iter().filter(|_| !is_asked_for));
            if failure.is_some() && !is_asked_for {
                std::mem::take(&mut lane.outputs)
            } else {
                BTreeSet::new()
            }
        });
        if let Some(fault) = result
            .as_ref()
            .err()
            .filter(|it| (it.is_runaway || !is_asked_for) && !console.wants_stop())
        {
            self.site.engine.mark_stale(&stale);
            self.alarm(key, fault.to_string());
        }
        if is_asked_for {
            self.record(&order, failure.as_deref().unwrap_or("done"));
        }
        if let Some(done) = order.done {
            let finished =
                |value: Data| Finished { value: value.to_json(), printed: console.printed };
            done(result.map(finished).map_err(|fault| NotDone::Failed(fault.to_string())));
        }
    }
}
