//! The monitor's alarms.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use mimic_model::alarm::{Alarm, Condition};
use mimic_model::calc::{Context, Reading};
use mimic_model::expr::Compiler;
use mimic_model::{AlarmSummary, Project, Quality, Role, TagPath, Value};

use super::Monitor;
use super::mirror::Wired;
use crate::TagId;
use crate::alarms::{self, AlarmOrder, Alarms, Detector, Occasion, Point};

const LONGEST_COMMENT: usize = 1000;

pub(super) struct Watch {
    tag: TagId,
    alarm: Alarm,
    is_sound: bool,
    expression: Option<Wired>,
    suppress: Option<Wired>,
    detector: Detector,
    point: Point,
    timer: Option<Timestamp>,
}

fn trusted((value, quality): &Reading) -> Option<&Value> {
    value.as_ref().filter(|_| quality.is_current())
}

impl Monitor {
    pub(super) fn add_alarms(
        &mut self,
        project: &Project,
        stored: &BTreeMap<String, String>,
        now: Timestamp,
    ) {
        let (table, mut compiler) = (self.mirror.table.clone(), Compiler::default());
        for (id, owner, tag) in table.all().filter(|(_, _, tag)| !tag.disabled) {
            for alarm in &tag.alarms {
                let (position, mut alarm) = (self.watches.len(), alarm.clone());
                // A twin is a finding, but must not go unwatched.
                while self.alarm_positions.contains_key(alarm.id(owner).as_str()) {
                    (alarm.message, alarm.name) =
                        (alarm.message(owner, tag), format!("{}+", alarm.label()));
                }
                let [expression, suppress] = [&alarm.expression, &alarm.suppress].map(|source| {
                    let formula =
                        Some(source).filter(|source| !source.is_empty()).and_then(|source| {
                            Context { project, owner, compiler: &mut compiler }.plain(source).ok()
                        });
                    formula.map(|formula| {
                        self.wire(formula, |followers| followers.alarms.push(position))
                    })
                });
                let is_sound = alarm.validate(tag).is_ok()
                    && (expression.is_some() || !alarm.when.needs_expression());
                if !is_sound {
                    alarm.message = format!(
                        "Not watched, since it is set up wrongly: {}",
                        alarm.message(owner, tag)
                    );
                }
                let point = Point::new(owner, tag, &alarm, stored);
                self.followers.entry(id).or_default().alarms.push(position);
                self.alarm_positions.insert(point.row.id.clone(), position);
                self.alarmed.insert(id);
                self.watches.push(Watch {
                    tag: id,
                    alarm,
                    is_sound,
                    expression,
                    suppress,
                    detector: Detector::new(point.is_on(), now),
                    point,
                    timer: None,
                });
            }
        }
    }

    pub(super) fn judge(&mut self, position: usize, time: Timestamp, now: Timestamp) {
        let (Watch { tag, alarm, is_sound, expression, suppress, detector, point, timer }, mirror) =
            (&mut self.watches[position], &self.mirror);
        let (before, sample) = (point.row.clone(), &mirror.state(*tag).sample);
        let own = (sample.value.clone(), sample.quality);
        let other = expression
            .as_ref()
            .filter(|_| alarm.when.needs_expression())
            .map_or((None, Quality::Good), |wired| mirror.evaluate(wired, now));
        point.set_quality(match alarm.when {
            _ if !*is_sound => Quality::Invalid,
            Condition::Expression | Condition::CommandFailed => other.1,
            _ => own.1.max(other.1),
        });
        // One that cannot work is raised, so that nobody relies on it.
        let is_on =
            !*is_sound || detector.judge(alarm, point.is_on(), trusted(&own), trusted(&other), now);
        // An alarm is hidden only on good evidence, but a start is no reason to bring it out.
        let is_suppressed = match suppress.as_ref().map(|wired| mirror.evaluate(wired, now)) {
            Some((_, Quality::Unknown)) => None,
            reading => Some(reading.as_ref().and_then(trusted).is_some_and(Value::is_on)),
        };
        let occasion = &mut Occasion {
            time,
            value: &|| mirror.in_words(*tag),
            cause: self.commanded.cause(*tag, now),
            journal: &mut self.batch,
        };
        // In this order, no alarm shows for an instant on its way in or out of hiding.
        is_suppressed
            .filter(|&is_suppressed| is_suppressed)
            .into_iter()
            .for_each(|_| point.suppress(true, occasion));
        point.switch(is_on, occasion);
        is_suppressed.into_iter().for_each(|is_suppressed| point.suppress(is_suppressed, occasion));
        occasion.time = now;
        point.end_shelving_if_due(occasion);

        let due = detector.due.into_iter().chain(point.row.shelved_until).min();
        if let Some(old) = std::mem::replace(timer, due) {
            self.timers.remove(&(old, position));
        }
        self.timers.extend(due.map(|due| (due, position)));
        self.alarmed.extend((!Arc::ptr_eq(&before, &point.row)).then_some(*tag));
    }

