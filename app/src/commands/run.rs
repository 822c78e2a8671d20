use anyhow::Result;

use crate::live::EngineOptions;
use crate::window::WindowOptions;

/// Open the operator's window, with its embedded engine
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard run plant --display Overview --fullscreen")]
pub struct Run {
    #[command(flatten)]
    engine: EngineOptions,
    #[command(flatten)]
    window: WindowOptions,
}

impl Run {
    pub fn run(self) -> Result<()> {
        let project = self.engine.load()?;
        self.window.verify(&project)?;
        let live = self.engine.start(project)?;
        self.window.open(live.station(self.window.display.clone(), None))
    }
}
