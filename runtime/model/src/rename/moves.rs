//! The project's list of tags that have moved. It is saved, undone and deployed with the project,
//! and each data folder catches up with it when an engine next uses the two together.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Project, TagPath, written};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Move {
    pub from: TagPath,
    pub to: TagPath,
    /// Tells apart two moves between the same names.
    pub time: Timestamp,
}

/// A move that stored data has yet to make, or to take back.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub from: TagPath,
    pub to: TagPath,
    /// It takes a move back, yet the project has tags at both ends.
    pub is_doubtful: bool,
    /// What it puts after a name that was in the way, and what the opposite step put.
    marks: [String; 2],
}

/// From data that has made the moves `made` to data that fits `project`.
pub fn steps(made: &[Move], project: &Project) -> Vec<Step> {
    let listed = &project.settings.moves;
    let forward: Vec<_> =
        listed.iter().filter(|each| !made.contains(each)).map(Move::forward).collect();
    // `later` leads from just after the move in hand to the project as it is.
    let (mut back, mut later) = (Vec::new(), forward.clone());
    for (at, each) in made.iter().enumerate().rev() {
        if !listed.contains(each) {
            // A line that is gone was undone, or was only tidied away; the tags tell which.
            let [old, new] = [&each.from, &each.to].map(|path| Step::follow(&later, path));
            let is_new = |path: &TagPath| new != old && new.is_within(&old) && path.is_within(&new);
            let has_old = project.tags_in(&old).any(|(path, _)| !is_new(path));
            let is_vacated = |it: &Move| !listed.contains(it) && each.to.is_within(&it.from);
            let has_new = project.has_tags_in(&new) && !made[..at].iter().any(is_vacated);
            if has_old || !has_new {
                back.push(Step { is_doubtful: has_new && !old.is_within(&new), ..each.back() });
                continue;
            }
        }
        later.insert(0, each.forward());
    }
    back.into_iter().chain(forward).collect()
}

impl Move {
    fn marks(&self) -> [String; 2] {
        ["before", "after"].map(|word| format!(" {{{word} {}}}", self.time))
    }

    pub fn forward(&self) -> Step {
        Step { marks: self.marks(), ..Step::between(&self.from, &self.to) }
    }

    fn back(&self) -> Step {
        let [before, after] = self.marks();
        Step { marks: [after, before], ..Step::between(&self.to, &self.from) }
    }
}

impl Step {
    /// Of a move that is not listed.
    pub(super) fn between(from: &TagPath, to: &TagPath) -> Self {
        Self { from: from.clone(), to: to.clone(), is_doubtful: false, marks: Default::default() }
    }

    /// Where `path` is after all of `steps`.
    pub fn follow(steps: &[Self], path: &TagPath) -> TagPath {
        steps.iter().fold(path.clone(), |path, step| step.moved(&path).unwrap_or(path))
    }

    /// `None` for a path that stays.
    pub fn moved(&self, path: &TagPath) -> Option<TagPath> {
        let rest =
            path.is_within(&self.from).then(|| &path.as_str()[self.from.as_str().len()..])?;
        self.to.join(rest).ok()
    }

    /// What must stand for the path `written`, which starts in `folders[0]` before the move and in
    /// `folders[1]` after it. `None` when it holds as it is.
    pub(super) fn respelt(&self, written: &str, folders: &[TagPath; 2]) -> Option<String> {
        let old = folders[0].follow(written).ok()?;
        let new = self.moved(&old).unwrap_or(old);
        if folders[1].follow(written).is_ok_and(|named| named == new) {
            return None;
        }
        let inside = new.as_str().strip_prefix(folders[1].as_str());
        Some(match inside.filter(|rest| rest.starts_with('/') && !written.starts_with('/')) {
            Some(rest) if written::is_relative(written) => format!(".{rest}"),
            Some(rest) => rest[1..].to_owned(),
            None => new.to_string(),
        })
    }

    /// Those in which the relative paths of the tag `owner` start, before and after.
    pub(super) fn folders_of(&self, owner: &TagPath) -> [TagPath; 2] {
        [owner.folder(), self.moved(owner).as_ref().unwrap_or(owner).folder()]
    }

    /// The new name of something stored under a path, or under a path and a part in braces. What a
    /// deleted tag left at the new path is set aside, and comes back with the opposite step.
    pub fn stored(&self, name: &str) -> Option<String> {
        if let Some(restored) = name.strip_suffix(&self.marks[1]) {
            return Some(restored.to_owned());
        }
        let (path, rest) = name.split_at(name.find(" {").unwrap_or(name.len()));
        let is_in = |folder: &TagPath| {
            path.strip_prefix(folder.as_str())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        if is_in(&self.from) {
            Some(format!("{}{rest}", self.moved(&path.parse().ok()?)?))
        } else {
            is_in(&self.to).then(|| format!("{name}{}", self.marks[0]))
        }
    }

    /// As [`Self::stored`]. The series of an expression has its source in its name, which changes as
    /// the calculation does.
    pub fn series(&self, name: &str) -> Option<String> {
        let parts = name.strip_suffix('}').and_then(|name| name.split_once(" {"));
        let parts =
            parts.and_then(|(owner, source)| Some((owner.parse::<TagPath>().ok()?, source)));
        let Some((owner, source)) = parts else { return self.stored(name) };
        let (mut source, folders) = (source.to_owned(), self.folders_of(&owner));
        written::formula_paths(&mut source, &mut |path| self.respelt(path, &folders));
        let mended = format!("{owner} {{{source}}}");
        self.stored(&mended).or((mended != name).then_some(mended))
    }

    /// For a field that holds an absolute path, or nothing.
    pub fn mend(&self, written: &mut String) {
        if let Some(new) = written.parse().ok().and_then(|path| self.moved(&path)) {
            *written = new.to_string();
        }
    }

    pub fn mend_maneuver(&self, maneuver: &mut crate::maneuver::Maneuver) {
        for step in &mut maneuver.steps {
            self.mend(&mut step.equipment);
            self.mend(&mut step.command);
        }
    }
}
