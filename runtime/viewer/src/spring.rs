//! A command that is followed by its opposite: a pulse, or a momentary button.
//!
//! The second waits on a thread of its own, so that it does not depend on another frame.

use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};
use std::thread::JoinHandle;
use std::time::Duration;

use mimic_engine::{Command, Failure, Outcome, Plant, Reply};

/// For a device's answer, before it is taken as unknown.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

/// Dropping it sends the second command at once, and waits for its answer.
pub(crate) struct Spring {
    /// Whether a button or key holds it, and not a time.
    pub(crate) is_momentary: bool,
    hold: Option<SyncSender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Spring {
    /// Sends `out` now. `back` follows `length` after that was answered, or else when it is let go;
    /// but not if `out` certainly had no effect.
    pub(crate) fn start(
        plant: Arc<dyn Plant>,
        [out, back]: [Command; 2],
        length: Option<Duration>,
        [out_done, back_done]: [Reply<Outcome>; 2],
    ) -> Self {
        let ((hold, held), (answer, answers)) = (mpsc::sync_channel(0), mpsc::sync_channel(2));
        let noting = move |done: Reply<Outcome>| -> Reply<Outcome> {
            let answer = answer.clone();
            Box::new(move |outcome: Outcome| {
                let may_have_acted = matches!(outcome, Ok(()) | Err(Failure::Unconfirmed(_)));
                done(outcome);
                let _ = answer.try_send(may_have_acted);
            })
        };
        plant.command(out, noting(out_done));
        let thread = std::thread::spawn(move || {
            if answers.recv_timeout(LONGEST_WAIT) == Ok(false) {
                return back_done(Ok(()));
            }
            let _ = held.recv_timeout(length.unwrap_or(Duration::MAX));
            plant.command(back, noting(back_done));
            let _ = answers.recv_timeout(LONGEST_WAIT);
        });
        Self { is_momentary: length.is_none(), hold: Some(hold), thread: Some(thread) }
    }

    pub(crate) fn let_go(&mut self) {
        self.hold = None;
    }

    pub(crate) fn is_over(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Spring {
    fn drop(&mut self) {
        self.let_go();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
