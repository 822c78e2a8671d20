//! The device page: each link's state, counters and last error, and its telegrams.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::LinkReport;
use mimic_model::format;
use mimic_model::system_tags::DeviceStatus;
use mimic_traffic::Recording;

use super::grid::{self, Column, Sorting};
use super::{Desk, Request, ago, tool, toolbar};
use crate::monitor::{Monitor, MonitorRequest};
use crate::theme;

const COLUMNS: [Column<'_>; 11] = [
    ("Device", 26.0),
    ("State", 24.0),
    ("For", 18.0),
    ("Last error", 0.0),
    ("Last value", 22.0),
    ("Values", 22.0),
    ("Commands", 22.0),
    ("Failed", 16.0),
    ("Connects", 20.0),
    ("Faults", 16.0),
    ("Address", 56.0),
];

#[derive(Default)]
pub(crate) struct Devices {
    sorting: Sorting,
    /// With its device.
    monitor: Option<(String, Box<Monitor>)>,
}

fn counters(link: &LinkReport) -> [u64; 5] {
    [link.values, link.commands, link.failed_commands, link.connections, link.faults]
}

fn open_monitor(ui: &Ui, desk: &Desk<'_>, name: &str) -> Option<(String, Box<Monitor>)> {
    let device = desk.project.devices.get(name).filter(|device| !device.is_placeholder())?;
    let mut monitor = Monitor::new(Recording::new(device.link.clone().into()), false);
    monitor.watch(desk.plant.tap(name, Monitor::wake(ui.ctx()))?);
    Some((name.to_owned(), monitor.into()))
}

/// Whether it stays open. It only listens: a command from here would go round the gate.
fn show_monitor(ui: &mut Ui, desk: &mut Desk<'_>, name: &str, monitor: &mut Monitor) -> bool {
    let link = desk.plant.links().into_iter().find(|link| link.device == name);
    let (Some(device), Some(LinkReport { status, .. })) = (desk.project.devices.get(name), link)
    else {
        return false;
    };
    let mut is_closed = false;
    toolbar(ui, name, &format!("{}, {}", status.word(), device.link.summary()), |ui| {
        is_closed = tool(ui, icons::ARROW_U_UP_LEFT, "Back to the devices")
    });
    monitor.set_up(device.link.clone().into());
    if let Some(MonitorRequest::Save(format)) = monitor.show(ui, status == DeviceStatus::Online) {
        desk.requests.push(Request::SaveTraffic(
            name.to_owned(),
            monitor.recording().clone().into(),
            format,
        ));
    }
    !is_closed
}

impl Devices {
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        self.monitor.take_if(|(name, monitor)| !show_monitor(ui, desk, name, monitor));
        if self.monitor.is_none() {
            self.show_list(ui, desk);
        }
    }

    fn show_list(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (mut links, palette) = (desk.plant.links(), theme::palette(ui));
        self.sorting.apply(&mut links, |column, a, b| match column {
            1 => a.status.word().cmp(b.status.word()),
            2 => b.since.cmp(&a.since),
            3 => a.last_fault.cmp(&b.last_fault),
            4 => b.last_value.cmp(&a.last_value),
            5..=9 => counters(a)[column - 5].cmp(&counters(b)[column - 5]),
            _ => a.device.cmp(&b.device),
        });
        let online = links.iter().filter(|link| link.status == DeviceStatus::Online).count();
        toolbar(
            ui,
            desk.title,
            &format!("{online} of {} online. Click one for its telegrams.", links.len()),
            |_| {},
        );
        grid::show(
            ui,
            &COLUMNS,
            links.len(),
            &mut self.sorting,
            "The project has no devices.",
            |ui, line| {
                let link = &links[line.row];
                if line.response.clicked() {
                    self.monitor = open_monitor(ui, desk, &link.device);
                    ui.ctx().request_repaint();
                }
                let fault = link.last_fault.as_ref().map(|(time, fault)| {
                    format!("{}  {fault}", format::time(*time, "%a %H:%M:%S"))
                });
                let address =
                    desk.project.devices.get(&link.device).map(|device| device.link.summary());
                let first = [
                    link.device.clone(),
                    link.status.word().to_owned(),
                    ago(link.since, desk.plant.now()),
                    fault.unwrap_or_default(),
                    link.last_value
                        .map(|time| format!("{} ago", ago(time, desk.plant.now())))
                        .unwrap_or_default(),
                ];
                let texts: Vec<_> = first
                    .into_iter()
                    .chain(counters(link).map(|count| count.to_string()))
                    .chain(address)
                    .collect();
                line.write(
                    ui,
                    &texts,
                    if link.status == DeviceStatus::Offline {
                        palette.danger
                    } else {
                        palette.text
                    },
                );
            },
        );
    }
}
