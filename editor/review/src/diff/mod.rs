//! What changed between two versions of a project, in words and in pictures.

mod displays;
mod fields;
pub mod git;
mod parts;
mod showing;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

pub(crate) use displays::{action_words, label};
use mimic_model::check::Place;
use mimic_model::display::ObjectId;
use mimic_model::xref::CrossReferences;
use mimic_model::{Project, quote, rename};
use serde::Serialize;
pub use showing::OUTLINE_COLORS;

mimic_model::word_enum! {
    How { Added = "added", Removed = "removed", Changed = "changed", Renamed = "renamed" }
}

#[derive(Clone, Debug, Serialize)]
pub struct Change {
    pub change: How,
    /// Such as `tag`, `display` or `symbol`.
    pub part: &'static str,
    pub name: String,
    pub object: Option<String>,
    /// What follows its name in a sentence.
    pub words: String,
    /// Displays that it changes without being part of them.
    pub affects: Vec<String>,
    /// The lines of a script or a test that went, after `-`, and came, after `+`.
    pub lines: Vec<String>,
    /// In the new version.
    #[serde(skip)]
    pub place: Option<Place>,
}

pub struct Difference {
    /// With the renames made, so that they do not show again at each use.
    old: Arc<Project>,
    new: Arc<Project>,
    pub changes: Vec<Change>,
    /// For each display that looks or acts differently.
    outlines: BTreeMap<String, BTreeMap<ObjectId, How>>,
}

struct Comparison<'a> {
    old: &'a CrossReferences,
    new: &'a CrossReferences,
    changes: Vec<Change>,
    outlines: BTreeMap<String, BTreeMap<ObjectId, How>>,
}

impl Change {
    fn new(change: How, part: &'static str, name: &str, words: impl Into<String>) -> Self {
        let (object, affects, lines, place) = Default::default();
        Self {
            change,
            part,
            name: name.to_owned(),
            object,
            words: words.into(),
            affects,
            lines,
            place,
        }
    }

    fn at(self, place: Option<Place>) -> Self {
        Self { place: place.filter(|_| self.change != How::Removed), ..self }
    }

    /// Such as `display "Overview"`.
    pub fn heading(&self) -> String {
        match self.part {
            _ if self.name.is_empty() => self.part.to_owned(),
            "tag" => format!("tag {}", self.name),
            part => format!("{part} {}", quote(&self.name)),
        }
    }

    pub fn sentence(&self) -> String {
        let own = self
            .object
            .as_ref()
            .map_or(self.words.clone(), |object| format!("{object} {}", self.words));
        match &self.affects[..] {
            [] => own,
            all => format!(
                "{own}; this affects {}",
                all.iter().map(|it| quote(it)).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = |text: &str| text.replace(char::is_control, " ");
        write!(f, "{}: {}", plain(&self.heading()), plain(&self.sentence()))?;
        self.lines.iter().try_for_each(|line| write!(f, "\n    {}", plain(line)))
    }
}

/// Each key of either, with what each has for it, where that differs.
fn unlike<'a, K: Ord, V: PartialEq>(
    old: &'a BTreeMap<K, V>,
    new: &'a BTreeMap<K, V>,
) -> impl Iterator<Item = (&'a K, Option<&'a V>, Option<&'a V>)> {
    let keys: BTreeSet<_> = old.keys().chain(new.keys()).collect();
    keys.into_iter().map(|key| (key, old.get(key), new.get(key))).filter(|(_, old, new)| old != new)
}

/// The project lists the moves of its tags. A display is renamed if one went and its twin came.
fn follow_renames(old: &mut Project, new: &Project) -> Vec<Change> {
    let mut changes = Vec::<Change>::new();
    for step in rename::steps(&old.settings.moves, new) {
        if old.tags.contains_key(&step.from) || old.has_tags_in(&step.from) {
            rename::move_tags(old, &step.from, &step.to);
            if let Some(earlier) = changes.iter_mut().find(|it| it.name == step.from.as_str()) {
                earlier.name = step.to.to_string();
                continue;
            }
            changes.push(Change::new(
                How::Renamed,
                "tag",
                step.to.as_str(),
                format!("was {}", step.from),
            ));
        }
    }
    changes.retain(|it| it.words != format!("was {}", it.name));
    old.settings.moves.clone_from(&new.settings.moves);
    let gone: Vec<_> =
        old.displays.keys().filter(|name| !new.displays.contains_key(*name)).cloned().collect();
    for from in gone {
        let is_twin = |name: &&String| {
            !old.displays.contains_key(*name) && new.displays.get(*name) == old.displays.get(&from)
        };
        if let Some(to) = new.displays.keys().find(is_twin) {
            rename::rename_display(old, &from, to);
            changes.push(
                Change::new(How::Renamed, "display", to, format!("was {}", quote(&from)))
                    .at(Some(Place::Display(to.clone()))),
            );
        }
    }
    changes
}

impl Difference {
    pub fn between(old: &Project, new: &Project) -> Self {
        let mut old = old.clone();
        let changes = follow_renames(&mut old, new);
        let uses = [&old, new].map(CrossReferences::of);
        let mut comparison =
            Comparison { old: &uses[0], new: &uses[1], changes, outlines: BTreeMap::new() };
        comparison.displays();
        comparison.tags();
        comparison.other_parts();
        let Comparison { mut changes, outlines, .. } = comparison;
        let rank = |part| {
            ["display", "symbol", "tag"].iter().position(|it| *it == part).unwrap_or(usize::MAX)
        };
        changes.sort_by_cached_key(|it| (rank(it.part), it.part, it.name.clone()));
        Self { old: old.into(), new: new.clone().into(), changes, outlines }
    }

    /// Those that have pictures.
    pub fn displays(&self) -> impl Iterator<Item = &str> {
        self.outlines.keys().map(String::as_str)
    }
}

impl Comparison<'_> {
    /// Outlines the objects at these places of the new version, and gives their displays.
    fn affect<'a>(&mut self, places: impl IntoIterator<Item = &'a Place>) -> Vec<String> {
        let mut names = BTreeSet::new();
        for place in places {
            let Some((name, display)) =
                place.display().and_then(|name| self.new.project.displays.get_key_value(name))
            else {
                continue;
            };
            let outlines = self.outlines.entry(name.clone()).or_default();
            if let Place::Object(_, at) = place
                && let Some(object) = display.objects.get(*at)
            {
                outlines.entry(object.id).or_insert(How::Changed);
            }
            names.insert(name.clone());
        }
        names.into_iter().collect()
    }
}
