//! Pushing a project to a running engine, pulling it from there, and going back to the one before.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use blake2::{Blake2s256, Digest};
use mimic_model::store::{self, Files, ProjectFolder, Sources};
use mimic_model::{Project, Role};
use serde::{Deserialize, Serialize};

use crate::{Engine, Identity, Plant, locked};

/// In the data folder: the projects that pushes have replaced.
const VERSIONS: &str = "versions";
const MOST_VERSIONS: usize = 20;
/// It has the form of a hash, and no password fits it.
pub const WITHHELD: &str = "$argon2-withheld";

/// Whoever has the project's folder and the drivers.
pub trait Deployer: Send + Sync {
    fn is_simulated(&self) -> bool;

    /// Those that `check` gives, each with its place.
    fn errors(&self, project: &Project, sources: &Sources) -> Vec<String>;

    /// Saves `after` and has the engine take it up, or does neither.
    fn replace(&self, before: &Project, after: &Project) -> Result<(), String>;
}

#[derive(Serialize, Deserialize)]
pub enum Errand {
    Pull,
    /// `base` is the version that it was made from. With `force`, that does not matter.
    Push {
        files: Files,
        base: String,
        force: bool,
        with_users: bool,
    },
    RollBack,
}

#[derive(Serialize, Deserialize)]
pub struct Deployed {
    /// Of the project that the engine now runs.
    pub version: String,
    pub has_changed: bool,
    /// For a pull.
    pub files: Files,
}

/// It tells two projects apart by all but their users, who are the engine's own.
pub fn version_of(project: &Project) -> Result<String, String> {
    let files = store::to_files(&Project { users: Default::default(), ..project.clone() });
    let bytes = postcard::to_stdvec(&files.map_err(|cause| cause.to_string())?)
        .map_err(|cause| cause.to_string())?;
    Ok(Blake2s256::digest(bytes)[..6].iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Oldest first.
fn kept_versions(data: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(data.join(VERSIONS)).into_iter().flatten().flatten();
    let number = |path: PathBuf| Some((path.file_name()?.to_str()?.parse::<u64>().ok()?, path));
    let mut all: Vec<_> = entries.filter_map(|entry| number(entry.path())).collect();
    all.sort();
    all.into_iter().map(|(_, path)| path).collect()
}

fn keep_version(data: &Path, project: &Project) -> Result<PathBuf, String> {
    let last =
        kept_versions(data).pop().and_then(|path| path.file_name()?.to_str()?.parse::<u64>().ok());
    let path = data.join(VERSIONS).join(last.map_or(1, |last| last + 1).to_string());
    let saved = ProjectFolder::create(&path).and_then(|(mut folder, _)| folder.save(project));
    saved.map(|()| path).map_err(|cause| format!("the running version cannot be kept: {cause}"))
}

impl Engine {
    pub fn set_deployer(&self, deployer: Weak<dyn Deployer>) {
        *locked(&self.deployer) = Some(deployer);
    }

    pub(crate) fn deployer(&self) -> Result<Arc<dyn Deployer>, String> {
        locked(&self.deployer)
            .as_ref()
            .and_then(Weak::upgrade)
            .ok_or_else(|| "this engine takes no project".to_owned())
    }

    fn install(&self, running: &Project, next: &Project, sources: &Sources) -> Result<(), String> {
        let deployer = self.deployer()?;
        match &deployer.errors(next, sources)[..] {
            [] => deployer.replace(running, next),
            errors => Err(format!(
                "the project has errors\n{}",
                errors[..errors.len().min(20)].join("\n")
            )),
        }
    }

    fn push(&self, running: &Project, files: &Files, with_users: bool) -> Result<(), String> {
        let (mut next, sources) = store::from_files(files).map_err(|cause| cause.to_string())?;
        if !with_users {
            next.users.clone_from(&running.users);
        } else if let Some((name, _)) =
            next.users.iter().find(|(_, user)| user.password_hash == WITHHELD)
        {
            return Err(format!(
                "the password of {name} was withheld from the pull; pull as an admin first"
            ));
        } else if next.users.values().all(|user| user.role < Role::Admin) {
            return Err("it has no admin, so nobody could push users again".to_owned());
        }
        if next == *running {
            return Ok(());
        }
        let kept = keep_version(self.data_folder(), running)?;
        let installed = self
            .install(running, &next, &sources)
            .inspect_err(|_| drop(std::fs::remove_dir_all(&kept)));
        kept_versions(self.data_folder())
            .iter()
            .rev()
            .skip(MOST_VERSIONS)
            .for_each(|old| drop(std::fs::remove_dir_all(old)));
        installed
    }

    /// The users stay, so that it brings back nobody who was removed.
    fn roll_back(&self, running: &Project) -> Result<(), String> {
        let folder = kept_versions(self.data_folder())
            .pop()
            .ok_or("the engine has kept no earlier version")?;
        let (earlier, sources) = store::load(&folder).map_err(|cause| cause.to_string())?;
        self.install(running, &Project { users: running.users.clone(), ..earlier }, &sources)?;
        std::fs::remove_dir_all(&folder)
            .map_err(|cause| format!("it went back, but {}: {cause}", folder.display()))
    }

    fn carry_out(&self, errand: Errand, by: &Identity) -> Result<Deployed, String> {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let (_alone, running, role) = (locked(&ONE_AT_A_TIME), self.project(), self.role_of(by)?);
        let (version, mut files) = (version_of(&running)?, Files::new());
        match errand {
            _ if role < Role::Engineer => {
                return Err(format!("this needs an engineer, and {} is none", by.name));
            }
            Errand::Push { with_users: true, .. } if role < Role::Admin => {
                return Err("only an admin can push users".to_owned());
            }
            Errand::Push { base, force: false, .. } if base != version => {
                return Err(format!(
                    "the engine runs version {version}, which this folder was not made from; pull that first, or force the push to replace it"
                ));
            }
            Errand::Push { files, with_users, .. } => self.push(&running, &files, with_users)?,
            Errand::RollBack => self.roll_back(&running)?,
            Errand::Pull => {
                let mut project = Project::clone(&running);
                let withheld = project.users.values_mut().filter(|_| role < Role::Admin);
                withheld.for_each(|user| user.password_hash = WITHHELD.to_owned());
                files = store::to_files(&project).map_err(|cause| cause.to_string())?;
            }
        }
        let now = self.project();
        let has_changed = !Arc::ptr_eq(&now, &running);
        Ok(Deployed {
            version: if has_changed { version_of(&now)? } else { version },
            has_changed,
            files,
        })
    }

    /// It waits for the disk.
    pub(crate) fn deploy(
        &self,
        errand: Errand,
        by: &Identity,
        origin: &str,
    ) -> Result<Deployed, String> {
        let event = match errand {
            Errand::Pull => "pull",
            Errand::Push { .. } => "push",
            Errand::RollBack => "roll-back",
        };
        let done = self.carry_out(errand, by);
        let version = done.as_ref().map(|it| format!("version {}", it.version)).unwrap_or_default();
        self.record(
            event,
            by,
            origin,
            &version,
            done.as_ref().err().map_or("done", String::as_str),
        );
        done
    }
}
