//! A connection test: one device, its real driver and an engine of its own, which sends no command.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use mimic_engine::{DataFolder, Engine, LinkReport, Plant, Tap, Wake};
use mimic_model::device::Device;
use mimic_model::{Project, Sample, Tag, TagPath};

use crate::Source;
use crate::supervisor::start_with_files;

/// Dropping it closes the connection.
pub struct Probe {
    engine: Arc<Engine>,
    runtime: Option<tokio::runtime::Runtime>,
    _scratch: tempfile::TempDir,
}

/// Only what it takes to read it.
fn for_reading(tag: &Tag, device: &str) -> Tag {
    Tag::new(tag.kind).with(|own| {
        (own.device, own.read) = (device.to_owned(), tag.read.clone());
        (own.scale, own.offset, own.initial) = (tag.scale, tag.offset, tag.initial.clone());
        (own.unit, own.format, own.states) =
            (tag.unit.clone(), tag.format.clone(), tag.states.clone());
        own.secret = tag.secret;
    })
}

impl Probe {
    /// `data` is the project's data folder, where the device's certificates and secrets are.
    pub fn start<'a>(
        name: &str,
        device: &Device,
        tags: impl IntoIterator<Item = (&'a TagPath, &'a Tag)>,
        data: &Path,
    ) -> Result<Self, String> {
        let cannot = |cause: &dyn std::fmt::Display| format!("the test cannot start: {cause}");
        device.link.validate()?;
        if device.is_placeholder() {
            return Err(format!("{name} has no protocol yet"));
        }
        let mut project = Project::default();
        project.devices.insert(name.to_owned(), Device::new(device.link.clone()));
        let read = tags
            .into_iter()
            .filter(|(_, tag)| tag.device == name && !tag.read.is_empty() && !tag.disabled);
        project.tags.extend(read.map(|(path, tag)| (path.clone(), for_reading(tag, name))));
        let scratch = tempfile::tempdir().map_err(|cause| cannot(&cause))?;
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(|cause| cannot(&cause))?;
        let entered = runtime.enter();
        let folder = DataFolder::open(scratch.path()).map_err(|cause| cannot(&cause))?;
        let (engine, ports) = Engine::start(&project, folder);
        start_with_files(&engine, ports, Source::Devices, data, true);
        drop(entered);
        Ok(Self { engine, runtime: Some(runtime), _scratch: scratch })
    }

    pub fn report(&self) -> Option<LinkReport> {
        self.engine.links().pop()
    }

    /// With the tags that it reads.
    pub fn project(&self) -> Arc<Project> {
        self.engine.project()
    }

    pub fn read(&self, path: &TagPath) -> Sample {
        self.engine.read(path).unwrap_or(Sample::UNKNOWN)
    }

    /// The value with its unit, or a dash.
    pub fn shown(&self, path: &TagPath) -> String {
        let (project, value) = (self.project(), self.read(path).value);
        let words =
            project.tags.get(path).zip(value).map(|(tag, value)| tag.formatted_with_unit(&value));
        words.unwrap_or_else(|| "–".to_owned())
    }

    pub fn tap(&self, wake: Wake) -> Option<Arc<Tap>> {
        self.engine.tap(&self.report()?.device, wake)
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        // A name lookup that hangs must not hang a window.
        self.runtime
            .take()
            .into_iter()
            .for_each(|runtime| runtime.shutdown_timeout(Duration::from_millis(500)));
    }
}
