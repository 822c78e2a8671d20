//! One station's connection. It is trusted with nothing: each act is that of a user who has logged on over it.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::extract::ws::{Message, WebSocket};
use futures_util::{SinkExt, StreamExt};
use serde::Serialize;
use serde_json::json;
use tokio::sync::{Semaphore, mpsc};

use super::Stations;
use super::broadcast::{Attached, text};
use super::held::Held;
use super::wire::{LONGEST_SILENCE, Lookup, News, Order, Question, Request};
use crate::alarms::{AlarmOrder, AlarmRow};
use crate::operations::Instruction;
use crate::{Command, Engine, Failure, Identity, Outcome, Plant, Reply, Tap, locked};

const MOST_FRAMES_WAITING: usize = 1024;
const MOST_QUESTIONS_OPEN: usize = 2048;
const LOOKUPS_AT_ONCE: usize = 3;
const MOST_TAPS: usize = 16;
/// From the last beat that the station had, until the order leaves for its device.
const LONGEST_DELAY: Duration = Duration::from_secs(4);
/// What a station may put into the audit log by itself.
const RECORDS: [&str; 2] = ["log-off", "program"];

struct Session {
    engine: Arc<Engine>,
    stations: Arc<Stations>,
    station: Arc<Attached>,
    address: IpAddr,
    /// Once for each log-on that has not ended.
    users: Arc<Mutex<Vec<Identity>>>,
    held: Held,
    taps: HashMap<u64, (Arc<Tap>, Instant)>,
    lookups: Arc<Semaphore>,
    /// Each open question holds a copy.
    open: Arc<()>,
}

pub(crate) async fn serve(
    engine: Arc<Engine>,
    stations: Arc<Stations>,
    socket: WebSocket,
    account: Identity,
    address: IpAddr,
) {
    let ((mut out, mut input), (frames, mut to_send)) =
        (socket.split(), mpsc::channel(MOST_FRAMES_WAITING));
    let station =
        Arc::new(Attached { frames, ping: 0.into(), has_fallen_behind: Default::default() });
    stations.attach(&engine, &station);
    let (users, held, taps, open) = Default::default();
    let lookups = Semaphore::new(LOOKUPS_AT_ONCE).into();
    let mut session = Session {
        engine: engine.clone(),
        stations,
        station: station.clone(),
        address,
        users,
        held,
        taps,
        lookups,
        open,
    };
    let write = async {
        let mut batch = Vec::new();
        while to_send.recv_many(&mut batch, 64).await > 0 {
            for frame in batch.drain(..) {
                out.feed(frame).await.ok()?;
            }
            out.flush().await.ok()?;
        }
        Some(())
    };
    let read = async {
        loop {
            match tokio::time::timeout(LONGEST_SILENCE, input.next()).await.ok()??.ok()? {
                Message::Text(words) => session.take(serde_json::from_str(&words).ok()?)?,
                Message::Close(_) => return Some(()),
                _ => {}
            }
            engine.role_of(&account).ok()?;
        }
    };
    tracing::info!("a station at {address} has attached as {}", account.name);
    tokio::select! {
        _ = write => {}
        _ = read => {}
        () = station.has_fallen_behind.notified() => {}
    }
    tracing::info!("the station at {address} has gone");
}

impl Session {
    /// `None` ends the connection.
    fn take(&mut self, request: Request) -> Option<()> {
        match request {
            Request::Ping(ping) => _ = self.station.ping.fetch_max(ping, Ordering::Relaxed),
            Request::Watching(paths) => paths.iter().for_each(|path| drop(self.engine.read(path))),
            Request::Ask(..) if Arc::strong_count(&self.open) > MOST_QUESTIONS_OPEN => return None,
            Request::Ask(id, question) => {
                if let Err(cause) = self.answer(id, question) {
                    self.station.send(text(&News::Answer(id, Err(cause))));
                }
            }
        }
        self.taps.retain(|_, (_, used)| used.elapsed() < LONGEST_DELAY);
        Some(())
    }

    fn reply<T: Serialize>(&self, id: u64) -> Reply<T> {
        let (station, open) = (Arc::downgrade(&self.station), self.open.clone());
        Box::new(move |answer| {
            station
                .upgrade()
                .into_iter()
                .for_each(|it| it.send(text(&News::Answer(id, Ok(json!(answer))))));
            drop(open);
        })
    }

    fn user(&self, name: &str) -> Result<Identity, String> {
        let found = locked(&self.users).iter().find(|user| user.name == name).cloned();
        let user = found.ok_or("the engine does not have you logged on; log off, and on again")?;
        Ok(Identity { role: self.engine.role_of(&user)?, ..user })
    }

    fn origin(&self) -> String {
        format!("station {}", self.address)
    }

