//! A momentary button: a command, and its opposite when the hold ends.
//!
//! The second waits on a thread of its own, so that it does not depend on another frame.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::JoinHandle;
use std::time::Duration;

use mimic_engine::{Failure, Plant};

use crate::commands::Prepared;

/// For a device's answer, before it is taken as unknown.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

/// Dropping it sends the second command at once, and waits for its answer.
pub(crate) struct Spring {
    pub(crate) pane: u64,
    hold: Option<SyncSender<()>>,
    thread: Option<JoinHandle<()>>,
}

/// What it gives says whether the command may have acted.
fn send(plant: &dyn Plant, Prepared { command, taken, done }: Prepared) -> Receiver<bool> {
    let (answer, answers) = mpsc::sync_channel(2);
    let early = answer.clone();
    plant.command_in_stages(
        command,
        Box::new(move |()| {
            taken(());
            let _ = early.try_send(true);
        }),
        Box::new(move |outcome| {
            let may_have_acted = outcome.as_ref().err().is_none_or(Failure::may_have_acted);
            done(outcome);
            let _ = answer.try_send(may_have_acted);
        }),
    );
    answers
}

impl Spring {
    /// Sends `out` now. `back` follows when it is let go, but not if `out` certainly had no effect.
    pub(crate) fn start(plant: Arc<dyn Plant>, pane: u64, out: Prepared, back: Prepared) -> Self {
        let ((hold, held), answers) = (mpsc::sync_channel(0), send(&*plant, out));
        let steady = plant.hold_steady();
        let thread = std::thread::spawn(move || {
            let _steady = steady;
            if answers.recv_timeout(LONGEST_WAIT) == Ok(false) {
                return (back.done)(Ok(()));
            }
            let _ = held.recv();
            let _ = send(&*plant, back).recv_timeout(LONGEST_WAIT);
        });
        Self { pane, hold: Some(hold), thread: Some(thread) }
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
