//! The dialog that pushes the project to a running engine, or pulls it from there.

use std::path::Path;

use egui::Ui;
use mimic_model::{Project, Severity};
use mimic_remote::deploy::{self, Manner};
use mimic_remote::{EngineAddress, Login};
use mimic_viewer::Job;

use super::{Designer, Dialog};
use crate::widgets::dialog::{Answer, answers, modal};
use crate::widgets::{self, advice};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Errand {
    Push,
    Pull,
    RollBack,
}

impl Errand {
    /// Its heading, its button, and what it does.
    fn words(self) -> [&'static str; 3] {
        match self {
            Self::Push => [
                "Push to an engine",
                "Push",
                "Saves the project. The engine checks it, and then it and its stations take it up.",
            ],
            Self::Pull => [
                "Pull from an engine",
                "Pull",
                "Replaces this project with the one that runs, as a step that can be undone.",
            ],
            Self::RollBack => [
                "Roll an engine back",
                "Roll back",
                "The engine goes back to the version before its last push. This project stays as it is.",
            ],
        }
    }
}

/// What the dialog remembers from one time to the next.
#[derive(Clone, Default)]
pub(super) struct Target {
    address: String,
    user: String,
    authority: String,
    allows_plain: bool,
}

enum Done {
    Told(String),
    Pulled(Box<Project>, Login, String),
}

pub(super) struct Deploying {
    errand: Errand,
    password: String,
    force: bool,
    job: Option<Job<Result<Done, String>>>,
}

impl Target {
    fn is_exposed(&self) -> bool {
        self.address.parse().is_ok_and(|address: EngineAddress| address.is_exposed())
    }

    fn login(&self, root: &Path, password: &str) -> Result<Login, String> {
        let address =
            self.address.parse().map_err(|cause| format!("the engine's address: {cause}"))?;
        if self.is_exposed() && !self.allows_plain {
            return Err("the password would cross the network unencrypted; use https".to_owned());
        }
        let authority =
            Some(self.authority.trim()).filter(|file| !file.is_empty()).map(|file| root.join(file));
        Ok(Login {
            address,
            user: self.user.trim().to_owned(),
            password: password.to_owned(),
            authority,
        })
    }
}

impl Deploying {
    fn form(&mut self, ui: &mut Ui, target: &mut Target) {
        advice(ui, self.errand.words()[2]);
        let is_new = widgets::has_just_appeared(ui, ui.id().with("target"));
        let address = widgets::row(ui, "Engine", "", |ui| {
            widgets::named(
                ui.add(
                    widgets::line_edit(&mut target.address)
                        .hint_text("https://engine.example:8443"),
                ),
                "Engine",
            )
        });
        widgets::text_row(ui, "User", &mut target.user, "An engineer");
        let password = widgets::row(ui, "Password", "", |ui| {
            widgets::named(
                ui.add(widgets::line_edit(&mut self.password).password(true)),
                "Password",
            )
        });
        if is_new {
            if target.user.is_empty() { address } else { password }.request_focus();
        }
        if target.address.trim().starts_with("https") {
            widgets::text_row(
                ui,
                "Certificate",
                &mut target.authority,
                "A PEM file, unless the system trusts it",
            );
        } else if target.is_exposed() {
            widgets::check_row(
                ui,
                "Unencrypted",
                "Send the password and the project as they are",
                &mut target.allows_plain,
            );
        }
        if self.errand != Errand::RollBack {
            widgets::check_row(
                ui,
                "Force",
                "Replace changes that the other side has not had",
                &mut self.force,
            );
        }
    }
}

impl Designer {
    pub(super) fn ask_to_deploy(&mut self, errand: Errand) {
        let target = &mut self.panels.target;
        if target.address.is_empty() {
            target.address =
                deploy::shared_versions(&self.root).into_keys().next().unwrap_or_default();
        }
        self.dialog = Some(Dialog::Deploy(Box::new(Deploying {
            errand,
            password: String::new(),
            force: false,
            job: None,
        })));
    }

    fn begin_errand(&mut self, deploying: &mut Deploying) -> Result<(), String> {
        let (login, errand) =
            (self.panels.target.login(&self.root, &deploying.password)?, deploying.errand);
        if errand == Errand::Push {
            self.save(None)?;
        }
        let (root, project) = (self.root.clone(), self.document.project().clone());
        let manner = Manner { force: deploying.force, with_users: false };
        let work = move || match errand {
            Errand::Push => deploy::push(&root, &project, &login, manner)
                .map(|it| Done::Told(deploy::outcome_of_push(&it))),
            Errand::RollBack => deploy::roll_back(&root, &login)
                .map(|it| Done::Told(format!("The engine is back at version {}.", it.version))),
            Errand::Pull => deploy::pull(&root, Some(&project), &login, manner)
                .map(|(pulled, version)| Done::Pulled(pulled.into(), login, version)),
        };
        deploying.job = Some(Job::start(&self.context, work));
        Ok(())
    }

    fn end_errand(&mut self, done: Done) -> Result<String, String> {
        match done {
            Done::Told(words) => Ok(words),
            Done::Pulled(project, login, version) => {
                self.document.settle();
                *self.document.edit("Pull") = *project;
                self.save(None)?;
                deploy::remember(&self.root, &login, &version)?;
                Ok(format!("This is now version {version}."))
            }
        }
    }

    /// Whether it stays open.
    pub(super) fn show_deploying(
        &mut self,
        context: &egui::Context,
        deploying: &mut Deploying,
    ) -> bool {
        let [heading, verb, _] = deploying.errand.words();
        let ended = modal(context, heading, |ui| {
            ui.add_enabled_ui(deploying.job.is_none(), |ui| {
                deploying.form(ui, &mut self.panels.target)
            });
            match Job::finished(&mut deploying.job) {
                Some(done) => Some(done.and_then(|done| self.end_errand(done)).map(Some)),
                None if deploying.job.is_some() => {
                    advice(ui, "Waiting for the engine…");
                    None
                }
                None if answers(ui, verb, None, "Cancel")? == Answer::Cancel => Some(Ok(None)),
                None => self.begin_errand(deploying).err().map(Err),
            }
        });
        if let Some(Some(words)) = &ended {
            self.say(Severity::Note, words);
            self.dialog = Some(Dialog::Tell("Done", words.clone()));
        }
        ended.is_none()
    }
}
