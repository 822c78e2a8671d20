//! Keeps a station's view up to date, or else marks all of it stale.
//!
//! The engine answers a ping only after all that had happened before it. So the view is never older
//! than the last ping that was answered, however slow the network is.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use jiff::Timestamp;
use mimic_engine::alarms::{AlarmRow, Alarms};
use mimic_engine::station::Replica;
use mimic_engine::station::wire::{Bulk, LONGEST_SILENCE, News, PING_EVERY, Question, Request};
use mimic_engine::{Identity, Telegram};
use mimic_model::alarm::AlarmState;
use mimic_model::store::{self, Files};
use mimic_model::{Quality, TagPath, TagState};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};
use tokio_tungstenite::tungstenite::Message;

use super::{Connection, RemotePlant, Unanswered, View};
use crate::{Login, NotAttached, locked};

/// For a large project to arrive, and to be read.
const LONGEST_START: Duration = Duration::from_secs(120);
const RETRY: Duration = Duration::from_millis(500);
const RETRY_AFTER_REFUSAL: Duration = Duration::from_secs(15);
const MOST_REQUESTS_WAITING: usize = 1024;
pub(super) const LOSS: &str = "engine";

/// A view that is not shown until a beat says that it is fresh.
struct Arriving {
    view: View,
    states: HashMap<u32, TagState>,
}

struct Link {
    login: Login,
    plant: Weak<RemotePlant>,
    /// Until there is a plant.
    first: Option<oneshot::Sender<Result<Arc<RemotePlant>, NotAttached>>>,
    /// The project as it last came, so that the same one is not taken up again.
    known: Option<(Files, Replica)>,
    arriving: Option<Arriving>,
    began: Instant,
}

pub(super) async fn attach(login: Login) -> Result<Arc<RemotePlant>, NotAttached> {
    let (first, attached) = oneshot::channel();
    let link = Link {
        login,
        plant: Weak::new(),
        first: Some(first),
        known: None,
        arriving: None,
        began: Instant::now(),
    };
    tokio::spawn(link.keep());
    attached.await.map_err(NotAttached::lost)?
}

fn with_changes(alarms: &Alarms, count: usize, changed: Vec<(usize, AlarmRow)>) -> Alarms {
    let mut all: Vec<_> = alarms.iter().take(count).cloned().collect();
    for (at, row) in changed {
        match all.get_mut(at) {
            Some(old) => *old = row.into(),
            None => all.push(row.into()),
        }
    }
    all.into()
}

impl View {
    fn take(&mut self, news: News) {
        match news {
            News::Alarms(count, changed) => {
                self.alarms = with_changes(&self.alarms, count, changed)
            }
            News::Operations(operations) => self.operations = operations.into(),
            News::Slow(slow) => self.slow = slow,
            _ => {}
        }
    }

    fn lose(&mut self, cause: String) {
        if let Some((known, _)) = &mut self.loss {
            return *known = cause;
        }
        let alarm = Arc::new(AlarmRow {
            id: LOSS.into(),
            tag: TagPath::root(),
            message: "This station has lost its engine".to_owned(),
            area: "System".to_owned(),
            category: "System".to_owned(),
            display: String::new(),
            severity: 1000,
            state: AlarmState::Unacknowledged,
            raised: Some(Timestamp::now()),
            value: cause.clone(),
            acknowledged: None,
            shelved_until: None,
            user: String::new(),
            comment: String::new(),
            quality: Quality::Good,
        });
        let doubted = self.alarms.iter().map(|row| {
            Arc::new(AlarmRow { quality: row.quality.max(Quality::Stale), ..AlarmRow::clone(row) })
        });
        (self.alarms, self.slow, self.loss) =
            (doubted.chain([alarm.clone()]).collect(), Default::default(), Some((cause, alarm)));
    }
}

impl RemotePlant {
    fn lose(&self, cause: String) {
        let ended = locked(&self.connection).take();
        locked(&self.view).lose(cause);
        self.replica().mark_stale();
        self.replica().wake();
        ended
            .into_iter()
            .flat_map(|it| it.open.into_values())
            .for_each(|open| (open.done)(Err(Unanswered::Unknown)));
    }

