//! All that an operator asks of the engine, other than commands and the handling of alarms.

use jiff::Timestamp;
use mimic_history::Event;
use mimic_model::maneuver::Maneuver;
use mimic_model::{Quality, TagPath, Value, system_tags};
use serde::{Deserialize, Serialize};

use super::{Force, Operations, Remark, maneuvers};
use crate::Identity;
use crate::audit::Entry;
use crate::gate::Gate;
use crate::hub::Hub;
use crate::version::Version;

const LONGEST_REMARK: usize = 1000;
const MOST_REMARKS: usize = 100;
const MOST_MANEUVERS: usize = 1000;

#[derive(Clone, Serialize, Deserialize)]
pub enum Instruction {
    Force {
        path: TagPath,
        value: Value,
        reason: String,
    },
    Release {
        path: TagPath,
    },
    Block {
        path: TagPath,
        reason: String,
    },
    Unblock {
        path: TagPath,
        block: Remark,
    },
    Note {
        path: TagPath,
        text: String,
    },
    RemoveNote {
        path: TagPath,
        note: Remark,
    },
    /// `replaces` is the name of the one that was edited.
    SaveManeuver {
        name: String,
        maneuver: Maneuver,
        replaces: Option<String>,
    },
    DeleteManeuver {
        name: String,
    },
    /// It runs only if it is still as the operator `saw` it. The answer comes as it starts.
    RunManeuver {
        name: String,
        saw: Maneuver,
        password: String,
    },
    AbortManeuver {
        name: String,
    },
    ChangePassword {
        old: String,
        new: String,
    },
    /// Something that a station did by itself, for the audit log.
    Record {
        event: String,
        comment: String,
    },
}

/// An instruction, for the audit log and the journal.
#[derive(Default)]
struct Account<'a> {
    event: &'a str,
    path: Option<&'a TagPath>,
    value: Option<&'a Value>,
    maneuver: &'a str,
    comment: &'a str,
}

impl Instruction {
    fn account(&self) -> Account<'_> {
        let of_tag = |event, path, comment| Account {
            event,
            path: Some(path),
            comment,
            ..Account::default()
        };
        let of_maneuver = |event, maneuver| Account { event, maneuver, ..Account::default() };
        match self {
            Self::Force { path, value, reason } => {
                Account { value: Some(value), ..of_tag("force", path, reason) }
            }
            Self::Release { path } => of_tag("release", path, ""),
            Self::Block { path, reason } => of_tag("block", path, reason),
            Self::Unblock { path, block } => of_tag("unblock", path, &block.text),
            Self::Note { path, text } => of_tag("note", path, text),
            Self::RemoveNote { path, note } => of_tag("remove-note", path, &note.text),
            Self::SaveManeuver { name, .. } => of_maneuver("save-maneuver", name),
            Self::DeleteManeuver { name } => of_maneuver("delete-maneuver", name),
            Self::RunManeuver { name, .. } => of_maneuver("run-maneuver", name),
            Self::AbortManeuver { name } => of_maneuver("abort-maneuver", name),
            Self::ChangePassword { .. } => {
                Account { event: "change-password", ..Account::default() }
            }
            Self::Record { event, comment } => Account { event, comment, ..Account::default() },
        }
    }
}

pub(crate) async fn carry_out(
    gate: Gate,
    instruction: Instruction,
    by: Identity,
) -> Result<(), String> {
    let (hub, mut runner) = (&gate.hub, None);
    let applied = match &instruction {
        Instruction::Record { .. } => Ok(()),
        Instruction::ChangePassword { old, new } => change_password(hub, &by, old, new).await,
        Instruction::AbortManeuver { name } => maneuvers::abort(hub, name, &by),
        Instruction::RunManeuver { name, saw, password } => {
            maneuvers::prepare(&gate, name, saw, password, &by)
                .await
                .map(|ready| runner = Some(ready))
        }
        stored => match may_give(hub, stored, &by).and_then(|()| {
            hub.change_operations(|operations, version| apply(stored, &by, operations, version))
        }) {
            Ok(()) => return record(hub, stored, &by, Ok(()), hub.save_operations().await).await,
            refusal => refusal,
        },
    };
    let outcome = record(hub, &instruction, &by, applied, Ok(())).await;
    runner.map(|runner| tokio::spawn(runner.run()));
    outcome
}

async fn record(
    hub: &Hub,
    instruction: &Instruction,
    by: &Identity,
    applied: Result<(), String>,
    saved: Result<(), String>,
) -> Result<(), String> {
    let (Account { event, path, value, maneuver, comment }, project) =
        (instruction.account(), &hub.version().project);
    let value =
        path.and_then(|path| project.tag(path)).zip(value).map(|(tag, value)| tag.in_words(value));
    let value = value.unwrap_or_default();
    if applied.is_ok() && (path.is_some() || !maneuver.is_empty()) {
        let message = path.map_or(maneuver.to_owned(), |path| project.subject(path));
        hub.journal(
            event,
            &by.name,
            path,
            Event {
                message,
                value: value.clone(),
                comment: comment.to_owned(),
                ..Event::default()
            },
        );
    }
    let outcome = applied.and(
        saved.map_err(|cause| format!("it is in effect, but will not outlast a restart: {cause}")),
    );
    let success =
        if matches!(instruction, Instruction::RunManeuver { .. }) { "started" } else { "done" };
    let entry = Entry::new(event, &by.name, outcome.as_ref().err().map_or(success, String::as_str))
        .with("path", path.map_or("", TagPath::as_str))
        .with("value", &value)
        .with("maneuver", maneuver)
        .with("comment", comment);
    hub.audit.record(entry).await;
    outcome
}

