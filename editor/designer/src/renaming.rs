//! New names, with every reference following.

use std::sync::Arc;

use mimic_model::display::Display;
use mimic_model::{Project, TagPath};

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
    if project.settings.start_display == old {
        project.settings.start_display = new.to_owned();
    }
}

pub(crate) fn rename_tag(project: &mut Project, old: &TagPath, new: &TagPath) {
    project.tags.remove(old).map(|tag| project.tags.insert(new.clone(), tag));
    let symbols = project.clone();
    each_display(project, |display| {
        display.repoint(&symbols, &mut |path| (path == old).then(|| new.to_string()))
    });
}

pub(crate) fn rename_device(project: &mut Project, old: &str, new: &str) {
    project.devices.remove(old).map(|device| project.devices.insert(new.to_owned(), device));
    let in_templates = project.templates.values_mut().flat_map(|template| {
        template
            .tags
            .values_mut()
            .map(|tag| &mut tag.device)
            .chain(template.uses.values_mut().map(|usage| &mut usage.device))
    });
    project
        .tags
        .values_mut()
        .map(|tag| &mut tag.device)
        .chain(in_templates)
        .filter(|name| *name == old)
        .for_each(|name| *name = new.to_owned());
    let (symbols, folder) = (project.clone(), |device: &str| {
        format!("/{}/devices/{device}/", mimic_model::system_tags::FOLDER)
    });
    each_display(project, |display| {
        display.repoint(&symbols, &mut |path| {
            path.as_str().strip_prefix(&folder(old)).map(|rest| format!("{}{rest}", folder(new)))
        })
    });
}
