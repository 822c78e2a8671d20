//! Certificates and passwords, which live in the data folder.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use mimic_opcua::{Certificate, Known};
use serde_json::{Value as Json, json};

use super::{Device, Which};
use crate::output;

impl Device {
    /// An attempt to connect leaves the server's certificate for a decision, and so is bound to fail.
    fn fetch_certificate(&self) -> Result<()> {
        let before = self.vault.known(&self.link)?.len();
        if self.client().is_ok()
            && let Err(fault) = self.in_session(async |_| Ok(()))
            && self.vault.known(&self.link)?.len() == before
        {
            output::say(format_args!("{fault:#}"));
        }
        Ok(())
    }
}

fn as_json(certificate: &Certificate) -> Json {
    json!({
        "thumbprint": certificate.thumbprint(),
        "subject": certificate.subject(),
        "application_uri": certificate.application_uri(),
        "valid_until": certificate.valid_until(),
    })
}

/// List our certificate, and those of the other end. A server that has shown none yet is asked for it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard opcua certificates plant plc")]
pub struct Certificates {
    #[command(flatten)]
    which: Which,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Certificates {
    pub fn run(self) -> Result<()> {
        let device = self.which.open()?;
        if device.vault.known(&device.link)?.is_empty() {
            device.fetch_certificate()?;
        }
        let ((own, file), known) =
            (device.vault.own(&device.link)?, device.vault.known(&device.link)?);
        if self.json {
            let other = |Known { certificate, is_trusted }: &Known| {
                let mut entry = as_json(certificate);
                entry["trusted"] = (*is_trusted).into();
                entry
            };
            let mut own = as_json(&own);
            own["file"] = file.display().to_string().into();
            return output::print_json(
                &json!({ "own": own, "others": known.iter().map(other).collect::<Vec<_>>() }),
            );
        }
        let row = |state: &str, certificate: &Certificate| {
            let until = certificate.valid_until().map(|time| time.strftime("until %F").to_string());
            vec![
                state.to_owned(),
                certificate.thumbprint(),
                until.unwrap_or_default(),
                certificate.subject(),
            ]
        };
        let others = known.iter().map(|each| {
            row(if each.is_trusted { "trusted" } else { "not trusted" }, &each.certificate)
        });
        output::print_table(&[row("ours", &own)].into_iter().chain(others).collect::<Vec<_>>())?;
        output::print([format!("The other end must trust ours, which is {}.", file.display())])
    }
}

/// Trust a certificate of the other end. Compare its thumbprint with the one shown there first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mimicboard opcua trust plant plc 3f9a01c2\n  mimicboard opcua trust plant centre --file client.der"
)]
pub struct Trust {
    #[command(flatten)]
    which: Which,
    /// Or its first 8 digits or more
    #[arg(required_unless_present = "file", conflicts_with = "file")]
    thumbprint: Option<String>,
    /// The certificate itself, as DER or PEM
    #[arg(long)]
    file: Option<PathBuf>,
}

impl Trust {
    pub fn run(self) -> Result<()> {
        let device = self.which.open()?;
        let find =
            || device.vault.find(&device.link, self.thumbprint.as_deref().unwrap_or_default());
        let certificate = match &self.file {
            Some(file) => {
                let read = || anyhow::Ok(Certificate::parse(&std::fs::read(file)?)?);
                read().with_context(|| format!("cannot read {}", file.display()))?
            }
            None if find().is_ok() => find()?,
            None => device.fetch_certificate().and_then(|()| Ok(find()?))?,
        };
        device.vault.trust(&device.link, &certificate)?;
        output::print([format!("Trusted {}, {}.", certificate.thumbprint(), certificate.subject())])
    }
}

/// Forget a certificate. A connection that relies on it ends
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard opcua distrust plant plc 3f9a01c2")]
pub struct Distrust {
    #[command(flatten)]
    which: Which,
    /// Or its first 8 digits or more
    thumbprint: String,
}

impl Distrust {
    pub fn run(self) -> Result<()> {
        let Device { link, vault, .. } = self.which.open()?;
        let certificate = vault.find(&link, &self.thumbprint)?;
        vault.forget(&link, &certificate)?;
        output::print([format!("{} is not trusted any more.", certificate.thumbprint())])
    }
}

/// Keep the password of the device's user in the data folder
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard opcua password plant plc --password-stdin < password.txt"
)]
pub struct Password {
    #[command(flatten)]
    which: Which,
    /// Read the password from the first line of standard input
    #[arg(long, required_unless_present = "forget", conflicts_with = "forget")]
    password_stdin: bool,
    /// Delete it
    #[arg(long)]
    forget: bool,
}

impl Password {
    pub fn run(self) -> Result<()> {
        let device = self.which.open()?;
        let settings = device.client()?;
        if settings.user.is_empty() {
            bail!("{} logs on anonymously; give it a user first", device.name);
        }
        let password =
            self.password_stdin.then(crate::commands::user::read_password).transpose()?;
        device.vault.set_password(settings, password.as_deref())?;
        let verb = if self.forget { "Forgot" } else { "Kept" };
        output::print([format!("{verb} the password of {} at {}.", settings.user, settings.url())])
    }
}
