//! All that follows from each change of a tag: calculated tags, alarms, and what is logged.
//!
//! [`Monitor`] is told the time and touches no disk. `threads` runs it, and stores what it gives.

mod alarming;
mod commanded;
mod functions;
mod logging;
mod mirror;
mod post;
mod rehearsal;
mod sandbox;
mod store;
mod threads;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use jiff::Timestamp;
use mimic_history::Batch;
use mimic_model::calc::{CALC_SECONDS, Calculations, Call, Formula, Operand, Reading, Series};
use mimic_model::system_tags::{ACTIVE_ALARMS, ALARM_CHANGES, UNACKNOWLEDGED_ALARMS};
use mimic_model::{Project, Quality, Sample, TagPath};

use crate::TagId;
use crate::table::TagTable;
use alarming::Watch;
use logging::Log;
use mirror::{Mirror, Wired};
pub(crate) use post::{Message, Post, operator_event};
pub use rehearsal::rehearse;
pub use sandbox::{Sandbox, Sent};
pub(crate) use store::Store;
pub(crate) use threads::Monitoring;

const USUAL_CALC_SECONDS: f64 = 5.0;

/// What a change of one tag sets going. Calculations and alarms are by position.
#[derive(Default)]
struct Followers {
    calculations: Vec<usize>,
    alarms: Vec<usize>,
    log: Option<Log>,
}

enum Target {
    Tag(TagId),
    /// An expression that a function reads the history of.
    Series(Log),
}

struct Calculation {
    /// The tag that it only repeats, and so takes its times from.
    repeats: Option<TagId>,
    /// A served tag goes on from the last version as it stood, so its first result is always news.
    is_owed: bool,
    formula: Wired,
    target: Target,
    /// Of its last result; the next is never earlier.
    time: Timestamp,
}

/// A function that must be worked out from the history, again and again.
pub(crate) struct Errand {
    /// The calculation, and which of its operands.
    place: (usize, usize),
    call: Call,
    every_s: f64,
}

pub(crate) struct Monitor {
    mirror: Mirror,
    followers: foldhash::HashMap<TagId, Followers>,
    /// Each after those that it reads.
    calculations: Vec<Calculation>,
    watches: Vec<Watch>,
    alarm_positions: HashMap<Arc<str>, usize>,
    /// Those that read `now()`.
    of_clock: Followers,
    clock: i64,
    due_calculations: BTreeSet<usize>,
    due_alarms: BTreeSet<usize>,
    timers: BTreeSet<(Timestamp, usize)>,
    /// The tags with an alarm whose row has changed.
    alarmed: BTreeSet<TagId>,
    /// For the history, and for the tag table.
    batch: Batch,
    results: Vec<(TagId, Sample)>,
    errands: Vec<Errand>,
    commanded: commanded::Commanded,
}

impl Monitor {
    pub(crate) fn new(
        project: &Project,
        table: &Arc<TagTable>,
        stored: &BTreeMap<String, String>,
        now: Timestamp,
    ) -> Self {
        let mut monitor = Self {
            mirror: Mirror::new(table.clone()),
            followers: Default::default(),
            calculations: Vec::new(),
            watches: Vec::new(),
            alarm_positions: HashMap::new(),
            of_clock: Followers::default(),
            clock: now.as_second(),
            due_calculations: BTreeSet::new(),
            due_alarms: BTreeSet::new(),
            timers: BTreeSet::new(),
            alarmed: BTreeSet::new(),
            batch: Batch::default(),
            results: Vec::new(),
            errands: Vec::new(),
            commanded: commanded::Commanded::new(project.settings.switching.mark()),
        };
        table.all().filter(|(_, _, tag)| tag.log).for_each(|(_, path, _)| monitor.log(path));
        let Calculations { sound, faults } = Calculations::of(project);
        table.degrade(faults.iter().filter_map(|(path, _)| table.find(path)), Quality::Invalid);
        for (id, formula) in
            sound.into_iter().filter_map(|(path, formula)| Some((table.find(&path)?, formula)))
        {
            monitor.add_calculation(formula, Target::Tag(id), now);
            monitor.followers.entry(id).or_default();
        }
        monitor.add_errands(now);
        monitor.add_alarms(project, stored, now);
        monitor.catch_up(now);
        monitor
    }

    fn log(&mut self, path: &TagPath) {
        if let Some(id) = self.mirror.table.find(path) {
            let deadband = self.mirror.table.tag(id).log_deadband;
            self.followers
                .entry(id)
                .or_default()
                .log
                .get_or_insert_with(|| Log::new(path.as_str(), deadband));
        }
    }

    /// Tells each thing that `formula` reads who follows it.
    fn wire(&mut self, formula: Formula, follow: impl Fn(&mut Followers)) -> Wired {
        let wired = self.mirror.wire(formula);
        wired.tags().for_each(|id| follow(self.followers.entry(id).or_default()));
        if wired.formula.operands.iter().any(|operand| matches!(operand, Operand::Clock)) {
            follow(&mut self.of_clock);
        }
        wired
    }

    fn add_calculation(&mut self, formula: Formula, target: Target, now: Timestamp) {
        let position = self.calculations.len();
        let formula = self.wire(formula, |followers| followers.calculations.push(position));
        let (table, own) =
            (&self.mirror.table, if let Target::Tag(id) = target { Some(id) } else { None });
        let repeats = own.and_then(|id| table.find(&table.tag(id).mirrored(table.path(id))?));
        let is_owed = own.is_some_and(|id| !table.tag(id).serve.is_empty());
        self.calculations.push(Calculation { formula, target, time: now, repeats, is_owed });
        self.due_calculations.insert(position);
    }

