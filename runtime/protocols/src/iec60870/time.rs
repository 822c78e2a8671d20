//! The seven-byte time tag.

/// The fields as sent; whether they name a real moment is for the caller to find.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cp56Time {
    /// Of the century.
    pub year: u8,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    /// Of the minute.
    pub millisecond: u16,
    pub summer_time: bool,
    pub invalid: bool,
}

impl Cp56Time {
    pub(super) const SIZE: usize = 7;

    pub(super) fn decode([ms0, ms1, minute, hour, day, month, year]: [u8; Self::SIZE]) -> Self {
        Self {
            year: year & 0x7F,
            month: month & 0x0F,
            day: day & 0x1F,
            hour: hour & 0x1F,
            minute: minute & 0x3F,
            millisecond: u16::from_le_bytes([ms0, ms1]),
            summer_time: hour & 0x80 != 0,
            invalid: minute & 0x80 != 0,
        }
    }

    pub(super) fn encode(self) -> [u8; Self::SIZE] {
        let [ms0, ms1] = self.millisecond.to_le_bytes();
        let (minute, hour) = (
            self.minute | u8::from(self.invalid) << 7,
            self.hour | u8::from(self.summer_time) << 7,
        );
        [ms0, ms1, minute, hour, self.day, self.month, self.year]
    }
}
