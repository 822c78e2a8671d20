//! Numbers and texts in and out of registers.

use mimic_model::device::modbus::{Address, ByteOrder, NumberType};
use mimic_model::{TagType, Value};

/// Between the device's order and high byte first; the same steps lead both ways.
fn reorder(order: ByteOrder, registers: &[u16]) -> impl Iterator<Item = u16> {
    let moved = usize::from(order.swap_words) | usize::from(order.swap_dwords) << 1;
    let register = move |at: usize| registers[at ^ (moved & (registers.len() - 1))];
    (0..registers.len())
        .map(register)
        .map(move |word| if order.swap_bytes { word.swap_bytes() } else { word })
}

fn bits_of(address: &Address, registers: &[u16]) -> u64 {
    reorder(address.order, registers).fold(0, |bits, word| bits << 16 | u64::from(word))
}

/// Padded with NUL.
fn encode_text(address: &Address, text: &str) -> Result<Vec<u16>, String> {
    let (mut bytes, room) = (text.as_bytes().to_vec(), 2 * usize::from(address.count()));
    if bytes.len() > room {
        return Err(format!(
            "the text takes {} bytes, and the device has room for {room}",
            bytes.len()
        ));
    }
    bytes.resize(room, 0);
    let registers: Vec<_> = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
    Ok(reorder(address.order, &registers).collect())
}

/// `registers` are exactly those of `address`.
pub(super) fn decode(address: &Address, registers: &[u16]) -> Value {
    if address.text.is_some() {
        return crate::text_of(
            &reorder(address.order, registers).flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
        );
    }
    let bits = bits_of(address, registers);
    match (address.bit, address.number) {
        _ if address.table.holds_bits() => Value::Bool(bits != 0),
        (Some(bit), _) => Value::Bool(bits >> bit & 1 == 1),
        (None, NumberType::Int16) => Value::Int((bits as i16).into()),
        (None, NumberType::Int32) => Value::Int((bits as i32).into()),
        (None, NumberType::Int64) => Value::Int(bits as i64),
        (None, NumberType::Uint16 | NumberType::Uint32 | NumberType::Uint64) => {
            i64::try_from(bits).map_or(Value::LargeInt(bits), Value::Int)
        }
        (None, NumberType::Float32) => {
            Value::Float(mimic_protocols::widen(f32::from_bits(bits as u32)))
        }
        (None, NumberType::Float64) => Value::Float(f64::from_bits(bits)),
    }
}

/// `current` is needed only when `address` is one bit of a register. A value that does not fit is
/// refused, never wrapped.
pub(super) fn encode(address: &Address, raw: &Value, current: &[u16]) -> Result<Vec<u16>, String> {
    if address.text.is_some() {
        return encode_text(address, &raw.to_string());
    }
    let on = || raw.convert(TagType::Bool).map(|on| u64::from(on.is_on()));
    let too_large = || format!("{raw} does not fit the device's {}", address.number);
    let number = || raw.as_number().filter(|number| number.is_finite()).ok_or_else(too_large);
    let bits = match (address.bit, address.number) {
        _ if address.table.holds_bits() => on()?,
        (Some(bit), _) => bits_of(address, current) & !(1 << bit) | on()? << bit,
        (None, NumberType::Float32) => Some(number()? as f32)
            .filter(|single| single.is_finite())
            .ok_or_else(too_large)?
            .to_bits()
            .into(),
        (None, NumberType::Float64) => number()?.to_bits(),
        (None, integer) => {
            let whole = raw
                .as_integer()
                .map_or_else(|| number().map(|number| number.round() as i128), Ok)?;
            let span = 1i128 << (16 * integer.registers());
            let lowest =
                if matches!(integer, NumberType::Int16 | NumberType::Int32 | NumberType::Int64) {
                    -span / 2
                } else {
                    0
                };
            (lowest..lowest + span)
                .contains(&whole)
                .then_some(whole as u64)
                .ok_or_else(too_large)?
        }
    };
    let high_first: Vec<u16> =
        (0..address.count()).rev().map(|word| (bits >> (16 * word)) as u16).collect();
    Ok(reorder(address.order, &high_first).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(words: &str) -> Address {
        format!("holding 0 {words}").parse().unwrap()
    }

    #[test]
    fn every_type_and_order_goes_both_ways() {
        let large = Value::Int(0x0102_0304_0506_0708);
        for (words, registers, value) in [
            ("int16", &[0xFFFE][..], Value::Int(-2)),
            ("uint16 swap-bytes swap-words", &[0x3412], Value::Int(0x1234)),
            ("int32 swap-words", &[0xFFFE, 0xFFFF], Value::Int(-2)),
            ("float32", &[0x3DCC, 0xCCCD], Value::Float(0.1)),
            ("float32 swap-bytes swap-words", &[0xCDCC, 0xCC3D], Value::Float(0.1)),
            ("float64", &[0xC004, 0, 0, 0], Value::Float(-2.5)),
            ("int64 swap-words", &[0x0304, 0x0102, 0x0708, 0x0506], large.clone()),
            ("int64 swap-dwords", &[0x0506, 0x0708, 0x0102, 0x0304], large.clone()),
            ("int64 swap-bytes swap-words swap-dwords", &[0x0807, 0x0605, 0x0403, 0x0201], large),
            ("text 3", &[0x50C3, 0xBC31, 0], "Pü1".into()),
            ("text 2 swap-bytes", &[0x4241, 0x0043], "ABC".into()),
            ("uint64", &[0xFFFF; 4], Value::LargeInt(u64::MAX)),
        ] {
            assert_eq!(decode(&address(words), registers), value, "{words}");
            assert_eq!(encode(&address(words), &value, &[]).unwrap(), registers, "{words}");
        }
    }

    #[test]
    fn a_bit_leaves_its_neighbours_alone() {
        let bit = address("uint32 swap-words bit 16");
        assert_eq!(decode(&bit, &[0, 1]), Value::Bool(true));
        assert_eq!(encode(&bit, &false.into(), &[0xFFFF, 0xFFFF]).unwrap(), [0xFFFF, 0xFFFE]);
    }

    #[test]
    fn what_does_not_fit_is_refused() {
        for (words, value) in [
            ("uint16", 65535.6),
            ("uint16", -1.0),
            ("int16", 32768.0),
            ("float32", 1e39),
            ("bit 0", 2.0),
        ] {
            assert!(encode(&address(words), &value.into(), &[0]).is_err(), "{value} as {words}");
        }
    }
}
