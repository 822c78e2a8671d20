//! Which windows show at the start. The XML does not say, so the mapping does, or else their sizes.

use std::sync::Arc;

use mimic_model::display::{WindowStyle, windows_touch};
use mimic_model::{Project, Severity, quote};

use crate::Mapping;
use crate::read::text::word_key;
use crate::report::{Log, Report};

const USUAL_NAMES: [&str; 5] = ["overview", "main", "home", "start", "index"];

pub fn choose_home(project: &mut Project, mapping: &Mapping, report: &mut Report) {
    let place = |name: &str| project.displays.get(name)?.place();
    let mut home: Vec<String> =
        mapping.home.iter().map(|name| project.display_called(name).to_owned()).collect();
    for name in home.extract_if(.., |name| place(name).is_none()) {
        let message =
            format!("home: there is no window {}; import it, or correct the name", quote(&name));
        Log::new(&mapping.file, &mut report.findings).add(Severity::Warning, None, message);
    }
    let is_given = !home.is_empty();
    let replaces = |name: &&String| {
        project
            .displays
            .get(*name)
            .and_then(|it| it.window)
            .is_some_and(|it| it.style == WindowStyle::Replace)
    };
    let mut ranked: Vec<String> = match is_given {
        true => home.clone(),
        false => {
            report.imported.iter().map(|display| &display.name).filter(replaces).cloned().collect()
        }
    };
    ranked.sort_by_cached_key(|name| {
        let area = place(name).map_or(0, |place| place.area() as i64);
        (-area, !USUAL_NAMES.contains(&word_key(name).as_str()), name.clone())
    });
    let is_free = project.settings.start_display.is_empty()
        && project.screens().all(|name| place(name).is_some());
    let start = ranked
        .first()
        .filter(|_| is_given || is_free)
        .unwrap_or(&project.settings.start_display)
        .clone();
    if !is_given {
        let kept =
            project.displays.values().filter(|it| it.window.is_some_and(|window| window.home));
        let mut taken: Vec<_> =
            kept.filter_map(|display| display.place()).chain(place(&start)).collect();
        for name in ranked.iter().filter(|_| place(&start).is_some()) {
            let own =
                place(name).filter(|own| !taken.iter().any(|other| windows_touch(*own, *other)));
            taken.extend(own);
            home.extend(own.map(|_| name.clone()));
        }
    }
    for name in home.iter().filter(|name| **name != start) {
        let display = project.displays.get_mut(name).map(Arc::make_mut);
        display
            .and_then(|display| display.window.as_mut())
            .into_iter()
            .for_each(|window| window.home = true);
    }
    project.settings.start_display = start;
}
