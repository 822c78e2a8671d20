//! Run mode: the operator's station inside the designer, on the project as it stands.

use egui::Ui;
use mimic_drivers::Source;
use mimic_engine::{DataFolder, Plant, Sandbox};
use mimic_model::Project;
use mimic_script::Scheduler;
use mimic_viewer::theme::{self, UNIT};
use mimic_viewer::{HeadOptions, Station, StationSetup};

use super::{Command, Designer, Request, Table};
use crate::panels::TagBrowser;
use crate::references::ViewList;
use crate::review::Recorder;
use crate::running::{self, Running};
use crate::widgets::{self, advice};

/// Dropping it closes every connection.
pub(super) struct Trial {
    station: Station,
    backing: Backing,
    browser: TagBrowser,
    view: ViewList,
    typed: String,
    fault: Option<String>,
}

enum Backing {
    Engine { _scheduler: Scheduler, running: Running, source: Source },
    Test(Recorder),
}

impl Drop for Trial {
    fn drop(&mut self) {
        self.station.finish();
    }
}

impl Designer {
    pub(super) fn end_trial(&mut self) {
        self.keep_recording();
        self.trial = None;
    }

    /// However it ends.
    pub(super) fn keep_recording(&mut self) {
        if let Some(Trial { station, backing: Backing::Test(recorder), .. }) = &mut self.trial
            && let Some(source) = recorder.source(station)
        {
            self.panels.tests.add(&mut self.document, &recorder.title, source);
            self.requests.push(Request::Run(Command::Table(Table::Tests)));
            self.document.settle();
            self.trial = None;
        }
    }

    fn heads(&self) -> HeadOptions {
        let sheet = self.sheet().filter(|sheet| !sheet.display.is_symbol);
        HeadOptions {
            first_display: sheet.map(|sheet| sheet.name.clone()),
            ..HeadOptions::default()
        }
    }

    fn begin(&mut self, station: Station, backing: Backing) {
        let (browser, view, typed, fault) = Default::default();
        (self.trial, self.notice) =
            (Some(Trial { station, backing, browser, view, typed, fault }), None);
    }

    pub(super) fn start_recording(&mut self) -> Result<(), String> {
        self.end_trial();
        let plant = Sandbox::new(self.document.project())?;
        let setup =
            StationSetup { heads: self.heads(), ..StationSetup::without_files(plant.clone()) };
        let mut station = Station::new(&self.context, setup, self.surfaces.clone());
        let recorder = Recorder::new(plant, &mut station);
        self.begin(station, Backing::Test(recorder));
        Ok(())
    }

    pub(super) fn start_trial(&mut self, source: Source) -> Result<(), String> {
        self.end_trial();
        self.panels.devices.end_test();
        self.panels.tag_table.end_preview();
        let (project, is_simulated) = (self.document.project(), source == Source::Simulated);
        let running = match source {
            Source::Simulated => Running::simulated(project, false)?,
            Source::Devices => Running::on_devices(project, &self.root)?,
        };
        // Commands to a real plant pass the project's log-on.
        let (engine, user) = (&running.engine, is_simulated.then(running::designer));
        let scheduler = Scheduler::start(running.site.clone());
        let setup = StationSetup {
            heads: self.heads(),
            user,
            is_simulated,
            is_in_designer: true,
            documents: self.root.clone(),
            exports: DataFolder::beside(&self.root).join("exports"),
            ..StationSetup::new(engine.clone(), engine.data_folder())
        };
        let station = Station::new(&self.context, setup, self.surfaces.clone());
        self.begin(station, Backing::Engine { _scheduler: scheduler, running, source });
        Ok(())
    }
}

impl Trial {
    pub(super) fn hint(&self) -> &'static str {
        match self.backing {
            Backing::Engine { source: Source::Simulated, .. } => {
                "Running on simulated values; no device is contacted. F5 goes back to designing."
            }
            Backing::Engine { .. } => {
                "Running on real devices: commands reach the plant. F5 disconnects."
            }
            Backing::Test(_) => {
                "Recording: values change only when you set them, and no device is contacted. F5 keeps the test."
            }
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, project: &Project, requests: &mut Vec<Request>) {
        egui::Panel::left("values")
            .default_size(72.0 * UNIT)
            .size_range(52.0 * UNIT..=120.0 * UNIT)
            .show(ui, |ui| {
                ui.add_space(2.0 * UNIT);
                match &mut self.backing {
                    Backing::Engine { source: Source::Simulated, .. } => {
                        requests.extend(
                            ui.button("Record a test")
                                .clicked()
                                .then_some(Request::Run(Command::Record)),
                        );
                        self.set_by_hand(ui)
                    }
                    Backing::Engine { .. } => drop(
                        ui.label(theme::strong("Real devices").color(theme::palette(ui).danger)),
                    ),
                    Backing::Test(recorder) => {
                        self.fault = recorder
                            .show(ui, &mut self.station, requests)
                            .err()
                            .or(self.fault.take());
                        self.set_by_hand(ui)
                    }
                }
                let plant: &dyn Plant = match &self.backing {
                    Backing::Engine { running, .. } => &*running.engine,
                    Backing::Test(recorder) => &*recorder.plant,
                };
                match self.view.choose(ui, project) {
                    Some(view) => self.view.show(ui, &view, plant, &mut self.browser.selected),
                    None => drop(self.browser.show(ui, project, Some(plant))),
                }
                ui.take_available_space();
            });
        ui.set_style(ui.ctx().global_style());
        self.station.ui(ui);
        if let Backing::Test(recorder) = &self.backing {
            recorder.note_sent(&mut self.station);
        }
    }

    fn set_by_hand(&mut self, ui: &mut Ui) {
        ui.add(
            egui::Label::new(theme::strong(
                self.browser.selected.as_ref().map_or("Simulated values", |path| path.as_str()),
            ))
            .truncate(),
        );
        let Some(path) = &self.browser.selected else {
            return ui
                .allocate_ui(egui::vec2(ui.available_width(), theme::ROW_HEIGHT), |ui| {
                    ui.set_min_height(theme::ROW_HEIGHT);
                    advice(ui, "Select a tag to set its value.");
                })
                .inner;
        };
        let field = widgets::named(
            ui.add(widgets::line_edit(&mut self.typed).hint_text("A value, then Enter")),
            "Simulated value",
        );
        if field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter)) {
            self.fault = match &self.backing {
                Backing::Engine { running, .. } => {
                    running.engine.simulate(path, &self.typed.as_str().into()).err()
                }
                Backing::Test(recorder) => recorder.set(&mut self.station, path, &self.typed).err(),
            };
            self.typed.retain(|_| self.fault.is_some());
        }
        if let Backing::Test(recorder) = &mut self.backing {
            recorder.quality_row(ui);
        }
        self.fault.iter().for_each(|fault| widgets::fault(ui, fault));
    }
}
