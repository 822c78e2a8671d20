//! Objects as text, together with the symbols, images and parameters that they need.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use base64::prelude::*;
use kurbo::Vec2;
use mimic_model::display::{Display, Object, Prop};
use mimic_model::{Project, TagPath, store};

use super::{Edit, Sheet, tree};
use crate::names::unused;

const HEADING: &str = "Mimicboard objects\n";
/// The display that holds the objects themselves.
const HOLDER: &str = "(clipboard)";

/// A small project.
#[derive(Clone)]
pub(crate) struct Clipping(Project);

/// The names that an object has for symbols or images, as its own values or as its bindings' outputs.
fn named(object: &Object, props: &[Prop]) -> Vec<String> {
    let outputs = |prop: &Prop| {
        object
            .bindings
            .get(prop)
            .into_iter()
            .flat_map(|binding| binding.mapping.outputs())
            .map(ToString::to_string)
    };
    props
        .iter()
        .flat_map(|prop| outputs(prop).chain([object.get(*prop).text().to_owned()]))
        .collect()
}

impl Clipping {
    /// `head` is the display that the objects come from.
    pub(crate) fn new(project: &Project, head: Display, objects: Vec<Object>) -> Self {
        let mut own = Project::default();
        let mut pending = vec![(
            HOLDER.to_owned(),
            Arc::new(Display { objects, parameters: head.parameters, ..Display::default() }),
        )];
        while let Some((name, display)) = pending.pop() {
            own.displays.insert(name, display.clone());
            for object in &display.objects {
                let symbols = named(object, &[Prop::Symbol])
                    .into_iter()
                    .filter(|name| !own.displays.contains_key(name));
                pending.extend(symbols.filter_map(|name| {
                    project.displays.get(&name).cloned().map(|symbol| (name, symbol))
                }));
                let images = named(object, &[Prop::Source, Prop::FillImage]).into_iter();
                own.images.extend(images.filter_map(|name| {
                    project.images.get(&name).cloned().map(|image| (name, image))
                }));
            }
            pending.retain(|(name, _)| !own.displays.contains_key(name));
        }
        Self(own)
    }

    pub(crate) fn to_text(&self) -> Result<String, String> {
        let files = store::to_files(&self.0).map_err(|cause| cause.to_string())?;
        let encoded: BTreeMap<_, _> =
            files.into_iter().map(|(name, bytes)| (name, BASE64_STANDARD.encode(bytes))).collect();
        Ok(format!("{HEADING}{}", serde_json::json!(encoded)))
    }

    pub(crate) fn from_text(text: &str) -> Result<Self, String> {
        let body =
            text.strip_prefix(HEADING.trim_end()).ok_or("The clipboard holds no objects.")?;
        let encoded: BTreeMap<String, String> = serde_json::from_str(body)
            .map_err(|cause| format!("The clipboard is damaged: {cause}"))?;
        let files: Result<store::Files, _> = encoded
            .into_iter()
            .map(|(name, text)| BASE64_STANDARD.decode(text).map(|bytes| (name, bytes)))
            .collect();
        let files = files.map_err(|cause| format!("The clipboard is damaged: {cause}"))?;
        store::from_files(&files)
            .map(|(project, _)| Self(project))
            .map_err(|cause| cause.to_string())
    }

    fn holder(&mut self) -> &mut Display {
        Arc::make_mut(self.0.displays.entry(HOLDER.to_owned()).or_default())
    }

    /// The tags and folders that the objects name.
    pub(crate) fn paths(&self) -> BTreeSet<TagPath> {
        let (mut copy, mut paths) = (self.clone(), BTreeSet::new());
        for object in &mut copy.holder().objects {
            object
                .repoint(&self.0, &mut |path| paths.insert(path.clone()).then_some(None).flatten());
        }
        paths
    }

    /// The deepest folder that holds all its tags.
    pub(crate) fn common_folder(&self, project: &Project) -> TagPath {
        let folder_of = |path: TagPath| {
            if project.tags.contains_key(&path) { path.folder() } else { path }
        };
        let shared = |a: TagPath, b: TagPath| {
            TagPath::from_levels(
                a.levels().zip(b.levels()).take_while(|(a, b)| a == b).map(|(level, _)| level),
            )
            .unwrap_or(a.clone())
        };
        self.paths().into_iter().map(folder_of).reduce(shared).unwrap_or_else(TagPath::root)
    }