    /// Its alarm for a failed command rises and clears at once, and so waits for acknowledgement.
    pub(super) fn fail(&mut self, path: &TagPath, words: &str, now: Timestamp) {
        let id = self.mirror.table.find(path);
        let is_its = |watch: &&mut Watch| {
            Some(watch.tag) == id && watch.alarm.when == Condition::CommandFailed
        };
        for Watch { tag, point, .. } in self.watches.iter_mut().filter(is_its) {
            let occasion = &mut Occasion {
                time: now,
                value: &|| words.to_owned(),
                cause: None,
                journal: &mut self.batch,
            };
            point.switch(true, occasion);
            point.switch(false, occasion);
            self.alarmed.insert(*tag);
        }
    }

    pub(crate) fn handle(&mut self, order: &AlarmOrder, now: Timestamp) -> Result<(), String> {
        if order.by.role < Role::Operator {
            return Err(format!(
                "{} is a {}, and alarms need an operator",
                order.by.name, order.by.role
            ));
        }
        if order.handling.needs_reason() && order.comment.trim().is_empty() {
            return Err("give a reason".to_owned());
        }
        if order.comment.chars().count() > LONGEST_COMMENT {
            return Err(format!("a comment has at most {LONGEST_COMMENT} characters"));
        }
        let mut missed = 0;
        for seen in &order.alarms {
            let position = *self
                .alarm_positions
                .get(&seen.id)
                .ok_or_else(|| format!("there is no alarm {}", seen.id))?;
            let Watch { tag, point, .. } = &mut self.watches[position];
            let occasion = &mut Occasion {
                time: now,
                value: &|| self.mirror.in_words(*tag),
                cause: None,
                journal: &mut self.batch,
            };
            missed += usize::from(!point.handle(order, seen, occasion));
            self.alarmed.insert(*tag);
            self.judge(position, now, now);
        }
        if missed == 0 {
            Ok(())
        } else {
            Err(format!("{missed} came again while you looked, and must still be acknowledged"))
        }
    }

    pub(crate) fn rows(&self) -> Alarms {
        self.watches.iter().map(|watch| watch.point.row.clone()).collect()
    }

    /// The worst alarm of each tag whose alarms changed since the last call.
    pub(super) fn take_summaries(&mut self) -> Vec<(TagId, AlarmSummary)> {
        let mut summaries = Vec::new();
        for id in std::mem::take(&mut self.alarmed) {
            let own = &self.watches[self.watches.partition_point(|watch| watch.tag < id)..];
            let summary = alarms::summary(
                own.iter().take_while(|watch| watch.tag == id).map(|watch| &*watch.point.row),
            );
            if let Some(followers) =
                self.followers.get(&id).filter(|_| self.mirror.set_alarm(id, summary))
            {
                self.due_calculations.extend(&followers.calculations);
                self.due_alarms.extend(&followers.alarms);
            }
            summaries.push((id, summary));
        }
        summaries
    }
}
