//! Push and pull. A folder remembers which version it last shared with each engine, so that neither
//! side's work is replaced unasked.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use mimic_engine::DataFolder;
pub use mimic_engine::station::deployment::Deployed;
use mimic_engine::station::deployment::{Errand, WITHHELD, version_of};
use mimic_model::{Project, store};
use tokio_tungstenite::tungstenite::Message;

use crate::Login;

const LONGEST_ERRAND: Duration = Duration::from_secs(900);

fn memory_of(root: &Path) -> PathBuf {
    DataFolder::beside(root).join("deployed.json")
}

/// By engine.
pub fn shared_versions(root: &Path) -> BTreeMap<String, String> {
    std::fs::read(memory_of(root))
        .ok()
        .and_then(|bytes| serde_json::from_slice(&bytes).ok())
        .unwrap_or_default()
}

pub fn remember(root: &Path, login: &Login, version: &str) -> Result<(), String> {
    let (mut all, file) = (shared_versions(root), memory_of(root));
    all.insert(login.address.to_string(), version.to_owned());
    let written = std::fs::create_dir_all(DataFolder::beside(root))
        .and_then(|()| std::fs::write(&file, serde_json::json!(all).to_string()));
    written
        .map_err(|cause| format!("it is done, but {} cannot be written: {cause}", file.display()))
}

fn send(login: &Login, errand: &Errand) -> Result<Deployed, String> {
    let exchange = async {
        let mut socket = login.connect("deploy").await.map_err(|it| it.cause)?;
        let answer = async {
            socket.send(Message::binary(postcard::to_stdvec(errand).ok()?)).await.ok()?;
            postcard::from_bytes::<Result<Deployed, String>>(
                &socket.next().await?.ok()?.into_data(),
            )
            .ok()
        };
        let answer = tokio::time::timeout(LONGEST_ERRAND, answer).await.ok().flatten();
        answer.ok_or("no answer came, so it may or may not be done; a pull into a new folder shows what runs")?
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|cause| cause.to_string())?;
    runtime.block_on(exchange).map_err(|cause| format!("{}: {cause}", login.address))
}

#[derive(Clone, Copy, Default)]
pub struct Manner {
    /// Replace even changes that the other side has not had.
    pub force: bool,
    /// Otherwise each side keeps its own.
    pub with_users: bool,
}

/// `project` is that of the folder `root`. The engine checks it first.
pub fn push(
    root: &Path,
    project: &Project,
    login: &Login,
    Manner { force, with_users }: Manner,
) -> Result<Deployed, String> {
    let users = if with_users { project.users.clone() } else { Default::default() };
    let files = store::to_files(&Project { users, ..project.clone() })
        .map_err(|cause| cause.to_string())?;
    // A copy of what the engine runs needs no pull.
    let base = shared_versions(root)
        .remove(&login.address.to_string())
        .map_or_else(|| version_of(project), Ok)?;
    let deployed = send(login, &Errand::Push { files, base, force, with_users })?;
    remember(root, login, &deployed.version).map(|()| deployed)
}

/// The folder that pushed still has the newer project, and may push it again.
pub fn roll_back(root: &Path, login: &Login) -> Result<Deployed, String> {
    send(login, &Errand::RollBack)
        .and_then(|deployed| remember(root, login, &deployed.version).map(|()| deployed))
}

/// The engine's project and its version, unless it would replace changes in `own` that the engine has not had.
/// Call [`remember`] once it is in place.
pub fn pull(
    root: &Path,
    own: Option<&Project>,
    login: &Login,
    manner: Manner,
) -> Result<(Project, String), String> {
    let Deployed { version, files, .. } = send(login, &Errand::Pull)?;
    let (mut project, _) = store::from_files(&files).map_err(|cause| cause.to_string())?;
    let Some(own) = own else { return Ok((project, version)) };
    let (present, shared) =
        (version_of(own)?, shared_versions(root).remove(&login.address.to_string()));
    if !manner.force && present != version && Some(&present) != shared.as_ref() {
        return Err("this project has changes that the engine has not had; pull into a new folder, or force the pull to replace them".to_owned());
    }
    if !manner.with_users {
        project.users.clone_from(&own.users);
    }
    // A hash that was withheld must not take the place of one that is known here.
    for (name, user) in project.users.iter_mut().filter(|(_, user)| user.password_hash == WITHHELD)
    {
        own.users
            .get(name)
            .into_iter()
            .for_each(|known| user.password_hash.clone_from(&known.password_hash));
    }
    Ok((project, version))
}

pub fn outcome_of_push(Deployed { version, has_changed, .. }: &Deployed) -> String {
    format!("The engine {} runs version {version}.", if *has_changed { "now" } else { "already" })
}
