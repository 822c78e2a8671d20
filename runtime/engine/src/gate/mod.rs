//! The only way to change a tag or to command a device.

mod admission;
mod interlocks;
mod signalling;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Instant;

use mimic_history::Event;
use mimic_model::{TagPath, Value, format, system_tags};
use tokio::sync::{Notify, mpsc, oneshot, watch};

use crate::audit::Entry;
use crate::hub::Hub;
use crate::monitor::Message;
use crate::{Command, DeviceCommand, Failure, Outcome, Reply};
use admission::{Admitted, LONGEST_WAIT, Leg, Way, admit};
pub(crate) use admission::{OfManeuver, is_needless, judge};
pub(crate) use interlocks::Interlocks;

const MOST_WAITING: usize = 1024;

#[derive(Clone)]
pub(crate) struct Gate {
    pub(crate) hub: Arc<Hub>,
    queue: mpsc::Sender<Job>,
}

struct Job {
    command: Command,
    admitted: Result<Admitted, Failure>,
    taken: Reply<()>,
    done: Reply<Outcome>,
    /// The engine does not stop before this is dropped.
    stopping: watch::Receiver<bool>,
    /// For what must not lose its link.
    steady: Option<Arc<()>>,
}

/// A command that is still in its pulse, or awaits its feedback.
struct Underway {
    path: TagPath,
    value: Value,
    feedback: Option<TagPath>,
    is_pulsing: AtomicBool,
    superseded: Notify,
}

impl Gate {
    pub(crate) fn start(hub: Arc<Hub>) -> Self {
        let (queue, jobs) = mpsc::channel(MOST_WAITING);
        tokio::spawn(carry_out(jobs, hub.clone()));
        Self { hub, queue }
    }

    pub(crate) fn consider(&self, command: &Command) -> Outcome {
        admit(&self.hub, command, None).map(drop)
    }

    pub(crate) fn submit(
        &self,
        command: Command,
        step: Option<OfManeuver>,
        taken: Reply<()>,
        done: Reply<Outcome>,
    ) {
        if is_needless(&self.hub, &command) {
            return done(Ok(()));
        }
        let (admitted, stopping) =
            (admit(&self.hub, &command, step.as_ref()), self.hub.stopping.subscribe());
        let is_pulse = admitted.as_ref().is_ok_and(|admitted| admitted.back.is_some());
        let steady = (is_pulse || command.ends_press).then(|| self.hub.steady.clone());
        if let Err(refused) =
            self.queue.try_send(Job { admitted, command, taken, done, stopping, steady })
        {
            (refused.into_inner().done)(Err(Failure::NotSent(
                "too many commands are waiting".to_owned(),
            )));
        }
    }

    /// An empty `hash` asks for none.
    pub(crate) async fn check_password(
        hub: &Hub,
        user: &str,
        hash: &str,
        password: &str,
    ) -> Result<(), String> {
        match (hash, password) {
            ("", _) => Ok(()),
            (_, "") => Err("this device needs its command password".to_owned()),
            _ if hub.users.attempt([hash, user], hash, password).await? => Ok(()),
            _ => Err("the command password is wrong".to_owned()),
        }
    }
}

/// Refuses a repeat of what is under way, and otherwise takes the place of what awaits the same feedback.
fn register(
    all: &mut Vec<Weak<Underway>>,
    command: &Command,
    admitted: &Admitted,
) -> Result<Arc<Underway>, Failure> {
    let new = Arc::new(Underway {
        path: command.path.clone(),
        value: admitted.out.value.clone(),
        feedback: admitted.expectation.as_ref().map(|expectation| expectation.tag.clone()),
        is_pulsing: admitted.back.is_some().into(),
        superseded: Notify::new(),
    });
    all.retain(|other| other.strong_count() > 0);
    let others: Vec<_> = all.iter().filter_map(Weak::upgrade).collect();
    for other in others.iter().filter(|other| other.path == new.path) {
        if command.is_release {
            other.superseded.notify_one();
        } else if other.is_pulsing.load(Ordering::Relaxed) || other.value.same_as(&new.value) {
            return Err(Failure::Busy("the last command to this tag has not ended".to_owned()));
        }
    }
    let rivals =
        others.iter().filter(|other| other.feedback.is_some() && other.feedback == new.feedback);
    rivals.for_each(|other| other.superseded.notify_one());
    all.extend((new.feedback.is_some() || admitted.back.is_some()).then(|| Arc::downgrade(&new)));
    Ok(new)
}

