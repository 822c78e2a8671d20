//! The rows of a Devices table.

use mimic_model::device::Device;
use mimic_model::{Severity, TagPath, quote};

use super::{DEVICE_ALIAS, Fields, iec, link};
use crate::catalog::{Catalog, placeholder_link};
use crate::read::table::{DecimalMark, Table};
use crate::report::{Log, Summary};

pub fn import(
    table: &Table,
    decimal: Option<DecimalMark>,
    catalog: &mut Catalog<'_>,
    log: &mut Log<'_>,
) {
    let mut summary = Summary::default();
    for fields in Fields::of(table, decimal, log) {
        let row = &fields.row;
        let alias = row.required(DEVICE_ALIAS).and_then(|alias| {
            TagPath::check_level(alias).map_err(|cause| format!("{DEVICE_ALIAS}: {cause}"))?;
            Ok(alias)
        });
        let Some(alias) = log.row_name(row.line, alias) else { continue };
        let known = catalog.device(alias);
        let name = known.map_or(alias, |(name, _)| name).to_owned();
        let mut device =
            known.map_or_else(|| Device::new(placeholder_link()), |(_, old)| old.clone());
        let is_working = !device.is_placeholder();
        let outcome = if is_working {
            format!("the device {name} keeps its link")
        } else {
            format!("the device {name} is a placeholder, and its tags stay unknown")
        };
        match describe(&fields, &mut device).and_then(|()| link::read(&fields, &device.link)) {
            Ok(Some(link)) => {
                (device.link, device.unconverted) = (link, row.rest());
                // These are kept for the signals, which may come in a later import.
                let is_for_signals = |column: &str| {
                    device.link.serves() && iec::TIME_COLUMNS.iter().any(|(own, _)| *own == column)
                };
                summary.add_unconverted(
                    row.line,
                    device.unconverted.keys().filter(|column| !is_for_signals(column)),
                );
                link::doubts(&device.link)
                    .into_iter()
                    .for_each(|doubt| log.add(Severity::Warning, row.line, doubt));
            }
            Ok(None) => {
                device.unconverted = row.source();
                let protocol = quote(row.peek_text("protocol").unwrap_or_default());
                let message = format!(
                    "the protocol {protocol} is not Modbus TCP or RTU, or a master or slave of IEC 60870-5-101 or -104; {outcome}"
                );
                log.add(Severity::Warning, row.line, message);
            }
            Err(cause) => {
                if !is_working {
                    device.unconverted = row.source();
                }
                log.add(
                    Severity::Error,
                    row.line,
                    format!("{cause}; {outcome} until the row is mended"),
                );
            }
        }
        let is_change = catalog.project.devices.get(&name) != Some(&device);
        if !catalog.define_device(&name, device) && is_change {
            let message = format!("the device {name} is defined again; this row updates it");
            log.add(Severity::Warning, row.line, message);
        }
    }
    summary.write_to(log);
}

fn describe(Fields { row, .. }: &Fields<'_>, device: &mut Device) -> Result<(), String> {
    row.check_width()?;
    if row.has("enable") {
        device.disabled = row.truth("enable")? == Some(false);
    }
    let words: Vec<&str> =
        ["name", "description"].iter().filter_map(|column| row.text(column)).collect();
    if !words.is_empty() {
        device.description = words.join(": ");
    }
    Ok(())
}