    fn log_on_again(self: &Arc<Self>) {
        for (name, password) in locked(&self.users).clone() {
            let (plant, user) = (self.clone(), (name.clone(), password.clone()));
            self.ask_in_stages(
                |_| Question::LogOn { name, password },
                None,
                move |verdict| {
                    if let Ok(Err::<Identity, String>(_)) = verdict {
                        locked(&plant.users).retain(|other| *other != user);
                    }
                },
            );
        }
    }

    fn poll_taps(&self) {
        let taps = {
            let taps = &mut *locked(&self.taps);
            taps.retain(|(.., tap)| tap.strong_count() > 0);
            taps.clone()
        };
        for (tap, device, own) in taps {
            self.ask_in_stages(
                |_| Question::Telegrams { tap, device },
                None,
                move |telegrams: Result<Vec<Telegram>, _>| {
                    own.upgrade()
                        .into_iter()
                        .for_each(|own| telegrams.iter().flatten().for_each(|it| own.offer(it)));
                },
            );
        }
    }

    fn take(&self, news: News) {
        let open = |id| locked(&self.connection).as_mut()?.open.remove(&id);
        match news {
            News::Taken(id) => {
                let taken = locked(&self.connection)
                    .as_mut()
                    .and_then(|it| it.open.get_mut(&id)?.taken.take());
                taken.into_iter().for_each(|taken| taken(()));
            }
            News::Answer(id, answer) => open(id)
                .into_iter()
                .for_each(|it| (it.done)(answer.clone().map_err(Unanswered::Refused))),
            news => locked(&self.view).take(news),
        }
    }
}

impl Link {
    async fn keep(mut self) {
        loop {
            let Err(failure) = self.converse().await;
            let Some(plant) = self.plant.upgrade() else {
                return drop(self.first.map(|first| first.send(Err(failure))));
            };
            if locked(&plant.view).loss.as_ref().is_none_or(|(known, _)| *known != failure.cause) {
                tracing::warn!("the engine at {}: {}", self.login.address, failure.cause);
            }
            plant.lose(failure.cause);
            drop(plant);
            tokio::time::sleep(if failure.is_refusal { RETRY_AFTER_REFUSAL } else { RETRY }).await;
        }
    }

    async fn take_project(
        &mut self,
        files: Files,
        tags: usize,
        is_simulated: bool,
    ) -> Result<(), NotAttached> {
        let replica = match self.known.take() {
            Some((known, replica)) if known == files => (files, replica),
            _ => {
                let read = move || {
                    let replica = Replica::new(
                        store::from_files(&files).map_err(|cause| cause.to_string())?.0,
                        tags,
                    )?;
                    Ok::<_, String>((files, replica))
                };
                tokio::task::spawn_blocking(read)
                    .await
                    .map_err(NotAttached::lost)?
                    .map_err(NotAttached::refused)?
            }
        };
        let (replica, (alarms, operations, slow)) =
            (self.known.insert(replica).1.clone(), Default::default());
        self.arriving = Some(Arriving {
            view: View { replica, alarms, operations, slow, is_simulated, loss: None },
            states: HashMap::new(),
        });
        Ok(())
    }

    /// What has arrived is now known to be fresh.
    fn take_beat(&mut self, clock: u64, requests: &mpsc::Sender<Request>) -> Option<()> {
        let mut plant = self.plant.upgrade();
        if let Some(Arriving { view, states }) = self.arriving.take() {
            let replica = view.replica.clone();
            replica.apply(states);
            match &plant {
                Some(plant) => {
                    let last = std::mem::replace(&mut *locked(&plant.view), view);
                    last.replica.give_way_to(&replica);
                }
                None => plant = Some(RemotePlant::new(view)),
            }
            replica.wake();
        }
        let plant = plant?;
        let mut connection = locked(&plant.connection);
        let is_new = connection.is_none();
        connection
            .get_or_insert_with(|| Connection {
                requests: requests.clone(),
                open: HashMap::new(),
                clock,
            })
            .clock = clock;
        drop(connection);
        is_new.then(|| plant.log_on_again());
        plant.poll_taps();
        self.plant = Arc::downgrade(&plant);
        self.first.take().map_or(Some(()), |first| first.send(Ok(plant)).ok())
    }

