//! Moves a tag or a folder, and mends all that names it.

use std::collections::{BTreeMap, HashMap};

use jiff::Timestamp;

use super::{Move, Step, each_display, each_tag};
use crate::alarm::AlarmFilter;
use crate::display::{Display, Effect, Mention, Object, Page, Prop, each_action};
use crate::station::Right;
use crate::{Project, Settings, Tag, TagPath, Value, written};

/// `new` must be free: see [`super::Rename::check`]. Gives notes on the rights that it changed.
pub fn move_tags(project: &mut Project, old: &TagPath, new: &TagPath) -> Vec<String> {
    let listed = Move { from: old.clone(), to: new.clone(), time: Timestamp::now() };
    let step = listed.forward();
    mend_references(project, &step);
    move_keys(&mut project.tags, &step);
    move_keys(&mut project.settings.folders, &step);
    project.templates.values_mut().for_each(|template| move_keys(&mut template.uses, &step));
    project.settings.moves.push(listed);
    move_rights(project, &step)
}

/// Mends the absolute references to single tags that have moved already, all in one pass.
pub fn follow_tags(project: &mut Project, moves: &HashMap<TagPath, TagPath>) {
    if moves.is_empty() {
        return;
    }
    let (before, moved) =
        (project.clone(), |path: &TagPath| moves.get(path).map(TagPath::to_string));
    each_display(project, |display| display.repoint(&before, &mut { moved }));
    mend_scripts(project, &mut |path| moved(&path.parse().ok()?));
    crate::display_test::follow_tags(project, &|path| moves.get(path).cloned());
    each_tag(project, |tag| {
        mend_tag(tag, &mut |written| {
            moved(&written.parse().ok()?).filter(|_| written.starts_with('/'))
        })
    });
}

fn move_keys<T>(map: &mut BTreeMap<TagPath, T>, step: &Step) {
    let leaving: Vec<_> = map.extract_if(.., |path, _| path.is_within(&step.from)).collect();
    map.extend(leaving.into_iter().map(|(path, each)| (step.moved(&path).unwrap_or(path), each)));
}

/// What leaves a guarded folder takes the right with it, so that a rename opens nothing up.
fn move_rights(project: &mut Project, step: &Step) -> Vec<String> {
    let nearest = |rights: &BTreeMap<TagPath, Right>, path: &TagPath| {
        let found = rights.iter().rfind(|(folder, _)| path.is_within(folder));
        found.map(|(folder, right)| (folder.clone(), right.clone()))
    };
    let mut rights = std::mem::take(&mut project.settings.access.folders);
    let (before, mut notes) = (nearest(&rights, &step.from), Vec::new());
    move_keys(&mut rights, step);
    match (before, nearest(&rights, &step.to)) {
        (Some((folder, right)), after) if after.as_ref().is_none_or(|(_, now)| *now != right) => {
            notes.push(format!("{} keeps the right that it had in {folder}", step.to));
            rights.insert(step.to.clone(), right);
        }
        (None, Some((folder, _))) => {
            notes.push(format!("{} comes under the right of {folder}", step.to))
        }
        _ => {}
    }
    rights.retain(|folder, _| !step.from.is_within(folder) || project.has_tags_in(folder));
    project.settings.access.folders = rights;
    notes
}

pub(super) fn mend_references(project: &mut Project, step: &Step) {
    let before = project.clone();
    // An area is its tag's folder, unless the tag or an alarm names one of its own.
    let mut areas = before
        .tags
        .values()
        .flat_map(|tag| tag.alarms.iter().map(|alarm| &alarm.area).chain([&tag.area]));
    let moves_area = !areas.any(|area| mended_pattern(area, step).is_some());
    each_display(project, |display| {
        display.repoint(&before, &mut |path| step.moved(path).map(|new| new.to_string()));
        display.objects.iter_mut().for_each(|object| mend_texts(object, step, moves_area));
        if let Some(folder) = display.folder.clone() {
            let folders = [folder.clone(), step.moved(&folder).unwrap_or(folder)];
            display.folder = Some(folders[1].clone());
            Relative { project: &before, step, folders }.mend_display(display);
        }
    });
    for (owner, tag) in project.tags.iter_mut() {
        mend_tag(tag, &mut |written| step.respelt(written, &step.folders_of(owner)));
    }
    let roots = [TagPath::root(), TagPath::root()];
    for tag in project.templates.values_mut().flat_map(|template| template.tags.values_mut()) {
        mend_tag(tag, &mut |path| step.respelt(path, &roots).filter(|_| path.starts_with('/')));
    }
    mend_scripts(project, &mut |path| Some(step.moved(&path.parse().ok()?)?.to_string()));
    crate::display_test::follow_tags(project, &|path| step.moved(path));
    for filter in project.settings.scripts.values_mut().flat_map(|script| &mut script.on_alarm) {
        mend_filter(filter, step, moves_area);
    }
    let Settings { charts, maneuvers, tag_views, .. } = &mut project.settings;
    maneuvers.values_mut().for_each(|maneuver| step.mend_maneuver(maneuver));
    for chart in charts.values_mut() {
        chart.pens.iter_mut().for_each(|pen| step.mend(&mut pen.tag));
        written::query_paths(&mut chart.query, &mut |path, _| step.moved(path));
    }
    for folder in tag_views.values_mut().flat_map(|view| &mut view.folder) {
        *folder = Step::follow(std::slice::from_ref(step), folder);
    }
}

