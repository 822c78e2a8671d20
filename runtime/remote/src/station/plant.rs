//! What a station does to its plant, as questions to the engine.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use mimic_engine::alarms::{AlarmOrder, AlarmRow, Alarms, Handling};
use mimic_engine::operations::{Instruction, Operations};
use mimic_engine::station::wire::{Lookup, Order, Question};
use mimic_engine::{
    AuditTail, Automation, Command, Failure, Identity, LinkReport, Outcome, Plant, Reply,
    Subscription, Tap, Wake,
};
use mimic_history::{History, HistoryError};
use mimic_model::alarm::AlarmState;
use mimic_model::{Project, Sample, TagPath};

use super::link::LOSS;
use super::{RemotePlant, Unanswered};
use crate::locked;

const CONSIDER_EVERY: Duration = Duration::from_millis(400);
const STATION_CLOSED: &str = "the station is closing";

fn order(command: &Command, clock: u64) -> Order {
    let Command {
        path, value, by, origin, pulse, password, is_held, is_release, ends_press, ..
    } = command.clone();
    let is_from_script = origin.ends_with("script");
    Order {
        path,
        value: value.into(),
        user: by.name,
        is_from_script,
        pulse,
        password,
        is_held,
        is_release,
        ends_press,
        clock,
    }
}

impl From<Unanswered> for Failure {
    fn from(cause: Unanswered) -> Self {
        match cause {
            Unanswered::NotSent(cause) | Unanswered::Refused(cause) => Self::NotSent(cause),
            Unanswered::Unknown => Self::Unconfirmed(cause.to_string()),
        }
    }
}

impl RemotePlant {
    /// The alarm of a lost engine is the station's own.
    fn acknowledge_loss(&self, by: &Identity) {
        let view = &mut *locked(&self.view);
        let seen = |row: &Arc<AlarmRow>| match *row.id == *LOSS {
            true => Arc::new(AlarmRow {
                state: AlarmState::Acknowledged,
                user: by.name.clone(),
                ..AlarmRow::clone(row)
            }),
            false => row.clone(),
        };
        view.alarms = view.alarms.iter().map(seen).collect();
    }
}

impl Plant for RemotePlant {
    fn project(&self) -> Arc<Project> {
        locked(&self.view).replica.project.clone()
    }

    fn engine_fault(&self) -> Option<String> {
        locked(&self.view).loss.as_ref().map(|(cause, _)| cause.clone())
    }

    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription> {
        self.replica().subscribe(paths, wake)
    }

    fn read(&self, path: &TagPath) -> Option<Sample> {
        self.replica().read(path)
    }

    fn read_unforced(&self, path: &TagPath) -> Option<Sample> {
        locked(&self.view).slow.unforced.get(path).cloned().map(Sample::from)
    }

    /// What the engine last said, since a window cannot wait. The gate decides anyway.
    fn consider(&self, command: &Command) -> Outcome {
        let key = format!("{:?}", (&command.path, &command.value, &command.by.name, command.pulse));
        let mut all = locked(&self.considered);
        all.retain(|_, (_, at)| at.elapsed() < 10 * CONSIDER_EVERY);
        let last = all.get(&key).cloned();
        let verdict = last.clone().map_or(Ok(()), |(verdict, _)| verdict);
        if last.is_none_or(|(_, at)| at.elapsed() > CONSIDER_EVERY) {
            all.insert(key.clone(), (verdict.clone(), Instant::now()));
            drop(all);
            let (plant, before) = (self.own.clone(), verdict.clone());
            let question = |clock| {
                Question::Consider(Order { password: String::new(), ..order(command, clock) })
            };
            self.ask_in_stages(question, None, move |answer: Result<Outcome, _>| {
                let (Some(plant), now) =
                    (plant.upgrade(), answer.unwrap_or_else(|cause| Err(cause.into())))
                else {
                    return;
                };
                locked(&plant.considered).insert(key, (now.clone(), Instant::now()));
                (now != before).then(|| plant.replica().wake());
            });
        }
        verdict
    }

