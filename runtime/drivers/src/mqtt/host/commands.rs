//! A command as a metric, and what will show that the node has taken it.

use mimic_engine::{DeviceCommand, Failure};
use mimic_model::device::mqtt::Metric as Address;
use mimic_model::{Value, quote};
use mimic_protocols::mqtt::sparkplug::{DataType, Metric, Wire};

use super::session::Session;
use crate::mqtt::metrics::{COMMAND, from_wire, own_metric, to_wire};

pub(super) enum Evidence {
    /// One of our own nodes answers under this ID.
    Answer(String),
    /// Any other must report the value.
    Report { device: String, name: String, value: Option<Value> },
}

pub(super) fn prepare(
    session: &Session,
    Address { device, name, .. }: &Address,
    command: &DeviceCommand,
) -> Result<(Vec<Metric>, Evidence), Failure> {
    let (datatype, alias) = session.find(device, name).ok_or_else(|| {
        Failure::NotSent(match session.is_born(device) {
            true => format!("the node has no metric {}", quote(name)),
            false => format!("the node's device {device} is not online"),
        })
    })?;
    let raw = match datatype {
        DataType::BOOLEAN => Value::Bool(command.is_on()?),
        _ => command.raw.clone(),
    };
    let wire = to_wire(&raw, datatype).ok_or_else(|| {
        Failure::BadValue(format!("{raw} does not fit the type of the metric {}", quote(name)))
    })?;
    let value = from_wire(&wire, datatype);
    let mut metric = own_metric(name, datatype, wire);
    if alias.is_some() {
        (metric.name, metric.alias) = (None, alias);
    }
    if session.find(device, COMMAND).is_none() {
        let (device, name) = (device.clone(), name.clone());
        return Ok((vec![metric], Evidence::Report { device, name, value }));
    }
    let id = format!("{:016x}", fastrand::u64(..));
    let label = own_metric(COMMAND, DataType::STRING, Wire::Text(id.clone()));
    Ok((vec![metric, label], Evidence::Answer(id)))
}
