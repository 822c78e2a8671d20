//! The password of a broker's user. It is in the data folder, so a change counts at once.

use std::path::Path;

use egui::Ui;
use mimic_drivers::{Lost, mqtt};
use mimic_engine::DataFolder;
use mimic_model::device::Link;
use mimic_model::device::mqtt::Broker;
use mimic_viewer::Job;

use crate::widgets::{advice, fault, line_edit, named, row};

#[derive(Default)]
pub(super) struct BrokerPassword {
    broker: Broker,
    typed: String,
    is_kept: Option<Result<bool, Lost>>,
    job: Option<Job<Result<bool, Lost>>>,
}

impl BrokerPassword {
    /// Makes the change, if any, and looks at what is kept then.
    fn start(&mut self, ui: &Ui, root: &Path, change: Option<Option<String>>) {
        let (data, broker) = (DataFolder::beside(root), self.broker.clone());
        self.job = Some(Job::start(ui.ctx(), move || {
            if let Some(password) = change {
                mqtt::set_password(&data, &broker, password.as_deref())?;
            }
            mqtt::has_password(&data, &broker)
        }));
    }

    pub(super) fn form(&mut self, ui: &mut Ui, link: &Link, root: &Path) {
        let Some(broker) = link.broker().filter(|broker| !broker.user.is_empty()) else { return };
        if self.broker != *broker {
            *self = Self { broker: broker.clone(), ..Self::default() };
            self.start(ui, root, None);
        }
        self.is_kept = Job::finished(&mut self.job).or(self.is_kept.take());
        match &self.is_kept {
            Some(Ok(is_kept)) => {
                let some = if *is_kept { "a" } else { "no" };
                let user = &broker.user;
                advice(
                    ui,
                    &format!("The data folder has {some} password for {user} at this broker."),
                );
            }
            Some(Err(cause)) => fault(ui, &cause.0),
            None => {}
        }
        row(ui, "User's password", "It is never saved in the project", |ui| {
            named(ui.add(line_edit(&mut self.typed).password(true)), "User's password")
        });
        ui.horizontal(|ui| {
            let is_ready = !self.typed.is_empty() && self.job.is_none();
            if ui.add_enabled(is_ready, egui::Button::new("Keep the password")).clicked() {
                let password = std::mem::take(&mut self.typed);
                self.start(ui, root, Some(Some(password)));
            }
            if matches!(self.is_kept, Some(Ok(true))) && ui.button("Forget it").clicked() {
                self.start(ui, root, Some(None));
            }
        });
    }
}
