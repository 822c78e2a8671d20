//! This station's own variables and choices, kept in a file so that they survive a restart.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;

use mimic_model::{Quality, TagType, Value};
use mimic_scene::Scene;

const MOST_VARIABLES: usize = 10_000;

type Variables = BTreeMap<String, (Value, Quality)>;
/// By name: the type, the value as text, and the quality.
type Stored = BTreeMap<String, (TagType, String, Quality)>;

#[derive(Default)]
pub(crate) struct Locals {
    variables: Arc<Mutex<Variables>>,
    /// Asks the writer to save. One waiting request covers any number of changes.
    writer: Option<(mpsc::SyncSender<()>, JoinHandle<()>)>,
}

fn locked(variables: &Mutex<Variables>) -> std::sync::MutexGuard<'_, Variables> {
    variables.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Locals {
    pub(crate) fn open(file: PathBuf) -> Self {
        let variables = Arc::new(Mutex::new(load(&file).unwrap_or_else(|cause| {
            let aside = file.with_extension("unreadable");
            tracing::error!(
                "{}: {cause}; the local variables start empty, and the file moves to {}",
                file.display(),
                aside.display()
            );
            let _ = std::fs::rename(&file, aside);
            Variables::new()
        })));
        let (sender, requests) = mpsc::sync_channel(1);
        let shared = variables.clone();
        let writer = std::thread::spawn(move || {
            for () in requests {
                let snapshot = locked(&shared).clone();
                if let Err(cause) = save(&file, snapshot) {
                    tracing::error!(
                        "{}: the local variables cannot be saved: {cause}",
                        file.display()
                    );
                }
            }
        });
        Self { variables, writer: Some((sender, writer)) }
    }

    pub(crate) fn unsaved_copy(&self) -> Self {
        Self { variables: Arc::new(locked(&self.variables).clone().into()), writer: None }
    }

    pub(crate) fn set(&self, name: &str, value: Value, quality: Quality) -> Result<(), String> {
        let mut variables = locked(&self.variables);
        if variables.len() >= MOST_VARIABLES && !variables.contains_key(name) {
            return Err(format!("a station keeps at most {MOST_VARIABLES} local variables"));
        }
        let new = (value, quality);
        if variables.insert(name.to_owned(), new.clone()) != Some(new)
            && let Some((writer, _)) = &self.writer
        {
            let _ = writer.try_send(());
        }
        Ok(())
    }

    /// Under a name that starts with a slash, as no variable's can.
    pub(crate) fn remember(&self, what: &str, choice: &impl serde::Serialize) {
        let text = serde_json::to_string(choice).map_err(|cause| cause.to_string());
        if let Err(cause) =
            text.and_then(|text| self.set(&format!("/{what}"), text.as_str().into(), Quality::Good))
        {
            tracing::warn!("the station's {what} cannot be kept: {cause}");
        }
    }

    pub(crate) fn recall<T: serde::de::DeserializeOwned>(&self, what: &str) -> Option<T> {
        serde_json::from_str(&locked(&self.variables).get(&format!("/{what}"))?.0.to_string()).ok()
    }

    pub(crate) fn show_in(&self, scene: &mut Scene) {
        locked(&self.variables)
            .iter()
            .for_each(|(name, (value, quality))| scene.set_local(name, value.clone(), *quality));
    }
}

impl Drop for Locals {
    /// Waits for the last change to reach the disk.
    fn drop(&mut self) {
        if let Some((sender, writer)) = self.writer.take() {
            drop(sender);
            let _ = writer.join();
        }
    }
}

fn load(file: &Path) -> Result<Variables, String> {
    let stored: Stored = match std::fs::read(file) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Stored::new(),
        read => serde_json::from_slice(&read.map_err(|cause| cause.to_string())?)
            .map_err(|cause| cause.to_string())?,
    };
    stored
        .into_iter()
        .map(|(name, (kind, text, quality))| Ok((name, (kind.parse(&text)?, quality))))
        .collect()
}

fn save(file: &Path, variables: Variables) -> io::Result<()> {
    let stored: Stored = variables
        .into_iter()
        .map(|(name, (value, quality))| (name, (value.tag_type(), value.to_string(), quality)))
        .collect();
    let fresh = file.with_extension("new");
    let mut out = std::fs::File::create(&fresh)?;
    out.write_all(&serde_json::to_vec_pretty(&stored)?)?;
    out.sync_all()?;
    std::fs::rename(fresh, file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_keep_their_type_across_a_restart_and_a_damaged_file_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("locals.json");
        let values =
            [Value::from("5"), Value::Float(5.0), Value::Time(jiff::Timestamp::UNIX_EPOCH)];
        let locals = Locals::open(file.clone());
        values
            .iter()
            .zip(["a", "b", "c"])
            .for_each(|(value, name)| locals.set(name, value.clone(), Quality::Good).unwrap());
        drop(locals);
        assert_eq!(
            load(&file).unwrap().into_values().map(|(value, _)| value).collect::<Vec<_>>(),
            values
        );

        std::fs::write(&file, "{ cut short").unwrap();
        assert!(locked(&Locals::open(file.clone()).variables).is_empty());
        assert_eq!(
            std::fs::read_to_string(file.with_extension("unreadable")).unwrap(),
            "{ cut short"
        );
    }
}
