//! The numbers of the application layer.

pub(super) const FIRST: u8 = 0x80;
pub(super) const LAST: u8 = 0x40;
pub(super) const WANTS_CONFIRMATION: u8 = 0x20;
pub(super) const IS_UNSOLICITED: u8 = 0x10;

pub(super) const CONFIRM: u8 = 0;
pub(super) const READ: u8 = 1;
pub(super) const WRITE: u8 = 2;
pub(super) const SELECT: u8 = 3;
pub(super) const OPERATE: u8 = 4;
pub(super) const DIRECT_OPERATE: u8 = 5;
pub(super) const ENABLE_UNSOLICITED: u8 = 20;
pub(super) const DISABLE_UNSOLICITED: u8 = 21;
pub(super) const MEASURE_DELAY: u8 = 23;
pub(super) const RECORD_TIME: u8 = 24;
pub(super) const RESPONSE: u8 = 129;
pub(super) const UNSOLICITED: u8 = 130;

pub(super) const EVENT_CLASSES: [u8; 9] = [60, 2, 6, 60, 3, 6, 60, 4, 6];

/// The internal indications, low bit first.
pub(super) const INDICATIONS: [&str; 14] = [
    "broadcast",
    "class 1 events",
    "class 2 events",
    "class 3 events",
    "needs the time",
    "local control",
    "device trouble",
    "restarted",
    "the function is not supported",
    "the object is unknown",
    "a parameter is wrong",
    "events were lost",
    "it is already under way",
    "its configuration is corrupt",
];
pub(super) const HAS_EVENTS: u16 = 0b1110;
pub(super) const NEEDS_TIME: u16 = 1 << 4;
pub(super) const RESTARTED: u16 = 1 << 7;
pub(super) const REFUSALS: u16 = 0b111 << 8;
pub(super) const OVERFLOWED: u16 = 1 << 11;
/// Local control, trouble, lost events and a corrupt configuration.
pub(super) const WORTH_TELLING: u16 = 1 << 5 | 1 << 6 | OVERFLOWED | 1 << 13;
