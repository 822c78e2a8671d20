//! The alarms of a DBDump row.

use mimic_model::alarm::{Alarm, Condition, HIGHEST_SEVERITY};
use mimic_model::{Severity, Tag, TagPath, TagType, quote, without_binary_noise};

use super::columns::{ANALOG_ALARMS, AlarmColumns, DISCRETE_ALARM};
use super::tags::Reader;
use crate::catalog::Catalog;
use crate::intouch::{ALARMS, path_of};
use crate::read::table::Row;
use crate::read::text::{truth, word_key};
use crate::report::{Log, Report};

const ALWAYS: &str = "true";

pub struct Inhibitor {
    pub owner: TagPath,
    pub path: TagPath,
    pub file: String,
    pub line: usize,
}

fn inhibition(path: &TagPath) -> String {
    format!("is_on({{{path}}})")
}

/// Once every tag is known: an inhibitor may be defined later, in another letter case, or nowhere.
pub fn declare_inhibitors(all: Vec<Inhibitor>, catalog: &mut Catalog<'_>, report: &mut Report) {
    for Inhibitor { owner, path, file, line } in all {
        let own = catalog.find(&path).ok().flatten().map_or(path.clone(), |(own, _)| own.clone());
        if catalog.record_use(&own, TagType::Bool) {
            let message = format!(
                "the inhibitor {own} is declared nowhere, so it is a placeholder and inhibits nothing; import its definition"
            );
            Log::new(&file, &mut report.findings).add(Severity::Warning, line, message);
        }
        catalog.change_found(&owner, |tag| {
            let its = tag.alarms.iter_mut().filter(|alarm| alarm.suppress == inhibition(&path));
            its.for_each(|alarm| alarm.suppress = inhibition(&own));
        });
    }
}

/// Takes the alarm with that label out of the tag; a new one has it as its name, unless its condition says it.
fn taken(tag: &mut Tag, when: Condition, label: &str) -> (Alarm, bool) {
    let old =
        tag.alarms.iter().position(|alarm| alarm.label() == label).map(|at| tag.alarms.remove(at));
    let name = if when.word() == label { "" } else { label }.to_owned();
    old.map_or((Alarm { when, name, ..Alarm::default() }, false), |old| (old, true))
}

impl Reader<'_, '_> {
    pub fn discrete_alarm(
        &mut self,
        row: &Row<'_>,
        path: &TagPath,
        tag: &mut Tag,
    ) -> Result<(), String> {
        let (mut alarm, was_there) = taken(tag, Condition::State, Condition::State.word());
        match row.text("AlarmState") {
            None if was_there => {}
            Some(state) if !state.eq_ignore_ascii_case("None") => {
                let is_on = truth(state)
                    .map_err(|_| format!("AlarmState: {} is not None, On or Off", quote(state)))?;
                alarm.limit = Some(f64::from(is_on));
            }
            _ => return Ok(()),
        }
        self.finish(row, DISCRETE_ALARM, alarm, path, tag)
    }

    pub fn analog_alarms(
        &mut self,
        row: &Row<'_>,
        path: &TagPath,
        tag: &mut Tag,
    ) -> Result<(), String> {
        for ((_, label), columns @ [state, limit, ..]) in ALARMS.into_iter().zip(ANALOG_ALARMS) {
            let when = label.parse().unwrap_or(Condition::Deviation);
            let (mut alarm, was_there) = taken(tag, when, label);
            if !row.truth(state)?.unwrap_or(was_there) {
                continue;
            }
            // Deviations and rates are in percent of the range.
            let span = tag.max.zip(tag.min).map(|(max, min)| max - min);
            let number = |column| match (row.number(column, self.numbers)?, span) {
                (Some(percent), Some(span)) if !when.is_level() => {
                    Ok(Some(without_binary_noise(percent.abs() * span / 100.0)))
                }
                (Some(_), None) if !when.is_level() => {
                    Err(format!("{column} is a share of the range, and the tag has none"))
                }
                (given, _) => Ok(given),
            };
            alarm.limit = number(limit)?.or(alarm.limit);
            let deadband = match when {
                Condition::Rate => None,
                Condition::Deviation => number("AlarmDevDeadband")?,
                _ => number("AlarmValueDeadband")?,
            };
            alarm.deadband = deadband.or(alarm.deadband).filter(|&band| band != 0.0);
            if when == Condition::Deviation {
                let target = row.number("DevTarget", self.numbers)?;
                alarm.expression = target
                    .or((!was_there).then_some(0.0))
                    .map_or(alarm.expression, |target| format!("{target:?}"));
            } else if when == Condition::Rate {
                alarm.period_s = Some(match row.text("ROCTimeBase").map(word_key).as_deref() {
                    None => alarm.period_s.unwrap_or(60.0),
                    Some("sec") => 1.0,
                    Some("min") => 60.0,
                    Some("hr" | "hour") => 3600.0,
                    Some(other) => {
                        return Err(format!("ROCTimeBase: {} is not Sec, Min or Hr", quote(other)));
                    }
                });
            }
            self.finish(row, columns, alarm, path, tag)?;
        }
        Ok(())
    }

    fn finish(
        &mut self,
        row: &Row<'_>,
        [state, _, priority, disable, inhibitor]: AlarmColumns,
        mut alarm: Alarm,
        path: &TagPath,
        tag: &mut Tag,
    ) -> Result<(), String> {
        // Priority 1 is the most urgent.
        let given = row.whole::<u16>(priority, self.numbers)?;
        alarm.severity =
            given.map(|given| HIGHEST_SEVERITY + 1 - given.clamp(1, 999)).or(alarm.severity);
        match row.text("AlarmComment").filter(|comment| *comment != tag.description) {
            Some(comment) if alarm.when == Condition::State => {
                comment.clone_into(&mut alarm.message)
            }
            Some(comment) => alarm.message = format!("{comment}: {}", alarm.label()),
            None => {}
        }
        match (row.truth(disable)?, row.peek_text(inhibitor)) {
            (Some(true), _) => ALWAYS.clone_into(&mut alarm.suppress),
            (_, Some(name)) => {
                row.text(inhibitor);
                let other = path_of(name).map_err(|cause| format!("{inhibitor}: {cause}"))?;
                alarm.suppress = inhibition(&other);
                self.inhibitors.push((path.clone(), other, row.line));
            }
            (Some(false), None) if alarm.suppress == ALWAYS => alarm.suppress.clear(),
            _ => {}
        }
        match alarm.validate(tag) {
            Ok(()) => tag.alarms.push(alarm),
            Err(cause) => {
                let message =
                    format!("the alarm of {state} is left out, since {cause}; correct the row");
                self.summary.add(Severity::Error, row.line, message);
                tag.unconverted
                    .insert(state.to_owned(), format!("On, {:?}", alarm.limit.unwrap_or_default()));
            }
        }
        Ok(())
    }
}
