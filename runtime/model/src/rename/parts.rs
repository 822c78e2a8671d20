//! Renames devices, charts, maneuvers, scripts and reports.

use std::collections::BTreeMap;

use super::tags::mend_references;
use super::{Step, each_display, each_tag};
use crate::display::{Action, Effect, Page, Prop, each_action};
use crate::{Project, TagPath, system_tags};

pub fn rename_device(project: &mut Project, old: &str, new: &str) {
    move_entry(&mut project.devices, old, new);
    let follow = |name: &mut String| {
        if name == old {
            new.clone_into(name)
        }
    };
    each_tag(project, |tag| {
        let tag = tag.settings_mut();
        tag.serve
            .iter_mut()
            .map(|offer| &mut offer.device)
            .chain([&mut tag.device])
            .for_each(follow)
    });
    project
        .templates
        .values_mut()
        .flat_map(|template| template.uses.values_mut())
        .for_each(|usage| follow(&mut usage.device));
    let folder = |device: &str| TagPath::from_levels([system_tags::FOLDER, "devices", device]);
    if let (Ok(from), Ok(to)) = (folder(old), folder(new)) {
        mend_references(project, &Step::between(&from, &to));
    }
}

pub fn rename_chart(project: &mut Project, old: &str, new: &str) {
    move_entry(&mut project.settings.charts, old, new);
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

pub fn rename_maneuver(project: &mut Project, old: &str, new: &str) {
    move_entry(&mut project.settings.maneuvers, old, new);
    follow_in_actions(project, Page::Maneuvers, old, new);
}

fn follow_in_scripts(project: &mut Project, leads: &[&str], old: &str, new: &str) {
    for source in project.scripts.values_mut().filter(|source| source.contains(old)) {
        let mut mended = source.to_string();
        crate::written::script_names(&mut mended, leads, old, new);
        *source = mended.into();
    }
}

/// A report's template that names it is not changed; `check` finds that.
pub fn rename_script(project: &mut Project, old: &str, new: &str) {
    move_entry(&mut project.scripts, old, new);
    move_entry(&mut project.settings.scripts, old, new);
    follow_in_actions(project, Page::Script, old, new);
    follow_in_scripts(project, &["import", "scripts::run("], old, new);
}

pub fn rename_report(project: &mut Project, old: &str, new: &str) {
    move_entry(&mut project.reports, old, new);
    move_entry(&mut project.settings.reports, old, new);
    follow_in_actions(project, Page::Report, old, new);
    follow_in_scripts(project, &["reports::make(", "reports::save(", "reports::list("], old, new);
}

fn move_entry<T>(all: &mut BTreeMap<String, T>, old: &str, new: &str) {
    all.remove(old).map(|entry| all.insert(new.to_owned(), entry));
}

/// For the actions that start a part, or open its page.
fn follow_in_actions(project: &mut Project, kind: Page, old: &str, new: &str) {
    let mut follow = |action: &mut Action| {
        let (page, name) = match &mut action.effect {
            Effect::Maneuver { name } => (Page::Maneuvers, name),
            Effect::RunScript { name, .. } => (Page::Script, name),
            Effect::MakeReport { name } => (Page::Report, name),
            Effect::Show { page, name, .. } => (*page, name),
            _ => return,
        };
        if page == kind && name == old {
            new.clone_into(name);
        }
    };
    each_display(project, |display| {
        display
            .objects
            .iter_mut()
            .flat_map(|object| &mut object.actions)
            .for_each(|action| each_action(action, &mut follow))
    });
}
