//! The project being edited, with its undo history and its safe keeping.

mod keeper;
mod merge;
mod patch;
mod recovery;

use mimic_model::Project;

pub(crate) use keeper::{Keeper, News};
pub(crate) use merge::merge;
use patch::Patch;
pub(crate) use recovery::Recovered;

struct Step {
    name: String,
    patch: Patch,
}

pub(crate) struct Document {
    project: Project,
    /// The project at the end of the last step.
    settled: Project,
    /// The name of the step that is under way.
    pending: Option<String>,
    undo: Vec<Step>,
    redo: Vec<Step>,
    revision: u64,
}

impl Document {
    pub(crate) fn new(project: Project) -> Self {
        Self {
            settled: project.clone(),
            project,
            pending: None,
            undo: Vec::new(),
            redo: Vec::new(),
            revision: 0,
        }
    }

    pub(crate) fn project(&self) -> &Project {
        &self.project
    }

    pub(crate) fn differs_from(&self, other: &Project) -> bool {
        !Patch::between(other, &self.project).is_empty()
    }

    /// Rises with every change.
    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// All edits until [`Self::settle`] are one step, named by the first.
    pub(crate) fn edit(&mut self, name: &str) -> &mut Project {
        self.pending.get_or_insert_with(|| name.to_owned());
        self.revision += 1;
        &mut self.project
    }

    pub(crate) fn settle(&mut self) {
        let Some(name) = self.pending.take() else { return };
        let patch = Patch::between(&self.project, &self.settled);
        if !patch.is_empty() {
            self.undo.push(Step { name, patch });
            self.redo.clear();
        }
        self.settled = self.project.clone();
    }

    /// The name of the step that would be undone, or redone.
    pub(crate) fn next_step(&self, backwards: bool) -> Option<&str> {
        let pending = self.pending.as_deref().filter(|_| backwards);
        pending.or(if backwards { &self.undo } else { &self.redo }
            .last()
            .map(|step| step.name.as_str()))
    }

    /// Gives the display that it changed, if it was one.
    pub(crate) fn retrace(&mut self, backwards: bool) -> Option<String> {
        self.settle();
        let (from, to) = if backwards {
            (&mut self.undo, &mut self.redo)
        } else {
            (&mut self.redo, &mut self.undo)
        };
        let Step { name, patch } = from.pop()?;
        let display = patch.only_display();
        patch.apply(&mut self.project);
        to.push(Step { name, patch: Patch::between(&self.project, &self.settled) });
        self.settled = self.project.clone();
        self.revision += 1;
        display
    }
}
