//! Checks of controls, maneuvers, heads and rights.

use super::{Place, Problems};
use crate::control::{Control, TIMEOUTS_S};
use crate::station::MOST_HEADS;
use crate::{Project, Severity, Tag, TagPath, TagType, quote};

fn webhook_fault(tag: &Tag) -> Option<String> {
    let is_web = |url: url::Url| matches!(url.scheme(), "http" | "https");
    (!tag.webhook.is_empty() && !tag.webhook.parse().is_ok_and(is_web))
        .then(|| "webhook must be a URL that starts with http:// or https://".to_owned())
}

pub(super) fn check(project: &Project, problems: &mut Problems) {
    for (path, tag) in &project.tags {
        let mut shown = [&tag.display, &tag.help].into_iter();
        let missing = shown.find(|name| !name.is_empty() && !project.displays.contains_key(*name));
        let of_control = tag.control.as_ref().and_then(|control| {
            problems.unknown_keys(
                &Place::Tag(path.clone()),
                &format!("tag {path}: control"),
                &control.unknown,
            );
            control_fault(project, path, tag, control)
                .err()
                .map(|cause| format!("control: {cause}"))
        });
        let missing = missing.map(|name| project.no_such_display(name));
        for fault in missing.into_iter().chain(of_control).chain(webhook_fault(tag)) {
            problems.add(
                Severity::Error,
                &Place::Tag(path.clone()),
                format!("tag {path}: {fault}"),
            );
        }
    }
    for (name, maneuver) in &project.settings.maneuvers {
        let (place, subject) = (Place::Maneuver(name.clone()), format!("maneuver {}", quote(name)));
        if let Err(cause) = maneuver.validate(project) {
            problems.add(Severity::Error, &place, format!("{subject}: {cause}"));
        }
        for keys in maneuver.steps.iter().map(|step| &step.unknown).chain([&maneuver.unknown]) {
            problems.unknown_keys(&place, &subject, keys);
        }
    }
    for (name, device) in &project.devices {
        if !(device.password_hash.is_empty() || device.password_hash.starts_with("$argon2")) {
            let fault = "password_hash is not an Argon2 hash; set the password in the designer";
            problems.add(
                Severity::Error,
                &Place::Device(name.clone()),
                format!("device {name}: {fault}"),
            );
        }
    }
    stations(project, problems);
    access(project, problems);
}

fn control_fault(
    project: &Project,
    path: &TagPath,
    tag: &Tag,
    control: &Control,
) -> Result<(), String> {
    if project.beside(path, &control.follows)?.is_some_and(|source| source == *path) {
        return Err("it cannot follow itself".to_owned());
    }
    let (feedback, result) = (project.feedback_of(path)?, project.beside(path, &control.result)?);
    let is_flag =
        |tag: &Tag| tag.device.is_empty() && tag.is_writable() && tag.kind != TagType::Time;
    if !tag.is_writable() && !tag.disabled {
        return Err("the tag is read-only; give it a write address".to_owned());
    } else if control.timeout_s.is_some_and(|seconds| !TIMEOUTS_S.contains(&seconds)) {
        return Err("timeout_s runs from 0.1 to 3600".to_owned());
    } else if control.tolerance.is_some_and(|band| !(0.0..f64::INFINITY).contains(&band)) {
        return Err("the tolerance must be 0 or more".to_owned());
    } else if result.as_ref().is_some_and(|result| !project.tags.get(result).is_some_and(is_flag)) {
        return Err("the result must be a tag in memory that can hold 0 and 1".to_owned());
    }
    let levels = match control.operation.and_then(|operation| operation.level()) {
        Some(is_on) => vec![tag.level(is_on)?],
        None if tag.kind == TagType::Bool || matches!(tag.states.len(), 2 | 4) => {
            vec![tag.level(false)?, tag.level(true)?]
        }
        None => vec![tag.initial_value()],
    };
    match feedback {
        Some(feedback) => levels.iter().try_for_each(|value| {
            project.expectation((path, value), feedback.clone(), None).map(drop)
        }),
        None if control.expect.is_some() => Err("expect needs a feedback tag".to_owned()),
        None => Ok(()),
    }
}

fn stations(project: &Project, problems: &mut Problems) {
    let (heads, switching) = (&project.settings.heads, &project.settings.switching);
    let mut fault = |message: String| problems.add(Severity::Error, &Place::Settings, message);
    if heads.len() > MOST_HEADS {
        fault(format!("a station has at most {MOST_HEADS} heads"));
    }
    for (at, head) in heads.iter().enumerate() {
        if !head.display.is_empty() && !project.displays.contains_key(&head.display) {
            fault(format!("head {}: {}", at + 1, project.no_such_display(&head.display)));
        }
        if !head.monitor.is_empty() && heads[..at].iter().any(|other| other.monitor == head.monitor)
        {
            fault(format!("head {}: another head is on {} already", at + 1, quote(&head.monitor)));
        }
    }
    if switching.timeout_s.is_some_and(|seconds| !TIMEOUTS_S.contains(&seconds)) {
        fault("switching: timeout_s runs from 0.1 to 3600".to_owned());
    }
    problems.unknown_keys(&Place::Settings, "switching", &switching.unknown);
    heads.iter().for_each(|head| problems.unknown_keys(&Place::Settings, "head", &head.unknown));
}

/// A right that names nothing protects nothing, so it is an error.
fn access(project: &Project, problems: &mut Problems) {
    let (access, place) = (&project.settings.access, Place::Access);
    let mut fault =
        |message: String| problems.add(Severity::Error, &place, format!("access: {message}"));
    if access.idle_minutes.is_some_and(|minutes| !(0.1..=10_080.0).contains(&minutes)) {
        fault("idle_minutes runs from 0.1 to 10080".to_owned());
    }
    access
        .kiosk
        .and_then(|role| project.can_leave_kiosk(role).err())
        .into_iter()
        .for_each(&mut fault);
    for folder in access.folders.keys().filter(|folder| !crate::system_tags::is_system(folder)) {
        if !project.tags.keys().any(|path| path.is_within(folder)) {
            fault(format!("there is no tag in {folder}"));
        }
    }
    for name in access.displays.keys().filter(|name| !project.displays.contains_key(*name)) {
        fault(project.no_such_display(name));
    }
    let rights = || access.folders.values().chain(access.displays.values());
    for name in
        rights().flat_map(|right| &right.users).filter(|name| !project.users.contains_key(*name))
    {
        fault(format!("there is no user {}", quote(name)));
    }
    for keys in rights().map(|right| &right.unknown).chain([&access.unknown]) {
        problems.unknown_keys(&place, "access", keys);
    }
}