async fn change_password(
    hub: &std::sync::Arc<Hub>,
    by: &Identity,
    old: &str,
    new: &str,
) -> Result<(), String> {
    let (project, hub) = (hub.version().project.clone(), hub.clone());
    hub.users.verify(&project, &by.name, old, "station").await?;
    let (name, new) = (by.name.clone(), new.to_owned());
    let changed =
        tokio::task::spawn_blocking(move || hub.users.change_password(&project, &name, &new));
    changed.await.map_err(|cause| cause.to_string())?
}

/// A maneuver needs the right to all its equipment, as it was and as it will be.
fn may_give(hub: &Hub, instruction: &Instruction, by: &Identity) -> Result<(), String> {
    let (new, old) = match instruction {
        Instruction::SaveManeuver { maneuver, replaces, .. } => (Some(maneuver), replaces.as_ref()),
        Instruction::DeleteManeuver { name } => (None, Some(name)),
        _ => (None, None),
    };
    let operations = hub.ledger.current();
    let maneuvers = new.into_iter().chain(old.and_then(|name| operations.maneuvers.get(name)));
    let mut paths = maneuvers.flat_map(Maneuver::tags).chain(instruction.account().path.cloned());
    paths.try_for_each(|path| hub.may_operate(by, &path))
}

fn apply(
    instruction: &Instruction,
    by: &Identity,
    operations: &mut Operations,
    Version { project, table, .. }: &Version,
) -> Result<(), String> {
    let remark = |text: &str, what: &str| match text.trim() {
        "" => Err(format!("give {what}")),
        text if text.chars().count() > LONGEST_REMARK => {
            Err(format!("{what} has at most {LONGEST_REMARK} characters"))
        }
        text => Ok(Remark { user: by.name.clone(), time: Timestamp::now(), text: text.to_owned() }),
    };
    type Remarks = std::collections::BTreeMap<TagPath, Vec<Remark>>;
    let add = |all: &mut Remarks, path: &TagPath, remark: Remark| {
        project.existing_tag(path)?;
        let own = all.entry(path.clone()).or_default();
        own.push(remark);
        (own.len() <= MOST_REMARKS)
            .then_some(())
            .ok_or(format!("a tag has at most {MOST_REMARKS} of these"))
    };
    let remove = |all: &mut Remarks, path: &TagPath, remark: &Remark| {
        let own = all
            .get_mut(path)
            .filter(|own| own.contains(remark))
            .ok_or("it has been removed already")?;
        own.retain(|each| each != remark);
        all.retain(|_, own| !own.is_empty());
        Ok(())
    };
    match instruction {
        Instruction::Force { path, value, reason } => {
            let id = table.find(path).ok_or_else(|| project.no_such_tag(path))?;
            let tag = table.tag(id);
            if !tag.calc.is_empty() || system_tags::is_system(path) {
                return Err(format!("{path} is worked out by the engine; force what it reads"));
            }
            let (value, reason) =
                (tag.within_range(tag.accept(value)?)?, remark(reason, "a reason")?);
            table.force(id, Some(value.clone()));
            operations.forces.insert(path.clone(), Force { value, reason });
        }
        Instruction::Release { path } => {
            operations
                .forces
                .remove(path)
                .ok_or_else(|| format!("{path} is not {}", Quality::Forced))?;
            table.find(path).into_iter().for_each(|id| table.force(id, None));
        }
        Instruction::Block { path, reason } => {
            add(&mut operations.blocks, path, remark(reason, "a reason")?)?
        }
        Instruction::Unblock { path, block } => return remove(&mut operations.blocks, path, block),
        Instruction::Note { path, text } => {
            add(&mut operations.notes, path, remark(text, "a note")?)?
        }
        Instruction::RemoveNote { path, note } => return remove(&mut operations.notes, path, note),
        Instruction::SaveManeuver { name, maneuver, replaces } => {
            Maneuver::check_name(name).and_then(|()| maneuver.validate(project))?;
            replaces.iter().try_for_each(|old| take_maneuver(operations, old))?;
            if operations.maneuver(project, name).is_ok() {
                return Err(format!("there is a maneuver \"{name}\" already"));
            } else if operations.maneuvers.len() >= MOST_MANEUVERS {
                return Err(format!("a station keeps at most {MOST_MANEUVERS} maneuvers"));
            }
            operations.maneuvers.insert(name.clone(), maneuver.clone());
        }
        Instruction::DeleteManeuver { name } => take_maneuver(operations, name)?,
        _ => {}
    }
    Ok(())
}

fn take_maneuver(operations: &mut Operations, name: &str) -> Result<(), String> {
    if operations.running().any(|(running, _)| running == name) {
        return Err(format!("\"{name}\" is running"));
    }
    operations.runs.remove(name);
    let taken = operations.maneuvers.remove(name).map(drop);
    taken.ok_or_else(|| {
        format!("\"{name}\" was not made at a station; the project's are changed in the designer")
    })
}
