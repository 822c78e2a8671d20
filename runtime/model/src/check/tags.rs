//! Checks of tags and devices.

use super::{Place, Problems};
use crate::device::Link;
use crate::{Project, Severity, Tag, TagType, did_you_mean, quote};

pub(super) fn check(project: &Project, problems: &mut Problems) {
    for (name, device) in &project.devices {
        let (place, subject) = (Place::Device(name.clone()), format!("device {name}"));
        if let Err(cause) = device.link.validate() {
            problems.add(Severity::Error, &place, format!("{subject}: {cause}"));
        }
        if device.is_placeholder() {
            problems.add(
                Severity::Warning,
                &place,
                format!("{subject} is a placeholder, so its tags stay unknown; give it a protocol"),
            );
        }
        if let Some(doubt) = device.link.iec().and_then(|iec| iec.doubt()) {
            problems.add(Severity::Warning, &place, format!("{subject}: {doubt}"));
        }
        device
            .link
            .unknown()
            .into_iter()
            .for_each(|keys| problems.unknown_keys(&place, &subject, keys));
    }
    for (path, tag) in &project.tags {
        let place = Place::Tag(path.clone());
        for fault in
            [value_fault(tag), address_fault(project, tag)].into_iter().filter_map(Result::err)
        {
            problems.add(Severity::Error, &place, format!("tag {path}: {fault}"));
        }
        if tag.placeholder {
            problems.add(
                Severity::Warning,
                &place,
                format!("tag {path} is a placeholder; import or write its definition"),
            );
        }
        if !tag.unknown.is_empty() {
            problems.unknown_keys(&place, &format!("tag {path}"), &tag.unknown);
        }
    }
}

fn value_fault(tag: &Tag) -> Result<(), String> {
    if let Some(initial) = &tag.initial {
        initial.convert(tag.kind).map_err(|cause| format!("initial: {cause}"))?;
    }
    if [tag.min, tag.max, tag.scale, tag.offset].iter().flatten().any(|number| !number.is_finite())
    {
        return Err("min, max, scale and offset must be finite".to_owned());
    }
    if tag.log_deadband.is_some_and(|band| !(0.0..f64::INFINITY).contains(&band)) {
        return Err("log_deadband must be 0 or more".to_owned());
    }
    if (tag.indirect || tag.retain) && !(tag.device.is_empty() && tag.calc.is_empty()) {
        return Err("only a tag with no device and no calc can be indirect or retained".to_owned());
    }
    if tag.calc_s.is_some_and(|every| !crate::calc::CALC_SECONDS.contains(&every)) {
        return Err("calc_s runs from 0.5 to 86400".to_owned());
    }
    match (tag.min, tag.max, tag.scale) {
        (Some(min), Some(max), _) if min > max => Err(format!("min {min} is above max {max}")),
        (_, _, Some(0.0)) => Err("scale is 0, which would hide the value".to_owned()),
        _ => Ok(()),
    }
}

fn address_fault(project: &Project, tag: &Tag) -> Result<(), String> {
    let has_address = !tag.read.is_empty() || !tag.write.is_empty();
    if tag.device.is_empty() {
        return if has_address {
            Err("it has an address but no device".to_owned())
        } else {
            Ok(())
        };
    }
    let Some(device) = project.devices.get(&tag.device) else {
        let hint = did_you_mean(&tag.device, project.devices.keys().map(String::as_str));
        return Err(format!("there is no device {}{hint}", quote(&tag.device)));
    };
    if tag.disabled || device.is_placeholder() {
        return Ok(());
    }
    if !has_address {
        return Err("it has a device but neither a read nor a write address".to_owned());
    }
    if tag.kind == TagType::Time && !matches!(device.link, Link::OpcUa(_) | Link::Virtual(_)) {
        return Err("this device cannot hold a time".to_owned());
    }
    (!tag.read.is_empty()).then(|| device.link.read_address(&tag.read)).transpose()?;
    (!tag.write.is_empty()).then(|| device.link.write_address(&tag.write)).transpose().map(drop)
}
