//! All that is not a display.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use mimic_model::check::Place;
use mimic_model::display::PropValue;
use mimic_model::xref::{TagUse, Usage};
use mimic_model::{Settings, Tag, quote};
use serde::Serialize;
use similar::{ChangeTag, TextDiff};

use super::fields::{self, Field};
use super::{Change, Comparison, How, unlike};

type Placer = fn(String) -> Option<Place>;

fn came_or_went(part: &'static str, name: &str, is_new: bool) -> Change {
    if is_new {
        Change::new(How::Added, part, name, "is new")
    } else {
        Change::new(How::Removed, part, name, "is gone")
    }
}

fn tag_words(field: &Field, is_secret: bool) -> String {
    let verb = match field.key.as_str() {
        "initial" if is_secret => return "has another initial value".to_owned(),
        "write" => "commands",
        "read" => "reads",
        "device" => "is on device",
        _ => return field.words(),
    };
    match (&field.old, &field.new) {
        (Some(old), Some(new)) => format!("now {verb} {new}, not {old}"),
        (None, Some(new)) => format!("now {verb} {new}"),
        (old, None) => format!("no longer {verb} {}", old.as_deref().unwrap_or_default()),
    }
}

impl Comparison<'_> {
    pub(super) fn tags(&mut self) {
        let (old, new, mut uses) = (self.old, self.new, HashMap::<_, Vec<&TagUse>>::new());
        new.tags.iter().for_each(|it| uses.entry(&it.tag).or_default().push(it));
        for (path, old, new) in unlike(&old.project.tags, &new.project.tags) {
            let uses = uses.get(path).map_or(&[][..], Vec::as_slice);
            let mut changes = match old.zip(new) {
                Some((old, new)) => {
                    self.note_commanders(uses, old, new);
                    fields::between(old, new)
                        .iter()
                        .map(|it| {
                            Change::new(
                                How::Changed,
                                "tag",
                                path.as_str(),
                                tag_words(it, old.secret || new.secret),
                            )
                        })
                        .collect()
                }
                None => vec![came_or_went("tag", path.as_str(), new.is_some())],
            };
            let for_displays = |tag: &Tag| {
                tag.clone()
                    .with(|it| (it.settings_mut().log, it.settings_mut().keep_days) = (false, None))
            };
            if let Some(last) = changes
                .last_mut()
                .filter(|_| old.is_some() && old.map(for_displays) != new.map(for_displays))
            {
                let opened = uses.iter().filter_map(|it| it.through.as_deref()).filter(|name| {
                    self.new.project.displays.get(*name).is_some_and(|it| !it.is_symbol)
                });
                let opened: Vec<_> = opened.map(|name| Place::Display(name.to_owned())).collect();
                last.affects = self.affect(uses.iter().map(|it| &*it.place).chain(&opened));
            }
            self.changes
                .extend(changes.into_iter().map(|it| it.at(Some(Place::Tag(path.clone())))));
        }
    }

    /// Nothing in a display's own file shows that its button now works something else.
    fn note_commanders(&mut self, uses: &[&TagUse], old: &Tag, new: &Tag) {
        let [from, to] = [old, new].map(|tag| match tag.write.as_str() {
            "" => "no address".to_owned(),
            address => format!("{} on {}", quote(address), tag.device),
        });
        let mut seen = BTreeSet::new();
        for it in uses.iter().filter(|it| from != to && it.usage != Usage::Binding) {
            if let Place::Object(name, at) = &*it.place
                && seen.insert((name, at))
            {
                let change = Change::new(
                    How::Changed,
                    "display",
                    name,
                    format!("now commands another address: {} is {to}, not {from}", it.tag),
                );
                self.changes.push(
                    Change { object: Some(self.new.object_label(&it.place)), ..change }
                        .at(Some(Place::clone(&it.place))),
                );
            }
        }
    }

    fn list<V: Serialize + PartialEq>(
        &mut self,
        part: &'static str,
        [old, new]: [&BTreeMap<String, V>; 2],
        place: Placer,
    ) {
        for (name, old, new) in unlike(old, new) {
            let changes = match old.zip(new) {
                Some((old, new)) => fields::between(old, new)
                    .iter()
                    .map(|it| Change::new(How::Changed, part, name, it.words()))
                    .collect(),
                None => vec![came_or_went(part, name, new.is_some())],
            };
            self.changes.extend(changes.into_iter().map(|it| it.at(place(name.clone()))));
        }
    }

    fn texts(
        &mut self,
        part: &'static str,
        [old, new]: [&BTreeMap<String, Arc<str>>; 2],
        place: Placer,
    ) {
        for (name, old, new) in unlike(old, new) {
            let change = match old.zip(new) {
                Some((old, new)) => Change {
                    lines: changed_lines(old, new),
                    ..Change::new(How::Changed, part, name, "has other lines")
                },
                None => came_or_went(part, name, new.is_some()),
            };
            self.changes.push(change.at(place(name.clone())));
        }
    }

    fn files(&mut self, part: &'static str, [old, new]: [&BTreeMap<String, Arc<[u8]>>; 2]) {
        for (name, old, new) in unlike(old, new) {
            let mut change = match old.zip(new) {
                Some(_) => Change::new(How::Changed, part, name, "has another content"),
                None => came_or_went(part, name, new.is_some()),
            };
            if part == "image" {
                let objects = self.new.project.displays.iter().flat_map(|(own, display)| {
                    display.objects.iter().enumerate().map(move |it| (own, it))
                });
                let showing = objects.filter(|(_, (_, object))| {
                    object.properties().iter().any(|it| it.1 == PropValue::from(name.as_str()))
                });
                change.affects = self.affect(
                    &showing
                        .map(|(own, (at, _))| Place::Object(own.clone(), at))
                        .collect::<Vec<_>>(),
                );
            }
            self.changes.push(change);
        }
    }

    pub(super) fn other_parts(&mut self) {
        let both = [&self.old.project, &self.new.project];
        self.list("device", both.map(|it| &it.devices), |name| Some(Place::Device(name)));
        self.list("user", both.map(|it| &it.users), |name| Some(Place::User(name)));
        self.list("template", both.map(|it| &it.templates), |_| None);
        self.list("maneuver", both.map(|it| &it.settings.maneuvers), |name| {
            Some(Place::Maneuver(name))
        });
        self.list("chart", both.map(|it| &it.settings.charts), |name| Some(Place::Chart(name)));
        self.texts("script", both.map(|it| &it.scripts), |name| Some(Place::Script(name, None)));
        self.texts("test", both.map(|it| &it.tests), |name| Some(Place::Test(name, 1)));
        self.files("image", both.map(|it| &it.images));
        self.files("report", both.map(|it| &it.reports));
        self.files("test picture", both.map(|it| &it.test_pictures));
        let [old, new] = both.map(|it| Settings {
            maneuvers: BTreeMap::new(),
            charts: BTreeMap::new(),
            network: Default::default(),
            ..it.settings.clone()
        });
        let [old_colors, new_colors] =
            both.map(|it| serde_json::json!({ "network": it.settings.network }));
        let settings = fields::between(&old, &new)
            .into_iter()
            .chain(fields::between(&old_colors, &new_colors))
            .map(|it| Change::new(How::Changed, "project", "", it.words()));
        self.changes.extend(settings.map(|it| it.at(Some(Place::Settings))));
    }
}

pub(super) fn changed_lines(old: &str, new: &str) -> Vec<String> {
    let difference =
        TextDiff::configure().timeout(std::time::Duration::from_secs(2)).diff_lines(old, new);
    let lines = difference.iter_all_changes().filter(|it| it.tag() != ChangeTag::Equal);
    lines.map(|it| format!("{} {}", it.tag(), it.value().trim_end())).collect()
}
