//! Gives imported tags and displays other names, and has the project follow.

use std::collections::HashMap;
use std::sync::Arc;

use mimic_model::display::Display;
use mimic_model::expr::rewrite_paths;
use mimic_model::{Project, TagPath};

use crate::Report;

fn change_displays(project: &mut Project, change: impl Fn(&mut Display, &Project)) {
    let before = project.clone();
    for display in project.displays.values_mut() {
        let mut changed = Display::clone(display);
        change(&mut changed, &before);
        if changed != **display {
            *display = Arc::new(changed);
        }
    }
}

/// The tags themselves have moved already.
pub fn follow_tags(project: &mut Project, moves: &HashMap<TagPath, TagPath>) {
    if moves.is_empty() {
        return;
    }
    let moved = |path: &TagPath| moves.get(path).map(TagPath::to_string);
    change_displays(project, |display, project| display.repoint(project, &mut { moved }));
    for tag in project.tags.values_mut() {
        let alarms =
            tag.alarms.iter_mut().flat_map(|alarm| [&mut alarm.expression, &mut alarm.suppress]);
        let interlocks = tag.interlocks.iter_mut().map(|interlock| &mut interlock.when);
        let sources =
            alarms.chain(interlocks).chain([&mut tag.calc]).filter(|source| !source.is_empty());
        sources.for_each(|source| rewrite_paths(source, &mut { moved }));
    }
}

pub fn rename_displays(
    project: &mut Project,
    report: &mut Report,
    moves: &HashMap<String, String>,
) {
    if moves.is_empty() {
        return;
    }
    let taken: Vec<_> = moves
        .iter()
        .filter_map(|(old, new)| Some((new.clone(), project.displays.remove(old)?)))
        .collect();
    project.displays.extend(taken);
    change_displays(project, |display, _| {
        display.follow_displays(&mut |name| moves.get(name).cloned())
    });
    let of_tags = project.tags.values_mut().flat_map(|tag| [&mut tag.display, &mut tag.help]);
    let of_heads = project.settings.heads.iter_mut().map(|head| &mut head.display);
    let imported = report.imported.iter_mut().map(|display| &mut display.name);
    for name in of_tags.chain(of_heads).chain(imported).chain([&mut project.settings.start_display])
    {
        if let Some(new) = moves.get(name) {
            name.clone_from(new);
        }
    }
    let rights = &mut project.settings.access.displays;
    let kept: Vec<_> =
        moves.iter().filter_map(|(old, new)| Some((new.clone(), rights.remove(old)?))).collect();
    rights.extend(kept);
}
