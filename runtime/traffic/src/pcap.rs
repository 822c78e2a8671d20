//! Telegrams as a capture for Wireshark. The TCP around them is made up, between two loopback addresses.

use std::collections::HashMap;

use mimic_engine::Direction;
use mimic_model::device::Link;

use crate::Recording;

const RAW_IP: u32 = 101;
const SOCKET_CAN: u32 = 227;
const MASTER: [u8; 4] = [127, 0, 0, 1];
const STATION: [u8; 4] = [127, 0, 0, 2];
const LONGEST_PAYLOAD: usize = 60_000;

fn checksum(bytes: &[u8]) -> [u8; 2] {
    let words = bytes
        .chunks(2)
        .map(|pair| u32::from(pair[0]) << 8 | u32::from(pair.get(1).copied().unwrap_or(0)));
    let sum = words.fold(0, |sum, word| ((sum + word) & 0xFFFF) + ((sum + word) >> 16));
    (!(sum as u16)).to_be_bytes()
}

fn packet([from, to]: [([u8; 4], u16); 2], [sent, received]: [u32; 2], payload: &[u8]) -> Vec<u8> {
    let (length, addresses) = (20 + payload.len() as u16, [from.0, to.0].concat());
    let mut tcp = [
        &from.1.to_be_bytes()[..],
        &to.1.to_be_bytes(),
        &sent.to_be_bytes(),
        &received.to_be_bytes(),
        &[0x50, 0x18, 0xFF, 0xFF, 0, 0, 0, 0],
        payload,
    ]
    .concat();
    let sum = checksum(&[&addresses[..], &[0, 6], &length.to_be_bytes(), &tcp].concat());
    tcp[16..18].copy_from_slice(&sum);
    let mut ip =
        [&[0x45, 0][..], &(20 + length).to_be_bytes(), &[0, 0, 0x40, 0, 64, 6, 0, 0], &addresses]
            .concat();
    let sum = checksum(&ip);
    ip[10..12].copy_from_slice(&sum);
    [ip, tcp].concat()
}

/// From an identifier and its data.
fn can_packet(bytes: &[u8]) -> Vec<u8> {
    let (id, data) = bytes.split_first_chunk().unwrap_or((&[0; 4], &[]));
    let extended = u32::from_be_bytes(*id) | 1 << 31;
    let mut packet = [&extended.to_be_bytes()[..], &[data.len() as u8, 0, 0, 0], data].concat();
    packet.resize(16, 0);
    packet
}

/// The station has the port at which Wireshark expects the protocol. 101 and Modbus RTU have none.
pub(crate) fn capture(recording: &Recording) -> Vec<u8> {
    let is_can = matches!(recording.decoder.setup.link, Link::J1939(_));
    let port = match (&recording.decoder.setup.link, recording.decoder.framing) {
        (_, Some(framing)) => 2404 + u16::from(framing.link_address.is_some()),
        (Link::ModbusRtu(_), _) => 5020,
        (Link::Dnp3(_), _) => 20_000,
        (link, _) if link.broker().is_some() => 1883,
        _ => 502,
    };
    let mut out: Vec<u8> =
        [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, if is_can { SOCKET_CAN } else { RAW_IP }]
            .into_iter()
            .flat_map(u32::to_le_bytes)
            .collect();
    let mut counts = HashMap::<u32, [u32; 2]>::new();
    for telegram in recording.telegrams().filter(|telegram| telegram.direction != Direction::Note) {
        let (own, side) = (
            counts.entry(telegram.connection).or_insert([1, 1]),
            usize::from(recording.decoder.is_upward(telegram)),
        );
        let (ends, payload) = (
            [(MASTER, 49_152 + (telegram.connection % 16_384) as u16), (STATION, port)],
            &telegram.bytes[..telegram.bytes.len().min(LONGEST_PAYLOAD)],
        );
        let packet = match is_can {
            true => can_packet(payload),
            false => packet([ends[side], ends[1 - side]], [own[side], own[1 - side]], payload),
        };
        own[side] = own[side].wrapping_add(payload.len() as u32);
        let header = [
            telegram.time.as_second() as u32,
            telegram.time.subsec_microsecond() as u32,
            packet.len() as u32,
            packet.len() as u32,
        ];
        out.extend(header.into_iter().flat_map(u32::to_le_bytes).chain(packet));
    }
    out
}