    fn add_errands(&mut self, now: Timestamp) {
        for (position, Calculation { formula, target, .. }) in self.calculations.iter().enumerate()
        {
            let Target::Tag(id) = target else { continue };
            let every_s = self
                .mirror
                .table
                .tag(*id)
                .calc_s
                .filter(|every| CALC_SECONDS.contains(every))
                .unwrap_or(USUAL_CALC_SECONDS);
            for (at, operand) in formula.formula.operands.iter().enumerate() {
                if let Operand::Call(call) = operand {
                    self.errands.push(Errand {
                        place: (position, at),
                        call: Call::clone(call),
                        every_s,
                    });
                }
            }
        }
        let read: BTreeMap<_, _> = self
            .errands
            .iter()
            .filter_map(|errand| errand.call.series())
            .map(|series| (series.name().to_owned(), series.clone()))
            .collect();
        for series in read.into_values() {
            match series {
                Series::Tag(path) => self.log(&path),
                Series::Expression(name, formula) => {
                    self.add_calculation(formula, Target::Series(Log::new(&name, None)), now)
                }
            }
        }
    }

    fn calculated_tags(&self) -> impl Iterator<Item = TagId> {
        self.calculations.iter().filter_map(|calculation| {
            if let Target::Tag(id) = calculation.target { Some(id) } else { None }
        })
    }

    /// The tags whose every change it must be given.
    fn inputs(&self) -> Vec<TagId> {
        let own: HashSet<_> = self.calculated_tags().collect();
        self.followers.keys().copied().filter(|id| !own.contains(id)).collect()
    }

    /// Takes the table as it stands, at the start and after changes were lost.
    fn catch_up(&mut self, now: Timestamp) {
        let ids = self.inputs();
        let samples = self
            .mirror
            .table
            .baseline(&ids)
            .into_iter()
            .map(|sample| Sample { time: now, ..sample });
        self.take(ids.into_iter().zip(samples).collect(), now);
    }

    /// Changes that arrived together are seen together, so that nothing is made of half of them.
    pub(crate) fn take(&mut self, changes: Vec<(TagId, Sample)>, now: Timestamp) {
        let mut seen =
            foldhash::HashSet::with_capacity_and_hasher(changes.len(), Default::default());
        let mut latest = None;
        for (id, sample) in changes {
            if !seen.insert(id) {
                self.settle(latest.take().unwrap_or(now), now);
                seen = [id].into_iter().collect();
            }
            latest = latest.max(Some(sample.time));
            self.set(id, sample);
        }
        self.settle(latest.unwrap_or(now), now);
    }

    fn set(&mut self, id: TagId, sample: Sample) {
        self.note_if_commanded(id, &sample);
        if let Some(followers) = self.followers.get_mut(&id) {
            followers.log.iter_mut().for_each(|log| log.offer(&sample, &mut self.batch));
            self.due_calculations.extend(&followers.calculations);
            self.due_alarms.extend(&followers.alarms);
            self.mirror.set(id, sample);
        }
    }

    fn take_result(&mut self, (position, operand): (usize, usize), reading: Reading) {
        self.calculations[position].formula.results[operand] = reading;
        self.due_calculations.insert(position);
    }

    /// Gives the table its results, and the post its alarms. `changes` counts those. True if there was anything.
    fn publish(&mut self, post: &Post, changes: &mut i64, now: Timestamp) -> bool {
        let (table, has_results) = (self.mirror.table.clone(), !self.results.is_empty());
        table.set(std::mem::take(&mut self.results));
        let summaries = self.take_summaries();
        if summaries.is_empty() {
            return has_results;
        }
        let rows = self.rows();
        let [active, unacknowledged] = crate::alarms::counts(&rows);
        (*crate::locked(&post.alarms), *changes) = (rows, *changes + 1);
        table.set_alarms(summaries);
        let counts = [
            (ACTIVE_ALARMS, active),
            (UNACKNOWLEDGED_ALARMS, unacknowledged),
            (ALARM_CHANGES, *changes),
        ];
        table.set(counts.into_iter().filter_map(|(path, count)| {
            Some((table.find(&path.parse().ok()?)?, Sample::good(count, now)))
        }));
        true
    }

    /// Lets time pass.
    pub(crate) fn tick(&mut self, now: Timestamp) {
        if std::mem::replace(&mut self.clock, now.as_second()) != self.clock {
            self.due_calculations.extend(&self.of_clock.calculations);
            self.due_alarms.extend(&self.of_clock.alarms);
        }
        self.due_alarms
            .extend(self.timers.range(..=(now, usize::MAX)).map(|(_, position)| position));
        self.settle(now, now);
    }

    /// `time` is the source time of what set it going.
    fn settle(&mut self, time: Timestamp, now: Timestamp) {
        while let Some(position) = self.due_calculations.pop_first() {
            let calculation = &mut self.calculations[position];
            let (value, quality) = self.mirror.evaluate(&calculation.formula, now);
            calculation.time = match calculation.repeats {
                Some(source) => self.mirror.state(source).sample.time,
                None => time.max(calculation.time.min(now)),
            };
            let sample = Sample { value, quality, time: calculation.time };
            match calculation.target {
                Target::Series(ref mut log) => log.offer(&sample, &mut self.batch),
                Target::Tag(id) => {
                    let owed = std::mem::take(&mut calculation.is_owed).then(|| sample.clone());
                    if let Some(sample) = self.mirror.as_news(id, sample).or(owed) {
                        self.results.push((id, sample.clone()));
                        self.set(id, sample);
                    }
                }
            }
        }
        while let Some(position) = self.due_alarms.pop_first() {
            self.judge(position, time, now);
        }
    }
}

#[cfg(test)]
mod tests;
