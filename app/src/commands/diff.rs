use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use mimic_model::{Project, store};
use mimic_review::diff::{Difference, git};

use crate::output;

/// Say what changed between two versions of a project: folders, or git revisions
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard diff HEAD plant --html changes.html\n  mimicboard diff v1.2 v1.3 --project plant"
)]
pub struct Diff {
    /// A project folder, or a git revision
    old: String,
    /// A project folder, or a git revision
    new: String,
    /// The project's folder in its repository [default: the folder among the two, or else this one]
    #[arg(long, value_name = "DIR")]
    project: Option<PathBuf>,
    /// Write a page with the displays before and after, and the changes outlined
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Diff {
    fn version(&self, name: &str) -> Result<Project> {
        if Path::new(name).is_dir() {
            return Ok(store::load(Path::new(name))?.0);
        }
        let other = [&self.new, &self.old].map(Path::new).into_iter().find(|it| it.is_dir());
        let folder = self.project.as_deref().or(other).unwrap_or(Path::new("."));
        git::project_at(folder, name).map_err(|cause| anyhow!("{name} is no folder, and {cause}"))
    }

    pub fn run(self) -> Result<()> {
        let (old, new) = (self.version(&self.old)?, self.version(&self.new)?);
        mimic_model::format::use_zone_of(&new.settings);
        let difference = Difference::between(&old, &new);
        self.html
            .iter()
            .try_for_each(|file| output::write_file(file, difference.html(&self.old, &self.new)))?;
        if self.json {
            return output::print_json(&serde_json::json!({ "changes": difference.changes }));
        }
        let lines = difference.changes.iter().map(ToString::to_string);
        output::print(lines.chain([output::counted(difference.changes.len(), "change")]))
    }
}
