//! An engine inside the designer, on the project as it stands.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use mimic_drivers::Source;
use mimic_drivers::simulators::past;
use mimic_engine::{DataFolder, Engine, Identity};
use mimic_model::{Project, Role, TagPath};
use mimic_script::Site;

/// Making up a past takes seconds for more.
const MOST_TAGS_WITH_A_PAST: usize = 2000;

/// Dropping it closes every connection.
pub(crate) struct Running {
    pub(crate) engine: Arc<Engine>,
    pub(crate) site: Arc<Site>,
    runtime: Option<tokio::runtime::Runtime>,
    scratch: Option<tempfile::TempDir>,
}

fn cannot(cause: impl std::fmt::Display) -> String {
    format!("It cannot run: {cause}")
}

/// Whoever draws may do everything, where nothing is real.
pub(crate) fn designer() -> Identity {
    Identity { name: "designer".to_owned(), title: "Designer".to_owned(), role: Role::Admin }
}

impl Running {
    fn start(project: &Project, data: DataFolder, source: Source) -> Result<Self, String> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(cannot)?;
        let entered = runtime.enter();
        let (engine, ports) = Engine::start(project, data);
        let start_drivers = mimic_drivers::starter(&engine, source);
        drop(entered);
        start_drivers(ports);
        let site = Site::new(engine.clone(), None, source == Source::Simulated, start_drivers);
        Ok(Self { engine, site, runtime: Some(runtime), scratch: None })
    }

    /// Commands to a real plant belong in the project's audit log.
    pub(crate) fn on_devices(project: &Project, root: &Path) -> Result<Self, String> {
        Self::start(
            project,
            DataFolder::open(&DataFolder::beside(root)).map_err(cannot)?,
            Source::Devices,
        )
    }

    /// With a past, it takes too long for the window's thread.
    pub(crate) fn simulated(project: &Project, has_past: bool) -> Result<Self, String> {
        let scratch = tempfile::tempdir().map_err(cannot)?;
        let (data, now) = (DataFolder::open(scratch.path()).map_err(cannot)?, Timestamp::now());
        if has_past && project.tags.len() <= MOST_TAGS_WITH_A_PAST {
            let value = |path: &TagPath, time| {
                past::value(project, path, now.duration_since(time).as_secs_f64())
            };
            mimic_engine::rehearse(project, &data, &past::times(now), value).map_err(cannot)?;
        }
        let mut running = Self::start(project, data, Source::Simulated)?;
        running.scratch = Some(scratch);
        Ok(running)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.engine.finish();
        // A name lookup that hangs must not hang the window.
        let patience = std::time::Duration::from_millis(500);
        self.runtime.take().into_iter().for_each(|runtime| runtime.shutdown_timeout(patience));
    }
}
