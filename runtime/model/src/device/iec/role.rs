//! What each end does of its own accord. An interval of 0 is never.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::{Medium, host_and_port};
use crate::device::{masters, within};
use crate::quote;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Master {
    /// More addresses of the same station, tried in turn.
    pub standby: Vec<String>,
    pub bind: String,
    pub originator: u8,
    /// With 0, each is still done when the link or the station starts.
    pub interrogation_s: u32,
    pub counters_s: u32,
    pub freeze_counters: bool,
    pub groups_s: u32,
    pub read_s: u32,
    pub clock_sync_s: u32,
    pub test_s: u32,
    pub command_timeout_s: u32,
}

impl Default for Master {
    fn default() -> Self {
        Self {
            standby: Vec::new(),
            bind: String::new(),
            originator: 0,
            interrogation_s: 300,
            counters_s: 60,
            freeze_counters: false,
            groups_s: 60,
            read_s: 10,
            clock_sync_s: 0,
            test_s: 0,
            command_timeout_s: 10,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outstation {
    /// For each master, the addresses or networks that it may come from, with spaces between.
    pub masters: Vec<String>,
    pub queue: u32,
    pub cycle_ms: u32,
    pub command_timeout_ms: u32,
    pub command_age_ms: u32,
    pub clock_sync: bool,
    /// As a frame's length byte counts it.
    pub longest_frame: u8,
}

impl Default for Outstation {
    fn default() -> Self {
        Self {
            masters: masters::only_this_machine(),
            queue: 100_000,
            cycle_ms: 10_000,
            command_timeout_ms: 30_000,
            command_age_ms: 0,
            clock_sync: true,
            longest_frame: 253,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Role<'a> {
    Master(&'a Master),
    Outstation(&'a Outstation),
}

impl Outstation {
    /// The first that admits `address`.
    pub fn master_at(&self, address: IpAddr) -> Option<usize> {
        masters::position(&self.masters, address)
    }
}

impl Role<'_> {
    pub(super) fn validate(self, medium: Medium<'_>) -> Result<(), String> {
        let is_line = matches!(medium, Medium::Line(_));
        match self {
            Self::Master(master)
                if is_line && !(master.standby.is_empty() && master.bind.is_empty()) =>
            {
                Err("standby and bind are for 104 only".to_owned())
            }
            Self::Master(master) => {
                master
                    .standby
                    .iter()
                    .try_for_each(|address| host_and_port(address, 1).map(drop))
                    .map_err(|cause| format!("standby: {cause}"))?;
                if !master.bind.is_empty()
                    && !host_and_port(&master.bind, 0)
                        .is_ok_and(|(host, _)| host.parse::<IpAddr>().is_ok())
                {
                    return Err(format!(
                        "bind is {}; it must be an IP address of this machine, and may have a port",
                        quote(&master.bind)
                    ));
                }
                within("command_timeout_s", master.command_timeout_s, 1, 600)
            }
            Self::Outstation(station) => {
                within(
                    "the number of masters",
                    station.masters.len(),
                    1,
                    if is_line { 1 } else { 16 },
                )?;
                masters::validate(&station.masters)?;
                within("queue", station.queue, 1, 1_000_000)?;
                within("cycle_ms", station.cycle_ms, 100, 86_400_000)?;
                within("command_timeout_ms", station.command_timeout_ms, 100, 600_000)?;
                within("longest_frame", station.longest_frame, 32, 255)
            }
        }
    }
}
