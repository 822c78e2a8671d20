//! The horn. It has its own thread, so that it sounds while the window is hidden.
//!
//! It goes through the system's player: a sound library would have to be there for `serve` too.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mimic_engine::Plant;
use mimic_engine::alarms::Alarms;

const PAUSE: Duration = Duration::from_millis(700);
const SAMPLES_A_SECOND: u32 = 22_050;

#[derive(Default)]
pub(crate) struct Horn {
    /// The alarms as they stood when it was silenced.
    silenced: Mutex<Alarms>,
    pub(crate) has_failed: AtomicBool,
}

/// Two tones, as an 8-bit WAV file.
fn sound() -> Vec<u8> {
    let tone = |hertz: f64| {
        (0..SAMPLES_A_SECOND / 4).map(move |at| {
            (128.0
                + 100.0
                    * (std::f64::consts::TAU * hertz * f64::from(at) / f64::from(SAMPLES_A_SECOND))
                        .sin()) as u8
        })
    };
    let samples: Vec<u8> = tone(880.0).chain(tone(660.0)).collect();
    let length = samples.len() as u32;
    // Its length; PCM in one channel; samples and bytes a second; one byte, of eight bits.
    let form =
        [16, 0x1_0001, SAMPLES_A_SECOND, SAMPLES_A_SECOND, 0x8_0001].map(u32::to_le_bytes).concat();
    [
        b"RIFF",
        &(36 + length).to_le_bytes()[..],
        b"WAVEfmt ",
        &form,
        b"data",
        &length.to_le_bytes(),
        &samples,
    ]
    .concat()
}

fn play(file: &Path) -> bool {
    let succeeds = |command: &mut Command| {
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
            .is_ok_and(|status| status.success())
    };
    if cfg!(windows) {
        let script = "(New-Object Media.SoundPlayer $env:MIMICBOARD_HORN).PlaySync()";
        return succeeds(
            Command::new("powershell")
                .args(["-NoProfile", "-Command", script])
                .env("MIMICBOARD_HORN", file),
        );
    }
    ["paplay", "pw-play", "aplay", "afplay"]
        .into_iter()
        .any(|player| succeeds(Command::new(player).arg(file)))
}

impl Horn {
    /// The thread ends with the last other owner.
    pub(crate) fn start(plant: &Arc<dyn Plant>) -> Arc<Self> {
        let horn = Arc::new(Self::default());
        let (own, plant) = (Arc::downgrade(&horn), Arc::downgrade(plant));
        std::thread::spawn(move || {
            while let Some((horn, alarms)) =
                own.upgrade().zip(plant.upgrade().map(|plant| plant.alarms()))
            {
                if horn.sounds(&alarms) {
                    let file =
                        tempfile::Builder::new().suffix(".wav").tempfile().and_then(|mut file| {
                            file.write_all(&sound()).map(|()| file.into_temp_path())
                        });
                    horn.has_failed.store(!file.is_ok_and(|file| play(&file)), Ordering::Relaxed);
                }
                std::thread::sleep(if horn.has_failed.load(Ordering::Relaxed) {
                    10 * PAUSE
                } else {
                    PAUSE
                });
            }
        });
        horn
    }

    /// Whether an alarm awaits acknowledgement, and was raised since the last silence.
    pub(crate) fn sounds(&self, alarms: &Alarms) -> bool {
        let silenced = self.silenced.lock().unwrap_or_else(PoisonError::into_inner);
        alarms.iter().enumerate().any(|(at, row)| {
            row.state.awaits_acknowledgement()
                && silenced.get(at).is_none_or(|old| old.raised != row.raised)
        })
    }

    pub(crate) fn silence(&self, alarms: &Alarms) {
        *self.silenced.lock().unwrap_or_else(PoisonError::into_inner) = alarms.clone();
    }
}
