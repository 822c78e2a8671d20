//! GPIO inputs and outputs.

#[cfg(target_os = "linux")]
mod chip;
#[cfg(test)]
mod tests;

use std::time::Duration;

use jiff::Timestamp;
use mimic_engine::{DeviceCommand, DevicePort, Failure, PointId, Reading};
use mimic_model::Quality;
use mimic_model::device::gpio::{Line, Settings};
use mimic_model::device::{ReadAddress, WriteAddress};
use tokio::time::{Instant, MissedTickBehavior};

use crate::timing::milliseconds;
use crate::{Ended, Lost, Misaddressed};

/// An input that has not come to rest for this long, and for ten times its debounce, is stale.
const LONGEST_UNREST: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_secs(1);

/// Levels are as on the wire: true is high.
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
trait Pins {
    /// An error when the chip itself is gone.
    fn check(&self) -> Result<(), String>;

    /// It never drives an output.
    fn read(&mut self, line: &Line) -> Result<bool, String>;

    fn write(&mut self, line: &Line, is_high: bool) -> Result<(), String>;
}

#[cfg(target_os = "linux")]
pub(crate) async fn serve(port: &DevicePort, settings: &Settings) -> Ended {
    drive(port, settings, chip::Chip::open(&settings.chip).map_err(Lost)?).await
}

#[cfg(not(target_os = "linux"))]
pub(crate) async fn serve(_: &DevicePort, _: &Settings) -> Ended {
    Err(Lost("GPIO needs Linux".to_owned()))
}

struct Input {
    tag: PointId,
    line: Line,
    debounce: Duration,
    /// The level last read, and since when it has been so.
    level: Option<(bool, Instant)>,
    last_at_rest: Instant,
    /// What was last told, and when.
    told: Option<(Result<bool, String>, Instant)>,
}

impl Input {
    /// False when the line cannot be read.
    fn scan(&mut self, port: &DevicePort, pins: &mut impl Pins, now: Instant) -> bool {
        let read = pins.read(&self.line).map(|is_high| is_high != self.line.is_active_low);
        let held = self.level.filter(|(level, _)| read == Ok(*level));
        self.level = held.or(read.as_ref().ok().map(|level| (*level, now)));
        if self.level.is_some_and(|(_, since)| now - since < self.debounce) {
            if now - self.last_at_rest > LONGEST_UNREST.max(10 * self.debounce) {
                port.degrade([self.tag], Quality::Stale);
            }
            return true;
        }
        self.last_at_rest = now;
        let is_news = self.told.as_ref().is_none_or(|(told, _)| *told != read);
        if !is_news && self.told.as_ref().is_some_and(|(_, time)| now - *time < REFRESH) {
            return read.is_ok();
        }
        let words = match &read {
            Ok(is_on) => {
                // A change has the time of its edge, not of the end of the wait.
                let since = self.level.filter(|_| is_news).map_or(now, |(_, since)| since);
                let time = Timestamp::now() - (now - since);
                port.publish([Reading {
                    tag: self.tag,
                    raw: (*is_on).into(),
                    quality: Quality::Good,
                    time,
                }]);
                if *is_on { "on" } else { "off" }
            }
            Err(cause) => {
                port.mark([self.tag], Quality::Bad);
                cause
            }
        };
        if is_news {
            port.traffic.note(0, &format!("Line {}: {words}", self.line.offset));
        }
        self.told.insert((read, now)).0.is_ok()
    }
}

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
async fn drive(port: &DevicePort, settings: &Settings, mut pins: impl Pins) -> Ended {
    let input = |point: &mimic_engine::Point| {
        let ReadAddress::Gpio(line) = point.address else { return None };
        let debounce = milliseconds(line.debounce_ms.unwrap_or(if line.is_output {
            0
        } else {
            settings.debounce_ms
        }));
        Some(Input {
            tag: point.tag,
            line,
            debounce,
            level: None,
            last_at_rest: Instant::now(),
            told: None,
        })
    };
    let mut inputs: Vec<_> = port.points.iter().filter_map(input).collect();
    let (mut commands, mut scans) =
        (port.online(), tokio::time::interval(milliseconds(settings.scan_ms)));
    scans.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            _ = scans.tick() => {}
            command = commands.next() => obey(port, &mut pins, command),
        }
        let now = Instant::now();
        let mut are_sound = true;
        for input in &mut inputs {
            are_sound &= input.scan(port, &mut pins, now);
        }
        if !are_sound {
            pins.check().map_err(Lost)?;
        }
    }
}

fn obey(port: &DevicePort, pins: &mut impl Pins, command: DeviceCommand) {
    let WriteAddress::Gpio(line) = command.address else { return command.finish_misaddressed() };
    let outcome = command.is_on().and_then(|is_on| {
        port.traffic
            .note(0, &format!("Line {} is set {}", line.offset, if is_on { "on" } else { "off" }));
        pins.write(&line, is_on != line.is_active_low).map_err(Failure::Rejected)
    });
    command.finish(outcome);
}
