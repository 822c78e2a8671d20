//! Every change of some tags, in order, for a reader outside the engine that may be slow or gone.

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

use mimic_model::{Sample, TagPath};
use tokio::sync::Notify;

use crate::{Engine, locked};

/// Besides one for each of its tags.
const MOST_WAITING: usize = 10_000;

#[derive(Default)]
struct Waiting {
    changes: VecDeque<(TagPath, Sample)>,
    /// How many were left when it was last thinned out.
    kept: usize,
    dropped: u64,
}

/// It outlives a change of the project. Dropping it ends it.
#[derive(Default)]
pub struct ChangeQueue {
    pub(crate) paths: Mutex<HashSet<TagPath>>,
    waiting: Mutex<Waiting>,
    arrival: Notify,
}

impl ChangeQueue {
    /// When it is full, all but the latest of each tag give way, so that no reader is left with an old value.
    pub(crate) fn push(&self, path: &TagPath, sample: Sample) {
        let waiting = &mut *locked(&self.waiting);
        waiting.changes.push_back((path.clone(), sample));
        let count = waiting.changes.len();
        if count > MOST_WAITING + 2 * waiting.kept {
            let mut seen = HashSet::new();
            let mut latest: Vec<_> = waiting
                .changes
                .drain(..)
                .rev()
                .filter(|(path, _)| seen.insert(path.clone()))
                .collect();
            latest.reverse();
            (waiting.kept, waiting.changes) = (latest.len(), latest.into());
            waiting.dropped += (count - waiting.kept) as u64;
        }
        self.arrival.notify_one();
    }

    /// At most so many, with how many have given way since the last call.
    pub fn take(&self, most: usize) -> (Vec<(TagPath, Sample)>, u64) {
        let waiting = &mut *locked(&self.waiting);
        let count = most.min(waiting.changes.len());
        (waiting.changes.drain(..count).collect(), std::mem::take(&mut waiting.dropped))
    }

    /// Until there may be something to take. Safe to cancel.
    pub async fn arrival(&self) {
        self.arrival.notified().await
    }

    pub(crate) fn interrupt(&self) {
        self.arrival.notify_one();
    }

    pub(crate) fn forget(&self, paths: &HashSet<TagPath>) {
        locked(&self.waiting).changes.retain(|(path, _)| !paths.contains(path));
    }
}

impl Engine {
    /// The queue gets the present state of each, and then its changes.
    pub fn follow(&self, queue: &Arc<ChangeQueue>, paths: &[TagPath]) {
        // No other version is taken up meanwhile, which would miss them.
        let version = self.hub.version.read().unwrap_or_else(PoisonError::into_inner);
        locked(&queue.paths).extend(paths.iter().cloned());
        version.table.attach(queue, paths);
    }

    pub fn unfollow(&self, queue: &Arc<ChangeQueue>, paths: HashSet<TagPath>) {
        let version = self.hub.version.read().unwrap_or_else(PoisonError::into_inner);
        locked(&queue.paths).retain(|path| !paths.contains(path));
        version.table.detach(queue, &paths);
        queue.forget(&paths);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_keeps_the_latest_of_each_tag() {
        let (queue, [quiet, busy]) =
            (ChangeQueue::default(), ["/quiet", "/busy"].map(|it| it.parse().unwrap()));
        let sample = |number: i64| Sample::good(number, Default::default());
        queue.push(&quiet, sample(-1));
        (0..50_000).for_each(|number| queue.push(&busy, sample(number)));
        let (changes, dropped) = queue.take(usize::MAX);
        assert_eq!(
            [&changes[0], &changes[changes.len() - 1]],
            [&(quiet, sample(-1)), &(busy, sample(49_999))]
        );
        assert!(changes.len() <= MOST_WAITING + 4 && changes.len() as u64 + dropped == 50_001);
    }
}
