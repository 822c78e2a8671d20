//! The live values of tags, and commands.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mimic_engine::operations::Instruction;
use mimic_engine::{Command, Plant};
use mimic_model::system_tags::DeviceStatus;
use mimic_model::{Quality, Sample, TagPath, Value, quote};

use super::{Arguments, Body, Function, Group};
use crate::{Data, Outcome, Run, World};

/// A report for so long ago is still one for now.
const LATELY: SignedDuration = SignedDuration::from_secs(60);

pub(super) const GROUP: Group = Group {
    heading: "Values and commands",
    about: "A *sample* is a map of `value`, `quality` and `time`. In a report's script, tags are read as they were at the report's time.",
    functions: &[
        Function {
            signature: "tags::value(path)",
            about: "A tag's value. It fails unless that is current, so that nothing is made of a frozen one.",
            example: (r#"tags::value("/tank/level")"#, "64.5"),
            body: Body::Run(|run, given| {
                let path = given.take()?;
                match present(run, &path)? {
                    Sample { value: Some(value), quality, .. } if quality.is_current() => {
                        Ok(value.into())
                    }
                    Sample { quality, .. } => Err(format!("{path} is {quality}")),
                }
            }),
        },
        Function {
            signature: "tags::read(path)",
            about: "A tag's sample, of whatever quality.",
            example: (
                "let sample = tags::read(\"/lab/ph\");\n[sample.value, sample.quality]",
                r#"[null,"unknown"]"#,
            ),
            body: Body::Run(|run, given| Ok(present(run, &given.take()?)?.into())),
        },
        Function {
            signature: "tags::write(path, value, options?)",
            about: "Sends a command through the gate, once, and waits for its confirmation and any feedback. It fails with the gate's reason. For a value that the script works out again and again, use `tags::assign`. Options: `pulse_s`, `password`.",
            example: ("tags::write(\"/pump/speed\", 40);\ntags::value(\"/pump/speed\")", "40"),
            body: Body::Run(|run, given| {
                let (path, value) = (given.take()?, given.take()?);
                command(run, path, value, given)
            }),
        },
        Function {
            signature: "tags::assign(path, sample)",
            about: "Gives a memory tag a measurement, if the gate would allow that value. Without a `value` it keeps its own; `quality` is good and `time` is now unless given. It is not in the audit log. The tag is [stale whenever its script is not working](scripts.md#measurements).",
            example: (
                "tags::assign(\"/lab/iron\", #{ value: 0.2, quality: \"stale\", time: \"2026-03-01T07:00Z\" });\ntags::read(\"/lab/iron\")",
                r#"{"quality":"stale","time":"2026-03-01T07:00:00Z","value":0.2}"#,
            ),
            body: Body::Run(assign),
        },
        Function {
            signature: "tags::wait(path, seconds, value?)",
            about: "Waits until the tag is current, and has that value if one is given. It gives false if the time runs out.",
            example: (r#"tags::wait("/pump/running", 0.1, true)"#, "false"),
            body: Body::Run(|run, given| {
                let (path, longest, wanted): (_, _, Option<Value>) =
                    (given.take()?, given.take()?, given.take()?);
                let tag = run.project.existing_tag(&path)?.into_owned();
                let (wanted, engine) =
                    (wanted.map(|it| tag.accept(&it)).transpose()?, run.engine()?);
                let is_met = |sample: Sample| {
                    let is_wanted =
                        |value: Value| wanted.as_ref().is_none_or(|it| it.same_as(&value));
                    sample.quality.is_current() && sample.value.is_some_and(is_wanted)
                };
                Ok(run.wait_until(longest, || engine.read(&path).is_some_and(is_met))?.into())
            }),
        },
        Function {
            signature: "tags::invoke(path, method, options?)",
            about: "One of the methods that every tag has: `force` (`value`, `reason`), `release`, `block` (`reason`), `unblock`, which lifts the caller's own blocks, and `note` (`text`).",
            example: (
                "tags::invoke(\"/valve/open\", \"block\", #{ reason: \"Diver in the tank\" });\nlet refusal;\ntry { tags::write(\"/valve/open\", true) } catch (why) { refusal = why }\ntags::invoke(\"/valve/open\", \"unblock\");\nrefusal.contains(\"blocked: Diver in the tank\")",
                "true",
            ),
            body: Body::Run(invoke),
        },
        Function {
            signature: "maneuvers::run(name, options?)",
            about: "Starts a maneuver, and does not wait for its end. Option: `password`.",
            example: ("maneuvers::run(\"Flush\");\ntags::wait(\"/valve/flush\", 5, true)", "true"),
            body: Body::Run(|run, given| {
                let (name, engine): (String, _) = (given.take()?, run.engine_to_act()?);
                let password = given.options(&["password"])?.or_default("password")?;
                let saw = engine.operations().maneuver(&engine.project(), &name)?.clone();
                instruct(run, Instruction::RunManeuver { name, saw, password })
            }),
        },
    ],
};

/// As it is now; in a report, as it was then.
pub(crate) fn present(run: &mut Run<'_>, path: &TagPath) -> Outcome<Sample> {
    let tag = run.project.existing_tag(path)?.into_owned();
    if let Some(time) = run.clock {
        let is_live =
            matches!(run.world, World::Live(_)) && Timestamp::now().duration_since(time) < LATELY;
        if tag.log || !is_live {
            let found =
                run.history()?.at(path.as_str(), &[time]).map_err(|cause| cause.to_string())?;
            return Ok(found.into_iter().next().unwrap_or(Sample::UNKNOWN));
        }
    }
    let engine = run.engine()?;
    let read = || engine.read(path).unwrap_or(Sample::UNKNOWN);
    if !(tag.disabled || tag.calc.is_empty() && tag.read.is_empty()) {
        run.wait_patiently(|| read().quality != Quality::Unknown)?;
    }
    Ok(read())
}

/// The last of `given` is its options.
pub(super) fn command(
    run: &mut Run<'_>,
    path: TagPath,
    value: Value,
    given: &mut Arguments,
) -> Outcome<Data> {
    let (mut options, engine) = (given.options(&["pulse_s", "password"])?, run.engine_to_act()?);
    let device = run.project.existing_tag(&path)?.device.clone();
    let is_connecting = |it: &mimic_engine::LinkReport| {
        it.device == device && it.status == DeviceStatus::Connecting
    };
    run.wait_patiently(|| device.is_empty() || !engine.links().iter().any(is_connecting))?;
    let command = Command {
        pulse: options.get::<Duration>("pulse_s")?,
        password: options.or_default("password")?,
        not_after: Some(run.deadline),
        ..Command::new(path.clone(), value, run.by.clone(), &run.origin)
    };
    run.commanded.insert(path.clone());
    let outcome = run.await_reply(|done| engine.command(command, done))?;
    outcome.map(Data::from).map_err(|failure| format!("{path}: {failure}"))
}

/// Only an operator can force, and what a simulation gives is never good.
pub(super) fn claimed(run: &Run<'_>, quality: Option<Quality>) -> Outcome<Quality> {
    match quality.unwrap_or(Quality::Good) {
        Quality::Forced => Err("quality: only a force is forced".to_owned()),
        Quality::Good if run.is_simulated() => Ok(Quality::Simulated),
        quality => Ok(quality),
    }
}

fn assign(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (path, mut parts) = (given.take()?, given.options(&["value", "quality", "time"])?);
    let sample = Sample {
        value: parts.get("value")?,
        quality: claimed(run, parts.get("quality")?)?,
        time: parts.get("time")?.unwrap_or_else(Timestamp::now),
    };
    if sample.time > Timestamp::now() {
        return Err(format!("time: {} has not come yet", sample.time));
    }
    run.project.existing_tag(&path)?;
    run.engine_to_act()?
        .assign(&path, sample, &run.by)
        .map_err(|failure| format!("{path}: {failure}"))?;
    run.assigned.insert(path);
    Ok(Data::Nothing)
}

fn instruct(run: &mut Run<'_>, instruction: Instruction) -> Outcome<Data> {
    let engine = run.engine_to_act()?;
    run.await_reply(|done| engine.instruct(instruction, run.by.clone(), done))?.map(Data::from)
}

fn invoke(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (path, method): (TagPath, String) = (given.take()?, given.take()?);
    let mut options = given.options(&["value", "reason", "text"])?;
    let instruction = match method.as_str() {
        "force" => Instruction::Force {
            path,
            value: options.need("value")?,
            reason: options.need("reason")?,
        },
        "release" => Instruction::Release { path },
        "block" => Instruction::Block { path, reason: options.need("reason")? },
        "note" => Instruction::Note { path, text: options.need("text")? },
        "unblock" => {
            let mut blocks =
                run.engine()?.operations().blocks.get(&path).cloned().unwrap_or_default();
            blocks.retain(|block| block.user == run.by.name);
            for block in blocks {
                instruct(run, Instruction::Unblock { path: path.clone(), block })?;
            }
            return Ok(Data::Nothing);
        }
        other => {
            return Err(format!("{} is not force, release, block, unblock or note", quote(other)));
        }
    };
    instruct(run, instruction)
}
