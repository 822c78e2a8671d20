//! The device page: each link's state, counters and last error.

use egui::Ui;
use mimic_engine::LinkReport;
use mimic_model::format;
use mimic_model::system_tags::DeviceStatus;

use super::grid::{self, Column, Sorting};
use super::{Desk, ago, toolbar};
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
}

fn counters(link: &LinkReport) -> [u64; 5] {
    [link.values, link.commands, link.failed_commands, link.connections, link.faults]
}

impl Devices {
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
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
        toolbar(ui, desk.title, &format!("{online} of {} online", links.len()), |_| {});
        grid::show(
            ui,
            &COLUMNS,
            links.len(),
            &mut self.sorting,
            "The project has no devices.",
            |ui, line| {
                let link = &links[line.row];
                let fault = link.last_fault.as_ref().map(|(time, fault)| {
                    format!("{}  {fault}", format::time(*time, "%a %H:%M:%S"))
                });
                let address =
                    desk.project.devices.get(&link.device).map(|device| device.link.summary());
                let first = [
                    link.device.clone(),
                    link.status.word().to_owned(),
                    ago(link.since),
                    fault.unwrap_or_default(),
                    link.last_value.map(|time| format!("{} ago", ago(time))).unwrap_or_default(),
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
