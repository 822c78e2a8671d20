//! The current sample of every tag, and who watches it.

mod sharing;

use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use mimic_model::alarm::{Alarm, Condition};
use mimic_model::rename::Step;
use mimic_model::{
    AlarmSummary, Project, Quality, Sample, Tag, TagPath, TagState, Value, system_tags,
};

use crate::{ChangeQueue, Happening, Happenings, Outlet, Subscription, Wake};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TagId(u32);

impl TagId {
    pub(crate) fn position(self) -> u32 {
        self.0
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct TagTable {
    /// Sorted by path.
    tags: Vec<(TagPath, Tag)>,
    live: Mutex<Live>,
    /// That of the next version of the project.
    successor: OnceLock<Arc<TagTable>>,
}

/// How much of a tag's state goes on into the next version.
pub(crate) enum Carried {
    No,
    Whole,
    UntilWorkedOut,
}

#[derive(Default)]
struct Live {
    states: Vec<TagState>,
    /// For each watched tag: the subscriber, and the tag's position in its list.
    watchers: HashMap<TagId, Vec<(u64, usize)>>,
    subscribers: HashMap<u64, Subscriber>,
    next_subscriber: u64,
    /// Set by hand in a simulation.
    held: HashSet<TagId>,
    /// What each forced tag would hold otherwise.
    unforced: HashMap<TagId, Sample>,
    feed: Feed,
    /// For each served tag: its outstations, and its position in each.
    outlets: HashMap<TagId, Vec<(Arc<Outlet>, usize)>>,
    /// The tags whose changes start scripts.
    scripted: HashMap<TagId, (TagPath, Arc<Happenings>)>,
    /// For each tag that a key or a webhook follows; and each queue once, for the next version.
    queues: HashMap<TagId, (TagPath, Vec<Weak<ChangeQueue>>)>,
    all_queues: Vec<Weak<ChangeQueue>>,
    /// From when the first station attaches.
    changed: Option<sharing::Changed>,
    /// For `on_demand` tags: those that the gate relies on, and when each other was last asked for.
    relied_on: HashSet<TagId>,
    asked_for: HashMap<TagId, Instant>,
}

/// Whoever asks for a value once is likely to ask again.
const WATCHED_AFTER_ASKING: Duration = Duration::from_secs(60);

const MOST_CHANGES_WAITING: usize = 1_000_000;

/// Every change of some tags, in order; those that were made together stay together.
#[derive(Default)]
struct Feed {
    is_wanted: Vec<bool>,
    /// Every sample as it stood before the first of the changes, when those were kept for a later reader.
    baseline: Option<Vec<Sample>>,
    changes: Vec<Vec<(TagId, Sample)>>,
    count: usize,
    dropped: usize,
    reader: Option<std::thread::Thread>,
}

impl Feed {
    fn push(&mut self, together: Vec<(TagId, Sample)>) {
        if self.count >= MOST_CHANGES_WAITING {
            self.dropped += together.len();
        } else if !together.is_empty() {
            self.count += together.len();
            self.changes.push(together);
            self.reader.iter().for_each(std::thread::Thread::unpark);
        }
    }
}

impl Live {
    fn replace(
        &mut self,
        id: TagId,
        sample: Sample,
        fed: &mut Vec<(TagId, Sample)>,
        to_wake: &mut Vec<Wake>,
    ) {
        let TagState { sample: current, previous, .. } = &mut self.states[id.index()];
        let is_news = (&sample.value, sample.quality) != (&current.value, current.quality);
        let old = std::mem::replace(current, sample);
        if is_news {
            if let Some((path, happenings)) = self.scripted.get(&id) {
                let (path, previous, sample) = (path.clone(), old.clone(), current.clone());
                happenings.push(Happening::Change { path, previous, sample });
            }
            *previous = if old.value.is_some() { old } else { current.clone() };
            if self.feed.is_wanted.get(id.index()) == Some(&true) {
                fed.push((id, current.clone()));
            }
            for (outlet, position) in self.outlets.get(&id).into_iter().flatten() {
                outlet.push(*position, current.clone());
            }
            if let Some((path, queues)) = self.queues.get(&id) {
                let open = queues.iter().filter_map(Weak::upgrade);
                open.for_each(|queue| queue.push(path, current.clone()));
            }
            self.notify(id, to_wake);
        }
    }

    /// Adds to `to_wake` those who had nothing to take yet.
    fn notify(&mut self, id: TagId, to_wake: &mut Vec<Wake>) {
        self.changed.iter_mut().for_each(|changed| changed.note(id));
        for (key, position) in self.watchers.get(&id).into_iter().flatten() {
            if let Some(subscriber) = self.subscribers.get_mut(key)
                && !std::mem::replace(&mut subscriber.is_changed[*position], true)
            {
                subscriber.changed.push(*position);
                if subscriber.changed.len() == 1 {
                    to_wake.push(subscriber.wake.clone());
                }
            }
        }
    }
}

/// Holds positions, not samples, so it cannot outgrow its list however slowly it is read.
struct Subscriber {
    changed: Vec<usize>,
    is_changed: Vec<bool>,
    wake: Wake,
}

impl TagTable {
    pub(crate) fn new(project: &Project) -> Self {
        let system = project
            .devices
            .iter()
            .flat_map(|(name, device)| system_tags::of_device(name, device))
            .chain(system_tags::of_engine());
        let mut tags: Vec<_> = project
            .tags
            .iter()
            .map(|(path, tag)| (path.clone(), tag.clone()))
            .chain(system)
            .collect();
        tags.sort_by(|a, b| a.0.cmp(&b.0));
        tags.shrink_to_fit();
        for (_, tag) in &mut tags {
            let is_checked =
                tag.control.as_ref().is_some_and(|control| !control.feedback.is_empty());
            let has_alarm = tag.alarms.iter().any(|alarm| alarm.when == Condition::CommandFailed);
            if is_checked && !has_alarm {
                tag.alarms.push(Alarm::of_failed_command());
            }
        }
        let now = Timestamp::now();
        let first_sample = |(_, tag): &(TagPath, Tag)| match tag.device.is_empty()
            && tag.calc.is_empty()
            && !tag.placeholder
            && !tag.indirect
            && !tag.disabled
        {
            true => Sample::good(tag.initial_value(), now),
            false => Sample { time: now, ..Sample::UNKNOWN },
        };
        let live = Live {
            states: tags.iter().map(first_sample).map(TagState::from).collect(),
            ..Live::default()
        };
        Self { tags, live: Mutex::new(live), successor: OnceLock::new() }
    }

    fn live(&self) -> MutexGuard<'_, Live> {
        crate::locked(&self.live)
    }

    pub(crate) fn find(&self, path: &TagPath) -> Option<TagId> {
        self.tags.binary_search_by(|(each, _)| each.cmp(path)).ok().map(|index| TagId(index as u32))
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = (TagId, &TagPath, &Tag)> {
        self.tags.iter().zip(0..).map(|((path, tag), index)| (TagId(index), path, tag))
    }

    pub(crate) fn tag(&self, id: TagId) -> &Tag {
        &self.tags[id.index()].1
    }

    pub(crate) fn path(&self, id: TagId) -> &TagPath {
        &self.tags[id.index()].0
    }

    /// As they all stood at one moment.
    pub(crate) fn samples(&self, ids: &[TagId]) -> Vec<Sample> {
        let live = self.live();
        ids.iter().map(|id| live.states[id.index()].sample.clone()).collect()
    }

    /// As [`Self::samples`], for a reader that polls. It counts as watching them for a while.
    pub(crate) fn ask_for(&self, ids: &[TagId]) -> Vec<Sample> {
        let on_demand = ids.iter().filter(|&&id| self.tag(id).on_demand);
        self.live().asked_for.extend(on_demand.map(|&id| (id, Instant::now())));
        self.samples(ids)
    }

    /// They count as watched from now on.
    pub(crate) fn rely_on(&self, paths: impl Iterator<Item = TagPath>) {
        let ids = paths.filter_map(|path| self.find(&path)).filter(|&id| self.tag(id).on_demand);
        self.live().relied_on.extend(ids.collect::<Vec<_>>());
    }

    /// `None` until a new version's monitor has said which tags it needs.
    pub(crate) fn unwatched<T>(&self, tags: impl Iterator<Item = (T, TagId)>) -> Option<Vec<T>> {
        let live = self.live();
        let is_watched = |id: &TagId| {
            live.watchers.contains_key(id)
                || live.feed.is_wanted.get(id.index()) == Some(&true)
                || live.outlets.contains_key(id)
                || live.scripted.contains_key(id)
                || live.queues.get(id).is_some_and(|it| it.1.iter().any(|it| it.strong_count() > 0))
                || live.relied_on.contains(id)
                || live.asked_for.get(id).is_some_and(|at| at.elapsed() < WATCHED_AFTER_ASKING)
        };
        let unwatched = tags.filter(|(_, id)| !is_watched(id)).map(|(tag, _)| tag);
        live.feed.baseline.is_none().then(|| unwatched.collect())
    }

    /// As [`Self::samples`], with all else that is known of them.
    pub(crate) fn states(&self, ids: &[TagId]) -> Vec<TagState> {
        let live = self.live();
        ids.iter().map(|id| live.states[id.index()].clone()).collect()
    }

    /// A sample without a value keeps the tag's last one.
    pub(crate) fn set(&self, samples: impl IntoIterator<Item = (TagId, Sample)>) {
        self.update(samples, |old, new| {
            Some(Sample { value: new.value.or_else(|| old.value.clone()), ..new })
        });
    }

    pub(crate) fn set_alarms(&self, summaries: Vec<(TagId, AlarmSummary)>) {
        let (mut to_wake, mut live) = (Vec::new(), self.live());
        for (id, summary) in summaries {
            if std::mem::replace(&mut live.states[id.index()].alarm, summary) != summary {
                live.notify(id, &mut to_wake);
            }
        }
        drop(live);
        to_wake.iter().for_each(|wake| wake());
    }

    pub(crate) fn start_feed(&self, ids: Vec<TagId>) {
        let feed = &mut self.live().feed;
        feed.is_wanted = vec![false; self.tags.len()];
        ids.into_iter().for_each(|id| feed.is_wanted[id.index()] = true);
    }

    /// Until [`Self::start_feed`] says which matter.
    pub(crate) fn keep_all_changes(&self) {
        let live = &mut *self.live();
        live.feed.is_wanted = vec![true; self.tags.len()];
        live.feed.baseline = Some(live.states.iter().map(|state| state.sample.clone()).collect());
    }

    /// The samples that the feed goes on from.
    pub(crate) fn baseline(&self, ids: &[TagId]) -> Vec<Sample> {
        let kept = self.live().feed.baseline.take();
        kept.map_or_else(
            || self.samples(ids),
            |all| ids.iter().map(|id| all[id.index()].clone()).collect(),
        )
    }

    /// Also feeds the changes of a tag that nothing else follows. A calculated tag's come from the reader itself.
    pub(crate) fn add_to_feed(&self, id: TagId) {
        self.live()
            .feed
            .is_wanted
            .get_mut(id.index())
            .into_iter()
            .for_each(|is_wanted| *is_wanted |= self.tag(id).calc.is_empty());
    }

    /// Each gets the state of its tags, and from then on their changes. Those given earlier get no more.
    pub(crate) fn set_outlets<'a>(&self, outlets: impl IntoIterator<Item = &'a Arc<Outlet>>) {
        let live = &mut *self.live();
        live.outlets.clear();
        for outlet in outlets {
            let read = outlet.offers.iter().enumerate().filter(|(_, offer)| offer.read.is_some());
            for (position, id) in
                read.filter_map(|(position, offer)| Some((position, self.find(&offer.path)?)))
            {
                outlet.push(position, live.states[id.index()].sample.clone());
                live.outlets.entry(id).or_default().push((outlet.clone(), position));
            }
        }
    }

    pub(crate) fn report_changes(&self, paths: Vec<TagPath>, to: &Arc<Happenings>) {
        let entry = |path: TagPath| Some((self.find(&path)?, (path, to.clone())));
        self.live().scripted = paths.into_iter().filter_map(entry).collect();
    }

    pub(crate) fn wake_on_feed(&self, reader: std::thread::Thread) {
        self.live().feed.reader = Some(reader);
    }

    /// With how many changes there was no room for.
    pub(crate) fn take_feed(&self) -> (Vec<Vec<(TagId, Sample)>>, usize) {
        let feed = &mut self.live().feed;
        feed.count = 0;
        (std::mem::take(&mut feed.changes), std::mem::take(&mut feed.dropped))
    }

    pub(crate) fn hold(&self, id: TagId) {
        self.live().held.insert(id);
    }

    pub(crate) fn simulate(&self, id: TagId, value: Value) {
        self.hold(id);
        self.set([(
            id,
            Sample { value: Some(value), quality: Quality::Simulated, time: Timestamp::now() },
        )]);
    }

    /// `None` releases it, to what its source has said meanwhile.
    pub(crate) fn force(&self, id: TagId, value: Option<Value>) {
        let (mut live, time) = (self.live(), Timestamp::now());
        let unforced =
            live.unforced.remove(&id).unwrap_or_else(|| live.states[id.index()].sample.clone());
        let (mut to_wake, mut fed) = (Vec::new(), Vec::new());
        let sample = match value {
            None => Sample { time, ..unforced },
            Some(_) => {
                live.unforced.insert(id, unforced);
                Sample { value, quality: Quality::Forced, time }
            }
        };
        live.replace(id, sample, &mut fed, &mut to_wake);
        live.feed.push(fed);
        drop(live);
        to_wake.iter().for_each(|wake| wake());
    }

    pub(crate) fn unforced(&self, id: TagId) -> Option<Sample> {
        self.live().unforced.get(&id).cloned()
    }

    /// Without the forces, which are applied anew.
    pub(crate) fn carry_over(
        &self,
        last: &Self,
        steps: &[Step],
        how: impl Fn(&TagPath, &Tag, &Tag) -> Carried,
    ) {
        let (live, old) = (&mut *self.live(), last.live());
        let successors = last.all().filter_map(|(old_id, old_path, old_tag)| {
            Some((self.find(&Step::follow(steps, old_path))?, old_id, old_tag))
        });
        // One that has moved comes last, and so replaces a deleted one whose name it took.
        let (stayed, moved): (Vec<_>, Vec<_>) =
            successors.partition(|&(id, old_id, _)| self.path(id) == last.path(old_id));
        for (id, old_id, old_tag) in stayed.into_iter().chain(moved) {
            let (path, tag) = (self.path(id), self.tag(id));
            let floor = match how(path, old_tag, tag) {
                Carried::No => continue,
                Carried::Whole => Quality::Good,
                Carried::UntilWorkedOut => Quality::Stale,
            };
            let mut state = old.states[old_id.index()].clone();
            state.sample = old.unforced.get(&old_id).cloned().unwrap_or(state.sample);
            state.sample.quality = state.sample.quality.max(floor);
            if tag.alarms.is_empty() {
                state.alarm = AlarmSummary::default();
            }
            live.states[id.index()] = state;
            live.asked_for.extend(old.asked_for.get(&old_id).map(|&at| (id, at)));
            live.held.extend(old.held.contains(&old_id).then_some(id));
        }
    }

    /// Its subscribers move over when they next look.
    pub(crate) fn give_way_to(&self, next: Arc<Self>) {
        let _ = self.successor.set(next);
        self.wake_all();
    }

    pub(crate) fn is_held(&self, id: TagId) -> bool {
        self.live().held.contains(&id)
    }

    /// Lowers the quality of those that are better than `quality`.
    pub(crate) fn degrade(&self, ids: impl IntoIterator<Item = TagId>, quality: Quality) {
        let time = Timestamp::now();
        self.update(ids.into_iter().map(|id| (id, ())), |old, ()| {
            (old.quality < quality).then(|| Sample { value: old.value.clone(), quality, time })
        });
    }

    fn update<T>(
        &self,
        changes: impl IntoIterator<Item = (TagId, T)>,
        next: impl Fn(&Sample, T) -> Option<Sample>,
    ) {
        let (mut to_wake, mut fed) = (Vec::new(), Vec::new());
        let mut guard = self.live();
        let live = &mut *guard;
        for (id, change) in changes {
            if let Some(unforced) = live.unforced.get_mut(&id) {
                next(unforced, change).into_iter().for_each(|sample| *unforced = sample);
            } else if let Some(sample) = next(&live.states[id.index()].sample, change) {
                live.replace(id, sample, &mut fed, &mut to_wake);
            }
        }
        live.feed.push(fed);
        drop(guard);
        to_wake.iter().for_each(|wake| wake());
    }

    pub(crate) fn subscribe(self: &Arc<Self>, paths: &[TagPath], wake: Wake) -> TableSubscription {
        let ids: Vec<_> = paths.iter().map(|path| self.find(path)).collect();
        let mut live = self.live();
        let key = live.next_subscriber;
        live.next_subscriber += 1;
        let mut changed = Vec::with_capacity(ids.len());
        for (position, id) in
            ids.iter().enumerate().filter_map(|(position, id)| Some((position, (*id)?)))
        {
            live.watchers.entry(id).or_insert_with(|| Vec::with_capacity(1)).push((key, position));
            changed.push(position);
        }
        live.subscribers.insert(
            key,
            Subscriber { changed, is_changed: vec![true; ids.len()], wake: wake.clone() },
        );
        TableSubscription { table: self.clone(), key, ids, paths: paths.to_vec(), wake }
    }
}

pub(crate) struct TableSubscription {
    table: Arc<TagTable>,
    key: u64,
    ids: Vec<Option<TagId>>,
    paths: Vec<TagPath>,
    wake: Wake,
}

impl Subscription for TableSubscription {
    fn take_changes(&mut self) -> Vec<(usize, TagState)> {
        if let Some(next) = self.table.successor.get() {
            let moved = next.subscribe(&self.paths, self.wake.clone());
            let lost =
                (0..self.ids.len()).filter(|&at| self.ids[at].is_some() && moved.ids[at].is_none());
            let mut changes: Vec<_> =
                lost.map(|position| (position, Sample::UNKNOWN.into())).collect();
            *self = moved;
            changes.extend(self.take_changes());
            return changes;
        }
        let live = &mut *self.table.live();
        let Some(Subscriber { changed, is_changed, .. }) = live.subscribers.get_mut(&self.key)
        else {
            return Vec::new();
        };
        let take = |position: usize| {
            is_changed[position] = false;
            Some((position, live.states[self.ids[position]?.index()].clone()))
        };
        changed.drain(..).filter_map(take).collect()
    }
}

impl Drop for TableSubscription {
    fn drop(&mut self) {
        let mut live = self.table.live();
        live.subscribers.remove(&self.key);
        for id in self.ids.iter().flatten() {
            if let Entry::Occupied(mut watchers) = live.watchers.entry(*id) {
                watchers.get_mut().retain(|(key, _)| *key != self.key);
                if watchers.get().is_empty() {
                    watchers.remove();
                }
            }
        }
    }
}
