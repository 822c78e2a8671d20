use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use indicatif::ProgressBar;
use mimic_engine::DataFolder;
use mimic_history::{Address, Moved};
use mimic_model::store;

use crate::database;
use crate::output::{self, counted};

/// Take a history to PostgreSQL, or go on with one that is there
#[derive(clap::Subcommand)]
#[command(
    after_help = "Example:\n  mimicboard history move plant postgres://scada@db.example/plants"
)]
pub enum HistoryCommand {
    /// Copy the embedded history and the audit log, compare them, and use the database from then on.
    /// The embedded file stays. After a break it goes on where it was
    #[command(
        after_help = "Example:\n  mimicboard history move plant postgres://scada@db.example/plants"
    )]
    Move(Target),
    /// Make this data folder the one that writes a history, as on a new machine or after a restore
    #[command(
        after_help = "Example:\n  mimicboard history adopt plant postgres://scada@db.example/plants --name north"
    )]
    Adopt(Target),
}

#[derive(clap::Args)]
pub struct Target {
    /// The project folder
    dir: PathBuf,
    /// Such as postgres://user@host/database; the password comes from PGPASSWORD or ~/.pgpass
    url: String,
    /// This engine's part of the database [default: from the project's name]
    #[arg(long, alias = "history-name")]
    name: Option<String>,
    /// The data folder [default: DIR.data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl HistoryCommand {
    pub fn run(self) -> Result<()> {
        let (Self::Move(target) | Self::Adopt(target)) = &self;
        let (project, _) = store::load(&target.dir)?;
        let data = target.data.clone().unwrap_or_else(|| DataFolder::beside(&target.dir));
        let address =
            database::address(&target.url, target.name.as_deref(), &data, &project.settings.name)?;
        match self {
            Self::Move(Target { json, .. }) => move_history(&data, &address, json),
            Self::Adopt(Target { json, .. }) => adopt(&data, &address, json),
        }
    }
}

fn move_history(data: &Path, address: &Address, json: bool) -> Result<()> {
    if !data.exists() {
        bail!("there is no data folder {}; --data names another", data.display());
    }
    let bar = ProgressBar::new(0);
    let moved = DataFolder::open(data)?.move_history(address, &mut |done, all| {
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    let Moved { series, samples, samples_found, events, audit_lines } = moved?;
    if json {
        return output::print_json(&serde_json::json!({
            "url": address.url(), "name": address.name(), "series": series, "samples": samples,
            "samples_found": samples_found, "events": events, "audit_lines": audit_lines,
        }));
    }
    let [samples, events, lines] =
        [(samples, "sample"), (events, "event"), (audit_lines, "audit line")]
            .map(|(count, noun)| counted(count as usize, noun));
    output::print([
        format!("Moved {samples} of {series} series, {events} and {lines} to {address}."),
        format!("{} now uses the database, and no longer its history.db.", data.display()),
    ])
}

fn adopt(data: &Path, address: &Address, json: bool) -> Result<()> {
    DataFolder::open(data)?.adopt_history(address)?;
    if json {
        let document = serde_json::json!({ "url": address.url(), "name": address.name() });
        return output::print_json(&document);
    }
    output::print([format!("{} now writes the history {address}.", data.display())])
}
