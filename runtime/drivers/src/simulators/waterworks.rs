//! A small waterworks behind real Modbus TCP: a wet well, three raw-water pumps, three filters,
//! chlorine dosing, a reservoir and two high-lift pumps. Its clock runs fast, so that levels move.
//!
//! | Table | Addresses |
//! |---|---|
//! | Coils | 0-5 run a pump (raw 1-3, high-lift 1-2, dosing); 6 opens the intake; 7-9 start a backwash |
//! | Discrete inputs | 0-5 pump running; 6 intake open; 7-9 filter in service |
//! | Holding registers | 0-5 pump speed set point, %; 6 chlorine set point, 0.01 mg/l |
//! | Input registers | `float32`s, in the order of [`Waterworks::measurements`] |

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mimic_protocols::modbus::{Exception, Table};

use super::modbus_server::{self, Registers};

const STEP: Duration = Duration::from_millis(200);
/// Plant hours in one real second.
const HOURS_A_SECOND: f64 = 1.0 / 60.0;
const RAW_PUMPS: std::ops::Range<usize> = 0..3;
const HIGH_LIFT_PUMPS: std::ops::Range<usize> = 3..5;
const DOSING_PUMP: usize = 5;
/// Flow in m³/h, and current in A, at full speed.
const RATINGS: [(f64, f64); 6] =
    [(260.0, 58.0), (260.0, 58.0), (260.0, 58.0), (440.0, 142.0), (440.0, 142.0), (0.0, 1.8)];
const RESERVOIR_M3: f64 = 900.0;
const BACKWASH_SECONDS: f64 = 20.0;

/// Listens on a free loopback port, for as long as the runtime runs.
pub async fn start() -> io::Result<SocketAddr> {
    let (listener, address) = super::listen().await?;
    let plant = Arc::new(Mutex::new(Waterworks::new()));
    tokio::spawn(modbus_server::serve(listener, plant.clone()));
    tokio::spawn(async move {
        let mut steps = tokio::time::interval(STEP);
        loop {
            steps.tick().await;
            plant.lock().unwrap_or_else(PoisonError::into_inner).advance(STEP.as_secs_f64());
        }
    });
    Ok(address)
}

#[derive(Clone, Copy)]
struct Pump {
    commanded: bool,
    set_point: u16,
    /// Percent.
    speed: f64,
}

#[derive(Clone, Copy)]
struct Filter {
    /// Metres.
    head_loss: f64,
    backwash_left: f64,
}

struct Waterworks {
    seconds: f64,
    pumps: [Pump; 6],
    filters: [Filter; 3],
    intake_open: bool,
    chlorine_set_point: u16,
    chlorine: f64,
    /// Percent.
    wet_well: f64,
    reservoir: f64,
    produced_m3: f64,
    supplied_m3: f64,
}

/// Moves `value` towards `target` with a time constant.
fn approach(value: &mut f64, target: f64, seconds: f64, constant: f64) {
    *value += (target - *value) * (1.0 - (-seconds / constant).exp());
}

impl Waterworks {
    fn new() -> Self {
        let pump = |commanded, set_point: u16| Pump {
            commanded,
            set_point,
            speed: if commanded { set_point.into() } else { 0.0 },
        };
        Self {
            seconds: 0.0,
            pumps: [
                pump(true, 82),
                pump(true, 78),
                pump(false, 80),
                pump(true, 90),
                pump(false, 85),
                pump(true, 45),
            ],
            filters: [0.62, 1.14, 0.35].map(|head_loss| Filter { head_loss, backwash_left: 0.0 }),
            intake_open: true,
            chlorine_set_point: 80,
            chlorine: 0.79,
            wet_well: 68.0,
            reservoir: 64.0,
            produced_m3: 5240.0,
            supplied_m3: 5105.0,
        }
    }

    fn wander(&self, period: f64) -> f64 {
        super::wander(self.seconds, period)
    }

    fn flow(&self, pump: usize) -> f64 {
        RATINGS[pump].0 * self.pumps[pump].speed / 100.0
            * (1.0 + 0.012 * self.wander(2.0 + pump as f64))
    }

    fn filters_in_service(&self) -> usize {
        self.filters.iter().filter(|filter| filter.backwash_left <= 0.0).count()
    }

    fn advance(&mut self, seconds: f64) {
        self.seconds += seconds;
        let hours = seconds * HOURS_A_SECOND;
        let (raw, supply): (f64, f64) = (
            RAW_PUMPS.map(|pump| self.flow(pump)).sum(),
            HIGH_LIFT_PUMPS.map(|pump| self.flow(pump)).sum(),
        );

        // The pumps protect themselves against running dry and against an overflow.
        let (raw_blocked, supply_blocked) =
            (self.wet_well < 8.0 || self.reservoir > 98.0, self.reservoir < 5.0);
        for (index, pump) in self.pumps.iter_mut().enumerate() {
            pump.commanded &= !((raw_blocked && RAW_PUMPS.contains(&index))
                || (supply_blocked && HIGH_LIFT_PUMPS.contains(&index)));
            let target = if pump.commanded { pump.set_point.into() } else { 0.0 };
            pump.speed += (target - pump.speed).clamp(-30.0 * seconds, 30.0 * seconds);
        }

        let inflow = if self.intake_open { 19.0 * (90.0 - self.wet_well) } else { 0.0 };
        self.wet_well = (self.wet_well + (inflow - raw) * hours / 2.5).clamp(0.0, 100.0);
        // Water over the top weir keeps an unattended plant from filling up.
        let spill = 1.2 * (self.reservoir - 60.0).max(0.0);
        self.reservoir = (self.reservoir + 100.0 * (raw - supply - spill) * hours / RESERVOIR_M3)
            .clamp(0.0, 100.0);
        self.produced_m3 = (self.produced_m3 + raw * hours) % 100_000.0;
        self.supplied_m3 = (self.supplied_m3 + supply * hours) % 100_000.0;

        for index in 0..self.filters.len() {
            if self.filters[index].head_loss > 2.2 {
                let _ = self.start_backwash(index);
            }
            let filter = &mut self.filters[index];
            filter.backwash_left = (filter.backwash_left - seconds).max(0.0);
            match filter.backwash_left > 0.0 {
                true => approach(&mut filter.head_loss, 0.2, seconds, BACKWASH_SECONDS / 4.0),
                false => filter.head_loss += raw * hours * 2e-4,
            }
        }
        let dose =
            f64::from(self.chlorine_set_point) / 100.0 * self.pumps[DOSING_PUMP].speed / 45.0;
        approach(&mut self.chlorine, dose, seconds, 8.0);
    }

