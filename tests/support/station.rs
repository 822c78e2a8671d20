//! A station and its engine in this process.

use std::sync::Arc;

use mimic_drivers::Source;
use mimic_engine::operations::Instruction;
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

fn tester() -> Identity {
    Identity { name: "test".to_owned(), title: String::new(), role: Role::Operator }
}

impl Station {
    pub fn start(folder: &Folder) -> Self {
        Self::start_watched(folder, |_| ())
    }

    /// `prepare` has the engine before any driver does.
    pub fn start_watched(folder: &Folder, prepare: impl FnOnce(&Engine)) -> Self {
        let (project, runtime) =
            (store::load(&folder.path("p")).unwrap().0, tokio::runtime::Runtime::new().unwrap());
        let engine = runtime.block_on(async {
            let (engine, ports) =
                Engine::start(&project, DataFolder::open(&folder.path("data")).unwrap());
            prepare(&engine);
            mimic_drivers::start(&engine, ports, Source::Devices);
            engine
        });
        let setup = StationSetup {
            is_in_designer: true,
            exports: folder.path("exports"),
            documents: folder.path("p"),
            ..StationSetup::new(engine.clone(), &folder.path("data"))
        };
        Self { window: Window::station(setup), engine, _runtime: runtime }
    }

    pub fn set(&self, path: &str, value: impl Into<Value>) {
        self.engine.command(
            Command::new(path.parse().unwrap(), value.into(), tester(), ""),
            Box::new(Result::unwrap),
        );
    }

    /// Waits for the engine's answer.
    pub fn instruct(&self, instruction: Instruction) -> Result<(), String> {
        let (sender, answer) = std::sync::mpsc::sync_channel(1);
        self.engine.instruct(
            instruction,
            tester(),
            Box::new(move |outcome| sender.send(outcome).unwrap()),
        );
        answer.recv().unwrap()
    }

    /// Waits for the outcome, and gives it in words.
    pub fn command(&self, path: &str, value: impl Into<Value>) -> String {
        let (sender, answer) = std::sync::mpsc::sync_channel(1);
        let command = Command::new(path.parse().unwrap(), value.into(), tester(), "");
        self.engine.command(command, Box::new(move |outcome| sender.send(outcome).unwrap()));
        answer.recv().unwrap().map_or_else(|failure| failure.to_string(), |()| "OK".to_owned())
    }

    /// Waits until it is measured and holds `value`.
    #[track_caller]
    pub fn shows(&self, path: &str, value: &str) {
        let look = || {
            self.engine
                .read(&path.parse().unwrap())
                .filter(|sample| sample.quality.is_measured())?
                .value
        };
        until(look, |seen| seen.as_ref().is_some_and(|seen| seen.to_string() == value));
    }

    /// Waits until the journal has a line with this kind, value, user and comment.
    #[track_caller]
    pub fn journals(&self, line: &str) {
        let lines = || {
            let events = self
                .engine
                .history()
                .unwrap()
                .events(jiff::Timestamp::MIN..jiff::Timestamp::MAX, 1000, None)
                .unwrap();
            events
                .into_iter()
                .map(|event| [event.kind, event.value, event.user, event.comment].join("|"))
                .collect::<Vec<_>>()
        };
        until(lines, |lines| lines.iter().any(|each| each.starts_with(line)));
    }

    /// Opens the first display or tag that has these words.
    pub fn find(&mut self, words: &str) {
        self.window.press(egui::Modifiers::COMMAND, egui::Key::F);
        self.window.fill("Find", words);
        let enter = || {
            self.window.press(egui::Modifiers::NONE, egui::Key::Enter);
            self.window.words().contains(&"Find".to_owned())
        };
        until(enter, |&is_open| !is_open);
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
