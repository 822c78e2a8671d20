//! Tags that are served to other systems, and where commands from those go.

use serde::{Deserialize, Serialize};

use crate::device::dnp3::PointKind;
use crate::device::iec::{ControlKind, tag_of_type};
use crate::device::{Link, ReadAddress, WriteAddress, modbus};
use crate::system_tags::{self, DeviceStatus};
use crate::words::is_default;
use crate::{Project, Tag, TagPath, TagType, UnknownKeys, Value, did_you_mean, quote};

/// Mirrors of mirrors.
const LONGEST_ROUTE: usize = 8;

/// A tag's place in one of our outstations.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Offer {
    pub device: String,
    /// Where its masters see the value.
    #[serde(skip_serializing_if = "is_default")]
    pub read: String,
    /// Where they command it.
    #[serde(skip_serializing_if = "is_default")]
    pub write: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// Which of a tag's numbers mean off and on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StateCoding {
    /// 0 and 1.
    Single,
    /// 1 and 2.
    Double,
    /// A link's status, which is on while it is online.
    Status,
    /// Nothing says. Whatever is not 0 is taken for on.
    Unstated,
}

impl StateCoding {
    /// `None` for "intermediate" and "faulty".
    pub fn is_on(self, value: &Value) -> Option<bool> {
        match (self, value.as_integer()) {
            (Self::Double, state) => {
                state.filter(|state| matches!(state, 1 | 2)).map(|state| state == 2)
            }
            (Self::Status, state) => Some(state == Some(DeviceStatus::Online as i128)),
            _ => Some(value.is_on()),
        }
    }
}

impl Tag {
    /// Its off and on are 1 and 2.
    pub fn is_double_point(&self) -> bool {
        self.kind == TagType::Int && self.states.len() == 4
    }

    /// The tag that it only repeats, as `calc = "{/rtu/p}"` does.
    pub fn mirrored(&self, own: &TagPath) -> Option<TagPath> {
        let written = self.calc.trim().strip_prefix('{')?.strip_suffix('}')?;
        own.folder().follow(written).ok().filter(|_| !written.contains(['{', '}']))
    }
}

/// Without a read address, it is read where it is written.
fn offered_as_registers(
    tag: &Tag,
    offer: &Offer,
) -> Result<(Option<ReadAddress>, Option<WriteAddress>), String> {
    let parse = |which: &str, text: &str| {
        let checked = text.parse().and_then(|address: modbus::Address| match address {
            _ if tag.kind == TagType::Time || tag.indirect => {
                Err("only a tag with a number, a state or a text of its own can be served"
                    .to_owned())
            }
            _ if address.text.is_some() != (tag.kind == TagType::Text) => {
                Err("a text tag, and only that, is served as text".to_owned())
            }
            _ if which == "read" => Ok(address),
            modbus::Address { bit: Some(_), .. } => {
                Err("a master cannot write one bit of a register; use a coil".to_owned())
            }
            _ => address.writable(),
        });
        checked.map_err(|cause| format!("{which} address {}: {cause}", quote(text)))
    };
    let [read, write] = [("read", &offer.read), ("write", &offer.write)]
        .map(|(which, text)| (!text.is_empty()).then(|| parse(which, text)).transpose());
    let (read, write) = (read?, write?);
    Ok((read.or(write).map(ReadAddress::Modbus), write.map(WriteAddress::Modbus)))
}

impl Project {
    /// By its type and states, or else by its addresses, or by the tag that it repeats.
    pub fn state_coding(&self, path: &TagPath) -> StateCoding {
        let (mut path, mut found) = (path.clone(), StateCoding::Unstated);
        for _ in 0..LONGEST_ROUTE {
            let Some(tag) = self.tags.get(&path) else {
                let is_status = system_tags::is_system(&path) && path.name() == "status";
                return if is_status { StateCoding::Status } else { found };
            };
            // The nearest that says anything counts, but a copy of a status has four states too.
            match self.own_coding(tag) {
                StateCoding::Status => return StateCoding::Status,
                StateCoding::Single if found == StateCoding::Unstated => {
                    return StateCoding::Single;
                }
                own if found == StateCoding::Unstated => found = own,
                _ => {}
            }
            match tag.mirrored(&path).filter(|_| tag.scale.or(tag.offset).is_none()) {
                Some(source) => path = source,
                None => break,
            }
        }
        found
    }

