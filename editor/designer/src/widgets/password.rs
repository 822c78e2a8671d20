//! Sets a password. Only its hash leaves this form.

use egui::Ui;
use mimic_viewer::Job;

use super::{fault, line_edit, named, row};

#[derive(Default)]
pub(crate) struct PasswordForm {
    /// Whose it is, so that it never lands on another.
    owner: String,
    typed: [String; 2],
    hashing: Option<Job<Result<String, String>>>,
    fault: Option<String>,
}

impl PasswordForm {
    /// Gives the hash, a moment after the button.
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        owner: &str,
        verb: &str,
        is_allowed: bool,
    ) -> Option<String> {
        if self.owner != owner {
            *self = Self { owner: owner.to_owned(), ..Self::default() };
        }
        for (label, text) in ["Password", "Password again"].into_iter().zip(&mut self.typed) {
            row(ui, label, "", |ui| named(ui.add(line_edit(text).password(true)), label));
        }
        let [first, again] = &self.typed;
        let differs = (!first.starts_with(again)).then_some("the two differ");
        self.fault.as_deref().into_iter().chain(differs).for_each(|cause| fault(ui, cause));
        let is_ready = is_allowed && !first.is_empty() && first == again && self.hashing.is_none();
        if row(ui, "", "", |ui| ui.add_enabled(is_ready, egui::Button::new(verb)).clicked()) {
            let [password, _] = std::mem::take(&mut self.typed);
            self.hashing =
                Some(Job::start(ui.ctx(), move || mimic_engine::users::hash_password(&password)));
        }
        let hashed = Job::finished(&mut self.hashing)?;
        self.fault = hashed.as_ref().err().cloned();
        hashed.ok()
    }
}
