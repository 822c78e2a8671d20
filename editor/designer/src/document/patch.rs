//! The difference between two projects. It holds only what differs, so undo needs no limit.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use mimic_model::device::Device;
use mimic_model::display::{Display, Object};
use mimic_model::template::Template;
use mimic_model::{Project, Settings, Tag, TagPath, User};

/// `None` removes the entry.
type Changes<K, V> = Vec<(K, Option<V>)>;

pub(super) fn changes<K: Ord + Clone, V: Clone>(
    from: &BTreeMap<K, V>,
    to: &BTreeMap<K, V>,
    is_same: impl Fn(&V, &V) -> bool,
) -> Changes<K, V> {
    let (mut found, mut old) = (Vec::new(), from.iter().peekable());
    for (key, new) in to {
        found.extend(
            std::iter::from_fn(|| old.next_if(|(each, _)| *each < key))
                .map(|(gone, _)| (gone.clone(), None)),
        );
        if !old.next_if(|(each, _)| *each == key).is_some_and(|(_, old)| is_same(old, new)) {
            found.push((key.clone(), Some(new.clone())));
        }
    }
    found.extend(old.map(|(gone, _)| (gone.clone(), None)));
    found
}

pub(super) fn apply<K: Ord, V>(changes: Changes<K, V>, to: &mut BTreeMap<K, V>) {
    for (key, value) in changes {
        match value {
            Some(value) => to.insert(key, value),
            None => to.remove(&key),
        };
    }
}

pub(crate) fn is_same<T: PartialEq + ?Sized>(a: &Arc<T>, b: &Arc<T>) -> bool {
    Arc::ptr_eq(a, b) || a == b
}

enum DisplayChange {
    Whole(Option<Arc<Display>>),
    /// Its settings, and the stretches of objects to replace.
    Parts(Box<Display>, Vec<(Range<usize>, Vec<Object>)>),
}

pub(super) struct Patch {
    settings: Option<Settings>,
    tags: Changes<TagPath, Tag>,
    templates: Changes<String, Template>,
    devices: Changes<String, Device>,
    users: Changes<String, User>,
    images: Changes<String, Arc<[u8]>>,
    scripts: Changes<String, Arc<str>>,
    reports: Changes<String, Arc<[u8]>>,
    tests: Changes<String, Arc<str>>,
    test_pictures: Changes<String, Arc<[u8]>>,
    displays: Vec<(String, DisplayChange)>,
}

fn stretches(from: &[Object], to: &[Object]) -> Vec<(Range<usize>, Vec<Object>)> {
    if from.len() == to.len() {
        return (0..to.len())
            .filter(|&at| from[at] != to[at])
            .map(|at| (at..at + 1, vec![to[at].clone()]))
            .collect();
    }
    let start = from.iter().zip(to).take_while(|(a, b)| a == b).count();
    let end = from[start..]
        .iter()
        .rev()
        .zip(to[start..].iter().rev())
        .take_while(|(a, b)| a == b)
        .count();
    vec![(start..from.len() - end, to[start..to.len() - end].to_vec())]
}

impl Patch {
    /// What turns `from` into `to`.
    pub(super) fn between(from: &Project, to: &Project) -> Self {
        let Project {
            settings,
            tags,
            templates,
            devices,
            users,
            displays,
            images,
            scripts,
            reports,
            tests,
            test_pictures,
        } = to;
        let of_display = |(name, new): (String, Option<Arc<Display>>)| {
            let change = match (from.displays.get(&name), new) {
                (Some(old), Some(new)) => DisplayChange::Parts(
                    Box::new(new.head()),
                    stretches(&old.objects, &new.objects),
                ),
                (_, new) => DisplayChange::Whole(new),
            };
            (name, change)
        };
        Self {
            settings: (from.settings != *settings).then(|| settings.clone()),
            tags: if from.tags.is(tags) {
                Vec::new()
            } else {
                changes(&from.tags, tags, PartialEq::eq)
            },
            templates: changes(&from.templates, templates, PartialEq::eq),
            devices: changes(&from.devices, devices, PartialEq::eq),
            users: changes(&from.users, users, PartialEq::eq),
            images: changes(&from.images, images, is_same),
            scripts: changes(&from.scripts, scripts, is_same),
            reports: changes(&from.reports, reports, is_same),
            tests: changes(&from.tests, tests, is_same),
            test_pictures: changes(&from.test_pictures, test_pictures, is_same),
            displays: changes(&from.displays, displays, is_same)
                .into_iter()
                .map(of_display)
                .collect(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        let counts = [
            self.tags.len(),
            self.templates.len(),
            self.devices.len(),
            self.users.len(),
            self.images.len(),
            self.scripts.len(),
            self.reports.len(),
            self.tests.len(),
            self.test_pictures.len(),
            self.displays.len(),
        ];
        self.settings.is_none() && counts == [0; 10]
    }

    pub(super) fn only_display(&self) -> Option<String> {
        if let [(name, _)] = &self.displays[..] { Some(name.clone()) } else { None }
    }

    pub(super) fn apply(self, project: &mut Project) {
        if let Some(settings) = self.settings {
            project.settings = settings;
        }
        if !self.tags.is_empty() {
            apply(self.tags, &mut project.tags);
        }
        apply(self.templates, &mut project.templates);
        apply(self.devices, &mut project.devices);
        apply(self.users, &mut project.users);
        apply(self.images, &mut project.images);
        apply(self.scripts, &mut project.scripts);
        apply(self.reports, &mut project.reports);
        apply(self.tests, &mut project.tests);
        apply(self.test_pictures, &mut project.test_pictures);
        for (name, change) in self.displays {
            let display = match change {
                DisplayChange::Whole(display) => display,
                DisplayChange::Parts(head, stretches) => {
                    let mut objects = project
                        .displays
                        .get(&name)
                        .map(|display| display.objects.clone())
                        .unwrap_or_default();
                    stretches
                        .into_iter()
                        .for_each(|(stretch, new)| drop(objects.splice(stretch, new)));
                    Some(Arc::new(Display { objects, ..*head }))
                }
            };
            apply(vec![(name, display)], &mut project.displays);
        }
    }
}
