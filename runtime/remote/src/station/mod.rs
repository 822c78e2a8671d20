//! A plant whose engine is elsewhere.

mod link;
mod plant;
mod records;

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use mimic_engine::alarms::{AlarmRow, Alarms};
use mimic_engine::operations::Operations;
use mimic_engine::station::Replica;
use mimic_engine::station::wire::{Question, Request, Slow};
use mimic_engine::{Outcome, Reply, Tap};
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use tokio::sync::mpsc;

use crate::{Login, NotAttached, locked};

const LONGEST_LOOKUP: Duration = Duration::from_secs(120);

/// Why a question got no answer.
enum Unanswered {
    NotSent(String),
    Refused(String),
    /// The link was lost after it had left.
    Unknown,
}

impl std::fmt::Display for Unanswered {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotSent(cause) | Self::Refused(cause) => cause.fmt(f),
            Self::Unknown => f.write_str("the engine was lost before it answered"),
        }
    }
}

struct Open {
    taken: Option<Reply<()>>,
    done: Reply<Result<Json, Unanswered>>,
}

/// One connection. Nothing that was asked over it is ever asked over the next.
struct Connection {
    requests: mpsc::Sender<Request>,
    open: HashMap<u64, Open>,
    /// The engine's, at the last beat.
    clock: u64,
}

/// All that the engine has said.
struct View {
    replica: Replica,
    alarms: Alarms,
    operations: Arc<Operations>,
    slow: Slow,
    is_simulated: bool,
    /// Why the engine is lost, and the alarm that says so.
    loss: Option<(String, Arc<AlarmRow>)>,
}

pub struct RemotePlant {
    view: Mutex<View>,
    /// `None` unless the view is up to date.
    connection: Mutex<Option<Connection>>,
    count: AtomicU64,
    /// The name and password of each log-on that has not ended, for the next connection.
    users: Mutex<Vec<(String, String)>>,
    taps: Mutex<Vec<(u64, String, Weak<Tap>)>>,
    /// What the gate last said to each command, and when it was asked.
    considered: Mutex<HashMap<String, (Outcome, Instant)>>,
    downloads: Mutex<Option<tempfile::TempDir>>,
    own: Weak<Self>,
}

impl RemotePlant {
    /// Gives the plant once it has the engine's project and values. From then on it finds its
    /// engine again by itself, for as long as this runtime runs.
    pub async fn attach(login: Login) -> Result<Arc<Self>, NotAttached> {
        link::attach(login).await
    }

    fn new(view: View) -> Arc<Self> {
        let (connection, count, users, taps, considered, downloads) = Default::default();
        Arc::new_cyclic(|own| Self {
            view: view.into(),
            connection,
            count,
            users,
            taps,
            considered,
            downloads,
            own: own.clone(),
        })
    }

    pub fn is_simulated(&self) -> bool {
        locked(&self.view).is_simulated
    }

    fn replica(&self) -> Replica {
        locked(&self.view).replica.clone()
    }

    /// `question` is given the engine's clock.
    fn ask_in_stages<T: DeserializeOwned>(
        &self,
        question: impl FnOnce(u64) -> Question,
        taken: Option<Reply<()>>,
        done: impl FnOnce(Result<T, Unanswered>) + Send + 'static,
    ) {
        let (id, mut connection) =
            (self.count.fetch_add(1, Ordering::Relaxed), locked(&self.connection));
        let cause = match &mut *connection {
            Some(it) if it.requests.try_send(Request::Ask(id, question(it.clock))).is_ok() => {
                let read =
                    |answer: Json| serde_json::from_value(answer).map_err(|_| Unanswered::Unknown);
                return drop(it.open.insert(
                    id,
                    Open { taken, done: Box::new(move |answer| done(answer.and_then(read))) },
                ));
            }
            Some(_) => "too much is waiting for the engine",
            None => "there is no link to the engine",
        };
        drop(connection);
        done(Err(Unanswered::NotSent(cause.to_owned())));
    }

    /// For a question that the engine answers with a result.
    fn ask<T: DeserializeOwned>(
        &self,
        question: Question,
        done: impl FnOnce(Result<T, String>) + Send + 'static,
    ) {
        self.ask_in_stages(
            |_| question,
            None,
            |answer| done(answer.unwrap_or_else(|cause| Err(cause.to_string()))),
        );
    }

    fn await_answer<T: DeserializeOwned + Send + 'static>(
        &self,
        question: Question,
    ) -> Result<T, String> {
        let (sender, answer) = std::sync::mpsc::sync_channel(1);
        self.ask_in_stages(|_| question, None, move |answer| drop(sender.send(answer)));
        answer
            .recv_timeout(LONGEST_LOOKUP)
            .unwrap_or(Err(Unanswered::Unknown))
            .map_err(|cause| cause.to_string())
    }
}
