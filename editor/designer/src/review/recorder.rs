//! Run mode on a test's own plant, where all that is done becomes a step.

use std::sync::Arc;
use std::time::Duration;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::{Plant, Sandbox, Sent};
use mimic_model::display_test::{Expectation, Step};
use mimic_model::{Quality, Role, TagPath};
use mimic_viewer::theme::{self, UNIT};
use mimic_viewer::{Station, identity_for_test, value_for_test};

use crate::shell::{Command, Request};
use crate::widgets::{self, advice, row};

pub(crate) struct Recorder {
    pub(crate) plant: Arc<Sandbox>,
    pub(crate) title: String,
    user: String,
    quality: Quality,
}

impl Recorder {
    pub(crate) fn new(plant: Arc<Sandbox>, station: &mut Station) -> Self {
        let mut recorder = Self {
            plant,
            title: "Recorded".to_owned(),
            user: Role::Operator.to_string(),
            quality: Quality::Good,
        };
        station.witness();
        recorder.log_on(station);
        recorder
    }

    fn log_on(&mut self, station: &mut Station) {
        identity_for_test(&*self.plant, &self.user)
            .into_iter()
            .for_each(|user| station.hand_to(user));
    }

    pub(crate) fn set(
        &self,
        station: &mut Station,
        path: &TagPath,
        typed: &str,
    ) -> Result<(), String> {
        let typed = Some(typed.to_owned()).filter(|it| !it.is_empty());
        let value = typed.as_deref().map(Into::into).or_else(|| self.plant.read(path)?.value);
        self.plant.set(path, value.as_ref(), self.quality)?;
        station.witness().steps.push(Step::Set(path.clone(), typed, self.quality));
        Ok(())
    }

    pub(crate) fn quality_row(&mut self, ui: &mut Ui) {
        row(ui, "Quality", "With no value typed, Enter sets the quality alone", |ui| {
            widgets::choose_word(ui, "Quality", &mut self.quality, Quality::ALL)
        });
    }

    /// What has left the station is expected to leave it again.
    pub(crate) fn note_sent(&self, station: &mut Station) {
        let project = self.plant.project();
        let expected = self.plant.take_sent().into_iter().map(|sent| match sent {
            Sent::Command(tag, value) => {
                Expectation::Command(tag.clone(), value_for_test(&project, &tag, &value))
            }
            Sent::Errand(kind, name) => Expectation::Errand(kind, name),
        });
        station.witness().steps.extend(expected.map(Step::Expect));
    }

    /// `None` if no more was done than to begin.
    pub(crate) fn source(&self, station: &mut Station) -> Option<String> {
        let steps = &station.witness().steps;
        let lines: String = steps.iter().map(|step| format!("  {step}\n")).collect();
        steps
            .iter()
            .any(|step| !matches!(step, Step::Open(..) | Step::LogOn(_)))
            .then(|| format!("test {}\n{lines}", self.title.trim()))
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        station: &mut Station,
        requests: &mut Vec<Request>,
    ) -> Result<(), String> {
        ui.label(theme::strong("Recording a test").color(theme::palette(ui).danger));
        widgets::text_row(ui, "Title", &mut self.title, "What it shows");
        let project = self.plant.project();
        let users = Role::WORDS.iter().copied().chain(project.users.keys().map(String::as_str));
        if row(ui, "As", "A role, or a user of the project", |ui| {
            widgets::choose_name(ui, "Logged on as", &mut self.user, "", users)
        }) {
            self.log_on(station);
        }
        let waits = [("1 s", 1), ("10 s", 10), ("1 min", 60)];
        let wait = row(ui, "Wait", "The clock stands still otherwise", |ui| {
            ui.horizontal(|ui| {
                waits.map(|(words, seconds)| {
                    ui.button(words).clicked().then_some(Duration::from_secs(seconds))
                })
            })
            .inner
        });
        let witness = station.witness();
        widgets::checkbox(ui, &mut witness.is_inspecting, "A click expects how it looks")
            .on_hover_text("It then works nothing");
        egui::ScrollArea::both()
            .id_salt("steps")
            .max_height(50.0 * UNIT)
            .auto_shrink(false)
            .stick_to_bottom(true)
            .show(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                for step in &witness.steps {
                    ui.add(
                        egui::Label::new(
                            egui::RichText::new(step.to_string()).font(theme::fixed_font()),
                        )
                        .extend(),
                    );
                }
            });
        if !witness.steps.iter().any(|step| matches!(step, Step::Expect(_))) {
            advice(ui, "It expects nothing yet.");
        }
        ui.horizontal(|ui| {
            let is_kept = ui.button("Keep the test").clicked();
            let is_dropped = ui.button("Discard").clicked();
            witness.steps.extend(
                widgets::small(ui, icons::CAMERA, "A picture for the protocol")
                    .then(|| Step::Picture(String::new())),
            );
            witness.steps.retain(|_| !is_dropped);
            requests.extend(
                (is_kept || is_dropped).then_some(Request::Run(Command::Run { on_devices: false })),
            );
        });
        ui.separator();
        wait.into_iter().flatten().try_for_each(|time| {
            self.plant.pass(time).map(|()| witness.steps.push(Step::Wait(time)))
        })
    }
}
