//! The objects of a response.

use jiff::Timestamp;

use crate::{Violation, violation, widen};

/// Each has the number of its static group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Binary = 1,
    Double = 3,
    BinaryOutput = 10,
    Counter = 20,
    FrozenCounter = 21,
    Analog = 30,
    AnalogOutput = 40,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Flag(bool),
    Whole(i64),
    Real(f64),
}

/// Without the bits that hold a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flags(pub u8);

impl Flags {
    pub const ONLINE: u8 = 1;
    pub const RESTART: u8 = 2;
    pub const LINK_LOST: u8 = 4;
    /// Remotely or locally.
    pub const FORCED: u8 = 8 | 16;
    /// Of a binary or double-bit input.
    pub const CHATTER: u8 = 32;
    /// Of an analog: over its range, or with a wrong reference.
    pub const INACCURATE: u8 = 32 | 64;

    pub fn has(self, any: u8) -> bool {
        self.0 & any != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    pub kind: Kind,
    pub index: u32,
    pub value: Number,
    pub flags: Flags,
    pub time: Option<Timestamp>,
    pub is_event: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Coding {
    /// In the flags; or, without flags, packed.
    State,
    U16,
    U32,
    I16,
    I32,
    F32,
    F64,
}

impl Coding {
    fn size(self) -> usize {
        [0, 2, 4, 2, 4, 4, 8][self as usize]
    }
}

/// How the objects of one group and variation are laid out.
#[derive(Clone, Copy)]
struct Layout {
    /// `None` for what we only step over.
    kind: Option<Kind>,
    has_flags: bool,
    coding: Coding,
    /// 0, 2 for a time from the last common one, or 6.
    time_size: usize,
}

fn layout(group: u8, variation: u8) -> Option<Layout> {
    use Coding::*;
    let pick =
        |all: &[(bool, Coding, usize)]| all.get(usize::from(variation).checked_sub(1)?).copied();
    let [plain, timed] = [0, 6].map(|time| move |coding| (true, coding, time));
    let bare = |coding| (false, coding, 0);
    let (has_flags, coding, time_size) = match (group, variation) {
        (1 | 3 | 10, _) => pick(&[bare(State), plain(State)])?,
        (2 | 4, _) => pick(&[plain(State), timed(State), (true, State, 2)])?,
        (11 | 13, _) => pick(&[plain(State), timed(State)])?,
        (20..=23, 1) => plain(U32),
        (20..=23, 2) => plain(U16),
        (20, 5) | (21, 9) => bare(U32),
        (20, 6) | (21, 10) => bare(U16),
        (21..=23, 5) => timed(U32),
        (21..=23, 6) => timed(U16),
        (30, _) => pick(&[plain(I32), plain(I16), bare(I32), bare(I16), plain(F32), plain(F64)])?,
        (31, _) => pick(&[
            plain(I32),
            plain(I16),
            timed(I32),
            timed(I16),
            bare(I32),
            bare(I16),
            plain(F32),
            plain(F64),
        ])?,
        (32 | 33 | 42 | 43, _) => pick(&[
            plain(I32),
            plain(I16),
            timed(I32),
            timed(I16),
            plain(F32),
            plain(F64),
            timed(F32),
            timed(F64),
        ])?,
        (40 | 41, _) => pick(&[plain(I32), plain(I16), plain(F32), plain(F64)])?,
        (80, 1) => bare(State),
        _ => return None,
    };
    let kind = match group {
        1 | 2 => Some(Kind::Binary),
        3 | 4 => Some(Kind::Double),
        10 | 11 => Some(Kind::BinaryOutput),
        20 | 22 => Some(Kind::Counter),
        21 | 23 => Some(Kind::FrozenCounter),
        30 | 32 => Some(Kind::Analog),
        40 | 42 => Some(Kind::AnalogOutput),
        _ => None,
    };
    Some(Layout { kind, has_flags, coding, time_size })
}

/// Of one object.
fn bits(group: u8, variation: u8) -> Option<usize> {
    let bytes = match (layout(group, variation), group, variation) {
        (Some(Layout { has_flags: false, coding: Coding::State, .. }), ..) => {
            return Some(1 + usize::from(group == 3));
        }
        (Some(own), ..) => usize::from(own.has_flags) + own.coding.size() + own.time_size,
        (_, 12, 1) | (_, 50, 4) => 11,
        (_, 34, 1) | (_, 52, 1 | 2) => 2,
        (_, 34, 2 | 3) => 4,
        (_, 50, 1 | 3) | (_, 51, 1 | 2) => 6,
        (_, 50, 2) => 10,
        (_, 102, 1) => 1,
        (_, 110 | 111 | 113, 1..) => variation.into(),
        (_, 121 | 122, 1) => 7,
        (_, 122, 2) => 13,
        _ => return None,
    };
    Some(8 * bytes)
}

fn unsigned(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

/// One header with its objects.
pub(super) struct Group<'a> {
    pub(super) group: u8,
    pub(super) variation: u8,
    pub(super) first: u32,
    /// `None` is all.
    pub(super) count: Option<usize>,
    index_size: usize,
    pub(super) data: &'a [u8],
}

impl<'a> Group<'a> {
    /// A read request names objects, and has none.
    pub(super) fn take(rest: &mut &'a [u8], has_objects: bool) -> Result<Self, Violation> {
        let mut next = |count: usize| match rest.split_off(..count) {
            Some(bytes) => Ok(bytes),
            None => violation("a fragment ends within its objects"),
        };
        let [group, variation, qualifier] = [next(1)?[0], next(1)?[0], next(1)?[0]];
        let wrong = |what: &str| violation(format!("group {group} variation {variation} {what}"));
        let (index_size, range) = (qualifier >> 4, qualifier & 0x0F);
        let (first, count) = match (index_size, range) {
            (0, 0..=2) => {
                let (first, last) = (unsigned(next(1 << range)?), unsigned(next(1 << range)?));
                let Some(span) = last.checked_sub(first) else {
                    return wrong("has a range that runs backwards");
                };
                (first as u32, Some(span + 1))
            }
            (0, 6) => (0, None),
            (0..=3, 7..=9) => (0, Some(unsigned(next(1 << (range - 7))?))),
            _ => return wrong(&format!("has the qualifier {qualifier:02X}, which we do not know")),
        };
        // More cannot be in a fragment, so the check below refuses it.
        let count = count.map(|count| count.min(1 << 20) as usize);
        let index_size = (1 << index_size) / 2;
        let size = match (count.filter(|&count| count > 0), bits(group, variation)) {
            (None, _) => 0,
            (Some(count), _) if !has_objects => count * index_size,
            (Some(count), Some(bits @ 8..)) => count * (index_size + bits / 8),
            (Some(count), Some(bits)) if index_size == 0 => (count * bits).div_ceil(8),
            _ => return wrong("is not one that we know; take it out of the outstation's classes"),
        };
        Ok(Self { group, variation, first, count, index_size, data: next(size)? })
    }

    /// `common_time` is in milliseconds.
    pub(super) fn measurements(
        &self,
        common_time: Option<u64>,
    ) -> impl Iterator<Item = Measurement> {
        let own = layout(self.group, self.variation).zip(bits(self.group, self.variation));
        (0..self.count.unwrap_or(0)).map_while(move |at| {
            let (Layout { kind, has_flags, coding, time_size }, bits) = own?;
            let (kind, mut index) = (kind?, self.first.wrapping_add(at as u32));
            let mut rest = self.data.get(at * (8 * self.index_size + bits) / 8..)?;
            if self.index_size > 0 {
                index = unsigned(rest.split_off(..self.index_size)?) as u32;
            }
            let state_bits = if kind == Kind::Double { 2 } else { 1 };
            let mut flags = match (has_flags, coding) {
                (true, _) => *rest.split_off_first()?,
                (false, Coding::State) => {
                    rest.first()? >> (at * bits % 8) << (8 - state_bits) | Flags::ONLINE
                }
                (false, _) => Flags::ONLINE,
            };
            let number = unsigned(rest.split_off(..coding.size())?);
            let value = match coding {
                Coding::State => {
                    let state = flags >> (8 - state_bits);
                    flags &= 0xFF >> state_bits;
                    if kind == Kind::Double {
                        Number::Whole(state.into())
                    } else {
                        Number::Flag(state == 1)
                    }
                }
                Coding::U16 | Coding::U32 => Number::Whole(number as i64),
                Coding::I16 => Number::Whole((number as i16).into()),
                Coding::I32 => Number::Whole((number as i32).into()),
                Coding::F32 => Number::Real(widen(f32::from_bits(number as u32))),
                Coding::F64 => Number::Real(f64::from_bits(number)),
            };
            let milliseconds = match (time_size, unsigned(rest.get(..time_size)?)) {
                (2, offset) => common_time.map(|common| common + offset),
                (_, time) => Some(time),
            };
            let time = milliseconds
                .filter(|&time| time > 0)
                .and_then(|time| Timestamp::from_millisecond(time as i64).ok());
            Some(Measurement {
                kind,
                index,
                value,
                flags: Flags(flags),
                time,
                is_event: self.group != kind as u8,
            })
        })
    }

    /// For the relative times that follow. A clock that was never set gives none.
    pub(super) fn update_common_time(&self, common_time: &mut Option<u64>) {
        if self.group == 51 {
            *common_time = self
                .data
                .last_chunk::<6>()
                .map(|time| unsigned(time))
                .filter(|_| self.variation == 1);
        }
    }
}

/// All of them, or none when any object is wrong.
pub(super) fn measurements(mut objects: &[u8]) -> Result<Vec<Measurement>, Violation> {
    let (mut all, mut common_time) = (Vec::new(), None);
    while !objects.is_empty() {
        let group = Group::take(&mut objects, true)?;
        group.update_common_time(&mut common_time);
        all.extend(group.measurements(common_time));
    }
    Ok(all)
}
