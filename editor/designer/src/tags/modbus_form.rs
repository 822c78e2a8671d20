//! Under a Modbus address: its number as manuals give it, and its live value in each byte order.

use std::path::Path;

use egui::{RichText, Ui};
use mimic_drivers::Probe;
use mimic_model::device::modbus::Address;
use mimic_model::device::{Device, Link};
use mimic_model::{Tag, TagPath, TagType};

use super::connection_test::{REFRESH, state, value};
use crate::widgets::{self, row};

/// While there is one, the device is being read.
pub(super) struct OrderPreview {
    link: Link,
    /// Each order's letters as a path, with its tag.
    tags: Vec<(TagPath, Tag)>,
    probe: Probe,
}

/// Both ways of counting, which differ by one.
pub(super) fn numbering(ui: &mut Ui, text: &str) {
    if let Ok(address) = text.parse::<Address>() {
        let words = format!("{} in manuals, {} on the wire", address.conventional(), address.start);
        ui.label(RichText::new(words).small().weak());
    }
}

fn in_each_order(tag: &Tag, address: &Address) -> Vec<(TagPath, Tag)> {
    // A whole number would hide what a wrong order makes of a float.
    let kind = if address.number.is_float() { TagType::Float } else { tag.kind };
    let each = |(letters, own): (String, Address)| {
        let tag = tag
            .clone()
            .with(|tag| (tag.kind, tag.read, tag.disabled) = (kind, own.to_string(), false));
        Some((TagPath::from_levels([letters.as_str()]).ok()?, tag))
    };
    address.in_each_order().into_iter().filter_map(each).collect()
}

/// Gives the read address when another order was chosen.
pub(super) fn byte_orders(
    ui: &mut Ui,
    preview: &mut Option<OrderPreview>,
    device: &Device,
    tag: &Tag,
) -> Option<String> {
    let address = tag
        .read
        .parse::<Address>()
        .ok()
        .filter(|own| !own.table.holds_bits() && device.link.modbus().is_some());
    let Some(address) = address else {
        *preview = None;
        return None;
    };
    let tags = in_each_order(tag, &address);
    preview.take_if(|own| own.tags != tags || own.link != device.link);
    row(ui, "Byte order", "A is the highest byte. The preview reads the device.", |ui| {
        let Some(OrderPreview { probe, .. }) = preview else {
            let fault = device.link.validate().err();
            if ui.add_enabled(fault.is_none(), egui::Button::new("Preview each order")).clicked() {
                let probe = Probe::start(
                    &tag.device,
                    device,
                    tags.iter().map(|(path, tag)| (path, tag)),
                    Path::new(""),
                );
                let started = probe.inspect_err(|cause| tracing::warn!("{cause}")).ok();
                *preview =
                    started.map(|probe| OrderPreview { link: device.link.clone(), tags, probe });
            }
            fault.into_iter().for_each(|fault| widgets::fault(ui, &fault));
            return None;
        };
        ui.ctx().request_repaint_after(REFRESH);
        let mut chosen = None;
        for (path, own) in &tags {
            ui.horizontal(|ui| {
                if ui.radio(own.read == address.to_string(), path.name()).clicked() {
                    chosen = Some(own.read.clone());
                }
                ui.add(egui::Label::new(value(ui, probe, path)).truncate());
            });
        }
        ui.add(egui::Label::new(state(ui, probe).small()).wrap());
        if ui.button("End the preview").clicked() {
            *preview = None;
        }
        chosen
    })
}
