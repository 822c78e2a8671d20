use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use mimic_model::rename::{Rename, Review};
use mimic_model::store::ProjectFolder;
use mimic_model::{Finding, Project, Severity, quote};
use serde_json::json;

use super::WrongCall;
use crate::output::{self, counted};

/// Rename a tag, a folder or a display, and mend every reference to it
#[derive(clap::Args)]
#[command(after_help = "A tag's history, alarm states, forces, blocks and notes follow it.\n\n\
    Examples:\n  mimicboard rename plant /north/pump1 /north/P-101 --dry-run\n  \
    mimicboard rename plant Overview \"North overview\"")]
pub struct RenamePart {
    /// The project folder
    dir: PathBuf,
    /// The path of a tag or folder, or the name of a display
    old: String,
    /// What it is to be called
    new: String,
    /// OLD is a display, though it starts with a slash
    #[arg(long)]
    display: bool,
    /// Rename it even though some references cannot follow
    #[arg(long)]
    force: bool,
    /// Say what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl RenamePart {
    pub fn run(self) -> Result<ExitCode> {
        match self.attempt() {
            Err(fault) if self.json && !fault.is::<WrongCall>() => {
                let file = self.dir.to_string_lossy();
                let finding = Finding::new(Severity::Error, &file, None, format!("{fault:#}"));
                output::print_json(&json!({ "renamed": false, "findings": [finding] }))?;
                Ok(ExitCode::FAILURE)
            }
            outcome => outcome,
        }
    }

    fn rename(&self, project: &Project) -> Result<Rename> {
        if self.display || !self.old.starts_with('/') {
            let as_path = format!("/{}", self.old);
            let is_tag = as_path.parse().is_ok_and(|path| project.has_tags_in(&path));
            return match project.display(&self.old) {
                None if is_tag => Err(anyhow!(
                    "{}; for the tag, write {as_path}",
                    project.no_such_display(&self.old)
                )),
                _ => Ok(Rename::Display(self.old.clone(), self.new.clone())),
            };
        }
        let path = |text: &str| {
            let bare = text.strip_suffix('/').filter(|bare| !bare.is_empty());
            bare.unwrap_or(text).parse().map_err(WrongCall)
        };
        Ok(Rename::Tags(path(&self.old)?, path(&self.new)?))
    }

    fn attempt(&self) -> Result<ExitCode> {
        let (mut folder, project, sources) = ProjectFolder::open_with_sources(&self.dir)?;
        let rename = self.rename(&project)?;
        let review = rename.review(&project).map_err(anyhow::Error::msg)?;
        let severity = if self.force { Severity::Warning } else { Severity::Error };
        let stranded = review.stranded.iter().map(|it| Finding { severity, ..it.locate(&sources) });
        let notes =
            review.notes.iter().map(|it| Finding::new(Severity::Note, "project.toml", None, it));
        let findings: Vec<_> = stranded.chain(notes).collect();
        let is_refused = findings.iter().any(Finding::is_error);
        let is_renamed = !is_refused && !self.dry_run;
        if is_renamed {
            folder.save(&review.renamed)?;
        }
        if self.json {
            let moved = review.moved.iter().map(|(from, to)| json!({ "from": from, "to": to }));
            let mended =
                review.mended.iter().map(|it| json!({ "kind": it.noun(), "name": it.name() }));
            output::print_json(&json!({
                "renamed": is_renamed,
                "tags": moved.collect::<Vec<_>>(),
                "mended": mended.collect::<Vec<_>>(),
                "findings": findings,
            }))?;
        } else {
            let verb = if is_renamed { "mended" } else { "would mend" };
            let mended = review.mended.iter().filter(|_| !is_refused);
            let lines = mended.map(|place| format!("{verb} {place}"));
            let summary = self.summary(&rename, &review, is_refused);
            output::print(lines.chain(findings.iter().map(Finding::to_string)).chain([summary]))?;
        }
        Ok(output::exit_code(&findings))
    }

    fn summary(&self, rename: &Rename, review: &Review, is_refused: bool) -> String {
        let what = match rename {
            Rename::Tags(old, new) => {
                format!("{old} to {new} ({})", counted(review.moved.len(), "tag"))
            }
            Rename::Display(old, new) => format!("{} to {}", quote(old), quote(new)),
        };
        if is_refused {
            let count = counted(review.stranded.len(), "reference");
            format!(
                "Nothing was renamed, since {count} cannot follow. Mend that first, or add --force."
            )
        } else if self.dry_run {
            format!("Would rename {what}; nothing was changed.")
        } else {
            format!("Renamed {what}.")
        }
    }
}
