//! The rows of a Signals table.

use mimic_model::device::{Device, Link, STATUS_ADDRESS};
use mimic_model::system_tags::DeviceStatus;
use mimic_model::{Offer, Severity, Tag, TagPath, TagType, quote};

use super::routes::Route;
use super::{
    DEVICE_ALIAS, Fields, Refusal, SIGNAL_ALIAS, SOURCE_DEVICE, SOURCE_SIGNAL, iec, modbus,
};
use crate::catalog::{self, Catalog};
use crate::read::table::{DecimalMark, Row, Table};
use crate::read::text::{truth, word_key};
use crate::report::{Log, Summary};

/// Gives the routes, which need the signals of every table.
pub fn import(
    table: &Table,
    decimal: Option<DecimalMark>,
    catalog: &mut Catalog<'_>,
    log: &mut Log<'_>,
) -> Vec<Route> {
    let (mut summary, mut routes) = (Summary::default(), Vec::new());
    for fields in Fields::of(table, decimal, log) {
        let row = &fields.row;
        let Some(path) = log.row_name(row.line, path_of(row, catalog)) else { continue };
        let tag = signal(&fields, &path, catalog, &mut summary, log)
            .map(|(tag, route)| (routes.extend(route), tag).1);
        catalog.take_row(path, tag, row, log);
    }
    summary.write_to(log);
    routes
}

fn path_of(row: &Row<'_>, catalog: &Catalog<'_>) -> Result<TagPath, String> {
    let alias = row.required(DEVICE_ALIAS)?;
    let device = catalog.device(alias).map_or(alias, |(name, _)| name);
    catalog::tag_path([device, row.required(SIGNAL_ALIAS)?])
}

fn signal(
    fields: &Fields<'_>,
    path: &TagPath,
    catalog: &Catalog<'_>,
    summary: &mut Summary,
    log: &Log<'_>,
) -> Result<(Tag, Option<Route>), String> {
    let row = &fields.row;
    row.check_width()?;
    let alias = row.required(DEVICE_ALIAS)?;
    let (name, device) = catalog.device(alias).ok_or_else(|| {
        format!("there is no device {} in a Devices table or in the project", quote(alias))
    })?;
    let (mut tag, keeps_source) = match addressed(fields, device, summary) {
        Ok(tag) => (tag, device.is_placeholder()),
        Err(Refusal::Invalid(cause)) => return Err(cause),
        Err(Refusal::Unsupported(what)) => {
            let message = format!(
                "{what} is not supported yet; its tag is disabled, and keeps the row under `unconverted`"
            );
            summary.add(Severity::Warning, row.line, message);
            (Tag::default().with(|tag| tag.disabled = true), true)
        }
    };
    tag.device.clone_from(name);
    tag.disabled |= row.truth("enable")? == Some(false);
    describe(fields, &mut tag, catalog.defined(path))?;
    fields.dismiss_if_off(&["gi", "function", "select_ms"]);

    let is_served = device.link.serves() && !keeps_source && tag.read != STATUS_ADDRESS;
    if is_served {
        serve(&mut tag, catalog.defined(path));
    }
    let is_routed = is_served || (!keeps_source && !tag.write.is_empty());
    let route = is_routed.then(|| Route::of(fields, path, log)).transpose()?;
    if row.has(SOURCE_SIGNAL)
        && let Some(control) = &mut tag.control
    {
        control.follows.clear();
    }
    tag.control.take_if(|control| **control == Default::default());
    let rest = if keeps_source { row.source() } else { row.rest() };
    let is_routing = |column: &&String| [SOURCE_DEVICE, SOURCE_SIGNAL].contains(&column.as_str());
    if rest.keys().any(|column| is_routing(&column)) {
        let message = "this signal is neither served nor written, so nothing is routed to it; its source is kept under `unconverted`";
        summary.add(Severity::Warning, row.line, message.to_owned());
    }
    summary.add_unconverted(
        row.line,
        rest.keys().filter(|column| !keeps_source && !is_routing(column)),
    );
    if tag.serve.iter().any(|offer| is_served && offer.read.contains("no-gi")) {
        summary.add(
            Severity::Note,
            row.line,
            "gi is not 1, so the signal is left out of a general interrogation".to_owned(),
        );
    }
    tag.unconverted.extend(rest);
    Ok((tag, route.filter(|route| is_served || route.has_source())))
}

/// A slave's signal is a tag of ours, which its device offers.
fn serve(tag: &mut Tag, old: Option<&Tag>) {
    let device = std::mem::take(&mut tag.device);
    let (read, write) = (std::mem::take(&mut tag.read), std::mem::take(&mut tag.write));
    if !write.is_empty() {
        (tag.scale, tag.offset) = super::inverse(tag.scale, tag.offset);
        // The row that routes it may be in a table that is not imported this time.
        tag.calc = old.map(|old| old.calc.clone()).unwrap_or_default();
    }
    tag.serve.retain(|offer| offer.device != device);
    tag.serve.insert(0, Offer { device, read, write, ..Offer::default() });
}

