//! Whether a command may go, and by which way.

use std::time::{Duration, Instant};

use mimic_model::control::{Expectation, Operation};
use mimic_model::device::WriteAddress;
use mimic_model::{Tag, TagPath, Value, system_tags};
use tokio::sync::mpsc;

use crate::hub::Hub;
use crate::version::Version;
use crate::{Command, DeviceCommand, DevicePort, Failure, Outcome, PointId};

/// A command that has not left by then no longer reflects what its sender saw.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(3);
const LONGEST_PULSE: Duration = Duration::from_secs(3600);

/// What a command has besides, when it is a step of a maneuver.
pub(crate) struct OfManeuver {
    pub(crate) name: String,
    pub(crate) expectation: Expectation,
}

/// Tied to the connection of the moment of admission.
pub(super) struct Way {
    pub(super) port: std::sync::Arc<DevicePort>,
    pub(super) queue: mpsc::Sender<DeviceCommand>,
    pub(super) point: Option<PointId>,
    pub(super) address: WriteAddress,
}

/// A value, and what the device gets for it.
pub(crate) struct Leg {
    pub(crate) value: Value,
    pub(super) raw: Value,
}

pub(crate) struct Admitted {
    /// `None` for a tag in memory.
    pub(super) way: Option<Way>,
    pub(crate) out: Leg,
    pub(super) send_by: Instant,
    /// The end of a pulse.
    pub(crate) back: Option<(Duration, Leg)>,
    pub(super) expectation: Option<Expectation>,
    pub(super) password_hash: String,
}

pub(super) fn admit(
    hub: &Hub,
    command: &Command,
    step: Option<&OfManeuver>,
) -> Result<Admitted, Failure> {
    let version = hub.version();
    let admitted = judge_in(hub, &version, command, step)?;
    let way = |tag: &Tag| {
        let port = version
            .ports
            .get(&tag.device)
            .ok_or_else(|| format!("there is no device {}", tag.device))?;
        let address = port.device.link.write_address(&tag.write)?;
        let address = address.ok_or_else(|| format!("device {} is a placeholder", tag.device))?;
        Ok(Way {
            queue: port.command_queue()?,
            point: port.point_of(&command.path),
            address,
            port: port.clone(),
        })
    };
    let of_device = version.project.tags.get(&command.path).filter(|tag| !tag.device.is_empty());
    Ok(Admitted { way: of_device.map(way).transpose().map_err(Failure::NotSent)?, ..admitted })
}

/// All that does not depend on the link.
pub(crate) fn judge(hub: &Hub, command: &Command) -> Result<Admitted, Failure> {
    judge_in(hub, &hub.version(), command, None)
}

/// A tag that pulses has ended its own pulse, and a second end would be a second command.
pub(crate) fn is_needless(hub: &Hub, command: &Command) -> bool {
    let is_pulse = |tag: &Tag| tag.operation().is_some_and(Operation::is_pulse);
    command.is_release && hub.version().project.tags.get(&command.path).is_some_and(is_pulse)
}

fn judge_in(
    hub: &Hub,
    version: &Version,
    command: &Command,
    step: Option<&OfManeuver>,
) -> Result<Admitted, Failure> {
    let (Command { path, by, .. }, Version { project, table, interlocks, .. }) = (command, version);
    if !command.is_release {
        hub.may_operate(by, path).map_err(Failure::NotAllowed)?;
    }
    let id = table.find(path).ok_or_else(|| Failure::NoSuchTag(path.clone()))?;
    let tag = table.tag(id);
    if !tag.is_writable() || tag.indirect || system_tags::is_system(path) {
        return Err(Failure::ReadOnly(path.clone()));
    }
    let value = tag
        .accept(&command.value)
        .and_then(|value| tag.within_range(value))
        .map_err(Failure::BadValue)?;
    let leg = |value: Value| Leg { raw: tag.raw_from_value(&value), value };
    let (mut back, mut expectation) = (None, None);
    if !command.is_release {
        back = way_back(tag, &value, command.pulse).map_err(Failure::BadValue)?;
        let unchecked =
            |cause| Failure::NotSent(format!("its signalling check is set up wrongly: {cause}"));
        let feedback = project.feedback_of(path).map_err(unchecked)?;
        expectation = match step {
            Some(step) => Some(step.expectation.clone()),
            None => feedback
                .clone()
                .map(|feedback| project.expectation((path, &value), feedback, None))
                .transpose()
                .map_err(unchecked)?,
        };
        let equipment =
            [path].into_iter().chain(&feedback).chain(step.map(|step| &step.expectation.tag));
        equipment.into_iter().try_for_each(|each| is_free(hub, each, step))?;
        interlocks.check(table, id, &value)?;
    }
    let device = project.devices.get(&tag.device).filter(|_| !command.is_release);
    Ok(Admitted {
        way: None,
        out: leg(value),
        send_by: Instant::now() + LONGEST_WAIT,
        back: back.map(|(length, value)| (length, leg(value))),
        expectation,
        password_hash: device.map(|device| device.password_hash.clone()).unwrap_or_default(),
    })
}

/// A tag with an operation takes only that, and its pulse always ends.
fn way_back(
    tag: &Tag,
    value: &Value,
    pulse: Option<Duration>,
) -> Result<Option<(Duration, Value)>, String> {
    let own = tag.operation();
    if let Some(only) = own.and_then(Operation::level).map(|is_on| tag.level(is_on)).transpose()?
        && !only.same_as(value)
    {
        return Err(format!("this tag takes only {only}"));
    }
    let Some(length) = pulse.or(own.filter(|own| own.is_pulse()).map(|_| tag.pulse_length()))
    else {
        return Ok(None);
    };
    let opposite = tag
        .opposite(value)
        .ok_or_else(|| format!("{value} has no opposite to end a pulse with"))?;
    Ok(Some((length.min(LONGEST_PULSE), tag.within_range(tag.accept(&opposite)?)?)))
}

fn is_free(hub: &Hub, path: &TagPath, step: Option<&OfManeuver>) -> Outcome {
    let operations = hub.ledger.current();
    if let Some(block) = operations.blocks.get(path).and_then(|blocks| blocks.first()) {
        return Err(Failure::Blocked(format!("{} ({}, on {path})", block.text, block.user)));
    }
    if operations.forces.contains_key(path) {
        return Err(Failure::Blocked(format!(
            "{path} is forced, so the effect would not show; release it first"
        )));
    }
    match operations.holder_of(path).filter(|holder| step.is_none_or(|step| step.name != *holder)) {
        Some(holder) => {
            Err(Failure::Busy(format!("the maneuver \"{holder}\" holds {path}; abort it first")))
        }
        None => Ok(()),
    }
}
