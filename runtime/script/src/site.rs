//! A running engine as scripts see it, and how their changes to the project reach it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use mimic_engine::station::deployment::Deployer;
use mimic_engine::{DevicePort, Engine, Plant};
use mimic_model::store::{ProjectFolder, Sources};
use mimic_model::{Finding, Project};

use crate::{Outcome, locked};

pub struct Site {
    pub(crate) engine: Arc<Engine>,
    pub(crate) is_simulated: bool,
    root: Option<PathBuf>,
    start_drivers: Box<dyn Fn(Vec<Arc<DevicePort>>) + Send + Sync>,
    keeping: Mutex<()>,
}

impl Site {
    /// Without the project's folder, or in a simulation, changes last for as long as the engine runs.
    pub fn new(
        engine: Arc<Engine>,
        root: Option<PathBuf>,
        is_simulated: bool,
        start_drivers: impl Fn(Vec<Arc<DevicePort>>) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let (root, start_drivers) = (root.filter(|_| !is_simulated), Box::new(start_drivers));
        let site =
            Arc::new(Self { engine, is_simulated, root, start_drivers, keeping: Mutex::default() });
        site.engine.set_deployer(Arc::downgrade(&site) as _);
        site
    }

    /// Without saving it.
    pub fn take_up(&self, project: &Project) -> Outcome<()> {
        let ports = self.engine.take_up(project).map_err(|cause| cause.to_string())?;
        (self.start_drivers)(ports);
        Ok(())
    }

    pub(crate) fn keep(&self, before: &Project, after: &Project) -> Outcome<()> {
        let _alone = locked(&self.keeping);
        let mut opened = self
            .root
            .as_deref()
            .map(ProjectFolder::open)
            .transpose()
            .map_err(|cause| cause.to_string())?;
        if *self.engine.project() != *before
            || opened.as_ref().is_some_and(|(_, saved)| saved != before)
        {
            return Err("something else has changed it meanwhile".to_owned());
        }
        self.take_up(after)?;
        let saved = opened.as_mut().map_or(Ok(()), |(folder, _)| folder.save(after));
        saved.or_else(|cause| self.take_up(before).and(Err(cause.to_string())))
    }
}

impl Deployer for Site {
    fn is_simulated(&self) -> bool {
        self.is_simulated
    }

    fn errors(&self, project: &Project, sources: &Sources) -> Vec<String> {
        let errors = crate::findings(project, sources).into_iter().filter(Finding::is_error);
        errors.map(|error| error.to_string()).collect()
    }

    fn replace(&self, before: &Project, after: &Project) -> Outcome<()> {
        self.keep(before, after)
            .map_err(|cause| format!("the engine's project stays as it is: {cause}"))
    }
}
