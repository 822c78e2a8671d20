//! Starts the engine, its drivers and the HTTP API.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use mimic_drivers::Source;
use mimic_engine::{DataFolder, Engine, Plant};
use mimic_model::{Finding, Project, store};
use mimic_script::{Scheduler, Site};
use mimic_viewer::StationSetup;
use tokio::runtime::Runtime;

use crate::listening::ListenOptions;
use crate::output;
use crate::watch::{Stamps, Watch};

const MOST_FINDINGS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct EngineOptions {
    /// The project folder
    pub dir: PathBuf,
    /// Contact no device; show made-up values, marked as simulated
    #[arg(long)]
    simulate: bool,
    /// Where the history and other run-time data go [default: DIR.data; when simulating, DIR.data/simulated]
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    #[command(flatten)]
    database: crate::database::DatabaseOptions,
    #[command(flatten)]
    pub listen: ListenOptions,
}

impl EngineOptions {
    /// A project with errors still runs: what they touch is marked, and the rest is needed.
    pub fn load(&self) -> Result<Project> {
        let (project, sources) = store::load(&self.dir)?;
        let errors: Vec<_> = mimic_script::findings(&project, &sources)
            .into_iter()
            .filter(Finding::is_error)
            .collect();
        errors.iter().take(MOST_FINDINGS_SHOWN).for_each(output::say);
        if !errors.is_empty() {
            output::say(format_args!(
                "The project has {}; `mimicboard check` lists all.",
                output::counted(errors.len(), "error")
            ));
        }
        Ok(project)
    }

    pub fn start(&self, project: Project, automation: Automation) -> Result<Live> {
        let beside = DataFolder::beside(&self.dir);
        // Made-up values must not clear the plant's alarms, or stand in its history.
        let data = self.data.clone().unwrap_or(if self.simulate {
            beside.join("simulated")
        } else {
            beside
        });
        let source = if self.simulate { Source::Simulated } else { Source::Devices };
        let setup = Setup { root: Some(&self.dir), data: &data, source, automation };
        let database = self.database.address(&data, &project, self.simulate)?;
        Live::start(runtime()?, project, setup, &self.listen, |_, folder| {
            Ok(database.into_iter().try_for_each(|address| folder.use_database(address))?)
        })
    }
}

pub fn runtime() -> Result<Runtime> {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()
        .context("the engine cannot start")
}

/// Whether triggers and schedules start scripts and reports.
#[derive(Clone, Copy, PartialEq)]
pub enum Automation {
    Running,
    Idle,
}

pub struct Setup<'a> {
    /// Where a script's changes to the project are saved.
    pub root: Option<&'a Path>,
    pub data: &'a Path,
    pub source: Source,
    pub automation: Automation,
}

/// A running engine. Dropping it stops it.
pub struct Live {
    pub engine: Arc<Engine>,
    pub site: Arc<Site>,
    scheduler: Option<Scheduler>,
    data: PathBuf,
    source: Source,
    runtime: Runtime,
}

impl Live {
    /// `prepare` may fill the data folder before the engine has it.
    pub fn start(
        runtime: Runtime,
        project: Project,
        Setup { root, data, source, automation }: Setup<'_>,
        options: &ListenOptions,
        prepare: impl FnOnce(&Project, &DataFolder) -> Result<()>,
    ) -> Result<Self> {
        let listener = options.bind(&runtime)?;
        mimic_model::format::use_zone_of(&project.settings);
        let folder = DataFolder::open(data)?;
        prepare(&project, &folder)?;
        let entered = runtime.enter();
        let (engine, ports) = Engine::start(&project, folder);
        let start_drivers = mimic_drivers::starter(&engine, source);
        start_drivers(ports);
        let site = Site::new(
            engine.clone(),
            root.map(Path::to_owned),
            source == Source::Simulated,
            start_drivers,
        );
        let scheduler = (automation == Automation::Running).then(|| Scheduler::start(site.clone()));
        if source == Source::Devices && automation == Automation::Running {
            runtime.spawn(mimic_remote::post_changes(engine.clone()));
        }
        listener.into_iter().try_for_each(|listener| listener.serve(&engine))?;
        drop(entered);
        Ok(Self { engine, site, scheduler, data: data.to_owned(), source, runtime })
    }

    pub fn station(&self) -> StationSetup {
        station(&self.runtime, self.engine.clone(), &self.data, self.source == Source::Simulated)
    }

    pub fn watch(&self, root: &Path, loaded: Stamps) -> Watch {
        Watch::start(
            root.to_owned(),
            loaded,
            self.engine.clone(),
            self.runtime.handle().clone(),
            self.source,
        )
    }

    pub fn note_stop_in(&self, flag: Arc<AtomicBool>) {
        self.runtime.spawn(async move {
            stop_signal().await.map(|()| flag.store(true, Ordering::Relaxed))
        });
    }

    pub fn wait_for_stop(&self) -> Result<()> {
        Ok(self.runtime.block_on(stop_signal())?)
    }
}

/// From here on, a signal to stop closes the station in good order.
pub fn station(
    runtime: &Runtime,
    plant: Arc<dyn Plant>,
    data: &Path,
    is_simulated: bool,
) -> StationSetup {
    runtime.spawn(async { stop_signal().await.map(|()| crate::station_windows::request_stop()) });
    let usual = StationSetup::new(plant, data);
    let downloads = dirs::download_dir().or(dirs::home_dir().map(|home| home.join("Downloads")));
    StationSetup { is_simulated, exports: downloads.unwrap_or(usual.exports), ..usual }
}

/// Ctrl+C, or a request to terminate.
pub async fn stop_signal() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        let mut terminate =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        tokio::select! {
            interrupted = tokio::signal::ctrl_c() => interrupted,
            _ = terminate.recv() => Ok(()),
        }
    }
    #[cfg(not(unix))]
    tokio::signal::ctrl_c().await
}

impl Drop for Live {
    fn drop(&mut self) {
        self.scheduler = None;
        self.engine.finish();
    }
}
