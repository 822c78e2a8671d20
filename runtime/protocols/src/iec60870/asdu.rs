//! The application message, with its field sizes as parameters.

use super::{Cp56Time, Element, type_id};
use crate::{Violation, violation};

/// Causes of transmission.
pub mod cause {
    pub const SPONTANEOUS: u8 = 3;
    pub const ACTIVATION: u8 = 6;
    pub const CONFIRMATION: u8 = 7;
    pub const TERMINATION: u8 = 10;
    pub const INTERROGATED: u8 = 20;
    pub const UNKNOWN_TYPE: u8 = 44;
    pub const UNKNOWN_CAUSE: u8 = 45;
    pub const UNKNOWN_STATION: u8 = 46;
    pub const UNKNOWN_ADDRESS: u8 = 47;
}

/// In bytes: 1 or 2, 1 or 2, and 1 to 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldSizes {
    pub cause: usize,
    pub common_address: usize,
    pub object_address: usize,
}

impl FieldSizes {
    pub const IEC_104: Self = Self { cause: 2, common_address: 2, object_address: 3 };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Object {
    pub address: u32,
    pub element: Element,
    pub time: Option<Cp56Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Asdu {
    pub type_id: u8,
    pub cause: u8,
    pub negative: bool,
    pub test: bool,
    pub originator: u8,
    pub common_address: u16,
    /// Empty for a type that we do not know.
    pub objects: Vec<Object>,
}

fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

impl Asdu {
    pub fn new(type_id: u8, cause: u8, common_address: u16, objects: Vec<Object>) -> Self {
        Self {
            type_id,
            cause,
            negative: false,
            test: false,
            originator: 0,
            common_address,
            objects,
        }
    }

    /// Gives no object unless every one is whole.
    pub fn decode(bytes: &[u8], sizes: FieldSizes) -> Result<Self, Violation> {
        let Some(([type_id, structure, cause, addresses @ ..], body)) =
            bytes.split_at_checked(2 + sizes.cause + sizes.common_address)
        else {
            return violation("an ASDU is shorter than its header");
        };
        let (originator, common_address) =
            addresses.split_at(addresses.len().saturating_sub(sizes.common_address));
        Ok(Self {
            type_id: *type_id,
            cause: cause & 0x3F,
            negative: cause & 0x40 != 0,
            test: cause & 0x80 != 0,
            originator: little_endian(originator) as u8,
            common_address: little_endian(common_address) as u16,
            objects: decode_objects(*type_id, *structure, body, sizes.object_address)?,
        })
    }

    pub fn encode(&self, sizes: FieldSizes) -> Vec<u8> {
        let cause = self.cause | u8::from(self.negative) << 6 | u8::from(self.test) << 7;
        let mut out = vec![self.type_id, self.objects.len() as u8];
        out.extend([cause, self.originator].into_iter().take(sizes.cause));
        out.extend(self.common_address.to_le_bytes().into_iter().take(sizes.common_address));
        let plain_type = type_id::without_time(self.type_id);
        for object in &self.objects {
            out.extend(object.address.to_le_bytes().into_iter().take(sizes.object_address));
            object.element.encode(plain_type.unwrap_or(self.type_id), &mut out);
            if plain_type.is_some() {
                out.extend(object.time.unwrap_or_default().encode());
            }
        }
        out
    }
}

fn decode_objects(
    type_id: u8,
    structure: u8,
    body: &[u8],
    address_size: usize,
) -> Result<Vec<Object>, Violation> {
    let (plain_type, time_size) =
        type_id::without_time(type_id).map_or((type_id, 0), |plain| (plain, Cp56Time::SIZE));
    let Some(element_size) = Element::size(plain_type) else { return Ok(Vec::new()) };
    let (count, is_sequence) = (usize::from(structure & 0x7F), structure >= 0x80);
    let expected = count * (element_size + time_size)
        + address_size * if is_sequence { count.min(1) } else { count };
    if body.len() != expected {
        return violation(format!(
            "an ASDU of type {type_id} has {} bytes for {count} objects, not {expected}; check the field sizes",
            body.len()
        ));
    }
    let mut rest = body;
    let mut take = |size: usize| rest.split_off(..size).unwrap_or_default();
    let mut objects: Vec<Object> = Vec::with_capacity(count);
    for _ in 0..count {
        let address = match objects.last() {
            Some(previous) if is_sequence => previous.address + 1,
            _ => little_endian(take(address_size)),
        };
        let element = Element::decode(plain_type, take(element_size));
        let time = take(time_size).try_into().ok().map(Cp56Time::decode);
        objects.extend(element.map(|element| Object { address, element, time }));
    }
    Ok(objects)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;
    use crate::iec60870::{Flags, Measured};

    fn objects(text: &str) -> Vec<(u32, Element)> {
        Asdu::decode(&hex(text), FieldSizes::IEC_104)
            .unwrap()
            .objects
            .iter()
            .map(|object| (object.address, object.element))
            .collect()
    }

    #[test]
    fn a_sequence_counts_its_addresses_up() {
        let scaled = |value, flags| Element::Measured(Measured::Scaled(value), Flags(flags));
        assert_eq!(
            objects("0B 82 14 00 01 00  E8 03 00  FF FF 00  02 00 80"),
            [(1000, scaled(-1, 0)), (1001, scaled(2, 0x80))]
        );
    }

    #[test]
    fn a_step_position_is_seven_signed_bits() {
        let step = Measured::Step { position: -2, moving: true };
        assert_eq!(
            objects("05 01 03 00 01 00  01 00 00  FE 00"),
            [(1, Element::Measured(step, Flags(0)))]
        );
    }

    #[test]
    fn a_timed_float_with_small_fields_goes_both_ways() {
        let bytes = hex("24 01 03 07  10 27  00 00 C0 3F 40  D2 04 1E 0C 1F 01 1A");
        let sizes = FieldSizes { cause: 1, common_address: 1, object_address: 2 };
        let asdu = Asdu::decode(&bytes, sizes).unwrap();
        let time = Cp56Time {
            year: 26,
            month: 1,
            day: 31,
            hour: 12,
            minute: 30,
            millisecond: 1234,
            ..Cp56Time::default()
        };
        let element = Element::Measured(Measured::Float(1.5), Flags(Flags::NOT_TOPICAL));
        assert_eq!(
            asdu,
            Asdu::new(
                36,
                cause::SPONTANEOUS,
                7,
                vec![Object { address: 10000, element, time: Some(time) }]
            )
        );
        assert_eq!(asdu.encode(sizes), bytes);
    }

    #[test]
    fn only_the_exact_length_is_accepted() {
        let whole = hex("0D 02 03 00 01 00  01 00 00 00 00 80 3F 00  02 00 00 00 00 00 40 00  FF");
        for length in 0..=whole.len() {
            assert_eq!(
                Asdu::decode(&whole[..length], FieldSizes::IEC_104).is_ok(),
                length == whole.len() - 1,
                "{length}"
            );
        }
        assert_eq!(objects("0F 01 03 00 01 00  01 00 00 05 00 00 00 00"), []);
    }
}
