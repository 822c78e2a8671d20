//! A DNP3 frame taken apart for a person.

use super::codes::{FIRST, INDICATIONS, LAST, REFUSALS, RESPONSE, UNSOLICITED, WANTS_CONFIRMATION};
use super::control::status_name;
use super::link::{self, BLOCK, Frame, HEADER};
use super::objects::Group;
use super::{Flags, Measurement, Number, transport};
use crate::{Detail, Gist, to_hex};

fn link_function(frame: &Frame) -> &'static str {
    match frame.function() {
        link::RESET => "Reset link",
        link::TEST => "Test link",
        link::CONFIRMED_DATA => "Confirmed data",
        link::DATA => "Data",
        link::REQUEST_STATUS => "Request link status",
        link::ACKNOWLEDGE => "Acknowledge",
        link::STATUS => "Link status",
        _ => "Other link function",
    }
}

fn function_name(function: u8) -> &'static str {
    match function {
        0 => "Confirm",
        1 => "Read",
        2 => "Write",
        3 => "Select",
        4 => "Operate",
        5 => "Direct operate",
        20 => "Enable unsolicited",
        21 => "Disable unsolicited",
        23 => "Measure delay",
        24 => "Record time",
        RESPONSE => "Response",
        UNSOLICITED => "Unsolicited",
        _ => "Other function",
    }
}

fn measurement(own: &Measurement) -> String {
    let value = match own.value {
        Number::Flag(is_on) => if is_on { "on" } else { "off" }.to_owned(),
        Number::Whole(number) => number.to_string(),
        Number::Real(number) => number.to_string(),
    };
    let flags = (own.flags.0 != Flags::ONLINE).then(|| format!(" flags {:02X}", own.flags.0));
    let time = own.time.map(|time| format!(" at {time}"));
    format!(
        "{:?} {} = {value}{}{}",
        own.kind,
        own.index,
        flags.unwrap_or_default(),
        time.unwrap_or_default()
    )
}

fn other_objects(group: &Group<'_>) -> String {
    match (group.group, group.data) {
        (60, _) => format!("class {}", group.variation.saturating_sub(1)),
        (12 | 41, [low, high, value @ .., status]) if group.count == Some(1) => {
            let index = u16::from_le_bytes([*low, *high]);
            let status =
                if *status == 0 { String::new() } else { format!(", {}", status_name(*status)) };
            format!("output {index}: {}{status}", to_hex(value))
        }
        (number, data) => {
            format!("g{number}v{} {}", group.variation, to_hex(data)).trim_end().to_owned()
        }
    }
}

pub fn gist(bytes: &[u8]) -> Gist {
    let Some(frame) = Frame::decode(bytes) else {
        return Gist::of_fault("these bytes fail their check, or are no DNP3 frame", bytes);
    };
    let mut gist = Gist {
        station: format!("{} to {}", frame.from, frame.to),
        kind: link_function(&frame).to_owned(),
        details: vec![
            Detail::new("Link", "Function", link_function(&frame), 3..4),
            Detail::new("Link", "To", frame.to, 4..6),
            Detail::new("Link", "From", frame.from, 6..8),
        ],
        ..Gist::default()
    };
    // From places in the data to places in the frame, where checks stand between.
    let place = |at: usize| HEADER + at + 2 * (at / BLOCK);
    let span = |from: usize, to: usize| place(from)..place(to.max(from + 1) - 1) + 1;
    let Some((&segment, fragment)) = frame.data.split_first() else { return gist };
    gist.details.push(Detail::new("Transport", "Sequence", segment & 0x3F, span(0, 1)));
    let (&[control, function, ref rest @ ..], 1..) = (fragment, segment & transport::FIRST) else {
        gist.content = format!("{} more bytes of a fragment", fragment.len());
        return gist;
    };
    let marks = [(FIRST, " first"), (LAST, " last"), (WANTS_CONFIRMATION, " confirm")];
    let marks: String =
        marks.iter().filter(|(bit, _)| control & bit != 0).map(|(_, word)| *word).collect();
    (gist.frame, gist.kind) =
        ((control & 0x0F).to_string(), format!("{} ({function})", function_name(function)));
    gist.details.push(Detail::new(
        "Application",
        "Sequence",
        format!("{}{marks}", gist.frame),
        span(1, 2),
    ));
    gist.details.push(Detail::new("Application", "Function", &gist.kind, span(2, 3)));
    let (told, mut rest, mut common_time) = (gist.details.len(), rest, None);
    if let (RESPONSE.., &[low, high, ref objects @ ..]) = (function, rest) {
        let set =
            (0..INDICATIONS.len()).filter(|bit| u16::from_le_bytes([low, high]) & 1 << bit != 0);
        let layer = |bit: usize| if REFUSALS & 1 << bit != 0 { "Fault" } else { "Application" };
        gist.details.extend(
            set.map(|bit| Detail::new(layer(bit), "Indication", INDICATIONS[bit], span(3, 5))),
        );
        rest = objects;
    }
    while !rest.is_empty() {
        let start = frame.data.len() - rest.len();
        match Group::take(&mut rest, function != 1) {
            Ok(group) => {
                let (name, bytes) = (
                    format!("g{}v{}", group.group, group.variation),
                    span(start, frame.data.len() - rest.len()),
                );
                group.update_common_time(&mut common_time);
                let mut words: Vec<_> =
                    group.measurements(common_time).map(|own| measurement(&own)).collect();
                words.extend(words.is_empty().then(|| other_objects(&group)));
                gist.details.extend(
                    words.iter().map(|words| Detail::new("Objects", &name, words, bytes.clone())),
                );
            }
            Err(fault) => {
                let (layer, words) = match segment & transport::LAST {
                    0 => ("Objects", "more in the next frame"),
                    _ => ("Fault", fault.0.as_str()),
                };
                gist.details.push(Detail::new(layer, "Rest", words, span(start, frame.data.len())));
                break;
            }
        }
    }
    gist.content = gist.details[told..]
        .iter()
        .map(|detail| detail.value.as_str())
        .collect::<Vec<_>>()
        .join(",  ");
    gist
}
