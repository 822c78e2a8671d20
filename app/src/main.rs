//! The `mimicboard` command line.

mod commands;
mod database;
mod demos;
mod gpu;
#[cfg(all(unix, not(target_os = "macos")))]
mod hotplug;
mod listening;
mod live;
mod login;
mod output;
mod station_windows;
mod watch;
mod window;

use std::process::ExitCode;

use clap::Parser;

/// A SCADA/HMI workstation: design displays, import legacy projects, and run them on live field data.
#[derive(Parser)]
#[command(
    name = "mimicboard",
    version,
    after_help = "With no command, it opens the start screen; with no screen either, it runs the waterworks demo.\n\nExample:\n  mimicboard demo waterworks"
)]
struct Cli {
    #[command(subcommand)]
    command: Option<commands::Command>,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    output::start_logging();
    match cli.command.unwrap_or_default().run() {
        Ok(code) => code,
        Err(fault) => {
            output::say(format_args!("error: {fault:#}"));
            if fault.is::<commands::WrongCall>() { ExitCode::from(2) } else { ExitCode::FAILURE }
        }
    }
}
