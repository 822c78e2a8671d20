//! What works, but makes a display harder or less safe to use.

mod colors;

use std::collections::HashSet;
use std::sync::Arc;

use mimic_model::check::{Place, Problem};
use mimic_model::display::{Action, Effect, Kind, Prop};
use mimic_model::xref::{CrossReferences, Way};
use mimic_model::{Project, Severity, quote};
use mimic_scene::{Scene, Seen, paint};

use crate::pictures::still;

const LONGEST_SIDE: f64 = 4096.0;
/// In pixels, with the display at its own size.
const SMALLEST_TEXT: f64 = 10.0;

/// The name of its rule, and what is wrong.
type Remark = (&'static str, String);

fn text_size(scene: &Scene, seen: Seen<'_>) -> Option<f64> {
    let is_text = matches!(seen.object().kind, Kind::Text | Kind::Button)
        && !seen.get(Prop::Text).text().trim().is_empty();
    (is_text && seen.is_visible()).then(|| {
        seen.get(Prop::FontSize).number() * seen.scale()
            / scene.camera().transform().determinant().sqrt()
    })
}

/// Holding, sliding and typing are deliberate in themselves.
fn unconfirmed(project: &Project, scene: &Scene, seen: Seen<'_>) -> Vec<Remark> {
    let actions = seen.object().actions.iter().flat_map(Action::with_menu_actions);
    let sudden = actions.filter(|it| {
        !it.confirm
            && matches!(
                it.effect,
                Effect::Write { .. } | Effect::Toggle { .. } | Effect::Pulse { .. }
            )
    });
    let tags = sudden.filter_map(|it| scene.tag_path(seen.node(), it.effect.tag()?).ok());
    let of_devices =
        tags.filter(|path| project.tag(path).is_some_and(|tag| !tag.device.is_empty()));
    of_devices.map(|path| ("confirm", format!("it commands {path} without asking"))).collect()
}

fn of_display(project: &Arc<Project>, scene: &Scene) -> Vec<Problem> {
    let (picture, told) = (paint::picture(scene), colors::told_otherwise(scene));
    let mut remarks = Vec::new();
    for seen in scene.all_seen() {
        let mut own = unconfirmed(project, scene, seen);
        if let Some(size) = text_size(scene, seen) {
            own.extend((size < SMALLEST_TEXT - 0.05).then(|| {
                (
                    "tiny-text",
                    format!("its text is {size:.1} pixels high; use {SMALLEST_TEXT} or more"),
                )
            }));
            own.extend(colors::low_contrast(&picture, seen, size));
        }
        own.extend(colors::decoration(seen));
        // The library's symbols change their lightness or their shape.
        if project.displays.contains_key(seen.display()) {
            own.extend(colors::color_alone(seen, &told));
        }
        remarks.extend(own.into_iter().map(|it| (seen, it)));
    }
    remarks.extend(
        scene
            .network_faults()
            .into_iter()
            .filter_map(|(node, fault)| Some((scene.seen(node)?, ("network", fault)))),
    );
    let problem = |(seen, (rule, remark)): (Seen<'_>, Remark)| {
        // A symbol of the library is mended where it is placed.
        let (own, display) =
            seen.lineage().find_map(|it| Some((it, project.displays.get(it.display())?)))?;
        let place = Place::Object(
            own.display().to_owned(),
            display.objects.iter().position(|it| it.id == own.object().id)?,
        );
        Some(Problem {
            severity: Severity::Warning,
            place,
            message: format!("{}: {remark} [{rule}]", own.object().label()),
        })
    };
    remarks.into_iter().filter_map(problem).collect()
}

fn unreachable(project: &Project) -> Vec<Problem> {
    let uses = CrossReferences::of(project).displays;
    let links: Vec<_> = uses
        .iter()
        .filter(|it| it.way != Way::Closed)
        .map(|it| (it.place.display(), &*it.display))
        .collect();
    let homes = project
        .displays
        .iter()
        .filter(|it| it.1.window.as_ref().is_some_and(|it| it.home))
        .map(|it| it.0.as_str());
    let mut open: Vec<_> = links
        .iter()
        .filter(|it| it.0.is_none())
        .map(|it| it.1)
        .chain(project.start_display())
        .chain(homes)
        .collect();
    let mut reached = HashSet::new();
    while let Some(name) = open.pop() {
        if reached.insert(name) {
            open.extend(links.iter().filter(|it| it.0 == Some(name)).map(|it| it.1));
        }
    }
    let problem = |name: &str| Problem {
        severity: Severity::Warning,
        place: Place::Display(name.to_owned()),
        message: format!(
            "no link leads to {} from the start display, a monitor, a tag or an alarm [unreachable]",
            quote(name)
        ),
    };
    project.screens().filter(|name| !reached.contains(name)).map(problem).collect()
}

/// Each display is judged with its tags at their initial values. One that cannot open is for `check` to report.
pub fn problems(project: &Project) -> Vec<Problem> {
    let (project, mut seen) = (Arc::new(project.clone()), HashSet::new());
    let scenes = project.screens().filter_map(|name| still(&project, name, LONGEST_SIDE).ok());
    let all = scenes.flat_map(|scene| of_display(&project, &scene)).chain(unreachable(&project));
    all.filter(|it| seen.insert(it.clone())).collect()
}
