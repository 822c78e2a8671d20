//! Where each panel stands.

use egui::{CentralPanel, Panel, Ui};
use mimic_viewer::theme::{self, UNIT};

use super::{Designer, Tab, Table};
use crate::canvas::Edit;
use crate::widgets::{self, advice};
use crate::{panels, tags};

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Browser {
    #[default]
    Project,
    Tags,
    Symbols,
}

impl Designer {
    pub(super) fn lay_out(&mut self, ui: &mut Ui) {
        let bare = egui::Frame::new().fill(theme::palette(ui).panel);
        let (padded, strip) = (
            bare.inner_margin(2.0 * UNIT),
            bare.inner_margin(egui::Margin::symmetric(2 * UNIT as i8, UNIT as i8)),
        );
        Panel::top("menus").resizable(false).frame(strip).show(ui, |ui| self.menu_bar(ui));
        Panel::bottom("status").resizable(false).frame(strip).show(ui, |ui| self.status_bar(ui));
        if let Some(trial) = &mut self.trial {
            return trial.show(ui, self.document.project(), &mut self.requests);
        }
        Panel::top("tools").resizable(false).frame(strip).show(ui, |ui| self.toolbar(ui));
        let room = ui.available_size();
        Panel::left("browser")
            .frame(padded)
            .default_size(60.0 * UNIT)
            .size_range(52.0 * UNIT..=(room.x / 3.0).max(52.0 * UNIT))
            .show(ui, |ui| self.browser(ui));

        let name = self.display_name().unwrap_or_default().to_owned();
        if let Some(sheet) = self.sheets.get_mut(&name) {
            sheet.follow(self.document.project());
            let edit = &mut Edit { document: &mut self.document, sheet };
            Panel::right("inspector")
                .frame(bare)
                .default_size(76.0 * UNIT)
                .size_range(68.0 * UNIT..=(room.x / 3.0).max(76.0 * UNIT))
                .show(ui, |ui| {
                    let outline = Panel::bottom("outline")
                        .resizable(true)
                        .frame(padded)
                        .default_size(room.y * 0.28)
                        .size_range(24.0 * UNIT..=(room.y * 0.7).max(24.0 * UNIT));
                    outline.show(ui, |ui| self.panels.outline.show(ui, edit));
                    CentralPanel::default().frame(padded).show(ui, |ui| {
                        egui::ScrollArea::vertical()
                            .auto_shrink(false)
                            .show(ui, |ui| panels::inspector(ui, edit, &mut self.requests))
                    });
                });
            self.panels.animations.show(ui, edit, self.view.lens);
            panels::script_editor(ui, edit, &mut self.panels.script);
        }
        if !self.panels.hides_reports {
            let reports = Panel::bottom("reports")
                .resizable(true)
                .frame(padded)
                .default_size(room.y * 0.15)
                .size_range(20.0 * UNIT..=(room.y / 2.0).max(20.0 * UNIT));
            reports.show(ui, |ui| {
                let worked = (self.panels.reports.shown == panels::Report::References)
                    .then(|| self.panels.index.get(ui.ctx(), &self.document, &self.root));
                self.panels.reports.show(
                    ui,
                    worked.flatten().as_deref(),
                    self.sheets.get(&name),
                    &mut self.requests,
                )
            });
        }
        Panel::top("tabs").resizable(false).frame(strip).show(ui, |ui| self.tab_strip(ui));
        // A device is contacted only while that can be seen.
        if self.current != Some(Tab::Table(Table::Devices)) {
            self.panels.devices.end_test();
        }
        if self.current != Some(Tab::Table(Table::Tags)) {
            self.panels.tag_table.end_preview();
        }
        if self.current != Some(Tab::Table(Table::Changes)) {
            self.panels.changes.forget();
        }
        let (document, requests) = (&mut self.document, &mut self.requests);
        match self.current {
            Some(Tab::Display(_)) => {
                drop(CentralPanel::default().frame(bare).show(ui, |ui| self.canvas(ui)))
            }
            Some(Tab::Table(Table::Tags)) => self.panels.tag_table.show(ui, document, requests),
            Some(Tab::Table(Table::Devices)) => {
                self.panels.devices.show(ui, document, &self.root, requests)
            }
            Some(Tab::Table(Table::Templates)) => {
                self.panels.templates.show(ui, document, requests)
            }
            Some(Tab::Table(Table::Charts)) => {
                tags::charts(ui, document, &mut self.panels.chart, requests)
            }
            Some(Tab::Table(Table::Maneuvers)) => {
                tags::maneuvers(ui, document, &mut self.panels.maneuver)
            }
            Some(Tab::Table(Table::Scripts)) => self.panels.scripts.show(ui, document),
            Some(Tab::Table(Table::Reports)) => {
                let selected = self.panels.tag_table.selected(document.project());
                self.panels.templates_of_reports.show(ui, document, &self.root, &selected, requests)
            }
            Some(Tab::Table(Table::Users)) => self.panels.users.show(ui, document),
            Some(Tab::Table(Table::Views)) => self.panels.views.show(ui, document, requests),
            Some(Tab::Table(Table::Tests)) => {
                self.panels.tests.show(ui, document, &self.root, requests)
            }
            Some(Tab::Table(Table::Changes)) => {
                self.panels.changes.show(ui, document, &self.root, requests)
            }
            Some(Tab::Table(Table::References)) => {
                let worked = self.panels.index.get(ui.ctx(), document, &self.root);
                self.panels.references.show(ui, worked, &self.root, requests)
            }
            Some(Tab::Table(Table::Settings)) => tags::settings(ui, document),
            None => drop(CentralPanel::default().show(ui, |ui| {
                ui.centered_and_justified(|ui| {
                    advice(ui, "Open a display on the left, or press Ctrl+N for a new one.")
                })
            })),
        }
    }

    fn browser(&mut self, ui: &mut Ui) {
        let (current, state) = (self.display_name().map(str::to_owned), &mut self.panels);
        ui.horizontal(|ui| {
            widgets::tabs(
                ui,
                &mut state.browser,
                &[
                    (Browser::Project, "Project"),
                    (Browser::Tags, "Tags"),
                    (Browser::Symbols, "Symbols"),
                ],
            )
        });
        match state.browser {
            Browser::Project => panels::project_tree(
                ui,
                &mut self.document,
                current.as_deref(),
                &mut state.display_filter,
                &mut self.requests,
            ),
            Browser::Tags => {
                self.requests.extend(state.tag_browser.show(ui, self.document.project(), None))
            }
            Browser::Symbols => panels::symbols(
                ui,
                self.document.project(),
                &mut state.symbol_filter,
                &mut self.thumbnails,
                &mut self.requests,
            ),
        }
        ui.take_available_space();
    }
}
