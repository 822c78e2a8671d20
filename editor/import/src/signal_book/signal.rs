//! The rows of a Signals table.

use mimic_model::device::{Device, Link, STATUS_ADDRESS};
use mimic_model::system_tags::DeviceStatus;
use mimic_model::{Severity, Tag, TagPath, TagType, quote};

use super::{DEVICE_ALIAS, Fields, Refusal, SIGNAL_ALIAS, iec104, modbus};
use crate::catalog::{self, Catalog};
use crate::read::table::{DecimalMark, Row, Table};
use crate::read::text::{truth, word_key};
use crate::report::{Log, Summary};

const ROUTING: [&str; 3] = ["source_device_alias", "source_signal_alias", "operation"];

pub fn import(
    table: &Table,
    decimal: Option<DecimalMark>,
    catalog: &mut Catalog<'_>,
    log: &mut Log<'_>,
) {
    let mut summary = Summary::default();
    for fields in Fields::of(table, decimal, log) {
        let row = &fields.row;
        let Some(path) = log.row_name(row.line, path_of(row, catalog)) else { continue };
        let tag = signal(&fields, &path, catalog, &mut summary);
        catalog.take_row(path, tag, row, log);
    }
    summary.write_to(log);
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
) -> Result<Tag, String> {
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
            (Tag { disabled: true, ..Tag::default() }, true)
        }
    };
    tag.device.clone_from(name);
    tag.disabled |= row.truth("enable")? == Some(false);
    describe(fields, &mut tag, catalog.defined(path))?;
    fields.dismiss_if_off(&["gi", "function", "select_ms"]);

    tag.unconverted = if keeps_source { row.source() } else { row.rest() };
    if ROUTING.iter().any(|column| row.peek(column).is_some()) {
        let message = "routing from one signal to another is not converted, so nothing is \
            forwarded; the source is kept under `unconverted`";
        summary.add(Severity::Warning, row.line, message.to_owned());
    }
    if !keeps_source {
        let others = tag.unconverted.keys().filter(|column| !ROUTING.contains(&column.as_str()));
        summary.add_unconverted(row.line, others);
    }
    Ok(tag)
}

/// The tag's type, addresses and scaling.
fn addressed(fields: &Fields<'_>, device: &Device, summary: &mut Summary) -> Result<Tag, Refusal> {
    if fields.row.peek_text("job_todo").is_some_and(|job| word_key(job) == "devicestatus") {
        return Ok(status(&fields.row));
    }
    let mut tag = match &device.link {
        Link::ModbusTcp(_) => modbus::tag(fields, summary)?,
        Link::Iec104(settings) => iec104::tag(fields, settings)?,
        Link::Placeholder { .. } => awaiting_device(fields, device),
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
    if row.peek_text("tag_job_todo").is_some_and(|job| word_key(job) == "communicationstatus") {
        row.text("tag_job_todo");
    }
    Tag { read: STATUS_ADDRESS.to_owned(), ..DeviceStatus::tag() }
}

/// A serial master's addresses hold over TCP too, so its tags work once the device is completed.
fn awaiting_device(fields: &Fields<'_>, device: &Device) -> Tag {
    let protocol =
        device.unconverted.get("protocol").map(|name| word_key(name)).unwrap_or_default();
    let tag = if protocol.starts_with("modbus") {
        modbus::tag(fields, &mut Summary::default()).ok()
    } else if protocol.starts_with("iec60870510") {
        iec104::tag_of_any_station(fields).ok()
    } else {
        None
    };
    let tag = tag.unwrap_or_default();
    if protocol.ends_with("slave") {
        Tag { read: String::new(), write: String::new(), ..tag }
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
    let old = old.cloned().unwrap_or_default();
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
    tag.description = text(&["signal_name"], old.description);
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
    (tag.format, tag.unknown) = (old.format, old.unknown);
    Ok(())
}
