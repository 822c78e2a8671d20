use anyhow::Result;
use mimic_engine::Plant;

use crate::live::{Automation, EngineOptions};
use crate::output::{self, counted};

/// Run the engine alone; it needs no screen
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard serve plant --listen 127.0.0.1:8080")]
pub struct Serve {
    #[command(flatten)]
    engine: EngineOptions,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let live = self.engine.start(self.engine.load()?, Automation::Running)?;
        let project = live.engine.project();
        let (tags, devices) =
            (counted(project.tags.len(), "tag"), counted(project.devices.len(), "device"));
        output::say(format_args!("Serving {tags} from {devices}. Ctrl+C stops."));
        live.wait_for_stop()
    }
}
