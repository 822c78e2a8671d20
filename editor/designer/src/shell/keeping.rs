//! Saving, the recovery copy, changes on disk, and leaving.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mimic_model::store::ProjectFolder;
use mimic_model::{Project, Severity};

use super::{Designer, Dialog, Exit};
use crate::document::{Keeper, News, Recovered, merge};

const KEEP_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Opened {
    pub(super) folder: ProjectFolder,
    pub(super) project: Project,
    pub(super) recovered: Option<Recovered>,
}

impl Opened {
    pub(super) fn from(root: &Path) -> Result<Self, String> {
        let (folder, project) = ProjectFolder::open(root).map_err(|cause| cause.to_string())?;
        Ok(Self { recovered: Recovered::find(root, &project), folder, project })
    }

    /// Refuses a folder that holds a project already.
    pub(super) fn write(
        root: &Path,
        project: impl FnOnce(Project) -> Result<Project, String>,
    ) -> Result<Self, String> {
        let (mut folder, empty) = ProjectFolder::create(root).map_err(|cause| cause.to_string())?;
        let project = project(empty)?;
        folder.save(&project).map_err(|cause| cause.to_string())?;
        Ok(Self { folder, project, recovered: None })
    }
}

pub(super) struct Keeping {
    keeper: Keeper,
    saved: Project,
    /// The revision that `is_unsaved` was worked out for.
    compared: Option<u64>,
    is_unsaved: bool,
    /// The revision that the recovery copy holds, and when it was ordered.
    kept: (Option<u64>, Instant),
    exit_when_saved: Option<Exit>,
}

impl Keeping {
    pub(super) fn start(context: &egui::Context, folder: ProjectFolder, saved: &Project) -> Self {
        let context = context.clone();
        let keeper =
            Keeper::start(folder, saved.clone(), Arc::new(move || context.request_repaint()));
        Self {
            keeper,
            saved: saved.clone(),
            compared: None,
            is_unsaved: false,
            kept: (Some(0), Instant::now()),
            exit_when_saved: None,
        }
    }

    fn take_as_saved(&mut self, project: Project) -> Project {
        (self.compared, self.kept.0) = (None, None);
        std::mem::replace(&mut self.saved, project)
    }
}

impl Designer {
    pub(super) fn is_unsaved(&mut self) -> bool {
        if self.keeping.compared.replace(self.document.revision()) != self.keeping.compared {
            self.keeping.is_unsaved = self.document.differs_from(&self.keeping.saved);
        }
        self.keeping.is_unsaved
    }

    pub(super) fn save(&mut self, then: Option<Exit>) -> Result<(), String> {
        self.document.settle();
        self.keeping.exit_when_saved = then;
        self.keeping
            .keeper
            .save(self.document.project().clone())
            .then_some(())
            .ok_or_else(|| "Not saved: the disk is still busy with an earlier save.".to_owned())
    }

    pub(super) fn save_as(&mut self, root: &Path) -> Result<(), String> {
        let Opened { folder, project, .. } =
            Opened::write(root, |_| Ok(self.document.project().clone()))?;
        self.keeping.keeper.close();
        (self.keeping, self.root) =
            (Keeping::start(&self.context, folder, &project), root.to_owned());
        self.say(Severity::Note, &format!("Saved as {}", root.display()));
        Ok(())
    }

    /// Asks first when there is work to lose.
    pub(super) fn leave(&mut self, exit: Exit) {
        self.keep_recording();
        match &self.dialog {
            // Closing before the question is answered leaves the recovered work for next time.
            Some(Dialog::Recover(_)) => self.leave_now(exit),
            _ if self.document.differs_from(&self.keeping.saved) => {
                self.dialog = Some(Dialog::Unsaved(exit))
            }
            _ => self.leave_now(exit),
        }
    }

    pub(super) fn leave_now(&mut self, exit: Exit) {
        self.keeping.keeper.close();
        self.exit = Some(exit);
    }

    /// As one step that can be undone.
    pub(super) fn take_in(&mut self, step: &str, base: &Project, theirs: &Project) {
        self.document.settle();
        let notes = merge(base, theirs, self.document.edit(step));
        self.document.settle();
        notes.iter().for_each(|note| self.say(Severity::Warning, note));
        if !notes.is_empty() && self.dialog.is_none() {
            self.dialog = Some(Dialog::Tell("Changed on both sides", notes.join("\n")));
        }
    }

    pub(super) fn restore(&mut self, recovered: Recovered) {
        // The recovered work is ours; what was saved since comes in on top.
        *self.document.edit("Restore unsaved work") = recovered.work.clone();
        self.take_in("Take in changes from disk", &recovered.base, &self.keeping.saved.clone());
        self.keeping.keeper.keep(Some(self.document.project().clone()), Some(recovered));
        self.say(Severity::Note, "Your work is back. It is not saved yet.");
    }

    pub(super) fn take_news(&mut self) {
        // A gesture holds copies of objects, which would overwrite what came in.
        while !self.sheet().is_some_and(|sheet| sheet.is_busy())
            && let Some(news) = self.keeping.keeper.take_news()
        {
            match news {
                News::Saved(project) => {
                    self.keeping.take_as_saved(project);
                    self.say(Severity::Note, "Saved.");
                    self.keeping
                        .exit_when_saved
                        .take()
                        .into_iter()
                        .for_each(|exit| self.leave(exit));
                }
                News::NotSaved(cause) => {
                    self.keeping.exit_when_saved = None;
                    self.say(Severity::Error, &format!("Not saved: {cause}"));
                    self.dialog = Some(Dialog::Tell(
                        "Not saved",
                        format!(
                            "{}\nYour work is still here. Try again, or use Save as.",
                            mimic_viewer::sentence(&cause)
                        ),
                    ));
                }
                News::ChangedOutside(project) => {
                    let base = self.keeping.take_as_saved(project.clone());
                    self.say(Severity::Note, "The files changed on disk, and were taken in.");
                    self.take_in("Take in changes from disk", &base, &project);
                }
                News::Trouble(message) => self.say(Severity::Error, &message),
            }
        }
    }

    pub(super) fn keep(&mut self) {
        let revision = Some(self.document.revision());
        if self.keeping.kept.0 == revision {
            return;
        }
        let work = self.is_unsaved().then(|| self.document.project().clone());
        if (work.is_none() || self.keeping.kept.1.elapsed() >= KEEP_EVERY)
            && self.keeping.keeper.keep(work, None)
        {
            self.keeping.kept = (revision, Instant::now());
        } else {
            self.context.request_repaint_after(KEEP_EVERY / 2);
        }
    }
}
