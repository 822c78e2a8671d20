//! What a process has used, as Linux tells it.

use std::time::Instant;

use crate::Outcome;

pub struct Usage {
    pub at: Instant,
    pub cpu_seconds: f64,
    /// Resident, and of that what no file backs.
    pub mebibytes: f64,
    pub own_mebibytes: f64,
    pub peak_mebibytes: f64,
}

impl Usage {
    pub fn own() -> Outcome<Self> {
        Self::of(std::process::id())
    }

    pub fn of(process: u32) -> Outcome<Self> {
        let number =
            |text: &str| Outcome::Ok(text.split_whitespace().next().unwrap_or("").parse::<f64>()?);
        let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
        let mebibytes = |key: &str| {
            Outcome::Ok(number(status.split_once(key).ok_or("the process has ended")?.1)? / 1024.0)
        };
        // In hundredths of a second. Unlike a sum over threads, it includes those that have ended.
        let stat = std::fs::read_to_string(format!("/proc/{process}/stat"))?;
        let ticks = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2);
        let cpu_seconds = ticks.map(number).sum::<Outcome<f64>>()? / 100.0;
        Ok(Self {
            at: Instant::now(),
            cpu_seconds,
            mebibytes: mebibytes("VmRSS:")?,
            peak_mebibytes: mebibytes("VmHWM:")?,
            own_mebibytes: mebibytes("RssAnon:")?,
        })
    }

    pub fn cores_since(&self, before: &Self) -> f64 {
        (self.cpu_seconds - before.cpu_seconds) / (self.at - before.at).as_secs_f64()
    }
}
