//! Session keys.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::http::StatusCode;

use super::Fault;
use super::events::Events;
use crate::Identity;

const IDLE_LIFE: Duration = Duration::from_secs(600);
const MOST_KEYS: usize = 4096;
const MOST_OF_ONE_USER: usize = 1024;
/// Each may hold a full queue.
const MOST_WITH_EVENTS: usize = 256;

struct Session {
    /// `None` for a session opened without a name, which may do nothing.
    identity: Option<Identity>,
    last_used: Instant,
    events: Option<Arc<Events>>,
}

impl Drop for Session {
    /// A reader that waits then finds its key gone.
    fn drop(&mut self) {
        self.events.iter().for_each(|events| events.queue.interrupt());
    }
}

#[derive(Default)]
pub(super) struct Keys(Mutex<HashMap<String, Session>>);

impl Keys {
    fn sessions(&self) -> MutexGuard<'_, HashMap<String, Session>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn open(&self, identity: Option<Identity>, now: Instant) -> Result<String, Fault> {
        let mut sessions = self.sessions();
        if let Some(Identity { name, .. }) = &identity {
            let is_own = |it: &&Session| {
                it.identity.as_ref().is_some_and(|it| it.name == *name)
                    && now - it.last_used < IDLE_LIFE
            };
            if sessions.values().filter(is_own).count() >= MOST_OF_ONE_USER {
                return Err(Fault::busy(format!(
                    "{name} has {MOST_OF_ONE_USER} keys open; close one, or keep using one"
                )));
            }
        }
        if sessions.len() >= MOST_KEYS {
            // Nameless sessions cost nothing to open, so they must not crowd out users.
            sessions.retain(|_, session| {
                session.identity.is_some() && now - session.last_used < IDLE_LIFE
            });
        }
        if sessions.len() >= MOST_KEYS {
            return Err(Fault::busy(format!(
                "{MOST_KEYS} sessions are open; close one, or keep using one"
            )));
        }
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|cause| Fault::busy(format!("no random numbers for a key: {cause}")))?;
        let key = format!("{:032x}", u128::from_le_bytes(secret));
        sessions.insert(key.clone(), Session { identity, last_used: now, events: None });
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

    /// For a key whose holder is known.
    pub(super) fn events(&self, key: &str) -> Result<Arc<Events>, Fault> {
        let mut sessions = self.sessions();
        if let Some(events) = sessions.get(key).and_then(|session| session.events.clone()) {
            return Ok(events);
        }
        let has_room =
            sessions.values().filter(|it| it.events.is_some()).count() < MOST_WITH_EVENTS;
        let full = || {
            Fault::busy(format!(
                "{MOST_WITH_EVENTS} keys take events; close one, or keep using one"
            ))
        };
        let session = sessions.get_mut(key).filter(|_| has_room).ok_or_else(full)?;
        Ok(session.events.get_or_insert_default().clone())
    }

    pub(super) fn sweep(&self, now: Instant) {
        self.sessions().retain(|_, session| now - session.last_used < IDLE_LIFE);
    }

    pub(super) fn count(&self) -> usize {
        self.sessions().len()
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
    fn one_user_cannot_take_every_key() {
        let (keys, now) = (Keys::default(), Instant::now());
        let open = |name: &str, at| keys.open(Some(user(name)), at).is_ok();
        assert_eq!((0..MOST_KEYS).filter(|_| open("greedy", now)).count(), MOST_OF_ONE_USER);
        assert!(open("modest", now) && open("greedy", now + IDLE_LIFE));
    }

    fn user(name: &str) -> Identity {
        Identity { name: name.into(), title: String::new(), role: mimic_model::Role::Viewer }
    }

    #[test]
    fn nameless_sessions_cannot_crowd_out_a_user() {
        let (keys, now) = (Keys::default(), Instant::now());
        let key = keys.open(Some(user("shift")), now).unwrap();
        assert!((0..2 * MOST_KEYS).all(|_| keys.open(None, now).is_ok()));
        assert!(keys.holder(Some(&key), now).is_ok() && keys.sessions().len() <= MOST_KEYS);
    }
}
