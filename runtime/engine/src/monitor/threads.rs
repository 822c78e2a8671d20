//! Three threads: one runs the monitor and never waits for a disk, one writes, and one works out
//! the functions over time and drops what is too old.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use mimic_history::Batch;
use mimic_model::calc::Reading;
use mimic_model::{Project, Quality, Sample, Settings, TagPath, Value, system_tags};

use super::functions::Past;
use super::post::Handled;
use super::{Errand, Message, Monitor, Post, Store, logging};
use crate::locked;
use crate::table::TagTable;

/// Well within the second after which a sample must be safe.
const WRITE_EVERY: Duration = Duration::from_millis(400);
const FORGET_EVERY: Duration = Duration::from_secs(3600);
const OVERFLOW_SHOWN_FOR: Duration = Duration::from_secs(60);
/// A function of a history that is further behind than this is stale.
const LONGEST_LAG: SignedDuration = SignedDuration::from_secs(10);
const MOST_RESULTS_WAITING: usize = 1024;

/// Of functions over time, each with its place.
type Results = Vec<((usize, usize), Reading)>;

#[derive(Default)]
struct Outbox {
    batch: Batch,
    /// Answered once the batch has been written, or could not be.
    replies: Vec<(Handled, Result<(), String>)>,
}

struct Shared {
    table: Arc<TagTable>,
    store: Arc<Store>,
    post: Arc<Post>,
    outbox: Mutex<Outbox>,
    written_until: Mutex<Option<Timestamp>>,
    lost: AtomicUsize,
    /// The writer stops last, so that it has all that the monitor gave.
    is_stopping: AtomicBool,
    is_monitor_done: AtomicBool,
}

/// Dropping it stores what is left, and ends the threads.
pub(crate) struct Monitoring {
    shared: Arc<Shared>,
    /// The monitor's is the first, and the writer's the last.
    threads: Vec<JoinHandle<()>>,
}

impl Monitoring {
    pub(crate) fn start(
        project: &Project,
        table: &Arc<TagTable>,
        store: &Arc<Store>,
        post: &Arc<Post>,
    ) -> Self {
        store.follow_moves(project);
        let mut monitor = Monitor::new(project, table, &store.state(), Timestamp::now());
        let shared = Arc::new(Shared {
            table: table.clone(),
            store: store.clone(),
            post: post.clone(),
            outbox: Mutex::default(),
            written_until: Mutex::new(None),
            lost: AtomicUsize::new(0),
            is_stopping: AtomicBool::new(false),
            is_monitor_done: AtomicBool::new(false),
        });
        *locked(&post.alarms) = monitor.rows();
        table.start_feed(monitor.inputs());
        monitor.publish(post, &mut -1, Timestamp::now());
        let ((sender, results), errands) =
            (mpsc::sync_channel(MOST_RESULTS_WAITING), std::mem::take(&mut monitor.errands));
        let logs = !errands.is_empty() || table.all().any(|(_, _, tag)| tag.log);
        let calculated: Arc<[_]> = monitor.calculated_tags().collect();
        let spawn = |work: Box<dyn FnOnce(&Shared) + Send>| {
            let (shared, calculated) = (shared.clone(), calculated.clone());
            thread::spawn(move || {
                if catch_unwind(AssertUnwindSafe(|| work(&shared))).is_err() {
                    shared.post.set_reader(None);
                    shared.table.degrade(calculated.iter().copied(), Quality::Bad);
                    shared.set(system_tags::HISTORY_FAULT, "an internal fault; restart the engine");
                    shared.table.degrade(
                        system_tags::ALARM_CHANGES
                            .parse()
                            .ok()
                            .and_then(|path| shared.table.find(&path)),
                        Quality::Bad,
                    );
                }
            })
        };
        let writer = spawn(Box::new(move |shared| shared.write(logs)));
        let to_writer = writer.thread().clone();
        let watcher = spawn(Box::new(move |shared| shared.watch(monitor, &results, &to_writer)));
        table.wake_on_feed(watcher.thread().clone());
        post.set_reader(Some(watcher.thread().clone()));
        let (to_watcher, settings) = (watcher.thread().clone(), project.settings.clone());
        let runner = spawn(Box::new(move |shared| {
            shared.run_errands(&errands, &settings, &sender, &to_watcher)
        }));
        Self { shared, threads: vec![watcher, runner, writer] }
    }
}

