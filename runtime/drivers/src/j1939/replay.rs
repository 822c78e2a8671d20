//! A log of candump, played at the pace at which it was recorded.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mimic_engine::Traffic;
use mimic_model::Quality;
use mimic_model::device::j1939::Settings;
use mimic_protocols::j1939::{Frame, read_log_line};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use crate::Lost;

const LONGEST_LINE: u64 = 4096;
const MOST_FAULTS_TOLD: usize = 10;
/// Between lines without a time, and between the end of a log and its start.
const USUAL_GAP: Duration = Duration::from_millis(10);
/// A longer pause, or a jump of the recording clock, is cut to this.
const LONGEST_GAP: Duration = Duration::from_secs(60);

/// With its time from the start.
type Timed = (Frame, Duration);

pub(super) struct Replay {
    frames: mpsc::Receiver<Result<Timed, Lost>>,
    waiting: Option<Timed>,
    began: Instant,
}

struct Player {
    interface: String,
    frames: mpsc::Sender<Result<Timed, Lost>>,
    traffic: Arc<Traffic>,
    time: Duration,
    faults: usize,
}

impl Replay {
    pub(super) fn start(path: PathBuf, settings: &Settings, traffic: Arc<Traffic>) -> Self {
        let ((sender, frames), repeats) = (mpsc::channel(256), settings.repeat);
        let mut player = Player {
            interface: settings.interface.clone(),
            frames: sender,
            traffic,
            time: Duration::ZERO,
            faults: 0,
        };
        std::thread::spawn(move || {
            while !player.frames.is_closed() {
                if let Err(cause) = player.play(&path) {
                    _ = player
                        .frames
                        .blocking_send(Err(Lost(format!("{}: {cause}", path.display()))));
                } else if repeats {
                    continue;
                }
                break;
            }
        });
        Self { frames, waiting: None, began: Instant::now() }
    }
}

impl Player {
    /// A damaged line is told and left out: a log often ends in the middle of one.
    fn play(&mut self, path: &Path) -> Result<(), String> {
        let mut file = BufReader::new(File::open(path).map_err(|cause| cause.to_string())?);
        let (mut line, mut last, mut first_fault) = (Vec::new(), None, None);
        for number in 1u64.. {
            line.clear();
            match file
                .by_ref()
                .take(LONGEST_LINE)
                .read_until(b'\n', &mut line)
                .map_err(|cause| cause.to_string())?
            {
                0 => break,
                length if length as u64 == LONGEST_LINE => {
                    return Err(format!("line {number} is too long for a log of candump"));
                }
                _ if self.frames.is_closed() => return Ok(()),
                // What is left of UTF-16 is ASCII.
                _ => line.retain(|byte| (1..0x80).contains(byte)),
            }
            match read_log_line(&String::from_utf8_lossy(&line)) {
                Ok(Some(entry))
                    if self.interface.is_empty() || entry.interface == self.interface =>
                {
                    let gap = entry
                        .time
                        .zip(last.replace(entry.time).flatten())
                        .map(|(now, last)| now.saturating_sub(last));
                    self.time += gap.unwrap_or(USUAL_GAP).min(LONGEST_GAP);
                    _ = self.frames.blocking_send(Ok((entry.frame, self.time)));
                }
                Ok(_) => {}
                Err(cause) => {
                    let fault = format!("line {number}: {cause}");
                    self.faults += 1;
                    if self.faults <= MOST_FAULTS_TOLD {
                        self.traffic.note(0, &format!("Left out {fault}"));
                    }
                    first_fault.get_or_insert(fault);
                }
            }
        }
        let of_interface = if self.interface.is_empty() {
            String::new()
        } else {
            format!(" of {}", self.interface)
        };
        last.map(drop)
            .ok_or_else(|| first_fault.unwrap_or(format!("it has no J1939 frame{of_interface}")))
    }
}

impl super::Bus for Replay {
    /// They are not the plant's present values.
    const QUALITY: Quality = Quality::Simulated;

    async fn next(&mut self) -> Result<Option<Timed>, Lost> {
        if self.waiting.is_none() {
            self.waiting = self.frames.recv().await.transpose()?;
        }
        if let Some((_, time)) = self.waiting {
            sleep_until(self.began + time).await;
        }
        Ok(self.waiting.take())
    }
}
