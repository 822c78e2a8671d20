//! Passwords: their hashes, checking and changing them, and the wait after wrong ones.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use mimic_model::{Project, Role};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use tokio::time::Instant;

use crate::{DataFolder, Identity, data_folder, locked};

/// Each check takes 19 MiB and a core, so a flood of log-ons must queue.
const CHECKS_AT_ONCE: usize = 2;
const DELAY_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// From this failure in a row on there is a wait, which doubles.
const FIRST_WAIT: (u32, Duration) = (3, Duration::from_secs(5));
/// An operator who mistyped must not be kept from the plant for long.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const FORGOTTEN_AFTER: Duration = Duration::from_secs(900);
pub const LONGEST_PASSWORD: usize = 1024;

/// An Argon2id hash with a fresh salt, in PHC form.
pub fn hash_password(password: &str) -> Result<String, String> {
    if !(1..=LONGEST_PASSWORD).contains(&password.len()) {
        return Err(format!("a password has 1 to {LONGEST_PASSWORD} bytes"));
    }
    Argon2::default()
        .hash_password(password.as_bytes())
        .map(|hash| hash.to_string())
        .map_err(|cause| cause.to_string())
}

fn matches(hash: &str, password: &str) -> bool {
    PasswordHash::new(hash)
        .is_ok_and(|hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
}

/// It holds until the project gives the user another password.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ChangedPassword {
    hash: String,
    replaces: String,
}

pub(crate) struct Users {
    changed: Mutex<BTreeMap<String, ChangedPassword>>,
    /// Held while it is written.
    file: Mutex<PathBuf>,
    /// Those whom an earlier version of the project had.
    removed: Mutex<HashSet<String>>,
    /// By what was guessed at and from where, so that the network cannot lock a station out.
    failures: Mutex<HashMap<[String; 2], (u32, Instant)>>,
    checks: Semaphore,
}

impl Users {
    pub(crate) fn new(data: &mut DataFolder) -> Self {
        Self {
            changed: std::mem::take(&mut data.passwords).into(),
            file: data.path.join(DataFolder::PASSWORDS).into(),
            removed: Mutex::default(),
            failures: Mutex::default(),
            checks: Semaphore::new(CHECKS_AT_ONCE),
        }
    }

    pub(crate) fn note_removed(&self, last: &Project, next: &Project) {
        let gone = last.users.keys().filter(|name| !next.users.contains_key(*name));
        locked(&self.removed).extend(gone.cloned());
    }

    pub(crate) fn role_of(&self, by: &Identity, project: &Project) -> Result<Role, String> {
        match project.users.get(&by.name) {
            Some(user) => Ok(user.role),
            None if locked(&self.removed).contains(&by.name) => {
                Err(format!("{} is no longer a user", by.name))
            }
            None => Ok(by.role),
        }
    }

    /// Whether `password` is the one behind `hash`. During a wait it is not even tried.
    pub(crate) async fn attempt(
        &self,
        key: [&str; 2],
        hash: &str,
        password: &str,
    ) -> Result<bool, String> {
        let key = key.map(|part| part.chars().take(256).collect::<String>());
        let turn = self.checks.acquire().await;
        if let Some(&(count, at)) =
            locked(&self.failures).get(&key).filter(|(count, _)| *count >= FIRST_WAIT.0)
        {
            let wait = (FIRST_WAIT.1 * (1 << (count - FIRST_WAIT.0).min(8))).min(LONGEST_WAIT);
            if let Some(left) = wait.checked_sub(at.elapsed()) {
                return Err(format!(
                    "too many wrong passwords; try again in {:.0} s",
                    left.as_secs_f64().ceil()
                ));
            }
        }
        let (hash, password) = (hash.to_owned(), password.to_owned());
        let is_right =
            tokio::task::spawn_blocking(move || matches(&hash, &password)).await.unwrap_or(false);
        let mut failures = locked(&self.failures);
        failures.retain(|_, (_, at)| at.elapsed() < FORGOTTEN_AFTER);
        let before = failures.remove(&key).map_or(0, |(count, _)| count);
        failures.extend((!is_right).then(|| (key, (before + 1, Instant::now()))));
        drop(turn);
        Ok(is_right)
    }

    pub(crate) async fn verify(
        &self,
        project: &Project,
        name: &str,
        password: &str,
        origin: &str,
    ) -> Result<Identity, String> {
        let user = project.users.get(name);
        // An unknown name is checked against someone's hash too, so that it takes as long.
        let first = user.or(project.users.values().next()).map_or("", |user| &user.password_hash);
        let changed =
            locked(&self.changed).get(name).filter(|changed| changed.replaces == first).cloned();
        let hash = changed.as_ref().map_or(first, |changed| &changed.hash);
        let is_right = self.attempt([name, origin], hash, password).await?;
        let Some(user) = user.filter(|_| is_right) else {
            tokio::time::sleep(DELAY_AFTER_FAILURE).await;
            return Err("the user name or the password is wrong".to_owned());
        };
        let title = if user.title.is_empty() { name } else { &user.title };
        Ok(Identity { name: name.to_owned(), title: title.to_owned(), role: user.role })
    }

    /// It waits for the disk, and changes nothing unless that worked.
    pub(crate) fn change_password(
        &self,
        project: &Project,
        name: &str,
        new: &str,
    ) -> Result<(), String> {
        let user = project.users.get(name).ok_or_else(|| format!("{name} is not a user"))?;
        let password =
            ChangedPassword { hash: hash_password(new)?, replaces: user.password_hash.clone() };
        let file = locked(&self.file);
        let mut changed = locked(&self.changed).clone();
        changed.insert(name.to_owned(), password);
        data_folder::write_json(&file, &changed)?;
        *locked(&self.changed) = changed;
        Ok(())
    }
}
