//! A scratch folder to run the binary in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value as Json;

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a project in `p`, made of `files`.
    pub fn with_project(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        for (name, text) in [("project.toml", "format = 1\nname = 'Test'\n")].iter().chain(files) {
            folder.write(&format!("p/{name}"), text);
        }
        folder
    }

    /// With a project whose devices are added by their URLs.
    pub fn with_devices(tags: &str, devices: &[(&str, &str)]) -> Self {
        let folder = Self::with_project(&[("tags.toml", tags)]);
        devices.iter().for_each(|(name, url)| folder.add_device(name, url));
        folder
    }

    pub fn add_device(&self, name: &str, url: &str) {
        self.run(&["device", "add", "p", name, url]).exits(0);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary, in this folder and with no screen.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mimicboard"));
        command.args(arguments).current_dir(self.0.path()).stdin(Stdio::null());
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// The `keys` of each line of an audit log, between bars.
    pub fn audit(&self, data: &str, keys: &[&str]) -> Vec<String> {
        let text = self.read(&format!("{data}/audit.jsonl"));
        let entries = text.lines().filter_map(|line| serde_json::from_str::<Json>(line).ok());
        entries
            .map(|entry| {
                keys.iter()
                    .map(|key| entry[key].as_str().unwrap_or_default())
                    .collect::<Vec<_>>()
                    .join("|")
            })
            .collect()
    }

    /// Every file under `name`, to show that nothing changed.
    pub fn snapshot(&self, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut files, mut pending) = (BTreeMap::new(), vec![self.path(name)]);
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            } else {
                files.insert(path.clone(), fs::read(path).unwrap());
            }
        }
        files
    }
}
