//! Reads the tags once, with an engine that keeps nothing and sends no command.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use mimic_drivers::Source;
use mimic_engine::Plant;
use mimic_model::{Project, Quality, Sample, TagPath};

use crate::listening::ListenOptions;
use crate::live::{self, Automation, Live, Setup};

const LOOK_EVERY: Duration = Duration::from_millis(100);

/// The samples follow `paths`. What has not answered within `patience` is unknown.
pub fn read(
    project: &Project,
    paths: &[TagPath],
    source: Source,
    patience: Duration,
) -> Result<Vec<Sample>> {
    let data = tempfile::tempdir().context("there is no room for a temporary folder")?;
    let (runtime, listen) = (live::runtime()?, ListenOptions::default());
    let setup = Setup { root: None, data: data.path(), source, automation: Automation::Idle };
    let live = Live::start(runtime, project.clone(), setup, &listen, |_, _| Ok(()))?;
    let sample = |path: &TagPath| live.engine.read(path).unwrap_or(Sample::UNKNOWN);
    let is_awaited = |path: &TagPath| {
        let tag = project.tags.get(path).filter(|tag| !tag.disabled);
        tag.is_some_and(|tag| !tag.read.is_empty() || !tag.calc.is_empty())
            && sample(path).quality == Quality::Unknown
    };
    let began = Instant::now();
    while paths.iter().any(is_awaited) && began.elapsed() < patience {
        std::thread::sleep(LOOK_EVERY);
    }
    Ok(paths.iter().map(sample).collect())
}