    fn command_of(&self, order: Order) -> Result<Command, Failure> {
        let by = self.user(&order.user).map_err(Failure::NotAllowed)?;
        let origin = if order.is_from_script {
            format!("display script {}", self.address)
        } else {
            self.origin()
        };
        Ok(Command {
            pulse: order.pulse,
            password: order.password,
            ends_press: order.ends_press,
            not_after: Some(self.stations.clock_at(order.clock) + LONGEST_DELAY),
            ..Command::new(order.path, order.value.into(), by, &origin)
        })
    }

    fn command(&mut self, id: u64, order: Order) {
        let (station, done) = (Arc::downgrade(&self.station), self.reply::<Outcome>(id));
        let taken = Box::new(move |()| {
            station.upgrade().into_iter().for_each(|it| it.send(text(&News::Taken(id))))
        });
        if order.is_release {
            return self.held.release(&order.path, taken, done);
        }
        match (order.is_held, self.command_of(order)) {
            (_, Err(refusal)) => done(Err(refusal)),
            (_, Ok(command)) if command.not_after < Some(Instant::now()) => {
                done(Err(Failure::NotSent("the network held it up for too long".to_owned())))
            }
            (true, Ok(command)) => self.held.press(&self.engine, command, taken, done),
            (false, Ok(command)) => self.engine.command_in_stages(command, taken, done),
        }
    }

    fn instruct(&self, id: u64, instruction: Instruction, user: &str) -> Result<(), String> {
        let by = self.user(user)?;
        if let Instruction::Record { event, .. } = &instruction {
            let users = &mut *locked(&self.users);
            match users.iter().position(|it| it.name == user) {
                _ if !RECORDS.contains(&event.as_str()) => {
                    return Err("a station cannot record that".to_owned());
                }
                Some(at) if event == RECORDS[0] => drop(users.remove(at)),
                _ => {}
            }
        }
        self.engine.instruct(instruction, by, self.reply(id));
        Ok(())
    }

    fn look_up(&self, id: u64, lookup: Lookup) -> Result<(), String> {
        if matches!(lookup, Lookup::Audit { .. }) && locked(&self.users).is_empty() {
            return Err("log on first".to_owned());
        }
        let (engine, turns, open) = (self.engine.clone(), self.lookups.clone(), self.open.clone());
        let station = Arc::downgrade(&self.station);
        tokio::spawn(async move {
            let _turn = (turns.acquire().await, open);
            let work = move || {
                let answer = (station.strong_count() > 0)
                    .then(|| super::records::look_up(&engine, lookup))?;
                station.upgrade().map(|station| station.send(text(&News::Answer(id, answer))))
            };
            tokio::task::spawn_blocking(work).await
        });
        Ok(())
    }

    fn answer(&mut self, id: u64, question: Question) -> Result<(), String> {
        match question {
            Question::LogOn { name, password } => {
                let (users, done) = (self.users.clone(), self.reply(id));
                let noted = move |verdict: Result<Identity, String>| {
                    let users = &mut *locked(&users);
                    users.drain(..users.len().saturating_sub(MOST_TAPS));
                    users.extend(verdict.clone());
                    done(verdict);
                };
                self.engine.log_on(&name, &password, &self.origin(), Box::new(noted));
            }
            Question::Command(order) => self.command(id, order),
            Question::Consider(order) => {
                self.reply(id)(self.command_of(order).and_then(|it| self.engine.consider(&it)))
            }
            Question::Alarms { seen, handling, user, comment } => {
                // Rights go by an alarm's tag, so that is the engine's own word.
                let all = self.engine.alarms();
                let tags: HashMap<_, _> = all.iter().map(|row| (&row.id, &row.tag)).collect();
                let row = |row: AlarmRow| {
                    let tag = (*tags
                        .get(&row.id)
                        .ok_or_else(|| format!("there is no alarm {}", row.id))?)
                    .clone();
                    Ok(Arc::new(AlarmRow { tag, ..row }))
                };
                let alarms = seen.into_iter().map(row).collect::<Result<_, String>>()?;
                self.engine.handle_alarms(
                    AlarmOrder { alarms, handling, by: self.user(&user)?, comment },
                    self.reply(id),
                );
            }
            Question::Instruct { instruction, user } => self.instruct(id, *instruction, &user)?,
            Question::Start { task, user } => self.engine.automation()?.start(
                task,
                self.user(&user)?,
                &self.origin(),
                self.reply(id),
            ),
            Question::Telegrams { tap, device } => {
                let own = self.taps.remove(&tap).map(|(own, _)| own);
                let fresh = || {
                    self.engine
                        .tap(&device, Arc::new(|| ()))
                        .filter(|_| self.taps.len() < MOST_TAPS)
                };
                let own = own.or_else(fresh).ok_or("that link cannot be watched")?;
                self.reply(id)(own.take());
                self.taps.insert(tap, (own, Instant::now()));
            }
            Question::Records(lookup) => self.look_up(id, lookup)?,
        }
        Ok(())
    }
}
