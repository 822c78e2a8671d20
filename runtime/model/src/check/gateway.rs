//! Checks of served tags, and of devices that share a port.

use std::collections::HashMap;

use super::{Place, Problems};
use crate::device::iec::{Medium, tag_of_type};
use crate::device::modbus::Address;
use crate::device::{Link, ReadAddress, WriteAddress};
use crate::{Project, Severity, StateCoding, Value};

pub(super) fn check(project: &Project, problems: &mut Problems) {
    check_lines(project, problems);
    check_other_ports(project, problems);
    check_brokers(project, problems);
    check_commanded_states(project, problems);
    let (mut taken, mut registers, mut metrics) = (HashMap::new(), HashMap::new(), HashMap::new());
    for (path, tag, offer) in project
        .tags
        .iter()
        .filter(|(_, tag)| !tag.disabled)
        .flat_map(|(path, tag)| tag.serve.iter().map(move |offer| (path, tag, offer)))
    {
        let (place, subject) =
            (Place::Tag(path.clone()), format!("tag {path}, as {} serves it", offer.device));
        problems.unknown_keys(&place, &subject, &offer.unknown);
        let mut warn =
            |words: &str| problems.add(Severity::Warning, &place, format!("{subject}: {words}"));
        if tag.secret && !offer.read.is_empty() {
            warn("it is secret, and its masters see its value");
        }
        let outcome = project.offered(tag, offer).and_then(|(read, write)| {
            let usual = project
                .devices
                .get(&offer.device)
                .and_then(|device| device.link.iec())
                .map_or(0, |iec| iec.ca);
            let mut claim = |ca: Option<u16>, ioa, kind| match taken
                .insert((&offer.device, ca.unwrap_or(usual), ioa, kind), path)
            {
                Some(other) => Err(format!("{other} has the address {ioa} too")),
                None => Ok(()),
            };
            let served = [
                if let Some(ReadAddress::Modbus(address)) = read { Some(address) } else { None },
                if let Some(WriteAddress::Modbus(address)) = write { Some(address) } else { None },
            ];
            for (at, address) in served.into_iter().flatten().enumerate().filter(|(at, _)| *at == 0 || served[0] != served[1]) {
                for register in (address.start..=u16::MAX).take(address.count().into()) {
                    let others: &mut Vec<(&_, _)> = registers.entry((&offer.device, address.table, register)).or_default();
                    // Bits of one number may share it.
                    let number = Address { bit: None, ..address };
                    let is_apart = |other: &Address| address.bit.zip(other.bit).is_some_and(|(a, b)| a != b) && number == Address { bit: None, ..*other };
                    if let Some((other, _)) = others.iter().find(|(_, other)| !is_apart(other)) {
                        let which = ["read", "write"][at];
                        return Err(format!("{other} has {} {register} too, which its {which} address takes", address.table));
                    }
                    others.push((path, address));
                }
            }
            if let Some(ReadAddress::Sparkplug(metric)) = &read
                && let Some(other) = metrics.insert((&offer.device, metric.name.clone()), path)
            {
                return Err(format!("{other} is the metric {} too", metric.name));
            }
            if let Some(ReadAddress::Iec(point)) = read {
                claim(point.ca, point.ioa, None)?;
                let as_sent = point.type_id.and_then(tag_of_type);
                let is_state = as_sent.is_some_and(|sent| sent.kind == crate::TagType::Bool || sent.is_double_point());
                if is_state && project.state_coding(path) == StateCoding::Unstated {
                    warn("nothing says which of its numbers are off and on; make it a bool, or name its two or four states");
                }
            }
            match write {
                Some(WriteAddress::Iec(control)) => claim(control.ca, control.ioa, Some(control.kind))?,
                Some(_) => {}
                None => return Ok(()),
            }
            let (target, _) = project.routed(path, Value::Int(0));
            match project.tags.get(&target) {
                Some(target) if target.is_writable() || target.disabled => Ok(()),
                _ => Err(format!("it has a write address, and {target} takes no commands")),
            }
        });
        outcome
            .err()
            .into_iter()
            .for_each(|cause| problems.add(Severity::Error, &place, format!("{subject}: {cause}")));
    }
}