/// The tag's type, addresses and scaling.
fn addressed(fields: &Fields<'_>, device: &Device, summary: &mut Summary) -> Result<Tag, Refusal> {
    if fields.row.peek_text("job_todo").is_some_and(|job| word_key(job) == "devicestatus") {
        return Ok(status(&fields.row));
    }
    let mut tag = match &device.link {
        Link::ModbusTcp(_) | Link::ModbusRtu(_) => modbus::tag(fields, summary)?,
        link => link
            .iec()
            .map_or_else(|| Ok(awaiting_device(fields, device)), |own| iec::tag(fields, own))?,
    };
    let scale = fields.row.peek("multiply").is_some() || fields.row.peek("add").is_some();
    let is_measurement = tag.kind != TagType::Bool && tag.states.is_empty();
    if scale && is_measurement {
        tag.scale = fields.number("multiply")?.filter(|&factor| factor != 1.0);
        tag.offset = fields.number("add")?.filter(|&offset| offset != 0.0);
        if tag.scale == Some(0.0) {
            return Err("multiply is 0, which would hide the value".to_owned().into());
        }
        if tag.scale.or(tag.offset).is_some() {
            tag.kind = TagType::Float;
        }
    } else if fields.row.peek_text("multiply").is_none_or(|factor| factor == "1") {
        fields.row.text("multiply");
        fields.dismiss_if_off(&["add"]);
    }
    Ok(tag)
}

fn status(row: &Row<'_>) -> Tag {
    // The workbook demands an address even of a signal that has none.
    for column in ["job_todo", "common_address", "info_address", "data_type", "number_type"] {
        row.text(column);
    }
    // Its four kinds all say the same. One but the usual is kept for an export.
    let kind = row.text("tag_job_todo").filter(|job| word_key(job) != "communicationstatus");
    row.text("gi");
    DeviceStatus::tag().with(|tag| {
        tag.read = STATUS_ADDRESS.to_owned();
        tag.unconverted =
            kind.map(|kind| ("tag_job_todo".to_owned(), kind.to_owned())).into_iter().collect();
    })
}

/// A serial master's addresses hold over TCP too, so its tags work once the device is completed.
fn awaiting_device(fields: &Fields<'_>, device: &Device) -> Tag {
    let protocol =
        device.unconverted.get("protocol").map(|name| word_key(name)).unwrap_or_default();
    let tag = if protocol.starts_with("modbus") {
        modbus::tag(fields, &mut Summary::default()).ok()
    } else if protocol.starts_with("iec60870510") {
        // No common address is the usual one, since the device's own is not known.
        let any =
            Link::Iec104(mimic_model::device::iec::Settings { ca: u16::MAX, ..Default::default() });
        any.iec().and_then(|any| iec::tag(fields, any).ok())
    } else {
        None
    };
    let tag = tag.unwrap_or_default();
    if protocol.ends_with("slave") {
        tag.with(|tag| {
            tag.read = String::new();
            tag.write = String::new();
        })
    } else {
        tag
    }
}

/// Any number above 0 means yes. A cell that says neither is left for `unconverted`.
fn is_logged(fields: &Fields<'_>) -> Option<bool> {
    let row = &fields.row;
    let Some(text) = row.peek_text("log") else { return row.has("log").then_some(false) };
    let number = fields.numbers.whole(text, false).ok().filter(|&it| it >= 0);
    let is_logged = number.map(|number| number > 0).or(truth(text).ok())?;
    row.text("log");
    Some(is_logged)
}

/// What the table has no column for stays as it is in `old`.
fn describe(fields: &Fields<'_>, tag: &mut Tag, old: Option<&Tag>) -> Result<(), String> {
    let row = &fields.row;
    let mut old = old.cloned().unwrap_or_default();
    let (old_description, old) = (old.description.clone(), std::mem::take(old.settings_mut()));
    let is_given = |columns: &[&str]| columns.iter().any(|column| row.has(column));
    let text = |columns: &[&'static str], old: String| {
        if is_given(columns) {
            row.text(row.either(columns)).unwrap_or_default().to_owned()
        } else {
            old
        }
    };
    let limit = |columns: &[&'static str], old: Option<f64>| {
        if is_given(columns) { fields.number(row.either(columns)) } else { Ok(old) }
    };
    tag.description = text(&["signal_name"], old_description);
    tag.unit = text(&["units", "unit"], old.unit);
    tag.min = limit(&["min_value", "min"], old.min)?;
    tag.max = limit(&["max_value", "max"], old.max)?;
    tag.log = is_logged(fields).unwrap_or(old.log);
    (tag.log_deadband, tag.keep_days) = (old.log_deadband, old.keep_days);
    if let (Some(min), Some(max)) = (tag.min, tag.max)
        && min > max
    {
        return Err(format!("the minimum {min} is above the maximum {max}"));
    }
    if tag.kind == old.kind && !old.states.is_empty() {
        tag.states = old.states;
    }
    tag.initial = old.initial.and_then(|value| value.convert(tag.kind).ok());
    (tag.format, tag.unknown, tag.area, tag.display, tag.help) =
        (old.format, old.unknown, old.area, old.display, old.help);
    (tag.alarms, tag.interlocks, tag.control, tag.serve) =
        (old.alarms, old.interlocks, old.control, old.serve);
    Ok(())
}
