//! Timers, schedules, and what happens in the plant.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use mimic_engine::{Happening, Identity, Plant, Task, TaskKind};
use mimic_history::Event;
use mimic_model::alarm::{AlarmFilter, Subject};
use mimic_model::automation::{Schedule, TIMER_SECONDS};
use mimic_model::{Project, Role, Sample, TagPath, Value};

use super::lane::Order;
use super::{Key, Shared};
use crate::data::{map, of_sample};
use crate::{Map, api, locked, reports};

/// The clock on the wall may be set meanwhile.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);
/// After a suspension, or a clock that was set forward.
const LATEST_START: SignedDuration = SignedDuration::from_secs(60);
const MOST_CAUGHT_UP: usize = 31;

struct Timer {
    every: Duration,
    due: Instant,
}

struct Appointment {
    schedule: Schedule,
    /// No time up to this comes again, even if the clock is set back.
    done_until: Timestamp,
    due: Option<Timestamp>,
}

struct Triggers<'a> {
    shared: &'a Shared,
    project: Arc<Project>,
    zone: TimeZone,
    timers: BTreeMap<String, Timer>,
    appointments: BTreeMap<Key, Appointment>,
    followers: HashMap<TagPath, Vec<String>>,
    of_alarms: Vec<(String, AlarmFilter)>,
    /// The last value of each followed tag that was current.
    known: HashMap<TagPath, Value>,
}

pub(super) fn watch(shared: &Shared) {
    let engine = &shared.site.engine;
    let (timers, appointments, followers, of_alarms, known) = Default::default();
    let (project, zone) = (engine.project(), TimeZone::UTC);
    let mut triggers =
        Triggers { shared, project, zone, timers, appointments, followers, of_alarms, known };
    triggers.take_up(&engine.project());
    triggers.begin();
    loop {
        let (happenings, dropped) = engine.happenings().take_within(triggers.patience());
        if shared.is_stopping.load(Ordering::Relaxed) {
            return;
        }
        if !Arc::ptr_eq(&triggers.project, &engine.project()) {
            let last = std::mem::replace(&mut triggers.project, engine.project());
            triggers.take_up(&last);
        }
        for happening in happenings {
            match happening {
                Happening::Change { path, previous, sample } => {
                    triggers.changed(&path, previous, sample)
                }
                Happening::Alarm(event) => triggers.alarmed(&event),
                Happening::Interruption => {}
            }
        }
        if dropped > 0 {
            shared.alarm(
                &(TaskKind::Script, String::new()),
                format!("{dropped} changes came too fast to start their scripts"),
            );
        }
        triggers.tick();
    }
}