impl Drop for Monitoring {
    fn drop(&mut self) {
        self.shared.is_stopping.store(true, Ordering::Release);
        for thread in self.threads.drain(..) {
            thread.thread().unpark();
            let _ = thread.join();
            self.shared.is_monitor_done.store(true, Ordering::Release);
        }
    }
}

impl Shared {
    fn set(&self, path: &str, value: impl Into<Value>) {
        let id = path.parse().ok().and_then(|path| self.table.find(&path));
        self.table.set(id.map(|id| (id, Sample::good(value, Timestamp::now()))));
    }

    fn watch(&self, mut monitor: Monitor, results: &Receiver<Results>, writer: &Thread) {
        let (mut changes, mut lost, mut last_loss) = (0i64, 0, None);
        loop {
            let (is_last, (feed, dropped)) =
                (self.is_stopping.load(Ordering::Acquire), self.table.take_feed());
            let now = Timestamp::now();
            // After the feed was taken, and before it is used: a command is announced before its effect.
            let (mut messages, unposted) = self.post.take();
            for message in messages.extract_if(.., |message| matches!(message, Message::Expect(..)))
            {
                if let Message::Expect(expectation, user) = message {
                    monitor.expect(expectation, user, now);
                }
            }
            feed.into_iter().for_each(|together| monitor.take(together, now));
            if dropped > 0 {
                monitor.catch_up(now);
            }
            let mut replies = Vec::new();
            for message in messages {
                match message {
                    Message::Order(order, done) => {
                        replies.push((done, monitor.handle(&order, now)))
                    }
                    Message::Event(event) => monitor.batch.events.push(event),
                    Message::Expect(..) => {}
                    Message::NoLongerExpect(expectation) => monitor.no_longer_expect(&expectation),
                    Message::Fail(path, words) => monitor.fail(&path, &words, now),
                    Message::EndSeries(paths) => {
                        let gap = |path: &TagPath| {
                            (path.as_str().into(), Sample { time: now, ..Sample::UNKNOWN })
                        };
                        monitor.batch.samples.extend(paths.iter().map(gap));
                    }
                }
            }
            results
                .try_iter()
                .flatten()
                .for_each(|(place, reading)| monitor.take_result(place, reading));
            monitor.tick(now);
            monitor.publish(&self.post, &mut changes, now);
            self.post.happenings.note_alarms(&monitor.batch.events);
            let is_urgent = !replies.is_empty();
            let mut outbox = locked(&self.outbox);
            monitor.batch.now = now;
            let dropped = dropped
                + unposted
                + logging::append(&mut outbox.batch, &mut monitor.batch)
                + self.lost.swap(0, Ordering::Relaxed);
            outbox.replies.append(&mut replies);
            drop(outbox);
            if is_urgent {
                writer.unpark();
            }
            if dropped > 0
                || last_loss.take_if(|at: &mut Instant| at.elapsed() > OVERFLOW_SHOWN_FOR).is_some()
            {
                (lost, last_loss) = (lost + dropped as i64, (dropped > 0).then(Instant::now));
                self.set(system_tags::CHANGES_LOST, lost);
                self.set(system_tags::OVERFLOW, dropped > 0);
            }
            if is_last {
                return;
            }
            let next = monitor.timers.first().map(|(due, _)| {
                due.duration_since(Timestamp::now()).try_into().unwrap_or_default()
            });
            thread::park_timeout(next.unwrap_or(WRITE_EVERY).min(WRITE_EVERY));
        }
    }

