//! Checks of the settings of scripts and reports. Their sources and templates have their own.

use std::ops::RangeInclusive;

use super::{Place, Problems};
use crate::alarm::AlarmFilter;
use crate::automation::{self, Schedule, ScriptSettings};
use crate::{Project, Severity, quote};

fn within(key: &str, number: Option<f64>, range: RangeInclusive<f64>) -> Option<String> {
    let fault = || format!("{key} runs from {} to {}", range.start(), range.end());
    number.filter(|number| !range.contains(number)).map(|_| fault())
}

fn schedule_fault(text: &str) -> Option<String> {
    text.parse::<Schedule>().err().map(|cause| format!("schedule: {cause}"))
}

fn script_faults(project: &Project, name: &str, script: &ScriptSettings) -> Vec<String> {
    let filter = script.on_alarm.as_ref().and_then(|filter| filter.parse::<AlarmFilter>().err());
    let is_stranger = !script.user.is_empty() && !project.users.contains_key(&script.user);
    let faults = [
        project.script(name).err(),
        within("every_s", script.every_s, automation::TIMER_SECONDS),
        within("timeout_s", script.timeout_s, automation::TIMEOUT_SECONDS),
        within("memory_mib", script.memory_mib, automation::MEMORY_MIB),
        schedule_fault(&script.schedule),
        filter.map(|cause| format!("on_alarm: {cause}")),
        is_stranger.then(|| format!("there is no user {}", quote(&script.user))),
    ];
    let mut faults: Vec<_> = faults.into_iter().flatten().collect();
    let unmatched = script.on_change.iter().filter(|it| project.tags_matching(it).is_empty());
    faults.extend(unmatched.map(|pattern| format!("on_change: no tag fits {}", quote(pattern))));
    let unmatched = script.outputs.iter().filter(|it| project.tags_matching(it).is_empty());
    faults.extend(unmatched.map(|pattern| format!("outputs: no tag fits {}", quote(pattern))));
    for (at, parameter) in script.parameters.iter().enumerate() {
        let fault = match &parameter.default {
            _ if parameter.name.is_empty() => Some("it has no name".to_owned()),
            _ if script.parameters[..at].iter().any(|other| other.name == parameter.name) => {
                Some("another has this name".to_owned())
            }
            Some(default) => parameter.kind.accept(default).err(),
            None if script.triggers().is_empty() => None,
            None => Some("it needs a default, since a trigger gives no arguments".to_owned()),
        };
        faults.extend(fault.map(|cause| format!("parameter {}: {cause}", quote(&parameter.name))));
    }
    faults
}

pub(super) fn check(project: &Project, problems: &mut Problems) {
    let by_values = project
        .settings
        .scripts
        .iter()
        .filter(|(_, it)| !it.on_change.is_empty() && !it.on_quality);
    for (name, script) in by_values.filter(|(_, it)| it.every_s.is_none()) {
        if let Some(output) = project.outputs_of(name).first() {
            let (place, inputs) = (Place::Script(name.clone(), None), script.on_change.join(", "));
            let message = format!(
                "{place}: after a start or a lost link, {output} is stale until {inputs} changes; set on_quality"
            );
            problems.add(Severity::Warning, &place, message);
        }
    }
    let mut report = |subject: String, faults: Vec<String>, place: Place, keys: Vec<_>| {
        for fault in faults {
            problems.add(Severity::Error, &place, format!("{subject}: {fault}"));
        }
        keys.into_iter().for_each(|keys| problems.unknown_keys(&place, &subject, keys));
    };
    for (name, script) in &project.settings.scripts {
        let keys = script.parameters.iter().map(|it| &it.unknown).chain([&script.unknown]);
        let place = Place::Script(name.clone(), None);
        report(place.to_string(), script_faults(project, name, script), place, keys.collect());
    }
    for (name, settings) in &project.settings.reports {
        let faults =
            project.report(name).err().into_iter().chain(schedule_fault(&settings.schedule));
        let place = Place::Report(name.clone());
        report(place.to_string(), faults.collect(), place, vec![&settings.unknown]);
    }
    for (name, grant) in &project.settings.script_folders {
        let fault = automation::check_name(name).and_then(|()| grant.validate()).err();
        let subject = format!("script folder {}", quote(name));
        report(subject, fault.into_iter().collect(), Place::Settings, vec![&grant.unknown]);
    }
}
