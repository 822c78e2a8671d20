//! A connection or a serial port, on which its units take turns.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use mimic_model::device::SerialLine;
use mimic_model::device::modbus::Settings;
use tokio::time::Instant;

use crate::socket::Socket;
use crate::{Lost, locked};

/// A unit that has answered within this time is worth protecting from the others.
const LATELY: Duration = Duration::from_secs(60);

/// A port belongs to the whole process. By its place.
static SHARED: Mutex<BTreeMap<String, Weak<Bus>>> = Mutex::new(BTreeMap::new());
/// By place and unit: until when an answer that we gave up on may still come. It outlives the bus.
static UNSETTLED: Mutex<BTreeMap<(String, u8), Instant>> = Mutex::new(BTreeMap::new());

pub(super) struct Wire {
    pub(super) socket: Socket,
    pub(super) received: Vec<u8>,
    pub(super) transaction: u16,
}

pub(super) struct Bus {
    place: String,
    /// `None` for Modbus TCP.
    pub(super) rtu: Option<SerialLine>,
    pub(super) is_shared: bool,
    /// tokio's lock is fair, so each unit gets one request in turn. `None` while it is closed.
    pub(super) wire: tokio::sync::Mutex<Option<Wire>>,
    /// Held by the one unit that was lost and is being tried again.
    pub(super) trying: tokio::sync::Mutex<()>,
    last_answer: Mutex<Option<Instant>>,
}

impl Bus {
    pub(super) fn of(settings: &Settings, rtu: Option<&SerialLine>) -> Result<Arc<Self>, Lost> {
        let place = rtu.cloned().unwrap_or_default().place(&settings.host, settings.port);
        // Over TCP, the settings of a serial line mean nothing.
        let rtu = rtu
            .map(|line| if line.serial.is_empty() { SerialLine::default() } else { line.clone() });
        let is_shared = rtu.is_some() || settings.gateway;
        let (wire, trying, last_answer) = Default::default();
        let new =
            Arc::new(Self { place: place.clone(), rtu, is_shared, wire, trying, last_answer });
        if !is_shared {
            return Ok(new);
        }
        let mut all = locked(&SHARED);
        all.retain(|_, bus| bus.strong_count() > 0);
        match all.get(&place).and_then(Weak::upgrade) {
            Some(open) if open.rtu == new.rtu => Ok(open),
            Some(_) => Err(Lost(format!("another device has {place} open with other settings"))),
            None => {
                all.insert(place, Arc::downgrade(&new));
                Ok(new)
            }
        }
    }

    pub(super) fn note_answer(&self) {
        *locked(&self.last_answer) = Some(Instant::now());
    }

    pub(super) fn had_answer_within(&self, time: Duration) -> bool {
        locked(&self.last_answer).is_some_and(|last| last.elapsed() < time)
    }

    pub(super) fn has_live_units(&self) -> bool {
        self.had_answer_within(LATELY)
    }

    pub(super) fn unsettled_until(&self, unit: u8) -> Option<Instant> {
        let mut all = locked(&UNSETTLED);
        all.retain(|_, until| *until > Instant::now());
        all.get(&(self.place.clone(), unit)).copied()
    }

    pub(super) fn set_unsettled(&self, unit: u8, until: Instant) {
        locked(&UNSETTLED).insert((self.place.clone(), unit), until);
    }
}
