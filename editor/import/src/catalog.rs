//! The project's tags and devices as importers see them: found in any letter case, with
//! placeholders that give way to real definitions.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use mimic_model::device::{Device, Link};
use mimic_model::display::{Display, Effect, each_action};
use mimic_model::{Project, Severity, Tag, TagPath, TagType, UnknownKeys, system_tags};

use crate::read::table::Row;
use crate::report::{Log, Report};

pub struct Catalog<'a> {
    pub project: &'a mut Project,
    /// Every tag, by its path in lower case.
    spellings: HashMap<String, Vec<TagPath>>,
    /// Every device, by its name in lower case.
    device_spellings: HashMap<String, String>,
    /// Placeholders that gave way to another definition.
    replaced: HashSet<TagPath>,
    adopted: HashSet<TagPath>,
    seen_tags: HashSet<TagPath>,
    seen_devices: HashSet<String>,
}

/// A path that an imported tag may have.
pub fn tag_path<'a>(levels: impl IntoIterator<Item = &'a str>) -> Result<TagPath, String> {
    let path = TagPath::from_levels(levels)?;
    if path.is_root() || system_tags::is_system(&path) {
        return Err(format!("the path {path} is reserved"));
    }
    Ok(path)
}

pub fn placeholder_link() -> Link {
    Link::Placeholder { unknown: UnknownKeys::new() }
}

/// Whether the tag exists only because something uses it.
pub fn is_undeclared(tag: &Tag) -> bool {
    tag.placeholder && tag.unconverted.is_empty()
}

/// The expression that switches `tag` on or off. On a double command, 1 would mean off.
pub fn switch_value(tag: Option<&Tag>, on: bool) -> String {
    let word = if on { "on" } else { "off" };
    let numbered = tag.filter(|tag| tag.kind != TagType::Bool);
    let state = numbered
        .and_then(|tag| tag.states.iter().position(|state| state.eq_ignore_ascii_case(word)));
    state.map_or_else(|| on.to_string(), |state| state.to_string())
}

fn folded(path: &TagPath) -> String {
    path.as_str().to_lowercase()
}

impl<'a> Catalog<'a> {
    pub fn new(project: &'a mut Project) -> Self {
        let mut spellings: HashMap<_, Vec<_>> = HashMap::new();
        for path in project.tags.keys() {
            spellings.entry(folded(path)).or_default().push(path.clone());
        }
        let device_spellings =
            project.devices.keys().map(|name| (name.to_lowercase(), name.clone())).collect();
        Self {
            project,
            spellings,
            device_spellings,
            replaced: HashSet::new(),
            adopted: HashSet::new(),
            seen_tags: HashSet::new(),
            seen_devices: HashSet::new(),
        }
    }

    /// The tag at `path`, or else the only one whose path differs from it in case alone.
    pub fn find(&self, path: &TagPath) -> Result<Option<(&TagPath, &Tag)>, String> {
        if let Some(exact) = self.project.tags.get_key_value(path) {
            return Ok(Some(exact));
        }
        match self.spellings.get(&folded(path)).map_or(&[][..], Vec::as_slice) {
            [] => Ok(None),
            [only] => Ok(self.project.tags.get_key_value(only)),
            [one, other, ..] => {
                Err(format!("{path} could be {one} or {other}; spell it as one of them"))
            }
        }
    }

    /// `path`, if tags lie under it and it is none itself.
    pub fn folder(&self, path: &TagPath) -> Option<TagPath> {
        (!self.project.tags.contains_key(path) && self.project.has_tags_in(path))
            .then(|| path.clone())
    }

    pub fn change_found(&mut self, path: &TagPath, change: impl FnOnce(&mut Tag)) {
        let own = self.find(path).ok().flatten().map(|(own, _)| own.clone());
        if let Some(tag) = own.and_then(|own| self.project.tags.get_mut(&own)) {
            change(tag);
        }
    }

    pub fn remove(&mut self, path: &TagPath) {
        self.project.tags.remove(path);
        self.seen_tags.remove(path);
        self.spellings.entry(folded(path)).or_default().retain(|other| other != path);
    }

    /// For a tag that stands for an item which a window names by itself.
    pub fn make_remote(&mut self, path: &TagPath, access: &str, item: &str) {
        let Some(mut tag) = self.project.tags.get(path).cloned() else { return };
        if crate::addresses::attach(self, path, &mut tag, access, [item, item]).is_ok() {
            self.project.tags.insert(path.clone(), tag);
        }
    }

    /// The definition that an update starts from.
    pub fn defined(&self, path: &TagPath) -> Option<&Tag> {
        self.project.tags.get(path).filter(|tag| !tag.placeholder)
    }

