//! Run mode: the operator's station inside the designer, on the project as it stands.

use egui::Ui;
use mimic_drivers::Source;
use mimic_engine::{DataFolder, Plant};
use mimic_model::Project;
use mimic_script::Scheduler;
use mimic_viewer::theme::{self, UNIT};
use mimic_viewer::{HeadOptions, Station, StationSetup};

use super::Designer;
use crate::panels::TagBrowser;
use crate::references::ViewList;
use crate::running::{self, Running};
use crate::widgets::{self, advice};

/// Dropping it closes every connection.
pub(super) struct Trial {
    station: Station,
    _scheduler: Scheduler,
    running: Running,
    source: Source,
    browser: TagBrowser,
    view: ViewList,
    typed: String,
    fault: Option<String>,
}

impl Drop for Trial {
    fn drop(&mut self) {
        self.station.finish();
    }
}

impl Designer {
    pub(super) fn start_trial(&mut self, source: Source) -> Result<(), String> {
        self.trial = None;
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
        let display =
            self.sheet().filter(|sheet| !sheet.display.is_symbol).map(|sheet| sheet.name.clone());
        let setup = StationSetup {
            heads: HeadOptions { first_display: display, ..HeadOptions::default() },
            user,
            is_simulated,
            is_in_designer: true,
            documents: self.root.clone(),
            exports: DataFolder::beside(&self.root).join("exports"),
            ..StationSetup::new(engine.clone(), engine.data_folder())
        };
        let station = Station::new(&self.context, setup, self.surfaces.clone());
        self.notice = None;
        self.trial = Some(Trial {
            station,
            _scheduler: scheduler,
            running,
            source,
            browser: TagBrowser::default(),
            view: ViewList::default(),
            typed: String::new(),
            fault: None,
        });
        Ok(())
    }
}

impl Trial {
    pub(super) fn hint(&self) -> &'static str {
        match self.source {
            Source::Simulated => {
                "Running on simulated values; no device is contacted. F5 goes back to designing."
            }
            Source::Devices => "Running on real devices: commands reach the plant. F5 disconnects.",
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, project: &Project) {
        egui::Panel::left("values")
            .default_size(60.0 * UNIT)
            .size_range(52.0 * UNIT..=120.0 * UNIT)
            .show(ui, |ui| {
                ui.add_space(2.0 * UNIT);
                match self.source {
                    Source::Simulated => self.set_by_hand(ui),
                    Source::Devices => drop(
                        ui.label(theme::strong("Real devices").color(theme::palette(ui).danger)),
                    ),
                }
                let plant: &dyn Plant = &*self.running.engine;
                match self.view.choose(ui, project) {
                    Some(view) => self.view.show(ui, &view, plant, &mut self.browser.selected),
                    None => drop(self.browser.show(ui, project, Some(plant))),
                }
                ui.take_available_space();
            });
        ui.set_style(ui.ctx().global_style());
        self.station.ui(ui);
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
            self.fault = self.running.engine.simulate(path, &self.typed.as_str().into()).err();
            self.typed.retain(|_| self.fault.is_some());
        }
        self.fault.iter().for_each(|fault| widgets::fault(ui, fault));
    }
}
