//! Runs a maneuver, step by step, through the gate.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use mimic_history::Event;
use mimic_model::maneuver::{Maneuver, OnFailure, Step};
use mimic_model::{Project, Sample, TagPath, system_tags};
use tokio::sync::{oneshot, watch};

use super::{Progress, Run, RunState, StepState};
use crate::audit::Entry;
use crate::gate::{Gate, OfManeuver};
use crate::hub::Hub;
use crate::{Command, Failure, Identity, locked};

pub(super) struct Runner {
    steps: Steps,
    abort: oneshot::Receiver<String>,
    stopping: watch::Receiver<bool>,
}

struct Steps {
    gate: Gate,
    /// No other is taken up while a maneuver runs.
    project: Arc<Project>,
    name: String,
    maneuver: Maneuver,
    password: String,
    by: Identity,
}

/// What could stop it halfway is tried first. Then it holds its equipment.
pub(super) async fn prepare(
    gate: &Gate,
    name: &str,
    saw: &Maneuver,
    password: &str,
    by: &Identity,
) -> Result<Runner, String> {
    let (hub, project) = (&gate.hub, gate.hub.version().project.clone());
    saw.validate(&project)?;
    let commands: Vec<_> =
        saw.steps.iter().flat_map(Step::tags).map(|[_, command]| command).collect();
    commands.iter().try_for_each(|command| hub.may_operate(by, command))?;
    let obstacles = hub.ledger.current().obstacles(&project, saw, &|path| hub.read(path));
    if let Some(obstacle) = obstacles.into_iter().find(|obstacle| obstacle.cancels) {
        return Err(obstacle.words);
    }
    let device = |command| project.devices.get(&project.tags.get::<TagPath>(command)?.device);
    let hashes: std::collections::BTreeSet<_> =
        commands.iter().filter_map(device).map(|device| &device.password_hash).collect();
    for hash in hashes {
        Gate::check_password(hub, &by.name, hash, password).await?;
    }
    let feedback = commands.iter().filter_map(|command| project.feedback_of(command).ok()?);
    let held: std::collections::BTreeSet<_> = saw.tags().chain(feedback).collect();
    let (aborter, abort) = oneshot::channel();
    let last = hub.change_operations(|operations, version| {
        if operations.maneuver(&version.project, name)? != saw
            || !Arc::ptr_eq(&version.project, &project)
        {
            return Err("it has just been changed; look at it again".to_owned());
        }
        if let Some((path, holder)) =
            held.iter().find_map(|path| Some((path, operations.holder_of(path)?)))
        {
            return Err(format!("the maneuver \"{holder}\" is running, and holds {path}"));
        }
        let run = Run {
            user: by.name.clone(),
            started: Timestamp::now(),
            state: RunState::Running,
            maneuver: saw.clone(),
            steps: vec![Progress::default(); saw.steps.len()],
            held: held.into_iter().collect(),
        };
        locked(&hub.ledger.aborts).insert(name.to_owned(), aborter);
        Ok(operations.runs.insert(name.to_owned(), run))
    })?;
    if let Err(cause) = hub.save_operations().await {
        hub.change_operations(|operations, _| {
            operations.runs.remove(name);
            operations.runs.extend(last.map(|last| (name.to_owned(), last)));
            Ok(())
        })?;
        return Err(format!("a crash during it could not be reported: {cause}"));
    }
    let steps = Steps {
        gate: gate.clone(),
        project,
        name: name.to_owned(),
        maneuver: saw.clone(),
        password: password.to_owned(),
        by: by.clone(),
    };
    Ok(Runner { steps, abort, stopping: hub.stopping.subscribe() })
}

/// Stopping is always the safe side, so the right to any of its equipment will do.
pub(super) fn abort(hub: &Hub, name: &str, by: &Identity) -> Result<(), String> {
    let (operations, not_running) = (hub.ledger.current(), || format!("\"{name}\" is not running"));
    let (_, run) =
        operations.running().find(|(running, _)| *running == name).ok_or_else(not_running)?;
    run.held.iter().map(|path| hub.may_operate(by, path)).reduce(Result::or).transpose()?;
    let aborter = locked(&hub.ledger.aborts).remove(name).ok_or_else(not_running)?;
    aborter.send(by.name.clone()).map_err(|_| not_running())
}

impl Runner {
    pub(super) async fn run(mut self) {
        let (hub, name) = (&self.steps.gate.hub, &self.steps.name);
        let (state, user) = tokio::select! {
            biased;
            Ok(user) = &mut self.abort => (RunState::Aborted, user),
            _ = self.stopping.wait_for(|is_stopping| *is_stopping) => (RunState::Interrupted, String::new()),
            state = self.steps.all() => (state, self.steps.by.name.clone()),
        };
        // After a stop, the next start finds it running, and reports it.
        if state != RunState::Interrupted {
            hub.audit.record(end(hub, name, state, &user)).await;
            let _ = hub.save_operations().await.inspect_err(|cause| tracing::error!("{cause}"));
        }
    }
}