/// The number of a state is what the device gets, and 1 is on in a single command and off in a double one.
fn check_commanded_states(project: &Project, problems: &mut Problems) {
    for (path, tag) in
        project.tags.iter().filter(|(_, tag)| !tag.disabled && tag.scale.or(tag.offset).is_none())
    {
        let words = match (tag.states.len(), || project.command_coding(tag)) {
            (2, coding) if coding() == Some(StateCoding::Double) => {
                "two states, and a double command takes the second for off; make it a bool"
            }
            (4, coding) if coding() == Some(StateCoding::Single) => {
                "four states, and a single command takes the second for on; make it a bool"
            }
            _ => continue,
        };
        problems.add(
            Severity::Warning,
            &Place::Tag(path.clone()),
            format!("tag {path} has {words}"),
        );
    }
}

fn check_lines(project: &Project, problems: &mut Problems) {
    let all: Vec<_> = project
        .devices
        .iter()
        .filter(|(_, device)| !device.disabled)
        .filter_map(|(name, device)| Some((name, device.link.iec()?)))
        .collect();
    for (at, (name, iec)) in all.iter().enumerate() {
        let place = iec.medium.place();
        let clash = all[..at].iter().filter(|(_, other)| other.medium.place() == place).find_map(|(earlier, other)| {
            let cause = match (iec.medium, other.medium) {
                (Medium::Line(own), Medium::Line(theirs)) if own.balanced || theirs.balanced => "a balanced line has one station",
                (Medium::Line(own), Medium::Line(theirs)) if own.shared() != theirs.shared() || iec.is_outstation() != other.is_outstation() => "they differ in their role or in the line's settings",
                (Medium::Line(own), Medium::Line(theirs)) if own.link_address == theirs.link_address => "they have the same link address",
                (Medium::Network(_), _) | (_, Medium::Network(_)) if iec.is_outstation() && other.is_outstation() => "only one can listen there; one outstation can have several common addresses",
                _ => return None,
            };
            // A master may well talk to an outstation of its own project.
            let is_one_socket = iec.is_outstation() == other.is_outstation() || matches!(iec.medium, Medium::Line(line) if line.host.is_empty());
            is_one_socket.then(|| format!("device {name} shares {place} with {earlier}, and {cause}"))
        });
        clash.into_iter().for_each(|message| {
            problems.add(Severity::Error, &Place::Device((*name).clone()), message)
        });
    }
}

/// Two connections with one identity would end each other for ever.
fn check_brokers(project: &Project, problems: &mut Problems) {
    let mut taken = HashMap::new();
    for (name, device) in project.devices.iter().filter(|(_, device)| !device.disabled) {
        let Some(broker) = device.link.broker() else { continue };
        let role = match &device.link {
            Link::Sparkplug(own) => ("host_id", own.host_id.clone()),
            Link::SparkplugNode(own) => ("node", format!("{}/{}", own.edge.group, own.edge.node)),
            _ => ("", String::new()),
        };
        for (key, id) in [role, ("client_id", broker.client_id.clone())] {
            if !id.is_empty()
                && let Some(other) = taken.insert((broker.place(), key, id), name)
            {
                let message = format!("device {name} has the same {key} as {other}, at one broker");
                problems.add(Severity::Error, &Place::Device(name.clone()), message);
            }
        }
    }
}

/// What [`check_lines`] leaves: every pair that is not two IEC 60870-5 devices.
fn check_other_ports(project: &Project, problems: &mut Problems) {
    let mut users: HashMap<_, Vec<(&String, &Link)>> = HashMap::new();
    for (name, device) in project.devices.iter().filter(|(_, device)| !device.disabled) {
        let link = &device.link;
        let is_serial = link.get("serial").is_some_and(|serial| !serial.is_empty());
        let is_one_socket = is_serial || link.listens() || matches!(link, Link::ModbusRtu(_));
        let Some(place) = link.place().filter(|_| is_one_socket) else { continue };
        let earlier = users.entry((place.clone(), link.listens() && !is_serial)).or_default();
        let clash = earlier.iter().find_map(|(other, theirs)| {
            let cause = match (link, theirs) {
                _ if link.iec().is_some() && theirs.iec().is_some() => return None,
                (Link::ModbusRtu(own), Link::ModbusRtu(theirs))
                    if is_serial && own.line != theirs.line =>
                {
                    "they differ in the line's settings"
                }
                (Link::ModbusRtu(_), Link::ModbusRtu(_)) => return None,
                _ => "only one of them can have it open",
            };
            Some(format!("device {name} shares {place} with {other}, and {cause}"))
        });
        clash.into_iter().for_each(|message| {
            problems.add(Severity::Error, &Place::Device(name.clone()), message)
        });
        earlier.push((name, link));
    }
}
