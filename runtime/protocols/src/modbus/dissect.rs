//! A Modbus frame taken apart for a person.

use std::ops::Range;

use super::{Exception, Frame, rtu};
use crate::{Detail, Gist, to_hex};

fn function_name(function: u8) -> &'static str {
    match function & 0x7F {
        1 => "Read coils",
        2 => "Read discrete inputs",
        3 => "Read holding registers",
        4 => "Read input registers",
        5 => "Write coil",
        6 => "Write register",
        15 => "Write coils",
        16 => "Write registers",
        _ => "Other function",
    }
}

pub fn tcp_gist(bytes: &[u8], is_request: bool) -> Gist {
    let Ok(Some(Frame { transaction, unit, pdu })) = Frame::take(&mut bytes.to_vec()) else {
        return Gist::of_fault("this is not a whole Modbus TCP frame", bytes);
    };
    let head = vec![
        Detail::new("MBAP", "Transaction", transaction, 0..2),
        Detail::new("MBAP", "Protocol", 0, 2..4),
        Detail::new("MBAP", "Length", pdu.len() + 1, 4..6),
        Detail::new("MBAP", "Unit", unit, 6..7),
    ];
    Gist { frame: transaction.to_string(), ..gist(head, unit, bytes, 7..7 + pdu.len(), is_request) }
}

pub fn rtu_gist(bytes: &[u8], is_request: bool) -> Gist {
    let Some((unit, pdu)) = rtu::decode(bytes) else {
        return Gist::of_fault("these bytes fail their check; compare baud and parity", bytes);
    };
    let end = 1 + pdu.len();
    let mut gist =
        gist(vec![Detail::new("RTU", "Unit", unit, 0..1)], unit, bytes, 1..end, is_request);
    gist.details.push(Detail::new("RTU", "CRC", to_hex(&bytes[end..]), end..end + 2));
    gist
}

fn gist(mut all: Vec<Detail>, unit: u8, bytes: &[u8], pdu: Range<usize>, is_request: bool) -> Gist {
    let (Range { start, end }, head) = (pdu, all.len());
    let function = bytes[start];
    let kind = format!("{} ({})", function_name(function), function & 0x7F);
    all.push(Detail::new("PDU", "Function", &kind, start..start + 1));
    let fields: &[(&str, usize)] = match (function, is_request) {
        (1..=4, true) | (15 | 16, false) => &[("Address", 2), ("Count", 2)],
        (1..=4, false) => &[("Bytes", 1)],
        (5 | 6, _) => &[("Address", 2), ("Value", 2)],
        (15 | 16, true) => &[("Address", 2), ("Count", 2), ("Bytes", 1)],
        _ => &[],
    };
    let (mut at, number) = (start + 1, |own: &[u8]| {
        own.iter().fold(0u16, |number, &byte| number << 8 | u16::from(byte))
    });
    for (name, size) in fields {
        if at + size > end {
            break;
        }
        all.push(Detail::new("PDU", name, number(&bytes[at..at + size]), at..at + size));
        at += size;
    }
    match (function, &bytes[at..end]) {
        (_, []) => {}
        (0x80.., &[code]) => all.push(Detail::new("Fault", "Refusal", Exception(code), at..end)),
        (3 | 4 | 16, data) => all.extend(data.chunks(2).enumerate().map(|(index, own)| {
            Detail::new(
                "Data",
                &format!("+{index}"),
                number(own),
                at + 2 * index..at + 2 * index + own.len(),
            )
        })),
        (_, data) => all.push(Detail::new("Data", "Bytes", to_hex(data), at..end)),
    }
    let word = |detail: &Detail| match detail.layer.as_str() {
        "PDU" => format!("{} {}", detail.name.to_lowercase(), detail.value),
        _ => detail.value.clone(),
    };
    let content = all[head + 1..].iter().map(word).collect::<Vec<_>>().join(",  ");
    Gist { frame: String::new(), station: unit.to_string(), kind, content, details: all }
}
