//! All that can be done with a tag, as its menu and its faceplate both offer it.

use std::sync::Arc;

use egui::Ui;
use mimic_engine::alarms::{AlarmRow, Handling};
use mimic_engine::operations::{Instruction, Remark};
use mimic_model::alarm::{AlarmFilter, StateFilter};
use mimic_model::display::{Page, TagMenuPart};
use mimic_model::{Project, TagPath, system_tags};
use mimic_scene::Scene;

use super::alarm_list::USUAL_SHELF;
use super::faceplate::Section;
use super::{Desk, Opening, Request, reading, worded};
use crate::commands::Order;
use crate::dialogs::{Question, RemarkKind};
use crate::showing::Location;
use crate::theme::{self, UNIT};

const MOST_TAGS_LISTED: usize = 20;

/// The displays that show the tag: its own, the start display, and then the others. It takes a while.
pub(crate) fn displays_of<'a>(
    project: &'a Arc<Project>,
    tag: &'a TagPath,
) -> impl Iterator<Item = String> + 'a {
    let own = project
        .tags
        .get(tag)
        .map(|tag| tag.display.as_str())
        .filter(|name| project.displays.contains_key(*name));
    let shows = |name: &&str| {
        Scene::open(project.clone(), name, &Default::default())
            .is_ok_and(|scene| scene.tags().contains(tag))
    };
    let mut seen: std::collections::HashSet<_> = own.into_iter().collect();
    let others = project
        .start_display()
        .into_iter()
        .chain(project.screens())
        .filter(move |name| seen.insert(*name));
    own.into_iter().chain(others.filter(shows)).map(str::to_owned)
}

/// The tag itself, if it can be commanded, and those whose effect it shows.
pub(super) fn command_tags(project: &Project, path: &TagPath) -> Vec<TagPath> {
    let is_its = |(other, tag): &(&TagPath, &mimic_model::Tag)| {
        tag.control.is_some()
            && *other != path
            && project.feedback_of(other).ok().flatten().as_ref() == Some(path)
    };
    let all =
        project.tags.get_key_value(path).into_iter().chain(project.tags.iter().filter(is_its));
    all.filter(|(_, tag)| tag.is_writable()).map(|(path, _)| path.clone()).collect()
}

/// Each with its words. One that cannot be worked out now says why.
pub(super) fn controls(desk: &Desk<'_>, path: &TagPath) -> Vec<(String, Result<Question, String>)> {
    let Some(tag) = desk.project.tags.get(path) else { return Vec::new() };
    if let Some(operation) = tag.operation() {
        let order = Order::of_operation(desk.project, &**desk.plant, path.clone(), operation);
        let state =
            order.as_ref().ok().and_then(|order| tag.state_text(&order.value)).map(str::to_owned);
        let words = state.or(Some(tag.description.clone()).filter(|words| !words.is_empty()));
        return vec![(words.unwrap_or(worded(operation.word())), order.map(Question::Confirm))];
    }
    match tag.commands() {
        states if (1..=4).contains(&states.len()) => {
            let order = |(value, word)| {
                (word, Order::new(desk.project, path.clone(), &value).map(Question::Confirm))
            };
            states.into_iter().map(order).collect()
        }
        _ => vec![("Set the value…".to_owned(), Ok(Question::prompt(path.clone(), "", [None; 2])))],
    }
}

pub(super) fn alarms_of(desk: &Desk<'_>, path: &TagPath) -> Vec<Arc<AlarmRow>> {
    desk.plant.alarms().iter().filter(|row| row.tag == *path).cloned().collect()
}

pub(super) fn can_be_forced(project: &Project, path: &TagPath) -> bool {
    !system_tags::is_system(path) && project.tags.get(path).is_some_and(|tag| tag.calc.is_empty())
}

pub(super) fn release(project: &Project, path: &TagPath) -> Question {
    let detail = format!("{} will show its measured value again.", project.subject(path));
    Question::Sure {
        verb: "Release",
        detail,
        instruction: Instruction::Release { path: path.clone() },
    }
}

pub(super) fn unblock(project: &Project, path: &TagPath, block: &Remark) -> Question {
    let detail = format!("{} blocked {}: {}", block.user, project.subject(path), block.text);
    Question::Sure {
        verb: "Remove the block",
        detail,
        instruction: Instruction::Unblock { path: path.clone(), block: block.clone() },
    }
}

pub(super) fn remove_note(path: &TagPath, note: &Remark) -> Question {
    Question::Sure {
        verb: "Remove the note",
        detail: note.text.clone(),
        instruction: Instruction::RemoveNote { path: path.clone(), note: note.clone() },
    }
}

pub(super) fn its_list(page: Page, path: &TagPath) -> Request {
    let state = if page == Page::Alarms { StateFilter::Configured } else { Default::default() };
    Request::Show(Opening::of(
        page,
        &AlarmFilter { source: path.to_string(), state, ..Default::default() }.to_string(),
    ))
}