    pub fn define(&mut self, path: TagPath, tag: Tag) {
        let spellings = self.spellings.entry(folded(&path)).or_default();
        spellings.retain(|other| {
            let gives_way =
                *other != path
                    && self.project.tags.get(other).is_some_and(|old| {
                        is_undeclared(old) || (old.placeholder && !tag.placeholder)
                    });
            if gives_way {
                self.project.tags.remove(other);
                self.seen_tags.remove(other);
                self.replaced.insert(other.clone());
            }
            !gives_way && *other != path
        });
        spellings.push(path.clone());
        self.seen_tags.insert(path.clone());
        let is_real = !tag.placeholder;
        if self.project.tags.insert(path.clone(), tag).is_some_and(|old| old.placeholder && is_real)
        {
            self.replaced.insert(path);
        }
    }

    /// For a tag that a template has brought, which a row may still change.
    pub fn adopt(&mut self, path: TagPath, tag: Tag) {
        self.adopted.insert(path.clone());
        self.define(path, tag);
    }

    /// Defines the tag that a row gave. A row that cannot be read is kept as a placeholder, but
    /// never in place of a working tag.
    pub fn take_row(
        &mut self,
        path: TagPath,
        tag: Result<Tag, String>,
        row: &Row<'_>,
        log: &mut Log<'_>,
    ) {
        match tag {
            Ok(tag) => {
                if !self.adopted.remove(&path)
                    && self.seen_tags.contains(&path)
                    && self.defined(&path).is_some_and(|old| *old != tag)
                {
                    log.add(
                        Severity::Warning,
                        row.line,
                        format!("{path} is defined again; this row updates it"),
                    );
                }
                self.define(path, tag);
            }
            Err(cause) if self.defined(&path).is_some() => {
                log.add(Severity::Error, row.line, format!("{cause}; {path} stays as it was"));
            }
            Err(cause) => {
                let message = format!("{cause}; {path} is a placeholder until the row is mended");
                log.add(Severity::Error, row.line, message);
                self.define(
                    path,
                    Tag::default().with(|tag| {
                        tag.placeholder = true;
                        tag.unconverted = row.source();
                    }),
                );
            }
        }
    }

    /// Records a use of a tag, and declares a placeholder if there is none. True the first time
    /// that this import meets a tag that is declared nowhere.
    pub fn record_use(&mut self, path: &TagPath, guess: TagType) -> bool {
        match self.project.tags.get_mut(path) {
            Some(tag) if !is_undeclared(tag) => false,
            Some(tag) => {
                // A number also serves as a condition, so the wider guess wins.
                if matches!((tag.kind, guess), (TagType::Bool, _) | (TagType::Int, TagType::Float))
                {
                    tag.kind = guess;
                }
                self.seen_tags.insert(path.clone())
            }
            None => {
                self.define(path.clone(), Tag::new(guess).with(|tag| tag.placeholder = true));
                true
            }
        }
    }

    /// The device of that name, in any case.
    pub fn device(&self, name: &str) -> Option<(&String, &Device)> {
        let devices = &self.project.devices;
        devices
            .get_key_value(name)
            .or_else(|| devices.get_key_value(self.device_spellings.get(&name.to_lowercase())?))
    }

    /// False if this import has already defined it.
    pub fn define_device(&mut self, name: &str, device: Device) -> bool {
        self.project.devices.insert(name.to_owned(), device);
        self.device_spellings.entry(name.to_lowercase()).or_insert_with(|| name.to_owned());
        self.seen_devices.insert(name.to_owned())
    }

    /// Points the displays at the tags that took the place of their placeholders.
    pub fn follow_replaced_placeholders(&mut self) {
        let successor = |old: &TagPath| {
            let (new, _) = self.find(old).ok()??;
            Some((old.to_string(), new.to_string()))
        };
        let moves: HashMap<String, String> = self.replaced.iter().filter_map(successor).collect();
        if moves.is_empty() {
            return;
        }
        let (project, successors) =
            (self.project.clone(), moves.values().map(String::as_str).collect::<HashSet<_>>());
        for display in self.project.displays.values_mut() {
            let mut changed = Display::clone(display);
            changed.repoint(&project, &mut |path| moves.get(path.as_str()).cloned());
            for action in changed.objects.iter_mut().flat_map(|object| &mut object.actions) {
                each_action(action, &mut |action| {
                    // Only now is it known what "on" is for this tag.
                    if let Effect::Write { tag, value } = &mut action.effect
                        && let Ok(on) = value.parse()
                        && successors.contains(tag.as_str())
                    {
                        *value = switch_value(project.tags.get(tag.as_str()), on);
                    }
                });
            }
            if changed != **display {
                *display = Arc::new(changed);
            }
        }
    }

    /// Gives the tags that the import has defined or declared.
    pub fn finish(self, report: &mut Report) -> BTreeSet<TagPath> {
        report.tags = self.seen_tags.len();
        report.placeholders =
            self.seen_tags.iter().filter(|path| self.defined(path).is_none()).count();
        let devices =
            self.seen_devices.iter().filter_map(|name| self.project.devices.get_key_value(name));
        report.devices = devices.clone().count();
        let incomplete = devices.filter(|(_, device)| device.is_placeholder());
        report.choices.devices = incomplete.map(|(name, _)| name.clone()).collect();
        self.seen_tags.into_iter().collect()
    }
}
