//! `push` and `pull`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use mimic_model::Finding;
use mimic_model::store::{self, ProjectFolder, StoreError};
use mimic_remote::Login;
use mimic_remote::deploy::{self, Manner};

use crate::login::LoginOptions;
use crate::output::{self, counted};
use crate::watch::{LOOK_EVERY, Stamps};

#[derive(clap::Args)]
struct Exchange {
    /// Replace changes that the other side has made meanwhile
    #[arg(long)]
    force: bool,
    /// The users too, which needs an admin; otherwise each side keeps its own
    #[arg(long)]
    users: bool,
    /// Allow plain HTTP beyond this machine, where the password travels unencrypted
    #[arg(long)]
    insecure: bool,
    #[command(flatten)]
    login: LoginOptions,
}

impl Exchange {
    fn login(&self, url: &str) -> Result<Login> {
        self.login.login(url, self.insecure)
    }

    fn manner(&self) -> Manner {
        Manner { force: self.force, with_users: self.users }
    }
}

/// Check a project, and have a running engine and its stations take it up. It needs an engineer
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard push plant https://engine.example:8443 --user engineer --password-stdin < password.txt"
)]
pub struct Push {
    /// The project folder
    dir: PathBuf,
    /// The engine's address
    #[arg(value_name = "URL")]
    engine: String,
    /// Go on, and push again after each save
    #[arg(long)]
    watch: bool,
    /// Have the engine go back to the version before its last push; the folder stays as it is
    #[arg(long, conflicts_with_all = ["watch", "force", "users"])]
    roll_back: bool,
    #[command(flatten)]
    exchange: Exchange,
}

impl Push {
    pub fn run(self) -> Result<()> {
        let (login, root) = (self.exchange.login(&self.engine)?, &self.dir);
        if self.roll_back {
            let version = deploy::roll_back(root, &login).map_err(|cause| anyhow!(cause))?.version;
            return output::print([format!("The engine is back at version {version}.")]);
        }
        let mut pushed = Stamps::of(root);
        self.push(&login, self.exchange.manner())?;
        let mut seen = pushed.clone();
        if self.watch {
            output::say("Watching for saves. Ctrl+C stops.");
            loop {
                std::thread::sleep(LOOK_EVERY);
                if seen.has_settled(root, &mut pushed) {
                    // A force is for what was there at the start, not for a colleague's later push.
                    let pushed =
                        self.push(&login, Manner { force: false, ..self.exchange.manner() });
                    pushed.unwrap_or_else(|fault| output::say(format_args!("error: {fault:#}")));
                }
            }
        }
        Ok(())
    }

    fn push(&self, login: &Login, manner: Manner) -> Result<()> {
        // The engine checks it too, but only this side knows the lines of its files.
        let (project, sources) = store::load(&self.dir)?;
        let errors: Vec<_> = mimic_script::findings(&project, &sources)
            .into_iter()
            .filter(Finding::is_error)
            .collect();
        errors.iter().for_each(output::say);
        if !errors.is_empty() {
            bail!("nothing was pushed: the project has {}", counted(errors.len(), "error"));
        }
        let deployed =
            deploy::push(&self.dir, &project, login, manner).map_err(|cause| anyhow!(cause))?;
        output::print([deploy::outcome_of_push(&deployed)])
    }
}

/// Fetch the project that an engine runs, into a new folder or the one that it was pushed from. It needs an engineer
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard pull https://engine.example:8443 plant --user engineer --password-stdin < password.txt"
)]
pub struct Pull {
    /// The engine's address
    #[arg(value_name = "URL")]
    engine: String,
    /// The project folder
    dir: PathBuf,
    #[command(flatten)]
    exchange: Exchange,
}

impl Pull {
    pub fn run(self) -> Result<()> {
        let (login, root) = (self.exchange.login(&self.engine)?, &self.dir);
        let opened = match ProjectFolder::open(root) {
            Err(StoreError::NotAProject(_)) => None,
            opened => Some(opened?),
        };
        let own = opened.as_ref().map(|(_, project)| project);
        let (project, version) = deploy::pull(root, own, &login, self.exchange.manner())
            .map_err(|cause| anyhow!(cause))?;
        opened.map_or_else(|| ProjectFolder::create(root), Ok)?.0.save(&project)?;
        deploy::remember(root, &login, &version).map_err(|cause| anyhow!(cause))?;
        output::print([format!("{} holds version {version}.", root.display())])
    }
}
