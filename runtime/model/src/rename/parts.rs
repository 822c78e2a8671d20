//! Renames devices, charts and maneuvers.

use super::tags::mend_references;
use super::{Step, each_display, each_tag};
use crate::display::{Action, Effect, Page, Prop, each_action};
use crate::{Project, TagPath, system_tags};

pub fn rename_device(project: &mut Project, old: &str, new: &str) {
    project.devices.remove(old).map(|device| project.devices.insert(new.to_owned(), device));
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

pub fn rename_maneuver(project: &mut Project, old: &str, new: &str) {
    let all = &mut project.settings.maneuvers;
    all.remove(old).map(|maneuver| all.insert(new.to_owned(), maneuver));
    let mut follow = |action: &mut Action| match &mut action.effect {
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
