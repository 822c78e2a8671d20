//! What a station hands to the system: programs, documents and web pages.

use std::path::{Path, PathBuf};

use mimic_model::display::Page;
use mimic_scene::NodeId;

use crate::Station;

/// Those that a station shows by itself.
pub(crate) fn is_plain_text(name: &str) -> bool {
    let extension = Path::new(name).extension().unwrap_or_default();
    ["txt", "md", "log", "csv"].iter().any(|plain| extension.eq_ignore_ascii_case(plain))
}

impl Station {
    /// With no shell: each argument stays one argument.
    pub(crate) fn start_program(
        &mut self,
        node: NodeId,
        name: &str,
        sources: &[String],
    ) -> Result<(), String> {
        let file = self.project.settings.programs.get(name);
        let file = file.ok_or_else(|| {
            format!("{} is not among the programs in project.toml", mimic_model::quote(name))
        })?;
        let (mut command, mut words) = (std::process::Command::new(file), vec![name.to_owned()]);
        if self.plant.reality() == mimic_engine::Reality::Test {
            self.record("program", name);
            return Ok(());
        }
        self.expect_live()?;
        if self.is_simulated {
            return Err(format!("{name} is not started while simulating"));
        }
        for source in sources {
            match self.scene()?.evaluate(node, source)? {
                (value, quality) if quality.is_current() => words.push(value.to_string()),
                (_, quality) => {
                    return Err(format!("an argument depends on a tag that is {quality}"));
                }
            };
        }
        let started = command.args(&words[1..]).stdin(std::process::Stdio::null()).spawn();
        let mut child = started.map_err(|cause| format!("{name} cannot be started: {cause}"))?;
        self.record("program", &format!("{words:?}"));
        let done = self.commands.track(name, true, self.wake.clone());
        std::thread::spawn(move || {
            done(match child.wait() {
                Ok(status) if status.success() => Ok(String::new()),
                Ok(status) => Err(format!("it ended with {status}")),
                Err(cause) => Err(cause.to_string()),
            });
        });
        Ok(())
    }

    /// Absolute, so that no viewer takes it for an option.
    pub(crate) fn document(&self, name: &str) -> Result<String, String> {
        let path = std::path::absolute(self.documents.join(name))
            .map_err(|cause| format!("{name}: {cause}"))?;
        Ok(path.to_string_lossy().into_owned())
    }

    /// In the system's own viewer or browser, which is a way out of a kiosk.
    pub(crate) fn open_outside(&mut self, page: Page, name: String) -> Result<(), String> {
        self.open_when_found(&name.clone(), move || {
            if page == Page::File {
                std::fs::metadata(&name).map_err(|cause| cause.to_string())?;
            }
            Ok(name.trim().into())
        })
    }

    pub(crate) fn open_archived(&mut self, file: PathBuf) -> Result<(), String> {
        let (archive, name) =
            (self.plant.automation()?, file.file_name().unwrap_or_default().to_owned());
        self.open_when_found(&name.to_string_lossy(), move || {
            let found = archive.fetch(&file)?;
            found
                .metadata()
                .and_then(|_| std::path::absolute(&found))
                .map_err(|cause| cause.to_string())
        })
    }

    fn open_when_found(
        &mut self,
        name: &str,
        find: impl FnOnce() -> Result<PathBuf, String> + Send + 'static,
    ) -> Result<(), String> {
        self.may_leave()?;
        let done = self.commands.track(&format!("Open {name}"), true, self.wake.clone());
        let open = |found| open::that(found).map_err(|cause| cause.to_string());
        std::thread::spawn(move || done(find().and_then(open).map(|()| String::new())));
        Ok(())
    }
}
