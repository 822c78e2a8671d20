use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use mimic_engine::DataFolder;
use mimic_model::store;

use crate::output;
use crate::watch::Stamps;

/// Each is one file once it is copied.
const DATABASES: [&str; 2] = ["history.db", "spool.db"];
const NOT_KEPT: [&str; 3] = ["lock", "simulated", "previews"];
const TRIES: usize = 3;

/// Copy a project and its data folder, also while they run. The copy runs as it is
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard backup plant /backups/monday\n  mimicboard serve /backups/monday/plant"
)]
pub struct Backup {
    /// The project folder
    dir: PathBuf,
    /// A new folder for the copy
    into: PathBuf,
    /// The data folder [default: DIR.data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

fn sync(file: &Path) -> std::io::Result<()> {
    // Windows syncs only what is open for writing, and a copy may be read-only.
    File::options().write(true).open(file).or_else(|_| File::open(file))?.sync_all()
}

/// Gives the bytes copied. What is hidden is git's, a lock, or half written.
fn copy_folder(from: &Path, to: &Path, is_kept: &dyn Fn(&str) -> bool) -> Result<u64> {
    fs::create_dir_all(to).with_context(|| format!("cannot make {}", to.display()))?;
    let mut bytes = 0;
    for entry in fs::read_dir(from).with_context(|| format!("cannot read {}", from.display()))? {
        let entry = entry?;
        let (name, source, copy) = (entry.file_name(), entry.path(), to.join(entry.file_name()));
        if name.to_string_lossy().starts_with('.') || !is_kept(&name.to_string_lossy()) {
            continue;
        } else if entry.file_type()?.is_dir() {
            bytes += copy_folder(&source, &copy, &|_| true)?;
        } else if source.is_file() {
            match fs::copy(&source, &copy).and_then(|count| sync(&copy).map(|()| count)) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                copied => {
                    bytes += copied.with_context(|| format!("cannot copy {}", source.display()))?
                }
            }
        } else if source.exists() {
            output::say(format_args!(
                "{} is left out: it is a link to a folder, or no plain file.",
                source.display()
            ));
        }
    }
    Ok(bytes)
}

fn copy_data(from: &Path, to: &Path) -> Result<u64> {
    let is_plain =
        |name: &str| !NOT_KEPT.contains(&name) && !DATABASES.iter().any(|it| name.starts_with(it));
    let mut bytes = copy_folder(from, to, &is_plain)?;
    for (source, copy) in DATABASES.map(|name| (from.join(name), to.join(name))) {
        if source.exists() {
            mimic_history::snapshot(&source, &copy)
                .with_context(|| format!("cannot copy {}", source.display()))?;
            bytes += sync(&copy).and_then(|()| copy.metadata())?.len();
        }
    }
    Ok(bytes)
}

fn copy_project(from: &Path, to: &Path) -> Result<u64> {
    for _ in 0..TRIES {
        let before = Stamps::of(from);
        let bytes = copy_folder(from, to, &|_| true)?;
        // Loading waits for a save that is under way.
        if store::load(from).is_ok() == store::load(to).is_ok() && Stamps::of(from) == before {
            return Ok(bytes);
        }
        fs::remove_dir_all(to)?;
    }
    bail!("{} is being saved again and again; try later", from.display())
}

impl Backup {
    pub fn run(self) -> Result<()> {
        if let Err(fault @ store::StoreError::NotAProject(_)) = store::load(&self.dir) {
            return Err(fault.into());
        }
        let (root, into) = (self.dir.canonicalize()?, std::path::absolute(&self.into)?);
        let data = self.data.clone().unwrap_or_else(|| DataFolder::beside(&root));
        let (Some(name), Some(parent), false) = (root.file_name(), into.parent(), into.exists())
        else {
            bail!("{} is there already; name a new folder", self.into.display());
        };
        let outside = parent.ancestors().find_map(|it| it.canonicalize().ok()).unwrap_or_default();
        if [&root, &data].iter().flat_map(|it| it.canonicalize()).any(|it| outside.starts_with(it))
        {
            bail!(
                "{} is inside what is to be copied; name a folder elsewhere",
                self.into.display()
            );
        }
        let make = || fs::create_dir_all(parent).and_then(|()| tempfile::tempdir_in(parent));
        let partial = make().with_context(|| format!("cannot write in {}", parent.display()))?;
        let (project, mut bytes) = (partial.path().canonicalize()?.join(name), 0);
        // The data first: it follows the renames of a later project, but not of an earlier one.
        if self.data.is_some() || data.exists() {
            bytes += copy_data(&data, &DataFolder::beside(&project))?;
        } else {
            output::say(format_args!(
                "There is no data folder {}; --data names another.",
                data.display()
            ));
        }
        bytes += copy_project(&root, &project)?;
        fs::rename(partial.path(), &into)
            .with_context(|| format!("cannot make {}", into.display()))?;
        if DataFolder::database_of(&data).is_ok_and(|it| it.is_some()) {
            output::say("The samples are in PostgreSQL; back them up with pg_dump.");
        }
        output::print([format!("Copied {:.1} MB to {}.", bytes as f64 / 1e6, self.into.display())])
    }
}
