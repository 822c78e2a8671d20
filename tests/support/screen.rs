//! An X screen of its own for a real window. A display of 1280 x 720 fills it between the bar and the banner.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::process::tool;
use super::{Folder, Picture, Process, until};

const WIDTH: u32 = 1280;
const HEIGHT: u32 = BAR + 720 + BANNER;
const BANNER: u32 = 36;
const BAR: u32 = 40;
/// Of a dialog's main button.
pub const ACCENT: u32 = 0x8DBDF0;

pub struct Screen {
    display: String,
    _window_manager: Process,
    server: Process,
    folder: Folder,
    _turn: MutexGuard<'static, ()>,
}

impl Screen {
    pub fn new() -> Self {
        Self::start(|folder| {
            let mut command = Command::new("Xvfb");
            command
                .args(["-screen", "0", &format!("{WIDTH}x{HEIGHT}x24"), "-fbdir"])
                .arg(folder.path(""));
            command
        })
    }

    /// Side by side: DUMMY0 and DUMMY1. Xvfb can show only one.
    pub fn with_two_monitors() -> Self {
        let screen = Self::start(|folder| {
            let sections = [
                ("ServerFlags", "Option \"AutoAddDevices\" \"off\"\nOption \"AutoAddGPU\" \"off\""),
                ("Device", "Identifier \"card\"\nDriver \"dummy\"\nVideoRam 65536"),
                (
                    "Screen",
                    "Identifier \"desk\"\nDevice \"card\"\nSubSection \"Display\"\nVirtual 2560 1600\nEndSubSection",
                ),
            ];
            folder.write(
                "xorg.conf",
                sections
                    .map(|(name, lines)| format!("Section \"{name}\"\n{lines}\nEndSection\n"))
                    .concat(),
            );
            let mut command = Command::new("/usr/lib/xorg/Xorg");
            command
                .arg("-config")
                .arg(folder.path("xorg.conf"))
                .arg("-logfile")
                .arg(folder.path("xorg.log"));
            command
        });
        screen.xrandr(&format!("--newmode ours 80 {WIDTH} 1300 1320 1400 {HEIGHT} 800 804 820"));
        screen.xrandr("--addmode DUMMY0 ours");
        screen.xrandr("--addmode DUMMY1 ours");
        screen.xrandr(
            "--output DUMMY0 --mode ours --pos 0x0 --output DUMMY1 --mode ours --right-of DUMMY0",
        );
        screen
    }

    pub fn xrandr(&self, arguments: &str) {
        tool(Command::new("xrandr").args(arguments.split(' ')).env("DISPLAY", &self.display));
    }

    fn start(server: impl FnOnce(&Folder) -> Command) -> Self {
        // Software rendering takes every core there is.
        static TURN: Mutex<()> = Mutex::new(());
        let (turn, folder) = (TURN.lock().unwrap_or_else(PoisonError::into_inner), Folder::new());
        let mut command = server(&folder);
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset"]);
        let mut server = Process::start(command.stdout(Stdio::piped()).stderr(Stdio::null()));
        let mut number = String::new();
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        let (display, ready) = (format!(":{}", number.trim()), folder.path("ready"));
        let mut command = Command::new("openbox");
        command
            .args(["--startup", &format!("touch {}", ready.display())])
            .env("DISPLAY", &display)
            .env("HOME", folder.path(""));
        let window_manager = Process::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
        until(|| ready.exists(), |&is_ready| is_ready);
        Self { display, _window_manager: window_manager, server, folder, _turn: turn }
    }

    /// The binary, fullscreen on this screen.
    pub fn command(&self, folder: &Folder, arguments: &[&str]) -> Command {
        let mut command = folder.command(arguments);
        command
            .arg("--fullscreen")
            .env("DISPLAY", &self.display)
            .env("XDG_RUNTIME_DIR", self.folder.path(""))
            .env("WINIT_X11_SCALE_FACTOR", "1");
        command
    }

    /// What is between the bar and the banner, on all monitors.
    pub fn look(&self) -> Picture {
        let dump = std::fs::read(self.folder.path("Xvfb_screen0")).unwrap_or_else(|_| {
            let mut xwd = Command::new("xwd");
            xwd.args(["-root", "-silent"]).env("DISPLAY", &self.display);
            // It gives nothing when a window goes while it looks.
            until(|| xwd.output().unwrap().stdout, |dump| !dump.is_empty())
        });
        let width = u32::from_be_bytes(dump.as_chunks().0[4]);
        let from_end = |rows: u32| dump.len() - (4 * width * rows) as usize;
        let pixels = dump[from_end(HEIGHT - BAR)..from_end(BANNER)].as_chunks().0;
        Picture {
            width,
            height: HEIGHT - BAR - BANNER,
            pixels: pixels.iter().map(|pixel| u32::from_le_bytes(*pixel) & 0xFF_FFFF).collect(),
        }
    }

    pub fn xdotool(&self, arguments: &[&str]) {
        tool(Command::new("xdotool").args(arguments).env("DISPLAY", &self.display));
    }

    /// `y` counts from below the top bar.
    pub fn click(&self, x: i32, y: i32, times: u32) {
        // The pause keeps it from counting as the end of an earlier double click.
        std::thread::sleep(Duration::from_millis(800));
        let (x, y) = (x.to_string(), (y + BAR as i32).to_string());
        self.xdotool(&[
            "mousemove",
            &x,
            &y,
            "sleep",
            "0.3",
            "click",
            "--repeat",
            &times.to_string(),
            "--delay",
            "40",
            "1",
        ]);
    }

    pub fn has_dialog(&self) -> bool {
        self.look().find_block(ACCENT).is_some()
    }

    /// Waits for a dialog, and presses its main button.
    pub fn confirm(&self) {
        until(|| self.has_dialog(), |&is_open| is_open);
        std::thread::sleep(Duration::from_millis(300));
        let (x, y) = self.look().find_block(ACCENT).unwrap();
        self.click(x as i32, y as i32, 1);
        until(|| self.has_dialog(), |&is_open| !is_open);
    }
}

impl Drop for Screen {
    /// Asked, so that it takes its socket away.
    fn drop(&mut self) {
        self.server.signal("-TERM");
        let _ = self.server.0.wait();
    }
}
