//! A station and its engine in this process, with memory tags only.

use std::sync::Arc;

use mimic_engine::{Command, DataFolder, Engine, Identity, Plant};
use mimic_model::alarm::AlarmState;
use mimic_model::{Role, Value, store};
use mimic_viewer::StationSetup;

use super::{Folder, Window, until};

pub struct Station {
    pub window: Window,
    pub engine: Arc<Engine>,
    _runtime: tokio::runtime::Runtime,
}

impl Station {
    pub fn start(folder: &Folder) -> Self {
        let (project, runtime) = (
            Arc::new(store::load(&folder.path("p")).unwrap().0),
            tokio::runtime::Runtime::new().unwrap(),
        );
        let (engine, _) = runtime.block_on(async {
            Engine::start(&project, DataFolder::open(&folder.path("data")).unwrap())
        });
        let setup = StationSetup {
            project,
            plant: engine.clone(),
            display: None,
            user: None,
            is_simulated: false,
            is_in_designer: true,
            locals_file: folder.path("data/locals.json"),
            exports: folder.path("exports"),
        };
        Self { window: Window::station(setup), engine, _runtime: runtime }
    }

    pub fn set(&self, path: &str, value: impl Into<Value>) {
        let by = Identity { name: "test".to_owned(), title: String::new(), role: Role::Operator };
        self.engine.command(
            Command { path: path.parse().unwrap(), value: value.into(), by, origin: String::new() },
            Box::new(Result::unwrap),
        );
    }

    pub fn read(&self, path: &str) -> String {
        self.engine.read(&path.parse().unwrap()).unwrap().value.unwrap().to_string()
    }

    pub fn count(&self, state: AlarmState) -> usize {
        self.engine.alarms().iter().filter(|row| row.state == state).count()
    }

    /// Takes the file away again.
    pub fn export(&mut self, folder: &Folder) -> String {
        self.window.click("Export as CSV");
        let file =
            until(|| std::fs::read_dir(folder.path("exports")).ok()?.next()?.ok(), Option::is_some)
                .unwrap()
                .path();
        self.window.sees(file.to_str().unwrap());
        let text = std::fs::read_to_string(&file).unwrap();
        std::fs::remove_file(file).unwrap();
        text
    }
}
