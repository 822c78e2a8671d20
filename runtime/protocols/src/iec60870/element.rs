//! What an information object carries, by type.

pub mod type_id {
    pub const SINGLE_POINT: u8 = 1;
    pub const DOUBLE_POINT: u8 = 3;
    pub const STEP_POSITION: u8 = 5;
    pub const NORMALISED: u8 = 9;
    pub const SCALED: u8 = 11;
    pub const FLOAT: u8 = 13;
    pub const NORMALISED_WITHOUT_QUALITY: u8 = 21;
    pub const SINGLE_COMMAND: u8 = 45;
    pub const DOUBLE_COMMAND: u8 = 46;
    pub const END_OF_INITIALISATION: u8 = 70;
    pub const INTERROGATION: u8 = 100;

    /// Each type, and its twin that adds a seven-byte time tag.
    const TIMED: [(u8, u8); 8] = [
        (SINGLE_POINT, 30),
        (DOUBLE_POINT, 31),
        (STEP_POSITION, 32),
        (NORMALISED, 34),
        (SCALED, 35),
        (FLOAT, 36),
        (SINGLE_COMMAND, 58),
        (DOUBLE_COMMAND, 59),
    ];

    pub fn with_time(plain: u8) -> Option<u8> {
        TIMED.iter().find(|(each, _)| *each == plain).map(|(_, timed)| *timed)
    }

    pub fn without_time(timed: u8) -> Option<u8> {
        TIMED.iter().find(|(_, each)| *each == timed).map(|(plain, _)| *plain)
    }
}

/// The quality descriptor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(pub u8);

impl Flags {
    pub const OVERFLOW: u8 = 0x01;
    pub const BLOCKED: u8 = 0x10;
    pub const SUBSTITUTED: u8 = 0x20;
    pub const NOT_TOPICAL: u8 = 0x40;
    pub const INVALID: u8 = 0x80;

    pub fn has_any(self, bits: u8) -> bool {
        self.0 & bits != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measured {
    Single(bool),
    /// 0 intermediate, 1 off, 2 on, 3 faulty.
    Double(u8),
    Step {
        position: i8,
        moving: bool,
    },
    /// In 32768ths.
    Normalised(i16),
    Scaled(i16),
    Float(f32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    Measured(Measured, Flags),
    /// A single or a double command. `state` is the low two bits; `qualifier` is the kind of pulse.
    Command {
        state: u8,
        qualifier: u8,
        select: bool,
    },
    /// The one byte of an interrogation or an end of initialisation.
    Qualifier(u8),
}

impl Element {
    /// The size for a type without a time tag, or `None` when we do not know the type.
    pub(super) fn size(plain_type: u8) -> Option<usize> {
        use type_id::*;
        match plain_type {
            SINGLE_POINT
            | DOUBLE_POINT
            | SINGLE_COMMAND
            | DOUBLE_COMMAND
            | END_OF_INITIALISATION
            | INTERROGATION => Some(1),
            STEP_POSITION | NORMALISED_WITHOUT_QUALITY => Some(2),
            NORMALISED | SCALED => Some(3),
            FLOAT => Some(5),
            _ => None,
        }
    }

    pub(super) fn decode(plain_type: u8, bytes: &[u8]) -> Option<Self> {
        use type_id::*;
        let measured = |value, flags| Self::Measured(value, Flags(flags));
        Some(match (plain_type, bytes) {
            (SINGLE_POINT, &[byte]) => measured(Measured::Single(byte & 1 == 1), byte & 0xF0),
            (DOUBLE_POINT, &[byte]) => measured(Measured::Double(byte & 3), byte & 0xF0),
            (STEP_POSITION, &[step, flags]) => measured(
                Measured::Step { position: (step << 1) as i8 >> 1, moving: step >= 0x80 },
                flags,
            ),
            (NORMALISED, &[low, high, flags]) => {
                measured(Measured::Normalised(i16::from_le_bytes([low, high])), flags)
            }
            (NORMALISED_WITHOUT_QUALITY, &[low, high]) => {
                measured(Measured::Normalised(i16::from_le_bytes([low, high])), 0)
            }
            (SCALED, &[low, high, flags]) => {
                measured(Measured::Scaled(i16::from_le_bytes([low, high])), flags)
            }
            (FLOAT, &[a, b, c, d, flags]) => {
                measured(Measured::Float(f32::from_le_bytes([a, b, c, d])), flags)
            }
            (SINGLE_COMMAND | DOUBLE_COMMAND, &[byte]) => {
                Self::Command { state: byte & 3, qualifier: byte >> 2 & 0x1F, select: byte >= 0x80 }
            }
            (END_OF_INITIALISATION | INTERROGATION, &[byte]) => Self::Qualifier(byte),
            _ => return None,
        })
    }

    pub(super) fn encode(self, plain_type: u8, out: &mut Vec<u8>) {
        let start = out.len();
        match self {
            Self::Measured(Measured::Single(on), Flags(flags)) => {
                out.push(u8::from(on) | flags & 0xF0)
            }
            Self::Measured(Measured::Double(state), Flags(flags)) => {
                out.push(state & 3 | flags & 0xF0)
            }
            Self::Measured(Measured::Step { position, moving }, Flags(flags)) => {
                out.extend([position as u8 & 0x7F | u8::from(moving) << 7, flags])
            }
            Self::Measured(Measured::Normalised(value) | Measured::Scaled(value), Flags(flags)) => {
                out.extend(value.to_le_bytes().into_iter().chain([flags]))
            }
            Self::Measured(Measured::Float(value), Flags(flags)) => {
                out.extend(value.to_le_bytes().into_iter().chain([flags]))
            }
            Self::Command { state, qualifier, select } => {
                out.push(state & 3 | (qualifier & 0x1F) << 2 | u8::from(select) << 7)
            }
            Self::Qualifier(byte) => out.push(byte),
        }
        // The type without quality leaves the flags off.
        out.resize(start + Self::size(plain_type).unwrap_or(0), 0);
    }
}
