//! How far an import has come.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Gets the name of the stage, and how many of how many things are done; of 0 while that is not known.
type Listener = dyn Fn(&'static str, usize, usize) + Send + Sync;

#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Listener>>);

impl Progress {
    /// It is called from any thread.
    pub fn to(listener: impl Fn(&'static str, usize, usize) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub fn tell(&self, stage: &'static str, done: usize, total: usize) {
        self.0.iter().for_each(|listener| listener(stage, done, total));
    }

    pub(crate) fn stage(&self, name: &'static str, total: usize) -> Stage<'_> {
        self.tell(name, 0, total);
        Stage { progress: self, name, total, done: AtomicUsize::new(0) }
    }
}

pub(crate) struct Stage<'a> {
    progress: &'a Progress,
    name: &'static str,
    total: usize,
    done: AtomicUsize,
}

impl Stage<'_> {
    pub(crate) fn advance(&self) {
        self.progress.tell(self.name, self.done.fetch_add(1, Ordering::Relaxed) + 1, self.total);
    }
}
