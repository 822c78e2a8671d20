use std::io::{BufRead, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use mimic_engine::users::{LONGEST_PASSWORD, hash_password};
use mimic_model::store::ProjectFolder;
use mimic_model::{Role, User};

use crate::output;

const EXAMPLE: &str = "Example:\n  mimicboard user add plant day-shift --role operator --password-stdin < password.txt";

/// Manage users
#[derive(clap::Subcommand)]
#[command(after_help = EXAMPLE)]
pub enum UserCommand {
    /// Add a user. Once a project has one, a station is view-only until someone logs on
    #[command(after_help = EXAMPLE)]
    Add {
        /// The project folder
        dir: PathBuf,
        #[arg(value_parser = |name: &str| User::check_name(name).map(|()| name.to_owned()))]
        name: String,
        /// viewer, operator, engineer or admin
        #[arg(long)]
        role: Role,
        /// The full name
        #[arg(long, default_value = "", hide_default_value = true)]
        title: String,
        /// Read the password from the first line of standard input
        #[arg(long, required = true)]
        password_stdin: bool,
    },
}

impl UserCommand {
    pub fn run(self) -> Result<()> {
        let Self::Add { dir, name, role, title, .. } = self;
        let (mut folder, mut project) = ProjectFolder::open(&dir)?;
        if project.users.contains_key(&name) {
            bail!(
                "the project already has a user {name}; change it in the designer, or choose another name"
            );
        }
        let password_hash = hash_password(&read_password()?).map_err(|cause| anyhow!(cause))?;
        project
            .users
            .insert(name.clone(), User { role, title, password_hash, unknown: Default::default() });
        folder.save(&project)?;
        output::print([format!("Added {name} as {role}.")])
    }
}

pub fn read_password() -> Result<String> {
    let mut line = String::new();
    std::io::stdin()
        .lock()
        .take(2 * LONGEST_PASSWORD as u64)
        .read_line(&mut line)
        .context("the password must be UTF-8 text")?;
    let password = line.trim_start_matches('\u{FEFF}').trim_end_matches(['\r', '\n']);
    if !(1..=LONGEST_PASSWORD).contains(&password.len()) {
        bail!("standard input must hold a password of 1 to {LONGEST_PASSWORD} bytes");
    }
    Ok(password.to_owned())
}
