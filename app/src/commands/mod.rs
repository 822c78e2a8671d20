//! One module for each command.

mod check;
mod device;
mod import;
mod tags;

use std::process::ExitCode;

use anyhow::Result;

/// A fault in the command line itself, which exits 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongCall(pub String);

#[derive(clap::Subcommand)]
pub enum Command {
    Import(import::Import),
    Check(check::Check),
    Tags(tags::Tags),
    #[command(subcommand)]
    Device(device::DeviceCommand),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let done = match self {
            Self::Import(import) => return import.run(),
            Self::Check(check) => return check.run(),
            Self::Tags(tags) => tags.run(),
            Self::Device(device) => device.run(),
        };
        done.map(|()| ExitCode::SUCCESS)
    }
}
