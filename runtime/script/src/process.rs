//! Workers as seen from outside: started, kept for a while, and killed.

use std::io::{self, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::wire::{self, FromWorker, Limits};
use crate::{Outcome, locked};

/// The program must call [`crate::worker::serve`] for it.
pub const WORKER_COMMAND: &str = "script-worker";
const MOST_IDLE: usize = 4;
const LONGEST_IDLE: Duration = Duration::from_secs(5);

static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
static IDLE: Mutex<Idle> = Mutex::new(Idle { workers: Vec::new(), is_swept: false });

struct Idle {
    workers: Vec<(Worker, Instant)>,
    is_swept: bool,
}

/// For a process that is not Mimicboard itself, such as a test.
pub fn use_program(path: PathBuf) {
    let _ = PROGRAM.set(path);
}

fn program() -> io::Result<PathBuf> {
    match PROGRAM.get() {
        Some(path) => Ok(path.clone()),
        // After an upgrade, the file of our name is another version.
        None if cfg!(target_os = "linux") => Ok("/proc/self/exe".into()),
        None => std::env::current_exe(),
    }
}

/// Dropping it kills it.
pub(crate) struct Worker {
    child: Child,
    input: ChildStdin,
    pub(crate) messages: Receiver<FromWorker>,
}

impl Worker {
    pub(crate) fn take() -> Outcome<Self> {
        while let Some((mut worker, _)) = locked(&IDLE).workers.pop() {
            if matches!(worker.child.try_wait(), Ok(None)) {
                return Ok(worker);
            }
        }
        Self::start().map_err(|cause| format!("no process can be started for it: {cause}"))
    }

    fn start() -> io::Result<Self> {
        let mut command = Command::new(program()?);
        command.arg(WORKER_COMMAND).stdin(Stdio::piped()).stdout(Stdio::piped());
        // Ctrl+C is for the engine, which ends its scripts in good order.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, "mimicboard");
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.env_remove("RUST_BACKTRACE").stderr(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (input, output) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let ((sender, messages), mut output) = (mpsc::sync_channel(1), BufReader::new(output));
        let worker = Self { child, input, messages };
        std::thread::Builder::new().spawn(move || {
            while wire::receive(&mut output).is_ok_and(|message| sender.send(message).is_ok()) {}
        })?;
        Ok(worker)
    }

    pub(crate) fn send(&mut self, message: &impl serde::Serialize) -> Outcome<()> {
        wire::send(&mut self.input, message)
    }

    pub(crate) fn give_back(self) {
        let mut idle = locked(&IDLE);
        if idle.workers.len() < MOST_IDLE {
            idle.workers.push((self, Instant::now()));
        }
        if !std::mem::replace(&mut idle.is_swept, true) {
            std::thread::spawn(sweep);
        }
    }

    /// Why it ended by itself, from what Rust's runtime said last.
    pub(crate) fn last_words(mut self, limits: Limits) -> String {
        let (_, mut said) = (self.child.kill(), String::new());
        let _ = self.child.stderr.take().map(|it| it.take(4096).read_to_string(&mut said));
        if said.contains("memory allocation") || said.contains("capacity overflow") {
            limits.out_of_memory()
        } else if said.contains("overflowed its stack") {
            "its data or calls are nested too deeply, and it was stopped".to_owned()
        } else {
            let status = self.child.wait().map(|status| status.to_string()).unwrap_or_default();
            format!("its process ended ({status}) {}", said.trim().replace('\n', " "))
        }
    }
}

fn sweep() {
    loop {
        std::thread::sleep(LONGEST_IDLE);
        let mut idle = locked(&IDLE);
        idle.workers.retain(|(_, since)| since.elapsed() < LONGEST_IDLE);
        if idle.workers.is_empty() {
            idle.is_swept = false;
            return;
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