/// Logs it and hands it over. What it gives resolves to the device's answer.
async fn send(
    hub: &Hub,
    command: &Command,
    way: Option<&Way>,
    leg: &Leg,
    send_by: Instant,
) -> impl Future<Output = Outcome> + use<> {
    let (reply, answer) = oneshot::channel();
    match way {
        None => {
            hub.set(command.path.as_str(), leg.value.clone());
            let _ = reply.send(Ok(()));
        }
        Some(Way { queue, point, address, .. }) => {
            log(hub, command, &Ok(()), "sending").await;
            let tags = &hub.version().project.tags;
            let outgoing = DeviceCommand {
                point: *point,
                address: address.clone(),
                raw: leg.raw.clone(),
                is_double_point: tags.get(&command.path).is_some_and(|tag| tag.is_double_point()),
                send_by: command.not_after.map_or(send_by, |limit| limit.min(send_by)),
                execute_by: command.not_after,
                reply,
            };
            if let Err(refused) = queue.try_send(outgoing) {
                let cause = if queue.is_closed() {
                    "the link was lost"
                } else {
                    "too many commands are waiting for the device"
                };
                refused.into_inner().finish(Err(Failure::NotSent(cause.to_owned())));
            }
        }
    }
    let port = way.map(|way| way.port.clone());
    async move {
        let outcome = answer
            .await
            .unwrap_or_else(|_| Err(Failure::Unconfirmed("the link was lost".to_owned())));
        port.into_iter().for_each(|port| port.count_command(outcome.is_ok()));
        outcome
    }
}

async fn log(hub: &Hub, command: &Command, outcome: &Outcome, success: &str) {
    let result = outcome.as_ref().map_or_else(Failure::to_string, |()| success.to_owned());
    let is_secret = hub.version().project.tags.get(&command.path).is_some_and(|tag| tag.secret);
    let masked = is_secret.then(|| Command { value: format::SECRET.into(), ..command.clone() });
    hub.audit.record(Entry::command(masked.as_ref().unwrap_or(command), &result)).await;
}

/// One at a time, so that commands keep their order and each is logged before it leaves.
async fn carry_out(mut jobs: mpsc::Receiver<Job>, hub: Arc<Hub>) {
    let mut underway = Vec::new();
    while let Some(Job { command, admitted, taken, done, stopping, steady }) = jobs.recv().await {
        let started = async {
            let admitted = admitted?;
            let password = Gate::check_password(
                &hub,
                &command.by.name,
                &admitted.password_hash,
                &command.password,
            );
            password.await.map_err(Failure::NotAllowed)?;
            let own = register(&mut underway, &command, &admitted)?;
            admitted
                .expectation
                .iter()
                .for_each(|expectation| signalling::announce(&hub, expectation, &command.by.name));
            let answer =
                send(&hub, &command, admitted.way.as_ref(), &admitted.out, admitted.send_by).await;
            Ok((admitted, own, answer))
        };
        let (started, hub) = (started.await, hub.clone());
        tokio::spawn(async move {
            let outcome = match started {
                Ok((admitted, own, answer)) => {
                    follow(&hub, &command, admitted, &own, answer.await, taken, stopping).await
                }
                Err(failure) => {
                    let outcome = Err(failure);
                    log(&hub, &command, &outcome, "").await;
                    outcome
                }
            };
            conclude(&hub, &command, &outcome);
            drop(steady);
            done(outcome);
        });
    }
}

