//! A device, contacted on request: its state, its tags' values and its frames. No command is sent.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use egui::{RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_drivers::Probe;
use mimic_model::device::{Device, Link};
use mimic_model::system_tags::DeviceStatus;
use mimic_model::{Project, Quality, Sample, TagPath};
use mimic_traffic::Recording;
use mimic_viewer::TrafficMonitor;
use mimic_viewer::theme::{self, UNIT};

use crate::widgets::{self, advice};

pub(super) const REFRESH: Duration = Duration::from_millis(250);

pub(super) struct ConnectionTest {
    name: String,
    link: Link,
    probe: Probe,
    tags: Arc<Project>,
    paths: Vec<TagPath>,
    monitor: TrafficMonitor,
    shows_frames: bool,
}

/// The device's state, with the cause when it is offline.
pub(super) fn state(ui: &Ui, probe: &Probe) -> RichText {
    let (palette, report) = (theme::palette(ui), probe.report());
    match report.map(|report| (report.status, report.last_fault, report.values, report.faults)) {
        Some((DeviceStatus::Online, _, values, 0)) => {
            RichText::new(format!("Online. Values read: {values}")).color(palette.success)
        }
        Some((DeviceStatus::Online, _, values, faults)) => {
            RichText::new(format!("Online. Values read: {values}. Faults: {faults}"))
                .color(palette.success)
        }
        Some((DeviceStatus::Offline, Some((_, fault)), ..)) => {
            RichText::new(format!("Offline: {fault}")).color(palette.danger)
        }
        _ => RichText::new("Connecting…").color(palette.muted),
    }
}

/// What is not good says so.
pub(super) fn value(ui: &Ui, probe: &Probe, path: &TagPath) -> RichText {
    match probe.read(path) {
        Sample { quality: Quality::Good, .. } => RichText::new(probe.shown(path)),
        Sample { quality, .. } => RichText::new(format!("{}  ({quality})", probe.shown(path)))
            .color(theme::palette(ui).untrusted),
    }
}

impl ConnectionTest {
    pub(super) fn start(
        ui: &Ui,
        project: &Project,
        (name, device): (&str, &Device),
        data: &Path,
    ) -> Result<Self, String> {
        let probe = Probe::start(name, device, &project.tags, data)?;
        let mut monitor =
            TrafficMonitor::new(Recording::new(device.link.clone().into()), false).without_saving();
        probe.tap(TrafficMonitor::wake(ui.ctx())).into_iter().for_each(|tap| monitor.watch(tap));
        let tags = probe.project();
        let paths = tags.tags.keys().cloned().collect();
        Ok(Self {
            name: name.to_owned(),
            link: device.link.clone(),
            probe,
            tags,
            paths,
            monitor,
            shows_frames: false,
        })
    }

    pub(super) fn is_of(&self, name: &str, device: &Device) -> bool {
        self.name == name && self.link == device.link
    }

    /// Whether it goes on.
    pub(super) fn show(&mut self, ui: &mut Ui) -> bool {
        ui.ctx().request_repaint_after(REFRESH);
        let mut goes_on = true;
        let heading = |ui: &mut Ui| {
            ui.label(theme::strong(format!("Test of {}", self.name)));
            ui.add(egui::Label::new(state(ui, &self.probe)).wrap());
        };
        widgets::with_buttons(
            ui,
            1,
            |ui| ui.vertical(heading),
            |ui| goes_on = !widgets::small(ui, icons::X, "End the test"),
        );
        ui.horizontal(|ui| {
            widgets::tabs(ui, &mut self.shows_frames, &[(false, "Values"), (true, "Frames")])
        });
        if self.shows_frames {
            self.monitor.show(
                ui,
                self.probe.report().is_some_and(|own| own.status == DeviceStatus::Online),
            );
        } else if self.paths.is_empty() {
            advice(ui, "No tag reads from this device yet, so only the connection is tried.");
        } else {
            self.list(ui);
        }
        ui.take_available_space();
        goes_on
    }

    fn list(&self, ui: &mut Ui) {
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            5.0 * UNIT,
            self.paths.len(),
            |ui, rows| {
                for path in &self.paths[rows] {
                    let address = self.tags.tags.get(path).map_or("", |tag| &tag.read);
                    let cells = [
                        RichText::new(path.as_str()),
                        value(ui, &self.probe, path),
                        RichText::new(address).weak(),
                    ];
                    ui.columns(3, |columns| {
                        for (ui, cell) in columns.iter_mut().zip(cells) {
                            ui.set_height(5.0 * UNIT);
                            ui.add(egui::Label::new(cell).truncate());
                        }
                    });
                }
            },
        );
    }
}
