//! The table for those outside the engine: queues of changes, and the copies that stations hold.

use std::collections::HashSet;
use std::sync::{Arc, Weak};

use mimic_model::{Sample, TagPath, TagState};

use super::{Live, TagId, TagTable};
use crate::{ChangeQueue, locked};

/// The tags that have changed since the stations were last told.
pub(super) struct Changed {
    is_listed: Vec<bool>,
    list: Vec<TagId>,
}

impl Changed {
    pub(super) fn note(&mut self, id: TagId) {
        if !std::mem::replace(&mut self.is_listed[id.index()], true) {
            self.list.push(id);
        }
    }
}

impl Live {
    fn attach(&mut self, id: TagId, path: &TagPath, queue: &Arc<ChangeQueue>) {
        let (_, queues) = self.queues.entry(id).or_insert_with(|| (path.clone(), Vec::new()));
        queues.retain(|other| other.strong_count() > 0 && other.as_ptr() != Arc::as_ptr(queue));
        queues.push(Arc::downgrade(queue));
    }
}

impl TagTable {
    pub(crate) fn len(&self) -> usize {
        self.tags.len()
    }

    pub(crate) fn attach(&self, queue: &Arc<ChangeQueue>, paths: &[TagPath]) {
        let live = &mut *self.live();
        live.all_queues
            .retain(|other| other.strong_count() > 0 && other.as_ptr() != Arc::as_ptr(queue));
        live.all_queues.push(Arc::downgrade(queue));
        for (id, path) in paths.iter().filter_map(|path| Some((self.find(path)?, path))) {
            live.attach(id, path, queue);
            queue.push(path, live.states[id.index()].sample.clone());
        }
    }

    pub(crate) fn detach(&self, queue: &Arc<ChangeQueue>, paths: &HashSet<TagPath>) {
        let live = &mut *self.live();
        for id in paths.iter().filter_map(|path| self.find(path)) {
            let own = |other: &Weak<_>| other.as_ptr() == Arc::as_ptr(queue);
            live.queues
                .get_mut(&id)
                .into_iter()
                .for_each(|(_, queues)| queues.retain(|other| !own(other)));
        }
    }

    /// Each hears of the tags that are no longer as they were.
    pub(crate) fn take_queues_of(&self, last: &Self) {
        let (live, old) = (&mut *self.live(), &mut *last.live());
        old.queues.clear();
        for queue in old.all_queues.drain(..).filter_map(|queue| queue.upgrade()) {
            live.all_queues.push(Arc::downgrade(&queue));
            for path in locked(&queue.paths).iter() {
                let id = self.find(path).inspect(|id| live.attach(*id, path, &queue));
                let gone = || Sample { time: jiff::Timestamp::now(), ..Sample::UNKNOWN };
                let now = id.map_or_else(gone, |id| live.states[id.index()].sample.clone());
                let before = last.find(path).map(|id| &old.states[id.index()].sample);
                let is_news = |old: &Sample| (&old.value, old.quality) != (&now.value, now.quality);
                if before.map_or(id.is_some(), is_news) {
                    queue.push(path, now);
                }
            }
        }
    }

    /// Those that have changed since the last call, by position. It does not count as watching them.
    pub(crate) fn take_changed(&self) -> Vec<(u32, TagState)> {
        let live = &mut *self.live();
        let fresh = || Changed { is_listed: vec![false; self.len()], list: Vec::new() };
        let Changed { is_listed, list } = live.changed.get_or_insert_with(fresh);
        let take = |id: TagId| {
            is_listed[id.index()] = false;
            (id.0, live.states[id.index()].clone())
        };
        list.drain(..).map(take).collect()
    }

    pub(crate) fn states_in(&self, positions: std::ops::Range<usize>) -> Vec<(u32, TagState)> {
        let live = self.live();
        (0..)
            .zip(&live.states)
            .take(positions.end)
            .skip(positions.start)
            .map(|(at, state)| (at, state.clone()))
            .collect()
    }

    /// For a copy of another table.
    pub(crate) fn overwrite(&self, states: impl IntoIterator<Item = (u32, TagState)>) {
        let (mut to_wake, mut live) = (Vec::new(), self.live());
        for (position, state) in states {
            if let Some(own) = live.states.get_mut(position as usize) {
                *own = state;
                live.notify(TagId(position), &mut to_wake);
            }
        }
        drop(live);
        to_wake.iter().for_each(|wake| wake());
    }

    pub(crate) fn wake_all(&self) {
        let to_wake: Vec<_> =
            self.live().subscribers.values().map(|each| each.wake.clone()).collect();
        to_wake.iter().for_each(|wake| wake());
    }
}
