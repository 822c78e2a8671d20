//! Renames a tag, a folder or a display. It asks first when some references cannot follow.

use egui::Ui;
use mimic_model::Severity;
use mimic_model::check::Place;
use mimic_model::rename::{Rename, Review};
use mimic_viewer::Job;

use super::{Designer, Dialog, Tab};
use crate::widgets::dialog::{Answer, answers};

const MOST_LISTED: usize = 50;

pub(super) struct Renaming {
    rename: Rename,
    job: Option<Job<Result<Review, String>>>,
    review: Option<Review>,
    /// Of the project that is reviewed.
    revision: u64,
}

impl Renaming {
    pub(super) fn heading(&self) -> &'static str {
        if self.job.is_some() { "Finding its references" } else { "Some references cannot follow" }
    }

    pub(super) fn ask(&mut self, ui: &mut Ui) -> Option<Answer> {
        self.review = Job::finished(&mut self.job).and_then(Result::ok).or(self.review.take());
        if self.job.is_some() {
            let is_cancelled = ui.horizontal(|ui| (ui.spinner(), ui.button("Cancel").clicked()).1);
            return is_cancelled.inner.then_some(Answer::Cancel);
        }
        let stranded = self.review.as_ref().map_or(&[][..], |review| &review.stranded);
        if stranded.is_empty() {
            return Some(Answer::Yes);
        }
        ui.label(
            "These find it by its folder or by a part of its name, so they would no longer work.",
        );
        egui::ScrollArea::vertical().max_height(240.0).show(ui, |ui| {
            for problem in stranded.iter().take(MOST_LISTED) {
                ui.weak(mimic_viewer::sentence(&problem.message));
            }
            if stranded.len() > MOST_LISTED {
                ui.weak(format!("There are {} more.", stranded.len() - MOST_LISTED));
            }
        });
        // The Enter that gave the name must not answer this too.
        ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, egui::Key::Enter));
        answers(ui, "Rename anyway", None, "Cancel")
    }
}

impl Designer {
    pub(super) fn begin_rename(&mut self, rename: Rename) -> Result<(), String> {
        let (project, asked) = (self.document.project().clone(), rename.clone());
        rename.check(&project)?;
        let job = Some(Job::start(&self.context, move || asked.review(&project)));
        let renaming = Renaming { rename, job, review: None, revision: self.document.revision() };
        self.dialog = Some(Dialog::Rename(Box::new(renaming)));
        Ok(())
    }

    pub(super) fn finish_rename(&mut self, renaming: Renaming) -> Result<(), String> {
        let Renaming { rename, review, revision, .. } = renaming;
        // Files that changed on disk meanwhile are not in what was reviewed.
        if revision != self.document.revision() {
            return self.begin_rename(rename);
        }
        let Review { renamed, moved, notes, .. } = review.ok_or("It could not be renamed.")?;
        self.document.settle();
        *self.document.edit(match &rename {
            Rename::Tags(..) if moved.len() > 1 => "Rename a folder",
            Rename::Tags(..) => "Rename a tag",
            Rename::Display(..) => "Rename a display",
        }) = renamed;
        self.document.settle();
        notes.iter().for_each(|note| self.say(Severity::Note, note));
        match rename {
            Rename::Display(_, name) => self.open(Tab::Display(name)),
            Rename::Tags(..) => {
                moved.into_iter().take(1).try_for_each(|(_, path)| self.reveal(Place::Tag(path)))
            }
        }
    }
}
