use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::builder::ArgPredicate;
use mimic_engine::Plant;
use mimic_remote::{Login, RemotePlant};
use mimic_viewer::StationSetup;

use crate::live::{self, Automation, EngineOptions};
use crate::login::LoginOptions;
use crate::watch::Stamps;
use crate::window::WindowOptions;
use crate::{output, window};

const EXAMPLES: &str = "Examples:
  mimicboard run plant --head 1=Overview --head 2=Pumps
  mimicboard run --engine https://engine.example:8443 --user desk-1 --password-stdin < password.txt";

/// Open the operator's station, with an embedded engine or attached to one. It follows the project as that changes
#[derive(clap::Args)]
#[command(
    after_help = EXAMPLES,
    mut_arg("dir", |dir| dir
        .required(false)
        .required_unless_present("engine")
        .default_value_if("engine", ArgPredicate::IsPresent, ".")
        .help("The project folder; with --engine, where documents are [default then: this folder]")),
    mut_arg("insecure", |flag| flag.requires(clap::builder::Resettable::Reset)),
)]
pub struct Run {
    /// Attach to a running engine, such as https://engine.example:8443
    #[arg(long, value_name = "URL", conflicts_with_all = ["simulate", "listen", "history"])]
    engine: Option<String>,
    #[command(flatten)]
    embedded: EngineOptions,
    #[command(flatten)]
    window: WindowOptions,
    #[command(flatten)]
    remote: LoginOptions,
}

/// A station may be switched on before its engine.
async fn await_engine(login: &Login) -> Result<Arc<RemotePlant>> {
    let mut told = String::new();
    loop {
        match RemotePlant::attach(login.clone()).await {
            Ok(plant) => return Ok(plant),
            Err(failure) if failure.is_refusal => bail!("{}: {}", login.address, failure.cause),
            Err(failure) if failure.cause == told => {}
            Err(failure) => {
                told = failure.cause;
                output::say(format_args!("Waiting for the engine at {}: {told}", login.address));
            }
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

impl Run {
    pub fn run(self) -> Result<()> {
        if let Some(url) = &self.engine {
            return self.attach(&self.remote.login(url, self.embedded.listen.insecure)?);
        }
        let stamps = Stamps::of(&self.embedded.dir);
        let project = self.embedded.load()?;
        self.window.verify(&project)?;
        let live = self.embedded.start(project, Automation::Running)?;
        let _watch = live.watch(&self.embedded.dir, stamps);
        self.window.open(StationSetup { documents: self.embedded.dir.clone(), ..live.station() })
    }

    fn attach(&self, login: &Login) -> Result<()> {
        window::require_screen()?;
        let name = mimic_model::store::file_stem(&format!("{} {}", login.address, login.user));
        let usual = || Some(dirs::data_local_dir()?.join("mimicboard").join("stations").join(name));
        let data = self
            .embedded
            .data
            .clone()
            .or_else(usual)
            .context("give --data, for the station's layout")?;
        std::fs::create_dir_all(&data)
            .with_context(|| format!("cannot make {}", data.display()))?;
        let runtime = live::runtime()?;
        let plant = runtime.block_on(await_engine(login))?;
        self.window.verify(&plant.project())?;
        let setup = live::station(&runtime, plant.clone(), &data, plant.is_simulated());
        self.window.open(StationSetup { documents: self.embedded.dir.clone(), ..setup })
    }
}