    fn command_in_stages(&self, command: Command, taken: Reply<()>, done: Reply<Outcome>) {
        let question = |clock| Question::Command(order(&command, clock));
        self.ask_in_stages(question, Some(taken), |answer| {
            done(answer.unwrap_or_else(|cause| Err(cause.into())))
        });
    }

    fn alarms(&self) -> Alarms {
        locked(&self.view).alarms.clone()
    }

    fn handle_alarms(
        &self,
        AlarmOrder { alarms, handling, by, comment }: AlarmOrder,
        done: Reply<Result<(), String>>,
    ) {
        let seen: Vec<_> =
            alarms.iter().filter(|row| *row.id != *LOSS).map(|row| AlarmRow::clone(row)).collect();
        if seen.len() < alarms.len() && handling == Handling::Acknowledge {
            self.acknowledge_loss(&by);
            self.replica().wake();
            if seen.is_empty() {
                return done(Ok(()));
            }
        }
        self.ask(Question::Alarms { seen, handling, user: by.name, comment }, done);
    }

    fn operations(&self) -> Arc<Operations> {
        locked(&self.view).operations.clone()
    }

    fn instruct(&self, instruction: Instruction, by: Identity, done: Reply<Result<(), String>>) {
        let (plant, name, mut users) = (self.own.clone(), by.name.clone(), locked(&self.users));
        let new_password = match (&instruction, users.iter().position(|(own, _)| *own == name)) {
            (Instruction::ChangePassword { new, .. }, _) => Some(new.clone()),
            (Instruction::Record { event, .. }, Some(at)) if event == "log-off" => {
                (users.remove(at), None).1
            }
            _ => None,
        };
        drop(users);
        self.ask(
            Question::Instruct { instruction: instruction.into(), user: by.name },
            move |outcome| {
                if let (Ok(()), Some(new), Some(plant)) = (&outcome, new_password, plant.upgrade())
                {
                    locked(&plant.users)
                        .iter_mut()
                        .filter(|(own, _)| *own == name)
                        .for_each(|(_, password)| password.clone_from(&new));
                }
                done(outcome);
            },
        );
    }

    fn automation(&self) -> Result<Arc<dyn Automation>, String> {
        Ok(self.own.upgrade().ok_or(STATION_CLOSED)?)
    }

    fn links(&self) -> Vec<LinkReport> {
        locked(&self.view).slow.links.clone()
    }

    fn tap(&self, device: &str, wake: Wake) -> Option<Arc<Tap>> {
        let tap = Arc::new(Tap::new(wake));
        locked(&self.taps).push((
            self.count.fetch_add(1, Ordering::Relaxed),
            device.to_owned(),
            Arc::downgrade(&tap),
        ));
        Some(tap)
    }

    fn history(&self) -> Result<Arc<dyn History>, HistoryError> {
        Ok(self.own.upgrade().ok_or(HistoryError::Other(STATION_CLOSED.to_owned()))?)
    }

    fn audit_tail(&self, wanted: &str, most: usize) -> std::io::Result<AuditTail> {
        let tail =
            self.await_answer(Question::Records(Lookup::Audit { wanted: wanted.to_owned(), most }));
        tail.map(|(lines, is_unbroken)| AuditTail { lines, is_unbroken })
            .map_err(std::io::Error::other)
    }

    fn log_on(&self, name: &str, password: &str, _: &str, done: Reply<Result<Identity, String>>) {
        let (plant, user) = (self.own.clone(), (name.to_owned(), password.to_owned()));
        self.ask(
            Question::LogOn { name: name.to_owned(), password: password.to_owned() },
            move |verdict| {
                plant
                    .upgrade()
                    .into_iter()
                    .filter(|_| verdict.is_ok())
                    .for_each(|plant| locked(&plant.users).push(user.clone()));
                done(verdict);
            },
        );
    }
}