    /// While anything is logged, an empty batch is written too: it tells running from downtime.
    fn write(&self, logs: bool) {
        let (mut waiting, mut fault, mut shown) = (Batch::default(), String::new(), String::new());
        loop {
            let (started, is_last) = (Instant::now(), self.is_monitor_done.load(Ordering::Acquire));
            let Outbox { mut batch, replies } = std::mem::take(&mut *locked(&self.outbox));
            let has_news = batch.now != Timestamp::default();
            waiting.now = if has_news { batch.now } else { waiting.now };
            self.lost.fetch_add(logging::append(&mut waiting, &mut batch), Ordering::Relaxed);
            if (logs && has_news)
                || !fault.is_empty()
                || !(waiting.state.is_empty()
                    && waiting.events.is_empty()
                    && waiting.samples.is_empty())
            {
                let outcome = self.store.get().and_then(|history| history.write(&waiting));
                if outcome.is_ok() {
                    *locked(&self.written_until) = Some(waiting.now);
                    waiting = Batch { now: waiting.now, ..Batch::default() };
                }
                fault = outcome.err().map(|cause| cause.to_string()).unwrap_or_default();
            }
            let now_wrong = match fault.is_empty() {
                true => self.store.fault().unwrap_or_default(),
                false => fault.clone(),
            };
            if now_wrong != shown {
                shown = now_wrong;
                tracing::warn!(
                    "the history: {}",
                    if shown.is_empty() { "it is being written again" } else { &shown }
                );
                self.set(system_tags::HISTORY_FAULT, shown.as_str());
            }
            replies.into_iter().for_each(|(done, outcome)| done(outcome));
            if is_last {
                return;
            }
            thread::park_timeout(if fault.is_empty() {
                WRITE_EVERY.saturating_sub(started.elapsed())
            } else {
                5 * WRITE_EVERY
            });
        }
    }

    fn run_errands(
        &self,
        errands: &[Errand],
        settings: &Settings,
        results: &SyncSender<Results>,
        watcher: &Thread,
    ) {
        let zone = settings.zone().unwrap_or_else(|_| TimeZone::system());
        // Not at once: a clock that is wrong after a boot must not cost the history.
        let (mut due, mut forget_at) =
            (vec![Instant::now(); errands.len()], Instant::now() + FORGET_EVERY / 6);
        while !self.is_stopping.load(Ordering::Acquire) {
            let (until, alarms) = (*locked(&self.written_until), self.post.alarms());
            if let (Some(now), Ok(history)) = (until, self.store.get()) {
                let past = Past { history: &*history, alarms: &alarms, zone: &zone, now };
                let floor = if Timestamp::now().duration_since(now) > LONGEST_LAG {
                    Quality::Stale
                } else {
                    Quality::Good
                };
                let run = |(errand, due): (&Errand, &mut Instant)| {
                    *due = Instant::now() + Duration::from_secs_f64(errand.every_s);
                    let (value, quality) = past.evaluate(&errand.call);
                    (errand.place, (value, quality.max(floor)))
                };
                let worked: Vec<_> = errands
                    .iter()
                    .zip(&mut due)
                    .filter(|(_, due)| **due <= Instant::now())
                    .map(run)
                    .collect();
                if !worked.is_empty() && results.try_send(worked).is_ok() {
                    watcher.unpark();
                }
            }
            if forget_at <= Instant::now() {
                forget_at = Instant::now() + FORGET_EVERY;
                if let Err(cause) = self
                    .store
                    .get()
                    .and_then(|history| forget(&*history, &self.table, settings, Timestamp::now()))
                {
                    tracing::warn!("old history cannot be dropped: {cause}");
                }
            }
            let next = due.iter().fold(forget_at, |next, due| next.min(*due));
            thread::park_timeout(
                next.saturating_duration_since(Instant::now()).max(WRITE_EVERY / 4),
            );
        }
    }
}

/// 0 days keeps it for ever.
pub(super) fn forget(
    history: &dyn mimic_history::History,
    table: &TagTable,
    settings: &Settings,
    now: Timestamp,
) -> Result<(), mimic_history::HistoryError> {
    let from = |days: Option<u32>| {
        let days = Some(days.unwrap_or(Settings::USUAL_KEEP_DAYS)).filter(|days| *days > 0);
        days.and_then(|days| now.checked_sub(SignedDuration::from_hours(24 * i64::from(days))).ok())
            .unwrap_or(Timestamp::MIN)
    };
    let own = |series: &str| table.tag(table.find(&series.parse().ok()?)?).keep_days;
    history
        .forget(&|series| from(own(series).or(settings.keep_days)), from(settings.keep_events_days))
}
