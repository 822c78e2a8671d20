//! The uses outside displays: by tags, maneuvers, charts and heads.

use std::sync::Arc;

use super::displays::distinct;
use super::{CrossReferences, DisplayUse, TagUse, Usage, Way};
use crate::chart::Chart;
use crate::check::Place;
use crate::maneuver::Maneuver;
use crate::{Project, Tag, TagPath, written};

pub(super) fn gather(project: &Project, into: &mut CrossReferences) {
    let mut record = |place: Place, tags: Vec<(TagPath, Usage)>, displays: &[(&String, Way)]| {
        let place = Arc::new(place);
        for (tag, usage) in distinct(tags) {
            let exists = project.tag(&tag).is_some();
            into.tags.push(TagUse { tag, exists, place: place.clone(), usage, through: None });
        }
        for (name, way) in distinct(displays.to_vec()).into_iter().filter(|it| !it.0.is_empty()) {
            let (display, exists) = (name.as_str().into(), project.displays.contains_key(name));
            let place = place.clone();
            into.displays.push(DisplayUse { display, exists, place, way, through: None });
        }
    };
    for (path, tag) in &project.tags {
        let of_alarms = tag.alarms.iter().map(|alarm| (&alarm.display, Way::Alarm));
        let displays: Vec<_> =
            of_alarms.chain([(&tag.display, Way::Default), (&tag.help, Way::Help)]).collect();
        record(Place::Tag(path.clone()), tags_of_tag(project, path, tag), &displays);
    }
    let settings = &project.settings;
    for (name, maneuver) in &settings.maneuvers {
        record(Place::Maneuver(name.clone()), tags_of_maneuver(project, maneuver), &[]);
    }
    for (name, chart) in &settings.charts {
        let tags = tags_of_chart(project, chart).into_iter().map(|path| (path, Usage::Chart));
        record(Place::Chart(name.clone()), tags.collect(), &[]);
    }
    for (name, source) in &project.scripts {
        let uses = |pattern: &str| {
            project.tags_matching(pattern).into_iter().map(|it| (it, Usage::Script))
        };
        for string in written::script_patterns(source) {
            let line = source[..string.start].matches('\n').count() + 1;
            record(Place::Script(name.clone(), Some(line)), uses(&source[string]).collect(), &[]);
        }
        let triggers = settings.scripts.get(name).into_iter().flat_map(|script| &script.on_change);
        record(Place::Script(name.clone(), None), triggers.flat_map(|it| uses(it)).collect(), &[]);
    }
    let heads = settings.heads.iter().map(|head| (&head.display, Way::Head));
    let displays: Vec<_> = heads.chain([(&settings.start_display, Way::Start)]).collect();
    record(Place::Settings, Vec::new(), &displays);
}

fn tags_of_tag(project: &Project, owner: &TagPath, tag: &Tag) -> Vec<(TagPath, Usage)> {
    let mut found = Vec::new();
    let of_alarms = tag.alarms.iter().flat_map(|alarm| [&alarm.expression, &alarm.suppress]);
    let sources = (of_alarms.map(|source| (source, Usage::Alarm)))
        .chain(tag.interlocks.iter().map(|interlock| (&interlock.when, Usage::Interlock)))
        .chain([(&tag.calc, Usage::Calculation)]);
    for (source, usage) in sources {
        written::formula_paths(&mut source.clone(), &mut |written| {
            let path = owner.folder().follow(written).ok()?;
            // A function over alarms names a folder.
            let is_excused =
                || source.contains(&format!("{{?{written}}}")) || project.has_tags_in(&path);
            if project.tag(&path).is_some() || !is_excused() {
                found.push((path, usage));
            }
            None
        });
    }
    let of_control = tag
        .control
        .iter()
        .flat_map(|control| [&control.feedback, &control.result, &control.follows]);
    for written in of_control.filter(|written| !written.is_empty()) {
        found.extend(owner.folder().follow(written).map(|path| (path, Usage::Control)));
    }
    // Its own interlock gives a tag no purpose, as its alarms and its history do.
    found.retain(|(path, _)| path != owner);
    found.extend((!tag.alarms.is_empty()).then(|| (owner.clone(), Usage::Alarm)));
    found.extend(tag.log.then(|| (owner.clone(), Usage::Log)));
    found
}

fn tags_of_maneuver(project: &Project, maneuver: &Maneuver) -> Vec<(TagPath, Usage)> {
    let equipment = maneuver.steps.iter().filter_map(|step| step.equipment.parse().ok());
    let locks = equipment
        .filter_map(|equipment| project.settings.switching.lock_of(&equipment))
        .filter(|lock| project.tags.contains_key(lock));
    let steps = maneuver.tags().map(|path| (path, Usage::Maneuver));
    steps.chain(locks.map(|lock| (lock, Usage::Lock))).collect()
}

pub(super) fn tags_of_chart(project: &Project, chart: &Chart) -> Vec<TagPath> {
    let mut found: Vec<TagPath> =
        chart.pens.iter().filter_map(|pen| pen.tag.parse().ok()).collect();
    let query = &chart.query;
    // The live table of tags has these columns too.
    let compares = |column: &str| {
        let mut words = query.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.any(|word| word.eq_ignore_ascii_case(column))
    };
    written::query_paths(&mut query.clone(), &mut |path, is_pattern| {
        let is_meant = |each: &&TagPath| match is_pattern {
            true => *each != path,
            false => *each == path || (compares("folder") && each.folder() == *path),
        };
        found.extend(project.tags_in(path).map(|(each, _)| each).filter(is_meant).cloned());
        None
    });
    if compares("name") {
        let strings = written::query_strings(query).into_iter();
        let names: Vec<_> = strings.map(|string| query[string].replace("''", "'")).collect();
        let named = project.tags.keys().filter(|path| names.iter().any(|name| name == path.name()));
        found.extend(named.cloned());
    }
    found
}