/// For equipment that shows several, each has a submenu.
pub(crate) fn tags_menu(ui: &mut Ui, desk: &mut Desk<'_>, tags: &[TagPath], parts: &[TagMenuPart]) {
    if let [only] = tags {
        return tag_menu(ui, desk, only, parts);
    }
    ui.spacing_mut().item_spacing.y = UNIT;
    for path in tags.iter().take(MOST_TAGS_LISTED) {
        theme::submenu(&desk.project.subject(path)).ui(ui, |ui| tag_menu(ui, desk, path, parts));
    }
}

/// With no `parts`, it is whole.
pub(super) fn tag_menu(ui: &mut Ui, desk: &mut Desk<'_>, path: &TagPath, parts: &[TagMenuPart]) {
    use TagMenuPart::*;
    let (project, operations, alarms) =
        (desk.project, desk.plant.operations(), alarms_of(desk, path));
    ui.set_min_width(52.0 * UNIT);
    (ui.spacing_mut().item_spacing.y, ui.spacing_mut().interact_size.y) =
        (UNIT / 2.0, theme::ROW_HEIGHT);
    ui.label(theme::strong(project.subject(path)));
    ui.label(reading(ui, project, path, desk.plant.read(path)));

    let own = |words: &str, part, request| (words.to_owned(), part, Ok(request));
    let commands =
        command_tags(project, path).into_iter().flat_map(|command| controls(desk, &command));
    let commands = commands
        .map(|(words, question)| {
            (
                if words.ends_with('…') { words } else { format!("Send: {words}…") },
                Some(Control),
                question.map(Request::Ask),
            )
        })
        .collect();

    let chosen = |is_wanted: fn(&AlarmRow) -> bool| {
        Some(alarms.iter().filter(|row| is_wanted(row)).cloned().collect::<Vec<_>>())
            .filter(|rows| !rows.is_empty())
    };
    let waiting = chosen(|row| row.state.awaits_acknowledgement());
    let shelf =
        |rows| Request::Ask(Question::handle(Handling::Shelve { seconds: USUAL_SHELF }, rows));
    let remark = |kind| Request::Ask(Question::remark(kind, path));
    let mut handling = vec![
        waiting.map(|rows| {
            own(
                "Acknowledge its alarms",
                Some(Acknowledge),
                Request::Handle(Handling::Acknowledge, rows, String::new()),
            )
        }),
        chosen(|row| row.state.is_announced())
            .map(|rows| own("Shelve its alarms…", Some(Shelve), shelf(rows))),
        can_be_forced(project, path).then(|| own("Force…", Some(Force), remark(RemarkKind::Force))),
        operations
            .forces
            .contains_key(path)
            .then(|| own("Release…", Some(Force), Request::Ask(release(project, path)))),
        (!system_tags::is_system(path))
            .then(|| own("Block…", Some(Block), remark(RemarkKind::Block))),
    ];
    let blocks = operations.blocks.get(path).into_iter().flatten();
    handling.extend(blocks.map(|block| {
        Some(own(
            &format!("Remove {}'s block…", block.user),
            Some(Block),
            Request::Ask(unblock(project, path, block)),
        ))
    }));

    let section = |section| Request::Show(Opening { section, ..Opening::faceplate(path) });
    let named =
        |name: &String| Some(Request::Open(Location::of(name))).filter(|_| !name.is_empty());
    let looks = [
        Some(own("Faceplate", None, Request::Show(Opening::faceplate(path)))),
        Some(own("Notes", Some(Notes), section(Section::Notes))),
        Some(own(
            "Its trend",
            Some(Trend),
            Request::Show(Opening::of_tags(Page::Trend, vec![path.clone()])),
        )),
        (!alarms.is_empty()).then(|| own("Its alarms", None, its_list(Page::Alarms, path))),
        Some(own("Its events", Some(Events), its_list(Page::Events, path))),
        Some(own("Where it is shown", Some(References), section(Section::Displays))),
        Some(own(
            "Go to its display",
            Some(DefaultDisplay),
            Request::GoTo(path.clone(), String::new()),
        )),
        alarms
            .iter()
            .find_map(|row| named(&row.display))
            .map(|request| own("Go to its alarm's display", Some(AlarmDisplay), request)),
        project
            .tags
            .get(path)
            .and_then(|tag| named(&tag.help))
            .map(|request| own("Help", Some(HelpDisplay), request)),
    ];
    let groups: [Vec<_>; 3] =
        [commands, handling.into_iter().flatten().collect(), looks.into_iter().flatten().collect()];
    for (at, mut group) in groups.into_iter().enumerate() {
        group.retain(|(_, part, _)| {
            parts.is_empty() || part.is_some_and(|part| parts.contains(&part))
        });
        (!group.is_empty()).then(|| ui.separator());
        for (words, _, request) in group {
            let allowed = if at < 2 { desk.may_operate(path) } else { Ok(()) };
            desk.offer(ui, egui::Button::new(words), allowed.and(request));
        }
    }
}
