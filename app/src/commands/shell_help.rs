//! What a shell needs to help with the command line.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;

use crate::{Cli, output};

/// Print the script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard completions bash > ~/.local/share/bash-completion/completions/mimicboard"
)]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Write a man page for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard man-pages ~/.local/share/man/man1")]
pub struct ManPages {
    /// The folder to write them in
    dir: PathBuf,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "mimicboard", &mut script);
        output::print([String::from_utf8_lossy(&script)])
    }
}

impl ManPages {
    pub fn run(self) -> Result<()> {
        std::fs::create_dir_all(&self.dir)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &self.dir))
            .with_context(|| format!("cannot write in {}", self.dir.display()))
    }
}