/// Gives the line for the audit log.
fn end(hub: &Hub, name: &str, state: RunState, user: &str) -> Entry {
    let reached = hub.change_operations(|operations, _| {
        let run = operations.runs.get_mut(name).ok_or("")?;
        let reached = run.steps.iter().rposition(|step| step.state != StepState::Waiting);
        for step in &mut run.steps {
            match step.state {
                StepState::Waiting | StepState::Delaying => step.state = StepState::Skipped,
                StepState::Sent => {
                    *step = Progress {
                        state: StepState::Unknown,
                        detail: "Look at the equipment".to_owned(),
                    }
                }
                _ => {}
            }
        }
        run.state = state;
        Ok(format!("{state} at step {} of {}", reached.unwrap_or(0) + 1, run.steps.len()))
    });
    let words = reached
        .ok()
        .filter(|_| !matches!(state, RunState::Done | RunState::Incomplete))
        .unwrap_or(state.to_string());
    hub.journal(
        "maneuver-ended",
        user,
        None,
        Event { message: name.to_owned(), value: words.clone(), ..Event::default() },
    );
    if !matches!(state, RunState::Done | RunState::Aborted) {
        hub.raise(system_tags::MANEUVER_FAULT, format!("{name}: {words}"));
    }
    Entry::new("maneuver-ended", user, &words).with("maneuver", name)
}

/// What was running when the last engine went. None of it goes on.
pub(crate) fn report_interrupted(hub: &Hub) {
    let operations = hub.ledger.current();
    for (name, run) in operations.running() {
        hub.audit.record_now(end(hub, name, RunState::Interrupted, &run.user));
        let _ = hub.ledger.save().inspect_err(|cause| tracing::error!("{cause}"));
    }
}

impl Steps {
    async fn all(&self) -> RunState {
        let mut state = RunState::Done;
        for (at, step) in self.maneuver.steps.iter().enumerate() {
            let outcome = self.one(at, step).await;
            let goes_on = outcome.is_ok() || step.on_failure == OnFailure::Continue;
            let (progress, detail, value) = match outcome {
                Ok(detail) => (StepState::Done, detail, "done"),
                Err(cause) => {
                    state = if goes_on { RunState::Incomplete } else { RunState::Cancelled };
                    (
                        StepState::Failed,
                        cause,
                        if goes_on { "failed; continues" } else { "failed; cancelled" },
                    )
                }
            };
            let event = Event {
                message: format!("{}, step {}: {}", self.name, at + 1, step.message)
                    .trim_end_matches([':', ' '])
                    .to_owned(),
                value: value.to_owned(),
                comment: detail.clone(),
                ..Event::default()
            };
            self.gate.hub.journal(
                "maneuver-step",
                &self.by.name,
                step.equipment.parse().ok().as_ref(),
                event,
            );
            self.show(at, progress, detail);
            if !goes_on {
                break;
            }
        }
        state
    }

    fn show(&self, at: usize, state: StepState, detail: String) {
        let _ = self.gate.hub.change_operations(|operations, _| {
            let step = operations.runs.get_mut(&self.name).and_then(|run| run.steps.get_mut(at));
            step.into_iter().for_each(|step| *step = Progress { state, detail: detail.clone() });
            Ok(())
        });
    }

    /// Gives a remark on its success.
    async fn one(&self, at: usize, step: &Step) -> Result<String, String> {
        let hub = &self.gate.hub;
        if step.delay_s > 0.0 {
            self.show(at, StepState::Delaying, String::new());
            tokio::time::sleep(Duration::from_secs_f64(step.delay_s)).await;
        }
        // On disk before it leaves, so that a crash cannot hide that it did.
        self.show(at, StepState::Sent, String::new());
        hub.save_operations().await?;
        let read = |path: &TagPath| hub.read(path).unwrap_or(Sample::UNKNOWN);
        let present = |path: &TagPath| {
            let Sample { value, quality, .. } = read(path);
            value
                .filter(|_| quality.is_measured())
                .ok_or_else(|| format!("not sent: {path} is {quality}"))
        };
        let (path, sending, expectation) = step.plan(&self.project, &present)?;
        if expectation.is_met_by(&read(&expectation.tag)) {
            return Ok("It was so already; nothing was sent".to_owned());
        }
        let lock = self.project.settings.switching.lock_of(&expectation.tag);
        if let Some(lock) = lock.filter(|lock| self.project.tags.contains_key(lock))
            && present(&lock)?.is_on()
        {
            return Err(format!("locked by {lock}"));
        }
        let command = Command {
            pulse: sending.pulse,
            password: self.password.clone(),
            ..Command::new(path, sending.value, self.by.clone(), &format!("maneuver {}", self.name))
        };
        let ((reply, outcome), step) =
            (oneshot::channel(), OfManeuver { name: self.name.clone(), expectation });
        self.gate.submit(
            command,
            Some(step),
            Box::new(drop),
            Box::new(|outcome| drop(reply.send(outcome))),
        );
        let outcome = outcome
            .await
            .unwrap_or_else(|_| Err(Failure::Unconfirmed("the engine is stopping".to_owned())));
        outcome.map(|()| String::new()).map_err(|failure| failure.to_string())
    }
}
