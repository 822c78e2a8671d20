//! What a rename would do, found by doing it to a copy and comparing the cross references.

use std::collections::HashSet;

use super::{Rename, Step};
use crate::check::{Place, Problem};
use crate::xref::{CrossReferences, Usage};
use crate::{Project, Severity, TagPath, quote};

pub struct Review {
    pub renamed: Project,
    /// Each tag's old path, and its new one.
    pub moved: Vec<(TagPath, TagPath)>,
    /// The parts whose references were changed, under their new names.
    pub mended: Vec<Place>,
    /// The references that worked, and cannot follow. Their places are those before the rename.
    pub stranded: Vec<Problem>,
    pub notes: Vec<String>,
}

impl Rename {
    fn path(&self, path: &TagPath) -> TagPath {
        match self {
            Self::Tags(old, new) => Step::follow(&[Step::between(old, new)], path),
            Self::Display(..) => path.clone(),
        }
    }

    fn name<'a>(&'a self, name: &'a str) -> &'a str {
        match self {
            Self::Display(old, new) if old == name => new,
            _ => name,
        }
    }

    fn place(&self, place: &Place) -> Place {
        match place {
            Place::Tag(path) => Place::Tag(self.path(path)),
            Place::Display(name) => Place::Display(self.name(name).to_owned()),
            Place::Object(name, at) => Place::Object(self.name(name).to_owned(), *at),
            other => other.clone(),
        }
    }

    pub fn review(&self, project: &Project) -> Result<Review, String> {
        let mut renamed = project.clone();
        let notes = self.apply(&mut renamed)?;
        let moved = project.tags.keys().map(|path| (path.clone(), self.path(path)));
        Ok(Review {
            moved: moved.filter(|(old, new)| old != new).collect(),
            mended: self.mended(project, &renamed),
            stranded: self.stranded(&CrossReferences::of(project), &CrossReferences::of(&renamed)),
            notes,
            renamed,
        })
    }

    fn mended(&self, before: &Project, after: &Project) -> Vec<Place> {
        let displays = before.displays.iter().map(|(name, display)| (self.name(name), display));
        let displays = displays.filter(|(name, old)| after.displays.get(*name) != Some(old));
        let tags = before.tags.iter().map(|(path, tag)| (self.path(path), tag));
        let tags = tags.filter(|(path, old)| after.tags.get(path) != Some(old));
        let (old, new) = (&before.settings, &after.settings);
        let charts = old.charts.iter().filter(|(name, it)| new.charts.get(*name) != Some(it));
        let maneuvers =
            old.maneuvers.iter().filter(|(name, it)| new.maneuvers.get(*name) != Some(it));
        let views = old.tag_views.iter().filter(|(name, it)| new.tag_views.get(*name) != Some(it));
        let scripts = before.scripts.iter().filter(|(name, source)| {
            after.scripts.get(*name) != Some(source)
                || old.scripts.get(*name) != new.scripts.get(*name)
        });
        let is_start_same = (&old.heads, &old.start_display) == (&new.heads, &new.start_display);
        (displays.map(|(name, _)| Place::Display(name.to_owned())))
            .chain(tags.map(|(path, _)| Place::Tag(path)))
            .chain(charts.map(|(name, _)| Place::Chart(name.clone())))
            .chain(maneuvers.map(|(name, _)| Place::Maneuver(name.clone())))
            .chain(views.map(|(name, _)| Place::TagView(name.clone())))
            .chain(scripts.map(|(name, _)| Place::Script(name.clone(), None)))
            .chain((old.access != new.access).then_some(Place::Access))
            .chain((!is_start_same).then_some(Place::Settings))
            .collect()
    }

    fn stranded(&self, before: &CrossReferences, after: &CrossReferences) -> Vec<Problem> {
        let (mut lost, mut said) = (Vec::new(), HashSet::new());
        let mut report = |place: &Place, what: String, through: Option<&str>| {
            let (subject, object) = (place.to_string(), before.object_label(place));
            let subject = if object.is_empty() { subject } else { format!("{subject}, {object}") };
            let through = through.map(|name| format!(" through {}", quote(name)));
            let message = format!("{subject} would lose {what}{}", through.unwrap_or_default());
            let problem = Problem { severity: Severity::Warning, place: place.clone(), message };
            lost.extend(said.insert(problem.clone()).then_some(problem));
        };
        let kept: HashSet<_> =
            after.tags.iter().map(|it| (&*it.place, &it.tag, it.usage)).collect();
        for each in before.tags.iter().filter(|each| each.exists) {
            if !kept.contains(&(&self.place(&each.place), &self.path(&each.tag), each.usage)) {
                let what = match each.usage {
                    Usage::Lock => format!("its lock {}", each.tag),
                    Usage::Maneuver => "a maneuver that it finds by the old name".to_owned(),
                    _ => each.tag.to_string(),
                };
                report(&each.place, what, each.through.as_deref());
            }
        }
        let kept: HashSet<_> = after.displays.iter().map(|it| (&*it.place, &*it.display)).collect();
        for each in before.displays.iter().filter(|each| each.exists) {
            if !kept.contains(&(&self.place(&each.place), self.name(&each.display))) {
                let what = format!("the display {}", quote(&each.display));
                report(&each.place, what, each.through.as_deref());
            }
        }
        lost
    }
}
