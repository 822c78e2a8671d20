//! Work that must not hold up a frame.

use std::sync::mpsc::{self, Receiver};

pub struct Job<T>(Receiver<T>);

impl<T: Send + 'static> Job<T> {
    /// Dropping it gives up on the result.
    pub fn start(context: &egui::Context, work: impl FnOnce() -> T + Send + 'static) -> Self {
        let ((sender, receiver), context) = (mpsc::sync_channel(1), context.clone());
        std::thread::spawn(move || {
            let _ = sender.send(work());
            context.request_repaint();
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
