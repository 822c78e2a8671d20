//! How a command logs on to an engine that runs elsewhere.

use std::path::PathBuf;

use anyhow::Result;
use mimic_remote::{EngineAddress, Login};

use crate::commands::{WrongCall, read_password};

const PASSWORD: &str = "MIMICBOARD_PASSWORD";

#[derive(clap::Args)]
#[command(next_help_heading = "Logging on to an engine")]
pub struct LoginOptions {
    /// One of the engine's users
    #[arg(long, value_name = "NAME", requires = "engine")]
    user: Option<String>,
    /// Read the password from the first line of standard input [default: MIMICBOARD_PASSWORD has it]
    #[arg(long, requires = "engine")]
    password_stdin: bool,
    /// A PEM file with the engine's certificate, or its issuer's [default: the system's issuers]
    #[arg(long, value_name = "FILE", requires = "engine")]
    ca: Option<PathBuf>,
}

impl LoginOptions {
    /// `url` is read here, since clap would quote a faulty one with any password in it.
    pub fn login(&self, url: &str, allows_plain: bool) -> Result<Login> {
        let address: EngineAddress =
            url.parse().map_err(|cause| WrongCall(format!("the engine's address: {cause}")))?;
        if address.is_exposed() && !allows_plain {
            let fault = format!(
                "{address} would get the password over the network unencrypted; use https, or add --insecure"
            );
            return Err(WrongCall(fault).into());
        }
        let unnamed = || WrongCall(format!("give --user, and --password-stdin or {PASSWORD}"));
        let user = self.user.clone().ok_or_else(unnamed)?;
        let password = match self.password_stdin {
            true => read_password()?,
            false => std::env::var(PASSWORD).map_err(|_| unnamed())?,
        };
        Ok(Login { address, user, password, authority: self.ca.clone() })
    }
}
