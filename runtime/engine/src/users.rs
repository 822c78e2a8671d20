//! Password hashes, and logging on.

use std::collections::BTreeMap;
use std::time::Duration;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use mimic_model::User;
use tokio::sync::Semaphore;

use crate::Identity;

/// Each check takes 19 MiB and a core, so a flood of log-ons must queue.
const CHECKS_AT_ONCE: usize = 2;
const DELAY_AFTER_FAILURE: Duration = Duration::from_millis(500);

/// An Argon2id hash with a fresh salt, in PHC form.
pub fn hash_password(password: &str) -> Result<String, String> {
    Argon2::default()
        .hash_password(password.as_bytes())
        .map(|hash| hash.to_string())
        .map_err(|cause| cause.to_string())
}

fn matches(hash: &str, password: &str) -> bool {
    PasswordHash::new(hash)
        .is_ok_and(|hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
}

pub(crate) struct Users {
    users: BTreeMap<String, User>,
    checks: Semaphore,
}

impl Users {
    pub(crate) fn new(users: BTreeMap<String, User>) -> Self {
        Self { users, checks: Semaphore::new(CHECKS_AT_ONCE) }
    }

    pub(crate) async fn verify(&self, name: &str, password: String) -> Option<Identity> {
        let user = self.users.get(name);
        // An unknown name is checked against someone's hash too, so that it takes as long.
        let hash = user
            .or(self.users.values().next())
            .map(|user| user.password_hash.clone())
            .unwrap_or_default();
        let turn = self.checks.acquire().await;
        let is_right =
            tokio::task::spawn_blocking(move || matches(&hash, &password)).await.unwrap_or(false);
        drop(turn);
        let Some(user) = user.filter(|_| is_right) else {
            tokio::time::sleep(DELAY_AFTER_FAILURE).await;
            return None;
        };
        let title = if user.title.is_empty() { name } else { &user.title };
        Some(Identity { name: name.to_owned(), title: title.to_owned(), role: user.role })
    }
}