    fn own_coding(&self, tag: &Tag) -> StateCoding {
        let read = self
            .devices
            .get(&tag.device)
            .and_then(|device| device.link.read_address(&tag.read).ok()?);
        let as_sent = match read {
            _ if tag.kind == TagType::Bool => return StateCoding::Single,
            Some(ReadAddress::Status) => return StateCoding::Status,
            Some(ReadAddress::Iec(point)) if point.bit.is_some() => return StateCoding::Single,
            Some(ReadAddress::Dnp3(point)) if point.kind == PointKind::Double => {
                return StateCoding::Double;
            }
            Some(ReadAddress::Iec(point)) => point.type_id.and_then(tag_of_type),
            _ => None,
        };
        let stated =
            [Some(tag), as_sent.as_ref()].into_iter().flatten().find_map(|tag| match tag {
                _ if tag.is_double_point() => Some(StateCoding::Double),
                _ if tag.kind == TagType::Bool || tag.states.len() == 2 => {
                    Some(StateCoding::Single)
                }
                _ => None,
            });
        stated.or(self.command_coding(tag)).unwrap_or(StateCoding::Unstated)
    }

    /// What its device takes for off and on, where the tag passes its numbers on as they are.
    pub(crate) fn command_coding(&self, tag: &Tag) -> Option<StateCoding> {
        let link = &self.devices.get(&tag.device).filter(|_| tag.kind != TagType::Bool)?.link;
        match link.write_address(&tag.write).ok()?? {
            WriteAddress::Iec(control) if control.kind == ControlKind::Single => {
                Some(StateCoding::Single)
            }
            WriteAddress::Iec(control) if control.kind == ControlKind::Double => {
                Some(StateCoding::Double)
            }
            _ => None,
        }
    }

    /// The addresses that `offer` gives `tag`, with the type that is sent filled in.
    pub fn offered(
        &self,
        tag: &Tag,
        offer: &Offer,
    ) -> Result<(Option<ReadAddress>, Option<WriteAddress>), String> {
        let hint = || did_you_mean(&offer.device, self.devices.keys().map(String::as_str));
        let device = self
            .devices
            .get(&offer.device)
            .ok_or_else(|| format!("there is no device {}{}", quote(&offer.device), hint()))?;
        if offer.read.is_empty() && offer.write.is_empty() && device.link.serves() {
            return Err("it has neither a read nor a write address".to_owned());
        } else if let Link::ModbusServer(_) = device.link {
            return offered_as_registers(tag, offer);
        } else if let Link::SparkplugNode(_) = device.link {
            return crate::device::mqtt::offered(tag, offer);
        }
        let Some(iec) = device.link.iec().filter(|iec| iec.is_outstation()) else {
            return if device.is_placeholder() {
                Ok((None, None))
            } else {
                Err(format!(
                    "{} is not an outstation, a Modbus server or an edge node",
                    offer.device
                ))
            };
        };
        if matches!(tag.kind, TagType::Text | TagType::Time) || tag.indirect {
            return Err("only a tag with a number or a state of its own can be served".to_owned());
        }
        let read = (!offer.read.is_empty())
            .then(|| iec.point(&offer.read))
            .transpose()
            .map_err(|cause| format!("read address {}: {cause}", quote(&offer.read)))?;
        let write = (!offer.write.is_empty())
            .then(|| iec.control(&offer.write))
            .transpose()
            .map_err(|cause| format!("write address {}: {cause}", quote(&offer.write)))?;
        let typed = |point: crate::device::iec::Point| {
            ReadAddress::Iec(crate::device::iec::Point {
                type_id: Some(point.type_for(tag)),
                ..point
            })
        };
        Ok((read.map(typed), write.map(WriteAddress::Iec)))
    }

    /// Where a command from above to `path` goes, and as what: a mirror passes it on to its source,
    /// with its scaling undone.
    pub fn routed(&self, path: &TagPath, mut value: Value) -> (TagPath, Value) {
        let mut path = path.clone();
        for _ in 0..LONGEST_ROUTE {
            let Some((tag, source)) =
                self.tags.get(&path).and_then(|tag| Some((tag, tag.mirrored(&path)?)))
            else {
                break;
            };
            (value, path) = (
                if matches!(value, Value::Bool(_)) { value } else { tag.raw_from_value(&value) },
                source,
            );
        }
        match (self.tags.get(&path), value) {
            (Some(tag), Value::Bool(is_on))
                if self.command_coding(tag).unwrap_or(self.own_coding(tag))
                    == StateCoding::Double =>
            {
                (path, Value::Int(1 + i64::from(is_on)))
            }
            (_, value) => (path, value),
        }
    }
}
