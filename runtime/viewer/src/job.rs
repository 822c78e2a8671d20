//! Work that must not hold up a frame.

use std::sync::mpsc::{self, Receiver};

use mimic_engine::{Reply, Wake};

pub struct Job<T>(Receiver<T>);

impl<T: Send + 'static> Job<T> {
    /// Dropping it gives up on the result.
    pub fn start(context: &egui::Context, work: impl FnOnce() -> T + Send + 'static) -> Self {
        let ((sender, receiver), context) = (mpsc::sync_channel(1), context.clone());
        let window = context.viewport_id();
        std::thread::spawn(move || {
            let _ = sender.send(work());
            context.request_repaint_of(window);
        });
        Self(receiver)
    }

    /// Empties `slot` once its job has ended.
    pub fn finished(slot: &mut Option<Self>) -> Option<T> {
        let result = slot.as_ref()?.0.try_recv();
        slot.take_if(|_| !matches!(result, Err(mpsc::TryRecvError::Empty)));
        result.ok()
    }
}

/// An answer that the engine owes a form. A refusal is kept, to be shown there.
pub(crate) struct Awaited<T> {
    answer: Option<Receiver<Result<T, String>>>,
    pub(crate) fault: Option<String>,
}

impl<T> Default for Awaited<T> {
    fn default() -> Self {
        Self { answer: None, fault: None }
    }
}

impl<T: Send + 'static> Awaited<T> {
    pub(crate) fn reply(&mut self, wake: Wake) -> Reply<Result<T, String>> {
        let (sender, receiver) = mpsc::sync_channel(1);
        (self.answer, self.fault) = (Some(receiver), None);
        Box::new(move |answer| drop(sender.send(answer).map(|()| wake())))
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.answer.is_some()
    }

    /// Once, when it has come.
    pub(crate) fn take(&mut self) -> Option<Result<T, ()>> {
        let answer = self.answer.as_ref()?.try_recv().ok()?;
        self.answer = None;
        Some(answer.map_err(|cause| self.fault = Some(cause)))
    }
}
