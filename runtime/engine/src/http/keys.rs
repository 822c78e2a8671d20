//! Session keys.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::http::StatusCode;

use super::Fault;
use crate::Identity;

const IDLE_LIFE: Duration = Duration::from_secs(600);
const MOST_KEYS: usize = 4096;

struct Session {
    /// `None` for a session opened without a name, which may do nothing.
    identity: Option<Identity>,
    last_used: Instant,
}

#[derive(Default)]
pub(super) struct Keys(Mutex<HashMap<String, Session>>);

impl Keys {
    fn sessions(&self) -> MutexGuard<'_, HashMap<String, Session>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn open(&self, identity: Option<Identity>, now: Instant) -> Result<String, Fault> {
        let busy =
            |message: String| Fault::new(StatusCode::SERVICE_UNAVAILABLE, "BusyError", message);
        let mut sessions = self.sessions();
        if sessions.len() >= MOST_KEYS {
            // Nameless sessions cost nothing to open, so they must not crowd out users.
            sessions.retain(|_, session| {
                session.identity.is_some() && now - session.last_used < IDLE_LIFE
            });
        }
        if sessions.len() >= MOST_KEYS {
            return Err(busy(format!(
                "{MOST_KEYS} sessions are open; close one, or keep using one"
            )));
        }
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|cause| busy(format!("no random numbers for a key: {cause}")))?;
        let key = format!("{:032x}", u128::from_le_bytes(secret));
        sessions.insert(key.clone(), Session { identity, last_used: now });
        Ok(key)
    }

    /// Who holds `key`. Using a key keeps it alive.
    pub(super) fn holder(
        &self,
        key: Option<&str>,
        now: Instant,
    ) -> Result<Option<Identity>, Fault> {
        let mut sessions = self.sessions();
        let session = key
            .and_then(|key| sessions.get_mut(key))
            .filter(|session| now - session.last_used < IDLE_LIFE);
        let message = "skey is missing, unknown or expired; get one with q=open";
        let session = session
            .ok_or_else(|| Fault::new(StatusCode::UNAUTHORIZED, "InvalidSessionError", message))?;
        session.last_used = now;
        Ok(session.identity.clone())
    }

    pub(super) fn close(&self, key: &str) {
        self.sessions().remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_lives_ten_minutes_from_its_last_use() {
        let (keys, start) = (Keys::default(), Instant::now());
        let key = keys.open(None, start).ok().unwrap();
        let alive_at =
            |seconds| keys.holder(Some(&key), start + Duration::from_secs(seconds)).is_ok();
        assert_eq!([alive_at(599), alive_at(1198), alive_at(1798)], [true, true, false]);
    }

    #[test]
    fn nameless_sessions_cannot_crowd_out_a_user() {
        let (keys, now) = (Keys::default(), Instant::now());
        let user = Identity {
            name: "shift".into(),
            title: String::new(),
            role: mimic_model::Role::Viewer,
        };
        let key = keys.open(Some(user), now).ok().unwrap();
        assert!((0..2 * MOST_KEYS).all(|_| keys.open(None, now).is_ok()));
        assert!(keys.holder(Some(&key), now).is_ok() && keys.sessions().len() <= MOST_KEYS);
    }
}
