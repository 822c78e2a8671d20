//! `mimicboard opcua`: looking into a server, and the decisions that a connection needs.

mod looking;
mod trust;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use mimic_engine::DataFolder;
use mimic_model::device::Link;
use mimic_model::device::opcua::Settings;
use mimic_model::store::ProjectFolder;
use mimic_model::{did_you_mean, quote};
use mimic_opcua::client::Client;
use mimic_opcua::{Fault, Vault};

const EXAMPLE: &str = "Example:\n  mimicboard device add plant plc opc.tcp://anna@plc1:4840\n  \
    mimicboard opcua certificates plant plc\n  \
    mimicboard opcua trust plant plc 3f9a01c2\n  \
    mimicboard opcua password plant plc --password-stdin < password.txt\n  \
    mimicboard opcua browse plant plc";

/// Browse and read an OPC UA device; decide on its certificates, and keep its password
#[derive(clap::Subcommand)]
#[command(after_help = EXAMPLE)]
pub enum OpcUa {
    Browse(looking::Browse),
    Read(looking::Read),
    History(looking::History),
    Certificates(trust::Certificates),
    Trust(trust::Trust),
    Distrust(trust::Distrust),
    Password(trust::Password),
}

impl OpcUa {
    pub fn run(self) -> Result<ExitCode> {
        let done = match self {
            Self::Read(read) => return read.run(),
            Self::Browse(browse) => browse.run(),
            Self::History(history) => history.run(),
            Self::Certificates(certificates) => certificates.run(),
            Self::Trust(trust) => trust.run(),
            Self::Distrust(distrust) => distrust.run(),
            Self::Password(password) => password.run(),
        };
        done.map(|()| ExitCode::SUCCESS)
    }
}

#[derive(clap::Args)]
struct Which {
    /// The project folder
    dir: PathBuf,
    /// One of its OPC UA devices
    device: String,
    /// The data folder [default: DIR.data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

struct Device {
    name: String,
    link: Link,
    vault: Vault,
}

impl Which {
    fn open(self) -> Result<Device> {
        let ((_, mut project), name) = (ProjectFolder::open(&self.dir)?, self.device);
        let Some(device) = project.devices.remove(&name) else {
            let hint = did_you_mean(&name, project.devices.keys().map(String::as_str));
            bail!("the project has no device {}{hint}", quote(&name));
        };
        if !matches!(device.link, Link::OpcUa(_) | Link::OpcUaServer(_)) {
            bail!("{name} is no OPC UA device; its protocol is: {}", device.link.protocol());
        }
        device
            .link
            .validate()
            .map_err(anyhow::Error::msg)
            .with_context(|| format!("device {name}"))?;
        let vault = Vault::of(&self.data.unwrap_or_else(|| DataFolder::beside(&self.dir)));
        Ok(Device { name, link: device.link, vault })
    }
}

impl Device {
    fn client(&self) -> Result<&Settings> {
        match &self.link {
            Link::OpcUa(settings) => Ok(settings),
            _ => bail!("{} is our own server; this needs an opc.tcp:// device", self.name),
        }
    }

    fn in_session<T>(&self, work: impl AsyncFnOnce(&Client) -> Result<T, Fault>) -> Result<T> {
        let settings = self.client()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let done = runtime.block_on(async {
            let client = Client::connect(settings, &self.vault, Default::default()).await?;
            let done = work(&client).await;
            client.close().await;
            done
        });
        done.with_context(|| format!("device {}", self.name))
    }
}