fn mend_scripts(project: &mut Project, new: written::Respell<'_>) {
    for source in project.scripts.values_mut() {
        let mut mended = source.to_string();
        written::script_paths(&mut mended, new);
        *source = mended.into();
    }
    let patterns = project
        .settings
        .scripts
        .values_mut()
        .flat_map(|script| script.on_change.iter_mut().chain(&mut script.outputs));
    patterns.for_each(|pattern| written::pattern_path(pattern, new));
}

fn mend_tag(tag: &mut Tag, new: written::Respell<'_>) {
    let tag = tag.settings_mut();
    let of_alarms =
        tag.alarms.iter_mut().flat_map(|alarm| [&mut alarm.expression, &mut alarm.suppress]);
    of_alarms
        .chain(tag.interlocks.iter_mut().map(|interlock| &mut interlock.when))
        .chain([&mut tag.calc])
        .for_each(|source| written::formula_paths(source, new));
    let of_control = tag
        .control
        .iter_mut()
        .flat_map(|control| [&mut control.feedback, &mut control.result, &mut control.follows]);
    for written in of_control.filter(|written| !written.is_empty()) {
        new(written).into_iter().for_each(|new| *written = new);
    }
}

/// One choice of an alarm filter, which may have dots for slashes and any letter case.
fn mended_pattern(pattern: &str, step: &Step) -> Option<String> {
    let (pattern, from) = (pattern.trim(), &step.from.as_str()[1..]);
    let (slash, path) = pattern.split_at(usize::from(pattern.starts_with('/')));
    let (head, rest) = path.split_at_checked(from.len())?;
    let is_it = [head, &head.replace('.', "/")].iter().any(|it| it.eq_ignore_ascii_case(from));
    let rest = if rest.starts_with('.') { rest.replace('.', "/") } else { rest.to_owned() };
    (is_it && (rest.is_empty() || rest.starts_with('/')))
        .then(|| format!("{slash}{}{rest}", &step.to.as_str()[1..]))
}

fn mend_filter(text: &mut String, step: &Step, moves_area: bool) {
    let Ok(before) = text.parse::<AlarmFilter>() else { return };
    let mut filter = before.clone();
    for choices in [&mut filter.source].into_iter().chain(moves_area.then_some(&mut filter.area)) {
        let mend = |choice: &str| mended_pattern(choice, step).unwrap_or_else(|| choice.to_owned());
        *choices = choices.split(';').map(mend).collect::<Vec<_>>().join(";");
    }
    if filter != before {
        *text = filter.to_string();
    }
}

fn change_text(object: &mut Object, prop: Prop, change: impl FnOnce(&mut String)) {
    if !object.get(prop).text().is_empty() {
        let mut text = object.get(prop).text().to_owned();
        change(&mut text);
        object.set(prop, text.as_str());
    }
}

/// Alarm filters and the arguments of lists name tags without braces.
fn mend_texts(object: &mut Object, step: &Step, moves_area: bool) {
    change_text(object, Prop::Filter, |filter| mend_filter(filter, step, moves_area));
    change_text(object, Prop::QueryArgument, |argument| step.mend(argument));
    for action in &mut object.actions {
        each_action(action, &mut |action| {
            if let Effect::Show { page: Page::Alarms | Page::Events, name, .. } = &mut action.effect
            {
                mend_filter(name, step, moves_area);
            }
        });
    }
}

/// Mends the paths that start in a display's own folder.
struct Relative<'a> {
    project: &'a Project,
    step: &'a Step,
    folders: [TagPath; 2],
}

impl Relative<'_> {
    fn respelt(&self, written: &str) -> Option<String> {
        let (mark, path) = written.split_at(usize::from(written.starts_with('?')));
        let new = written::is_relative(path).then(|| self.step.respelt(path, &self.folders))??;
        Some(format!("{mark}{new}"))
    }

    fn path(&self, written: &mut String) {
        self.respelt(written).into_iter().for_each(|new| *written = new);
    }

    fn source(&self, source: &mut String) {
        written::relative_paths(source, &mut |path| self.respelt(path));
        written::first_arguments(source, written::TAG_CALLS, &mut |path| self.respelt(path));
    }

    fn value(&self, value: &mut Value) {
        self.respelt(&value.to_string()).into_iter().for_each(|new| *value = new.as_str().into());
    }

    fn mend_display(&self, display: &mut Display) {
        display.each_mention(self.project, &mut |mention| match mention {
            Mention::Path(written) => self.path(written),
            Mention::Value(value) => self.value(value),
            Mention::Source(source) => self.source(source),
        });
    }
}
