use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use mimic_model::store::{self, StoreError};
use mimic_model::{Finding, Severity};

use crate::output;

/// List every broken reference, expression, script, address and setting
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard check plant --json")]
pub struct Check {
    /// The project folder
    dir: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Also warn of low contrast, tiny text, misused colour, unconfirmed commands and unreachable displays
    #[arg(long)]
    style: bool,
}

impl Check {
    pub fn run(self) -> Result<ExitCode> {
        let findings = match store::load(&self.dir) {
            Ok((project, sources)) => {
                let of_style = self.style.then(|| mimic_review::style::problems(&project));
                let mut findings = mimic_script::findings(&project, &sources);
                findings.extend(of_style.iter().flatten().map(|it| it.locate(&sources)));
                findings
            }
            Err(StoreError::Unreadable(findings)) => findings,
            Err(fault) if self.json => {
                vec![Finding::new(
                    Severity::Error,
                    &self.dir.to_string_lossy(),
                    None,
                    fault.to_string(),
                )]
            }
            Err(fault) => return Err(fault.into()),
        };
        if self.json {
            output::print_json(&serde_json::json!({ "findings": findings }))?;
        } else {
            output::print(
                findings.iter().map(Finding::to_string).chain([output::tally(&findings)]),
            )?;
        }
        Ok(output::exit_code(&findings))
    }
}
