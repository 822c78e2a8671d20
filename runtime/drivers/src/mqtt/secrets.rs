//! The passwords for brokers, in the data folder. Every call waits for the disk.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use mimic_model::device::mqtt::Broker;

use crate::Lost;

const PASSWORDS: &str = "mqtt-passwords.json";

/// Whole or not at all, and readable by its owner alone.
pub(super) fn write(file: &Path, text: &str) -> Result<(), Lost> {
    let attempt = || {
        let folder = file.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut fresh = tempfile::NamedTempFile::new_in(folder)?;
        io::Write::write_all(&mut fresh, text.as_bytes())?;
        fresh.as_file().sync_all()?;
        fresh.persist(file).map(drop).map_err(|refused| refused.error)
    };
    attempt().map_err(|cause| Lost(format!("{} cannot be written: {cause}", file.display())))
}

fn passwords(data: &Path) -> Result<BTreeMap<String, String>, Lost> {
    let file = data.join(PASSWORDS);
    // The parser's own message could quote a password.
    let read = match fs::read(&file) {
        Ok(bytes) => {
            serde_json::from_slice(&bytes).map_err(|at| format!("line {} is damaged", at.line()))
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(BTreeMap::new()),
        Err(cause) => Err(cause.to_string()),
    };
    read.map_err(|cause| {
        Lost(format!("{} cannot be read: {cause}; mend it or delete it", file.display()))
    })
}

/// So that a changed project can send the password neither elsewhere nor in the clear.
fn account(broker: &Broker) -> String {
    let scheme = if broker.tls { "mqtts" } else { "mqtt" };
    format!("{scheme}://{}@{}", broker.user, broker.place().to_lowercase())
}

pub(super) fn password(data: &Path, broker: &Broker) -> Result<Option<String>, Lost> {
    Ok(passwords(data)?.remove(&account(broker)))
}

pub fn has_password(data: &Path, broker: &Broker) -> Result<bool, Lost> {
    password(data, broker).map(|password| password.is_some())
}

/// `None` forgets it.
pub fn set_password(data: &Path, broker: &Broker, password: Option<&str>) -> Result<(), Lost> {
    if password.is_some_and(|password| password.len() > u16::MAX.into()) {
        return Err(Lost("the password is longer than MQTT allows".to_owned()));
    }
    let mut all = passwords(data)?;
    all.remove(&account(broker));
    all.extend(password.map(|password| (account(broker), password.to_owned())));
    write(&data.join(PASSWORDS), &format!("{:#}\n", serde_json::json!(all)))
}
