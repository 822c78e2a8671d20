use anyhow::Result;
use mimic_viewer::StationSetup;

use crate::live::{Automation, EngineOptions};
use crate::watch::Stamps;
use crate::window::WindowOptions;

/// Open the operator's station, with its embedded engine. It takes up the project whenever that is saved
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard run plant --head 1=Overview --head 2=Pumps")]
pub struct Run {
    #[command(flatten)]
    engine: EngineOptions,
    #[command(flatten)]
    window: WindowOptions,
}

impl Run {
    pub fn run(self) -> Result<()> {
        let stamps = Stamps::of(&self.engine.dir);
        let project = self.engine.load()?;
        self.window.verify(&project)?;
        let live = self.engine.start(project, Automation::Running)?;
        let _watch = live.watch(&self.engine.dir, stamps);
        self.window.open(StationSetup { documents: self.engine.dir.clone(), ..live.station() })
    }
}