impl Triggers<'_> {
    fn start(&self, name: &str, trigger: Map) {
        let user = self.project.settings.scripts.get(name).map_or("", |script| &script.user);
        // A user who is gone must not leave the script more rights than they had.
        let role = if user.is_empty() {
            Role::Operator
        } else {
            self.project.users.get(user).map_or(Role::Viewer, |it| it.role)
        };
        let user = if user.is_empty() { format!("script {name}") } else { user.to_owned() };
        let task = Task::Script { name: name.to_owned(), arguments: Default::default() };
        self.shared.submit(Order::triggered(
            task,
            Identity { title: user.clone(), name: user, role },
            trigger,
        ));
    }

    fn make(&self, name: &str, time: Timestamp) {
        let by = Identity {
            name: "schedule".to_owned(),
            title: "Schedule".to_owned(),
            role: Role::Operator,
        };
        let task = Task::Report { name: name.to_owned(), time: Some(time), overwrite: false };
        self.shared.submit(Order::triggered(task, by, Map::new()));
    }

    /// What has not changed goes on as it was.
    fn take_up(&mut self, last: &Project) {
        let (project, now) = (self.project.clone(), Timestamp::now());
        let (mut timers, appointments) =
            (std::mem::take(&mut self.timers), std::mem::take(&mut self.appointments));
        (self.zone, self.followers, self.of_alarms) = (
            project.settings.zone().unwrap_or_else(|_| TimeZone::system()),
            HashMap::new(),
            Vec::new(),
        );
        let scripts = || {
            project.settings.scripts.iter().filter(|(name, _)| project.scripts.contains_key(*name))
        };
        for (name, script) in scripts() {
            if let Some(every) =
                script.every_s.filter(|it| TIMER_SECONDS.contains(it)).map(Duration::from_secs_f64)
            {
                let kept = timers.remove(name).filter(|timer| timer.every == every);
                self.timers.insert(
                    name.clone(),
                    kept.unwrap_or(Timer { every, due: Instant::now() + every }),
                );
            }
            for path in script.on_change.iter().flat_map(|pattern| project.tags_matching(pattern)) {
                let followers = self.followers.entry(path).or_default();
                followers.extend((!followers.contains(name)).then(|| name.clone()));
            }
            self.of_alarms.extend(
                script
                    .on_alarm
                    .as_ref()
                    .and_then(|filter| Some((name.clone(), filter.parse().ok()?))),
            );
        }
        self.known.retain(|path, _| self.followers.contains_key(path));
        let of_reports = project
            .settings
            .reports
            .iter()
            .map(|(name, it)| (TaskKind::Report, name, &it.schedule));
        for (kind, name, text) in
            scripts().map(|(name, it)| (TaskKind::Script, name, &it.schedule)).chain(of_reports)
        {
            let (key, Ok(schedule)) = ((kind, name.clone()), text.parse::<Schedule>()) else {
                continue;
            };
            let done_until = appointments
                .get(&key)
                .filter(|old| old.schedule == schedule)
                .map_or(now, |old| old.done_until);
            let due = schedule.next_after(done_until, &self.zone);
            self.appointments.insert(key, Appointment { schedule, done_until, due });
        }
        let mut orphans = Vec::new();
        for ((_, name), lane) in locked(&self.shared.lanes).iter_mut() {
            lane.state.next = None;
            if last.script(name).ok() != project.script(name).ok() {
                orphans.extend(&std::mem::take(&mut lane.outputs) - &project.outputs_of(name));
            }
        }
        self.shared.site.engine.mark_stale(&orphans);
        self.appointments
            .iter()
            .for_each(|(key, it)| self.shared.with_lane(key, |lane| lane.state.next = it.due));
    }

    /// A script's missed times stay missed, since it may command. A report's are made up for.
    fn begin(&self) {
        for (name, _) in self.project.settings.scripts.iter().filter(|(_, script)| script.on_start)
        {
            self.start(name, map! { kind: "start", time: Timestamp::now() });
        }
        let archive = reports::archived(self.shared.site.engine.data_folder()).unwrap_or_default();
        for ((_, name), it) in
            self.appointments.iter().filter(|((kind, _), _)| *kind == TaskKind::Report)
        {
            let before = |time: &Timestamp| {
                it.schedule
                    .last_until(time.checked_sub(SignedDuration::from_secs(1)).ok()?, &self.zone)
            };
            let made: Vec<_> =
                archive.iter().filter(|file| file.report == *name).map(|file| file.time).collect();
            let past =
                std::iter::successors(it.schedule.last_until(it.done_until, &self.zone), before);
            let is_missed = |time: &Timestamp| {
                !made.contains(time) && made.last().is_none_or(|first| first < time)
            };
            let missed: Vec<_> = past
                .take(if made.is_empty() { 1 } else { MOST_CAUGHT_UP })
                .take_while(is_missed)
                .collect();
            missed.into_iter().rev().for_each(|time| self.make(name, time));
        }
    }

    fn patience(&self) -> Duration {
        let of_timers =
            self.timers.values().map(|timer| timer.due.saturating_duration_since(Instant::now()));
        let until =
            |due: Timestamp| due.duration_since(Timestamp::now()).try_into().unwrap_or_default();
        of_timers
            .chain(self.appointments.values().filter_map(|it| it.due).map(until))
            .fold(LONGEST_SLEEP, Duration::min)
    }

    fn tick(&mut self) {
        let (instant, now, mut due) = (Instant::now(), Timestamp::now(), Vec::new());
        for (name, timer) in self.timers.iter_mut().filter(|(_, timer)| timer.due <= instant) {
            timer.due = Some(timer.due + timer.every)
                .filter(|next| *next > instant)
                .unwrap_or(instant + timer.every);
            due.push(((TaskKind::Script, name.clone()), "timer", now));
        }
        for (key, it) in
            self.appointments.iter_mut().filter(|(_, it)| it.due.is_some_and(|due| due <= now))
        {
            due.extend(
                it.schedule.last_until(now, &self.zone).map(|time| (key.clone(), "schedule", time)),
            );
            (it.done_until, it.due) = (now, it.schedule.next_after(now, &self.zone));
            self.shared.with_lane(key, |lane| lane.state.next = it.due);
        }
        for (key, kind, time) in due {
            match key.0 {
                TaskKind::Report => self.make(&key.1, time),
                TaskKind::Script if now.duration_since(time) > LATEST_START => {
                    let time = mimic_model::format::time(time, "");
                    self.shared.alarm(
                        &key,
                        format!(
                            "{}: the clock jumped past its time, {time}, so it did not run",
                            key.1
                        ),
                    );
                }
                TaskKind::Script => self.start(&key.1, map! { kind: kind, time: time }),
            }
        }
    }

    fn changed(&mut self, path: &TagPath, previous: Sample, sample: Sample) {
        let current =
            |sample: &Sample| sample.value.clone().filter(|_| sample.quality.is_current());
        let (before, now) =
            (current(&previous).or_else(|| self.known.get(path).cloned()), current(&sample));
        let is_new_value =
            before.as_ref().zip(now.as_ref()).is_some_and(|(before, now)| !before.same_as(now));
        self.known.extend(now.or(before.clone()).map(|value| (path.clone(), value)));
        let is_lost = !sample.quality.is_current();
        let mut trigger = of_sample(sample);
        trigger.extend(map! { kind: "change", tag: path, previous: before });
        for name in self.followers.get(path).into_iter().flatten() {
            if is_new_value
                || self.project.settings.scripts.get(name).is_some_and(|script| script.on_quality)
            {
                self.start(name, trigger.clone());
            } else if is_lost {
                let outputs = self.shared.with_lane(&(TaskKind::Script, name.clone()), |lane| {
                    std::mem::take(&mut lane.outputs)
                });
                self.shared.site.engine.mark_stale(&outputs);
            }
        }
    }

    fn alarmed(&self, event: &Event) {
        let subject = || Subject {
            tag: &event.tag,
            area: &event.area,
            category: &event.category,
            severity: event.severity,
        };
        for (name, _) in self.of_alarms.iter().filter(|(_, filter)| filter.admits(subject())) {
            self.start(
                name,
                api::event_row(event.clone()).into_iter().chain(map! { kind: "alarm" }).collect(),
            );
        }
    }
}
