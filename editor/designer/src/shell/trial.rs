//! Run mode: the operator's station inside the designer, on the project as it stands.

use std::sync::Arc;

use egui::Ui;
use mimic_drivers::Source;
use mimic_engine::{DataFolder, Engine, Identity, Plant};
use mimic_model::{Project, Role};
use mimic_viewer::theme::{self, UNIT};
use mimic_viewer::{HeadOptions, Station, StationSetup};

use super::Designer;
use crate::panels::TagBrowser;
use crate::references::ViewList;
use crate::widgets::{self, advice};

/// Dropping it closes every connection.
pub(super) struct Trial {
    station: Station,
    engine: Arc<Engine>,
    source: Source,
    browser: TagBrowser,
    view: ViewList,
    typed: String,
    fault: Option<String>,
    runtime: Option<tokio::runtime::Runtime>,
    _scratch: tempfile::TempDir,
}

impl Drop for Trial {
    fn drop(&mut self) {
        self.station.finish();
        self.engine.finish();
        // A name lookup that hangs must not hang the window.
        self.runtime
            .take()
            .into_iter()
            .for_each(|runtime| runtime.shutdown_timeout(std::time::Duration::from_millis(500)));
    }
}

impl Designer {
    pub(super) fn start_trial(&mut self, source: Source) -> Result<(), String> {
        self.trial = None;
        self.panels.devices.end_test();
        self.panels.tag_table.end_preview();
        let cannot = |cause: &dyn std::fmt::Display| format!("It cannot run: {cause}");
        let (project, scratch) =
            (self.document.project().clone(), tempfile::tempdir().map_err(|cause| cannot(&cause))?);
        let is_simulated = source == Source::Simulated;
        // Commands to a real plant belong in the project's audit log, and pass its log-on.
        let data =
            if is_simulated { scratch.path().to_owned() } else { DataFolder::beside(&self.root) };
        let user = is_simulated.then(|| Identity {
            name: "designer".to_owned(),
            title: "Designer".to_owned(),
            role: Role::Admin,
        });
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(|cause| cannot(&cause))?;
        let entered = runtime.enter();
        let (engine, ports) =
            Engine::start(&project, DataFolder::open(&data).map_err(|cause| cannot(&cause))?);
        mimic_drivers::start(&engine, ports, source);
        drop(entered);
        let display =
            self.sheet().filter(|sheet| !sheet.display.is_symbol).map(|sheet| sheet.name.clone());
        let setup = StationSetup {
            heads: HeadOptions { first_display: display, ..HeadOptions::default() },
            user,
            is_simulated,
            is_in_designer: true,
            documents: self.root.clone(),
            exports: DataFolder::beside(&self.root).join("exports"),
            ..StationSetup::new(engine.clone(), &data)
        };
        let station = Station::new(&self.context, setup, self.surfaces.clone());
        self.notice = None;
        self.trial = Some(Trial {
            station,
            engine,
            source,
            browser: TagBrowser::default(),
            view: ViewList::default(),
            typed: String::new(),
            fault: None,
            runtime: Some(runtime),
            _scratch: scratch,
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
                let plant: &dyn Plant = &*self.engine;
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
            self.fault = self.engine.simulate(path, &self.typed.as_str().into()).err();
            self.typed.retain(|_| self.fault.is_some());
        }
        self.fault.iter().for_each(|fault| widgets::fault(ui, fault));
    }
}
