//! Commands to outputs.

use std::time::Instant;

use super::Kind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Latch(bool),
    /// So many milliseconds.
    Pulse(u32),
    Trip(u32),
    Close(u32),
    Int16(i16),
    Int32(i32),
    Float32(f32),
    Float64(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Control {
    pub index: u16,
    pub order: Order,
    pub select: bool,
    /// For its first request, and for the operate that follows a select.
    pub send_by: Instant,
    pub operate_by: Option<Instant>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ControlFailure {
    /// It was not sent, or only its select was.
    Late,
    Refused(String),
    /// It may have been carried out.
    Doubtful(String),
}

pub(super) fn status_name(status: u8) -> String {
    let name = match status & 0x7F {
        0 => "success",
        1 => "the selection had run out",
        2 => "it was not selected",
        3 => "the request is malformed",
        4 => "this point does not take it",
        5 => "the point is already active",
        6 => "a hardware fault",
        7 => "the point is under local control",
        8 => "too many operations",
        9 => "not authorised",
        10 => "inhibited by an automation",
        11 => "too busy",
        12 => "out of range",
        13 => "a device downstream is under local control",
        14 => "already complete",
        15 => "blocked",
        16 => "cancelled",
        17 => "another master holds it",
        18 => "a device downstream failed",
        126 => "not taking part",
        _ => "undefined",
    };
    format!("{name} (status {})", status & 0x7F)
}

impl Control {
    pub(super) fn kind(&self) -> Kind {
        match self.order {
            Order::Latch(_) | Order::Pulse(_) | Order::Trip(_) | Order::Close(_) => {
                Kind::BinaryOutput
            }
            _ => Kind::AnalogOutput,
        }
    }

    /// The last byte is the status.
    pub(super) fn objects(&self) -> Vec<u8> {
        let relay = |code: u8, on_ms: u32| {
            ([12, 1], [&[code, 1][..], &on_ms.to_le_bytes(), &[0; 4]].concat())
        };
        let (kind, value) = match self.order {
            Order::Latch(is_on) => relay(if is_on { 3 } else { 4 }, 0),
            Order::Pulse(time) => relay(0x01, time),
            Order::Close(time) => relay(0x41, time),
            Order::Trip(time) => relay(0x81, time),
            Order::Int32(value) => ([41, 1], value.to_le_bytes().into()),
            Order::Int16(value) => ([41, 2], value.to_le_bytes().into()),
            Order::Float32(value) => ([41, 3], value.to_le_bytes().into()),
            Order::Float64(value) => ([41, 4], value.to_le_bytes().into()),
        };
        [&kind[..], &[0x28, 1, 0], &self.index.to_le_bytes(), &value, &[0]].concat()
    }

    /// An outstation agrees by repeating the request. `refusal` is what its indications say.
    pub(super) fn judge(&self, echo: &[u8], refusal: Option<&str>) -> Result<(), ControlFailure> {
        let sent = self.objects();
        match (echo.split_last(), refusal) {
            (Some((0, _)), _) if echo == sent => Ok(()),
            (Some((&status, rest)), _) if Some(rest) == sent.split_last().map(|(_, rest)| rest) => {
                Err(ControlFailure::Refused(status_name(status)))
            }
            (None, Some(refusal)) => Err(ControlFailure::Refused(refusal.to_owned())),
            _ => Err(ControlFailure::Doubtful("the answer does not repeat the command".to_owned())),
        }
    }
}
