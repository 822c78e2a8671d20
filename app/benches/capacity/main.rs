//! How much one machine carries. Each case runs in a process of its own, so that its memory is its own. Linux only.
//!
//! `cargo bench -p mimicboard`

mod call_up;
mod devices;
mod history;
mod stations;
mod tags;
mod usage;

use std::process::{Command, Stdio};
use std::time::Duration;

use usage::Usage;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const CASE: &str = "MIMICBOARD_BENCH_CASE";
const CASES: [&str; 11] = [
    "call-up 2000",
    "call-up 20000",
    "tags 100000",
    "tags 1000000",
    "alarms 10000",
    "alarms 100000",
    "history 2000000",
    "history 20000000",
    "devices 500",
    "idle 20",
    "stations 50",
];

fn idle(seconds: usize) -> Outcome<()> {
    let (folder, binary) = (tempfile::tempdir()?, env!("CARGO_BIN_EXE_mimicboard"));
    let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/waterworks");
    let mut command = Command::new(binary);
    command.args(["serve", demo, "--simulate", "--data"]).arg(folder.path());
    let mut engine = command.stderr(Stdio::null()).spawn()?;
    std::thread::sleep(Duration::from_secs(3));
    let before = Usage::of(engine.id());
    std::thread::sleep(Duration::from_secs(seconds as u64));
    let after = Usage::of(engine.id());
    engine.kill().and_then(|()| engine.wait())?;
    let (before, after) = (before?, after?);
    println!(
        "serve with the simulated waterworks: {:.2} % of a core, {:.1} MiB, of which {:.1} are not the binary's or its libraries'",
        100.0 * after.cores_since(&before),
        after.mebibytes,
        after.own_mebibytes
    );
    Ok(())
}

fn main() -> Outcome<()> {
    let Ok(case) = std::env::var(CASE) else {
        for case in CASES {
            if !Command::new(std::env::current_exe()?).env(CASE, case).status()?.success() {
                return Err(format!("{case} failed").into());
            }
        }
        return Ok(());
    };
    let (name, size) = case.split_once(' ').ok_or("a case is a name and a size")?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let (_entered, size) = (runtime.enter(), size.parse()?);
    match name {
        "call-up" => call_up::run(size),
        "tags" => tags::run(size, false),
        "alarms" => tags::run(size, true),
        "devices" => devices::run(size),
        "history" => history::run(size),
        "stations" => stations::run(size),
        "engine" => stations::engine(size),
        "idle" => idle(size),
        _ => Err(format!("there is no case {name}").into()),
    }
}