    /// One filter at a time, so that the others carry the flow.
    fn start_backwash(&mut self, filter: usize) -> Result<(), Exception> {
        if self.filters_in_service() < self.filters.len() {
            return Err(Exception(6));
        }
        self.filters[filter].backwash_left = BACKWASH_SECONDS;
        Ok(())
    }

    /// Speed, current and flow of each pump (0-35); head loss, flow and turbidity of each filter
    /// (36-53); then the plant's own values (54-73).
    fn measurements(&self) -> Vec<f64> {
        let (raw, supply): (f64, f64) = (
            RAW_PUMPS.map(|pump| self.flow(pump)).sum(),
            HIGH_LIFT_PUMPS.map(|pump| self.flow(pump)).sum(),
        );
        let mut values = Vec::new();
        for (index, pump) in self.pumps.iter().enumerate() {
            let load = (pump.speed / 100.0).powi(2) * (1.0 + 0.01 * self.wander(1.3));
            values.extend([pump.speed, RATINGS[index].1 * load, self.flow(index)]);
        }
        for filter in &self.filters {
            let flow = if filter.backwash_left > 0.0 {
                0.0
            } else {
                raw / self.filters_in_service() as f64
            };
            values.extend([
                filter.head_loss,
                flow,
                0.05 + 0.04 * filter.head_loss + 0.005 * self.wander(3.1),
            ]);
        }
        let turbidity = 12.4 + 1.5 * self.wander(17.0);
        let pressure =
            if supply > 0.0 { 1.9 + supply / 190.0 } else { 1.9 } + 0.03 * self.wander(1.7);
        let chlorine = self.chlorine * (1.0 + 0.02 * self.wander(4.3));
        values.extend([self.wet_well, turbidity, raw, chlorine, 7.4 + 0.06 * self.wander(11.0)]);
        values.extend([self.reservoir, supply, pressure, self.produced_m3, self.supplied_m3]);
        values
    }
}

impl Registers for Waterworks {
    fn read(&self, table: Table) -> Vec<u16> {
        let (pumps, washing) =
            (self.pumps.iter(), self.filters.map(|filter| filter.backwash_left > 0.0));
        match table {
            Table::Coils => pumps
                .map(|pump| pump.commanded)
                .chain([self.intake_open])
                .chain(washing)
                .map(u16::from)
                .collect(),
            Table::DiscreteInputs => pumps
                .map(|pump| pump.speed > 0.0)
                .chain([self.intake_open])
                .chain(washing.map(|washing| !washing))
                .map(u16::from)
                .collect(),
            Table::HoldingRegisters => {
                pumps.map(|pump| pump.set_point).chain([self.chlorine_set_point]).collect()
            }
            Table::InputRegisters => self
                .measurements()
                .into_iter()
                .map(|value| (value as f32).to_bits())
                .flat_map(|bits| [(bits >> 16) as u16, bits as u16])
                .collect(),
        }
    }

    fn write(&mut self, table: Table, address: u16, value: u16) -> Result<(), Exception> {
        match (table, usize::from(address), value) {
            (Table::Coils, pump @ 0..6, _) => self.pumps[pump].commanded = value != 0,
            (Table::Coils, 6, _) => self.intake_open = value != 0,
            (Table::Coils, coil @ 7..10, 0) => self.filters[coil - 7].backwash_left = 0.0,
            (Table::Coils, coil @ 7..10, _) => self.start_backwash(coil - 7)?,
            (Table::HoldingRegisters, pump @ 0..6, 0..=100) => self.pumps[pump].set_point = value,
            (Table::HoldingRegisters, 6, 0..=300) => self.chlorine_set_point = value,
            (Table::HoldingRegisters, 0..=6, _) => return Err(Exception::ILLEGAL_VALUE),
            _ => return Err(Exception::ILLEGAL_ADDRESS),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(seconds: usize, mut plant: Waterworks) -> Waterworks {
        (0..seconds * 5).for_each(|_| plant.advance(0.2));
        plant
    }

    #[test]
    fn the_reservoir_follows_the_pumps() {
        let mut third_started = Waterworks::new();
        third_started.write(Table::Coils, 2, 1).unwrap();
        assert!(after(30, third_started).reservoir > after(30, Waterworks::new()).reservoir + 5.0);
    }

    #[test]
    fn left_alone_for_a_shift_it_keeps_running() {
        let plant = after(8 * 3600, Waterworks::new());
        assert!(
            plant.pumps[0].commanded
                && plant.pumps[3].commanded
                && (20.0..95.0).contains(&plant.reservoir)
        );
    }
}
