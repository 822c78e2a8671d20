//! A run on a thread of its own, as the window sees it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mimic_script::{Breakpoints, Observer, Pause, Resume};
use mimic_viewer::Job;

const MOST_LINES_WAITING: usize = 2000;
const LONGEST_LINE: usize = 2000;

#[derive(Default)]
struct Exchange {
    printed: std::collections::VecDeque<String>,
    pause: Option<Pause>,
    breakpoints: Option<Breakpoints>,
}

#[derive(Default)]
struct Shared {
    exchange: Mutex<Exchange>,
    is_stopped: AtomicBool,
}

impl Shared {
    fn exchange(&self) -> MutexGuard<'_, Exchange> {
        self.exchange.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Watcher {
    shared: Arc<Shared>,
    resumes: Receiver<Resume>,
    context: egui::Context,
}

impl Observer for Watcher {
    fn print(&mut self, line: &str) {
        let printed = &mut self.shared.exchange().printed;
        printed.drain(..printed.len().saturating_sub(MOST_LINES_WAITING));
        printed.push_back(line.chars().take(LONGEST_LINE).collect());
        self.context.request_repaint();
    }

    fn wants_stop(&self) -> bool {
        self.shared.is_stopped.load(Ordering::Relaxed)
    }

    fn breakpoints(&self) -> Option<Breakpoints> {
        self.shared.exchange().breakpoints.clone()
    }

    fn pause(&mut self, pause: Pause) -> Resume {
        self.shared.exchange().pause = Some(pause);
        self.context.request_repaint();
        // After a stop, the worker must do no more before it is ended.
        self.resumes
            .recv()
            .ok()
            .filter(|_| !self.wants_stop())
            .unwrap_or(Resume::Evaluate(String::new()))
    }
}

/// Dropping it stops the run.
pub(super) struct Session<T> {
    shared: Arc<Shared>,
    resumes: SyncSender<Resume>,
    job: Option<Job<T>>,
}

impl<T: Send + 'static> Session<T> {
    pub(super) fn start(
        context: &egui::Context,
        breakpoints: Option<Breakpoints>,
        work: impl FnOnce(&mut dyn Observer) -> T + Send + 'static,
    ) -> Self {
        let (shared, (resumes, received)) = (Arc::<Shared>::default(), mpsc::sync_channel(2));
        shared.exchange().breakpoints = breakpoints;
        let mut watcher =
            Watcher { shared: shared.clone(), resumes: received, context: context.clone() };
        Self { shared, resumes, job: Some(Job::start(context, move || work(&mut watcher))) }
    }

    /// What it has printed since the last call, and once it has ended, what it gave; `None` in that after a panic.
    pub(super) fn news(&mut self) -> (Vec<String>, Option<Option<T>>) {
        let end = Job::finished(&mut self.job);
        (self.shared.exchange().printed.drain(..).collect(), self.job.is_none().then_some(end))
    }

    pub(super) fn pause(&self) -> Option<Pause> {
        self.shared.exchange().pause.clone()
    }

    pub(super) fn resume(&self, how: Resume, breakpoints: &Breakpoints) {
        let exchange = &mut *self.shared.exchange();
        if exchange.pause.take().is_some() {
            exchange.breakpoints = Some(breakpoints.clone());
            let _ = self.resumes.try_send(how);
        }
    }
}

impl<T> Session<T> {
    pub(super) fn stop(&self) {
        self.shared.is_stopped.store(true, Ordering::Relaxed);
        let _ = self.resumes.try_send(Resume::Continue);
    }
}

impl<T> Drop for Session<T> {
    fn drop(&mut self) {
        self.stop();
    }
}