/// From the device's answer on: the end of the pulse, and the feedback.
async fn follow(
    hub: &Hub,
    command: &Command,
    Admitted { way, back, expectation, .. }: Admitted,
    own: &Underway,
    mut answer: Outcome,
    taken: Reply<()>,
    mut stopping: watch::Receiver<bool>,
) -> Outcome {
    let is_retained = hub.version().project.tags.get(&command.path).is_some_and(|tag| tag.retain);
    if is_retained && way.is_none() && answer.is_ok() {
        let not_kept = |cause| {
            Failure::Unconfirmed(format!("it is set, but would not survive a restart: {cause}"))
        };
        answer = hub.saves.next().await.map_err(not_kept);
    }
    log(hub, command, &answer, "confirmed").await;
    if answer.is_ok() {
        taken(());
    }
    let (may_have_acted, way) =
        (answer.as_ref().err().is_none_or(Failure::may_have_acted), way.as_ref());
    let pulse_end = async move {
        let Some((length, leg)) = back.filter(|_| may_have_acted) else { return Ok(()) };
        let _ = tokio::time::timeout(length, stopping.wait_for(|is_stopping| *is_stopping)).await;
        let end = Command { value: leg.value.clone(), not_after: None, ..command.clone() };
        let outcome = send(hub, &end, way, &leg, Instant::now() + LONGEST_WAIT).await.await;
        own.is_pulsing.store(false, Ordering::Relaxed);
        log(hub, &end, &outcome, "confirmed").await;
        outcome.map_err(|failure| {
            left_on(hub, command, &failure);
            Failure::Unconfirmed(format!("the pulse may not have ended ({failure})"))
        })
    };
    let feedback = async {
        let Some(expectation) = expectation else { return Ok(()) };
        let mut outcome = answer.clone();
        if outcome.is_ok() {
            if way.is_some_and(|way| way.port.is_simulated()) {
                hub.change_tag(expectation.tag.as_str(), |table, id| {
                    table.simulate(id, expectation.value.clone())
                });
            }
            outcome = tokio::select! {
                biased;
                outcome = signalling::await_feedback(hub, &expectation) => outcome,
                () = own.superseded.notified() => Err(Failure::Superseded),
            };
            log(hub, command, &outcome, "signalled").await;
        }
        // Or a trip that came just then would pass for commanded.
        if outcome.is_err() {
            hub.post.send(Message::NoLongerExpect(expectation));
        }
        outcome
    };
    let (pulse_end, feedback) = tokio::join!(pulse_end, feedback);
    answer.and(pulse_end).and(feedback)
}

fn left_on(hub: &Hub, command: &Command, failure: &Failure) {
    hub.raise(system_tags::RELEASE_FAULT, format!("{}: {failure}", command.path));
}

/// The result tag, the journal and the alarm.
fn conclude(hub: &Hub, command: &Command, outcome: &Outcome) {
    use Failure::*;
    if let Err(failure @ (NotSent(_) | Rejected(_) | Unconfirmed(_) | Busy(_))) = outcome
        && command.ends_press
    {
        left_on(hub, command, failure);
    }
    let (project, path) = (&hub.version().project, &command.path);
    let Some(tag) =
        project.tags.get(path).filter(|_| !matches!(outcome, Err(NotAllowed(_) | ReadOnly(_))))
    else {
        return;
    };
    let result =
        tag.control.as_ref().and_then(|control| project.beside(path, &control.result).ok()?);
    let is_decided = !command.is_release && !matches!(outcome, Err(Busy(_) | Superseded));
    // The result tag is no way round the gate to a device's tag.
    let is_in_memory = |result: &TagPath| {
        project.tags.get(result).is_some_and(|tag| tag.device.is_empty() && tag.is_writable())
    };
    if let Some(result) = result.filter(|result| is_decided && is_in_memory(result)) {
        hub.set(result.as_str(), i64::from(outcome.is_err()));
    }
    if !tag.device.is_empty() {
        let event = Event {
            message: project.subject(path),
            value: tag.in_words(&command.value),
            comment: outcome.as_ref().err().map(Failure::to_string).unwrap_or_default(),
            ..Event::default()
        };
        hub.journal(
            if outcome.is_ok() { "command" } else { "command-failed" },
            &command.by.name,
            Some(path),
            event,
        );
    }
    if let Err(failure @ (NotSent(_) | Rejected(_) | Unconfirmed(_) | NoFeedback(_))) = outcome {
        hub.post.send(Message::Fail(path.clone(), failure.to_string()));
    }
}
