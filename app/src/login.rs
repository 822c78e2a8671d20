//! How a command logs on to an engine that runs elsewhere.

use std::path::PathBuf;

use anyhow::Result;
use mimic_remote::{EngineAddress, Login};

use crate::commands::{WrongCall, read_password};

#[derive(clap::Args)]
#[command(next_help_heading = "Logging on to an engine")]
pub struct LoginOptions {
    /// The address of a running engine, such as https://engine.example:8443
    #[arg(long, value_name = "URL", requires_all = ["user", "password_stdin"])]
    engine: Option<EngineAddress>,
    /// One of its users
    #[arg(long, value_name = "NAME", requires = "engine")]
    user: Option<String>,
    /// Read the password from the first line of standard input
    #[arg(long, requires = "engine")]
    password_stdin: bool,
    /// A PEM file with the engine's certificate, or its issuer's [default: the system's issuers]
    #[arg(long, value_name = "FILE", requires = "engine")]
    ca: Option<PathBuf>,
}

impl LoginOptions {
    /// `None` when no engine is named.
    pub fn login(&self, allows_plain: bool) -> Result<Option<Login>> {
        let (Some(address), Some(user)) = (self.engine.clone(), self.user.clone()) else {
            return Ok(None);
        };
        if address.is_exposed() && !allows_plain {
            let fault = format!(
                "{address} would get the password over the network unencrypted; use https, or add --insecure"
            );
            return Err(WrongCall(fault).into());
        }
        Ok(Some(Login { address, user, password: read_password()?, authority: self.ca.clone() }))
    }
}
