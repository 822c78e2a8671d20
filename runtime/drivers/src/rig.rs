//! An engine with one device, for tests that stand in for its hardware.

use std::sync::Arc;

use mimic_engine::{Command, DataFolder, DevicePort, Engine, Identity, Outcome, Plant};
use mimic_model::device::Device;
use mimic_model::{Role, Value, store};

pub(crate) struct Rig {
    engine: Arc<Engine>,
    pub(crate) port: Arc<DevicePort>,
    _data: tempfile::TempDir,
}

impl Rig {
    /// `tags` are as in their file, without a device.
    pub(crate) fn new(url: &str, tags: &str) -> Self {
        let files = [("project.toml", "format = 1"), ("tags.toml", tags)];
        let files = files.map(|(name, text)| (name.to_owned(), text.into()));
        let (mut project, data) =
            (store::from_files(&files.into()).unwrap().0, tempfile::tempdir().unwrap());
        project.tags.values_mut().for_each(|tag| tag.device = "device".to_owned());
        project.devices.insert("device".to_owned(), Device::from_url(url).unwrap());
        let (engine, mut ports) = Engine::start(&project, DataFolder::open(data.path()).unwrap());
        Self { engine, port: ports.remove(0), _data: data }
    }

    /// The value, if there is one, and the quality.
    pub(crate) fn shows(&self, path: &str) -> String {
        let sample = self.engine.read(&path.parse().unwrap()).unwrap();
        format!(
            "{}{}",
            sample.value.map(|value| format!("{value} ")).unwrap_or_default(),
            sample.quality
        )
    }

    pub(crate) async fn command(&self, path: &str, value: impl Into<Value>) -> Outcome {
        let by = Identity { name: "shift".to_owned(), title: String::new(), role: Role::Operator };
        let (reply, answer) = tokio::sync::oneshot::channel();
        let command = Command::new(path.parse().unwrap(), value.into(), by, "test");
        self.engine.command(command, Box::new(|outcome| drop(reply.send(outcome))));
        answer.await.unwrap()
    }
}
