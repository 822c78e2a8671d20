//! New names, with every reference following.

use std::sync::Arc;

use mimic_model::display::{Display, Effect, Page, Prop, each_action};
use mimic_model::expr::rewrite_paths;
use mimic_model::{Project, Settings, Tag, TagPath};

/// A display that `change` leaves as it was stays shared.
fn each_display(project: &mut Project, mut change: impl FnMut(&mut Display)) {
    for display in project.displays.values_mut() {
        let mut changed = Display::clone(display);
        change(&mut changed);
        if changed != **display {
            *display = Arc::new(changed);
        }
    }
}

pub(crate) fn rename_display(project: &mut Project, old: &str, new: &str) {
    project.displays.remove(old).map(|display| project.displays.insert(new.to_owned(), display));
    each_display(project, |display| {
        display.objects.iter_mut().for_each(|object| object.follow_display(old, new))
    });
    let follow = |name: &mut String| {
        if name == old {
            new.clone_into(name)
        }
    };
    each_tag(project, |tag| {
        tag.alarms
            .iter_mut()
            .map(|alarm| &mut alarm.display)
            .chain([&mut tag.display, &mut tag.help])
            .for_each(follow)
    });
    let Settings { heads, start_display, access, .. } = &mut project.settings;
    heads.iter_mut().map(|head| &mut head.display).chain([start_display]).for_each(follow);
    access.displays.remove(old).map(|right| access.displays.insert(new.to_owned(), right));
}

/// Those of templates too.
fn each_tag(project: &mut Project, change: impl FnMut(&mut Tag)) {
    project
        .tags
        .values_mut()
        .chain(project.templates.values_mut().flat_map(|template| template.tags.values_mut()))
        .for_each(change);
}

fn repoint(project: &mut Project, mut moved: impl FnMut(&TagPath) -> Option<String>) {
    let symbols = project.clone();
    each_display(project, |display| display.repoint(&symbols, &mut moved));
    each_tag(project, |tag| {
        let of_alarms =
            tag.alarms.iter_mut().flat_map(|alarm| [&mut alarm.expression, &mut alarm.suppress]);
        of_alarms
            .chain(tag.interlocks.iter_mut().map(|interlock| &mut interlock.when))
            .chain([&mut tag.calc])
            .filter(|source| !source.is_empty())
            .for_each(|source| rewrite_paths(source, &mut moved));
    });
    let mut follow = |written: &mut String| {
        written
            .parse()
            .ok()
            .and_then(|path| moved(&path))
            .into_iter()
            .for_each(|new| *written = new)
    };
    each_tag(project, |tag| {
        tag.control
            .iter_mut()
            .flat_map(|control| [&mut control.feedback, &mut control.result])
            .for_each(&mut follow)
    });
    let Settings { charts, maneuvers, .. } = &mut project.settings;
    let steps = maneuvers
        .values_mut()
        .flat_map(|maneuver| &mut maneuver.steps)
        .flat_map(|step| [&mut step.equipment, &mut step.command]);
    charts
        .values_mut()
        .flat_map(|chart| &mut chart.pens)
        .map(|pen| &mut pen.tag)
        .chain(steps)
        .for_each(follow);
}

pub(crate) fn rename_tag(project: &mut Project, old: &TagPath, new: &TagPath) {
    // A control may name a tag from its own folder, and either of the two may be the one that moves.
    for (owner, tag) in project.tags.iter_mut() {
        let paths =
            tag.control.iter_mut().flat_map(|control| [&mut control.feedback, &mut control.result]);
        for written in paths.filter(|written| !written.is_empty() && !written.starts_with('/')) {
            let named = owner
                .folder()
                .join(written)
                .ok()
                .filter(|named| named == old || (owner == old && old.folder() != new.folder()));
            named.into_iter().for_each(|named| *written = named.to_string());
        }
    }
    let rights = &mut project.settings.access.folders;
    if !project.tags.keys().any(|other| other != old && other.is_within(old)) {
        rights.remove(old).map(|right| rights.insert(new.clone(), right));
    }
    project.tags.remove(old).map(|tag| project.tags.insert(new.clone(), tag));
    repoint(project, |path| (path == old).then(|| new.to_string()));
}

pub(crate) fn rename_device(project: &mut Project, old: &str, new: &str) {
    project.devices.remove(old).map(|device| project.devices.insert(new.to_owned(), device));
    let follow = |name: &mut String| {
        if name == old {
            new.clone_into(name)
        }
    };
    each_tag(project, |tag| follow(&mut tag.device));
    project
        .templates
        .values_mut()
        .flat_map(|template| template.uses.values_mut())
        .for_each(|usage| follow(&mut usage.device));
    let folder = |device: &str| format!("/{}/devices/{device}/", mimic_model::system_tags::FOLDER);
    repoint(project, |path| {
        path.as_str().strip_prefix(&folder(old)).map(|rest| format!("{}{rest}", folder(new)))
    });
}

pub(crate) fn rename_chart(project: &mut Project, old: &str, new: &str) {
    project
        .settings
        .charts
        .remove(old)
        .map(|chart| project.settings.charts.insert(new.to_owned(), chart));
    each_display(project, |display| {
        for object in &mut display.objects {
            if object.get(Prop::Chart).text() == old {
                object.set(Prop::Chart, new);
            }
            for action in &mut object.actions {
                if let Effect::Show { page: Page::Trend | Page::XyPlot | Page::List, name, .. } =
                    &mut action.effect
                    && name == old
                {
                    new.clone_into(name);
                }
            }
        }
    });
}

pub(crate) fn rename_maneuver(project: &mut Project, old: &str, new: &str) {
    let all = &mut project.settings.maneuvers;
    all.remove(old).map(|maneuver| all.insert(new.to_owned(), maneuver));
    let mut follow = |action: &mut mimic_model::display::Action| match &mut action.effect {
        Effect::Maneuver { name } | Effect::Show { page: Page::Maneuvers, name, .. }
            if name == old =>
        {
            new.clone_into(name)
        }
        _ => {}
    };
    each_display(project, |display| {
        display
            .objects
            .iter_mut()
            .flat_map(|object| &mut object.actions)
            .for_each(|action| each_action(action, &mut follow))
    });
}
