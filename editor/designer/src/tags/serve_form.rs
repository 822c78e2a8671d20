//! The outstations that offer a tag to other systems.

use egui::Ui;
use mimic_model::device::Link;
use mimic_model::{Offer, Project, Tag};

use crate::widgets::{self, row};

/// Gives them when they were changed.
pub(super) fn serve_form(ui: &mut Ui, project: &Project, tag: &Tag) -> Option<Vec<Offer>> {
    let outstations =
        || project.devices.iter().filter(|(_, device)| device.link.serves()).map(|(name, _)| name);
    let mut offers = tag.serve.clone();
    widgets::editable_list(ui, "outstation", &mut offers, |ui, _, offer| {
        widgets::choose_name(ui, "Outstation", &mut offer.device, "None", outstations());
        let link = project.devices.get(&offer.device).map(|device| &device.link);
        let ([read, write], is_modbus) =
            (link.map_or(["", ""], Link::examples), matches!(link, Some(Link::ModbusServer(_))));
        let address = |ui: &mut Ui, name, text: &mut String, example| {
            widgets::text(ui, name, text, example);
            is_modbus.then(|| super::modbus_form::numbering(ui, text));
        };
        row(
            ui,
            "Value at",
            if is_modbus {
                "A table, an address and a number type"
            } else if matches!(link, Some(Link::SparkplugNode(_))) {
                "The metric's name"
            } else {
                "The object address, and any of ca, type, group, cyclic, quiet, no-gi and deadband"
            },
            |ui| address(ui, "Value at", &mut offer.read, read),
        );
        row(ui, "Command at", "A command from above goes through the gate to this tag", |ui| {
            address(ui, "Command at", &mut offer.write, write)
        });
        project.offered(tag, offer).err().into_iter().for_each(|cause| widgets::fault(ui, &cause));
        false
    });
    match outstations().next() {
        Some(first) => offers.extend(
            widgets::add_button(ui, "Serve this tag")
                .then(|| Offer { device: first.clone(), ..Offer::default() }),
        ),
        None => widgets::advice(
            ui,
            "To offer it to another system, first add an outstation, a Modbus server or an edge node under Devices.",
        ),
    }
    (offers != tag.serve).then_some(offers)
}