    /// Everything under `from` is under `to` instead, which is a path as it would stand between braces.
    pub(crate) fn repoint(&mut self, from: &TagPath, to: &str) {
        let symbols = self.0.clone();
        let mut moved = |path: &TagPath| {
            let rest = path.levels().skip(from.levels().count());
            path.is_within(from).then(|| {
                rest.fold(to.trim_end_matches('/').to_owned(), |path, level| {
                    format!("{path}/{level}")
                })
            })
        };
        self.holder().objects.iter_mut().for_each(|object| object.repoint(&symbols, &mut moved));
    }

    pub(super) fn into_objects(mut self) -> Vec<Object> {
        std::mem::take(&mut self.holder().objects)
    }

    /// Gives another name to each symbol and image that `project` has a different one of.
    fn avoid_clashes(&mut self, project: &Project) {
        let clashing: Vec<_> = self
            .0
            .images
            .iter()
            .filter(|(name, image)| project.images.get(*name).is_some_and(|other| other != *image))
            .map(|(name, _)| name.clone())
            .collect();
        for old in clashing {
            let new = crate::names::image_name(&project.images, &old, &self.0.images[&old]);
            self.0.images.remove(&old).map(|image| self.0.images.insert(new.clone(), image));
            for object in
                self.0.displays.values_mut().flat_map(|display| &mut Arc::make_mut(display).objects)
            {
                [Prop::Source, Prop::FillImage].into_iter().for_each(|prop| {
                    if object.get(prop).text() == old {
                        object.set(prop, new.as_str())
                    }
                });
            }
        }
        let clash = |own: &Project| {
            own.displays
                .iter()
                .find(|(name, display)| {
                    *name != HOLDER
                        && project.displays.get(*name).is_some_and(|other| other != *display)
                })
                .map(|(name, _)| name.clone())
        };
        while let Some(old) = clash(&self.0) {
            let new = unused(&old, |name| {
                project.displays.contains_key(name) || self.0.displays.contains_key(name)
            });
            mimic_model::rename::rename_display(&mut self.0, &old, &new);
        }
    }
}

impl Sheet {
    pub(crate) fn copy(&self) -> Option<Clipping> {
        let tops: Vec<Object> = self.selected().cloned().collect();
        let mut objects = tree::with_members(&self.display, &tops);
        let pie = self
            .entered
            .and_then(|parent| self.object(parent))
            .filter(|parent| parent.kind == mimic_model::display::Kind::Pie);
        match pie {
            Some(pie) => objects.insert(0, pie.clone()),
            None => objects.iter_mut().filter(|object| object.parent == self.entered).for_each(
                |object| {
                    super::transform::shift(
                        object,
                        self.scene.member_space(self.entered).translation(),
                    );
                },
            ),
        }
        let outer = pie.map_or(self.entered, |pie| pie.parent);
        objects
            .iter_mut()
            .filter(|object| object.parent == outer)
            .for_each(|object| object.parent = None);
        (!tops.is_empty()).then(|| Clipping::new(self.project(), self.display.head(), objects))
    }
}

impl Edit<'_> {
    /// Where they were, moved `by`; and a step further for as long as the first would hide its twin.
    pub(crate) fn paste(&mut self, mut clipping: Clipping, by: Vec2) {
        clipping.avoid_clashes(self.document.project());
        let Display { objects, parameters, .. } = std::mem::take(clipping.holder());
        let project = self.document.edit("Paste");
        project.displays.extend(
            clipping
                .0
                .displays
                .into_iter()
                .filter(|(name, _)| name != HOLDER && !project.displays.contains_key(name))
                .collect::<Vec<_>>(),
        );
        project.images.extend(
            clipping
                .0
                .images
                .into_iter()
                .filter(|(name, _)| !project.images.contains_key(name))
                .collect::<Vec<_>>(),
        );
        let written = format!("{objects:?}");
        self.change("Paste", |display| {
            let is_missing = |name: &String| {
                written.contains(&format!("${name}"))
                    && !display.parameters.iter().any(|own| own.name == *name)
            };
            let missing: Vec<_> =
                parameters.into_iter().filter(|parameter| is_missing(&parameter.name)).collect();
            display.parameters.extend(missing);
        });

        let (mut by, step) = (
            by - self.sheet.scene.member_space(self.sheet.entered).translation(),
            f64::from(self.sheet.display.grid.max(4)),
        );
        let place = |object: &Object, by: Vec2| {
            (object.kind, object.get(Prop::X).number() + by.x, object.get(Prop::Y).number() + by.y)
        };
        while objects.first().is_some_and(|first| {
            self.sheet.siblings().any(|(other, _)| place(other, Vec2::ZERO) == place(first, by))
        }) {
            by += Vec2::new(step, step);
        }
        self.insert("Paste", objects, by);
    }
}
