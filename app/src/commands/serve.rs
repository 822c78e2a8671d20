use anyhow::Result;
use mimic_engine::Plant;

use crate::live::{Automation, EngineOptions};
use crate::output::{self, counted};
use crate::watch::Stamps;

/// Run the engine alone; it needs no screen. It takes up the project whenever that is saved
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard serve plant --listen 127.0.0.1:8080")]
pub struct Serve {
    #[command(flatten)]
    engine: EngineOptions,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let stamps = Stamps::of(&self.engine.dir);
        let live = self.engine.start(self.engine.load()?, Automation::Running)?;
        let _watch = live.watch(&self.engine.dir, stamps);
        let project = live.engine.project();
        let (tags, devices) =
            (counted(project.tags.len(), "tag"), counted(project.devices.len(), "device"));
        output::say(format_args!("Serving {tags} from {devices}. Ctrl+C stops."));
        live.wait_for_stop()
    }
}