    /// Gives until when the view can be trusted, if that has changed.
    async fn take(
        &mut self,
        message: Message,
        requests: &mpsc::Sender<Request>,
    ) -> Result<Option<Instant>, NotAttached> {
        let strange = |cause: &dyn std::fmt::Display| {
            NotAttached::lost(format!("it said something strange: {cause}"))
        };
        match message {
            Message::Binary(bytes) => {
                match (postcard::from_bytes(&bytes).map_err(|it| strange(&it))?, &mut self.arriving)
                {
                    (Bulk::Project { files, tags, is_simulated }, _) => {
                        self.take_project(files, tags, is_simulated).await?
                    }
                    (Bulk::States(states), Some(arriving)) => {
                        arriving.states.extend(states.into_iter().map(<(u32, TagState)>::from))
                    }
                    (Bulk::States(states), None) => {
                        self.plant.upgrade().into_iter().zip([states]).for_each(
                            |(plant, states)| {
                                plant.replica().apply(states.into_iter().map(Into::into))
                            },
                        )
                    }
                }
            }
            Message::Text(text) => {
                match (serde_json::from_str(&text).map_err(|it| strange(&it))?, &mut self.arriving)
                {
                    (News::Beat { ping, clock }, _) => {
                        let good_until = self.began
                            + Duration::from_millis(ping).min(self.began.elapsed())
                            + LONGEST_SILENCE;
                        if good_until > Instant::now() + 2 * PING_EVERY {
                            self.take_beat(clock, requests)
                                .ok_or_else(|| NotAttached::lost("the station has closed"))?;
                            return Ok(Some(good_until));
                        }
                    }
                    (
                        news @ (News::Alarms(..) | News::Operations(_) | News::Slow(_)),
                        Some(arriving),
                    ) => arriving.view.take(news),
                    (news, _) => self
                        .plant
                        .upgrade()
                        .into_iter()
                        .zip([news])
                        .for_each(|(plant, news)| plant.take(news)),
                }
            }
            _ => {}
        }
        Ok(None)
    }

    async fn converse(&mut self) -> Result<std::convert::Infallible, NotAttached> {
        let ((mut out, mut input), (requests, mut to_send)) =
            (self.login.connect("station").await?.split(), mpsc::channel(MOST_REQUESTS_WAITING));
        let (began, mut pings) = (self.began, tokio::time::interval(PING_EVERY));
        let (mut deadline, mut watched_at) = (Instant::now() + LONGEST_START, Instant::now());
        self.arriving = None;
        let write = async move {
            loop {
                let request = tokio::select! {
                    _ = pings.tick() => Request::Ping(began.elapsed().as_millis() as u64 + 1),
                    Some(request) = to_send.recv() => request,
                };
                out.send(Message::text(serde_json::json!(request).to_string()))
                    .await
                    .map_err(NotAttached::lost)?;
            }
        };
        let read = async {
            loop {
                let next = async {
                    let message = input
                        .next()
                        .await
                        .and_then(Result::ok)
                        .ok_or_else(|| NotAttached::lost("the connection has ended"))?;
                    self.take(message, &requests).await
                };
                // A timeout alone would not end a stream of old news.
                let in_time =
                    timeout_at(deadline, next).await.ok().filter(|_| Instant::now() < deadline);
                deadline = in_time
                    .ok_or_else(|| NotAttached::lost("it does not answer"))??
                    .unwrap_or(deadline);
                if let Some(plant) =
                    self.plant.upgrade().filter(|_| watched_at.elapsed() > 4 * PING_EVERY)
                {
                    watched_at = Instant::now();
                    let watched = Some(plant.replica().watched()).filter(|paths| !paths.is_empty());
                    let _ =
                        watched.map(|paths| requests.try_send(Request::Watching(paths)).is_ok());
                }
            }
        };
        tokio::select! {
            ended = write => ended,
            ended = read => ended,
        }
    }
}
