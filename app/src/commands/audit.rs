use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use mimic_engine::{AuditCheck, DataFolder};

use crate::output;

/// Follow the audit log's chain of hashes, and say where it is broken
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard audit plant")]
pub struct Audit {
    /// The project folder
    dir: PathBuf,
    /// The data folder [default: DIR.data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Audit {
    pub fn run(self) -> Result<ExitCode> {
        let file =
            self.data.unwrap_or_else(|| DataFolder::beside(&self.dir)).join(DataFolder::AUDIT_LOG);
        let check = File::open(&file)
            .and_then(|log| AuditCheck::of(BufReader::new(log)))
            .with_context(|| format!("cannot read {}", file.display()))?;
        if self.json {
            output::print_json(&serde_json::json!(check))?;
        } else {
            let faults = [
                (
                    &check.broken,
                    "error: it does not follow from the line before; one of them was changed, or lines were taken out",
                ),
                (&check.cut_short, "warning: it is cut short, as by a crash or a full disk"),
            ];
            let lines = faults
                .into_iter()
                .flat_map(|(lines, fault)| lines.iter().map(move |line| (line, fault)))
                .map(|(line, fault)| format!("{}:{line}: {fault}", file.display()));
            output::print(lines.chain([format!(
                "{}; the last has the hash {}",
                output::counted(check.lines as usize, "line"),
                check.last_hash
            )]))?;
        }
        Ok(if check.broken.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
