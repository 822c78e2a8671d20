//! Maneuvers against c104: made at a station, run, aborted, and cut short.

use mimic_engine::Plant;
use mimic_engine::operations::{Instruction, RunState};

use crate::support::bay::bay;
use crate::support::{Station, becomes};

const MANEUVERS: &str = "\
switching = { lock_suffix = 'locked', equipment_suffixes = ['q0', 'q8', 'stuck'] }
maneuvers.Slow.steps = [{ equipment = '/bay/q0', send = 'Open' }, { equipment = '/bay/q8', command = '/bay/q8_close', delay_s = 3600 }]
maneuvers.Strict.steps = [{ equipment = '/bay/stuck', operation = 'toggle' }, { equipment = '/bay/q0', send = 'Closed' }]
maneuvers.Apart.steps = [{ equipment = '/bay/stuck', send = 'Closed' }]
";

fn run(station: &Station, name: &str) -> Result<(), String> {
    let saw = station.engine.project().settings.maneuvers[name].clone();
    station.instruct(Instruction::RunManeuver { name: name.into(), saw, password: String::new() })
}

/// Its state, and those of its steps.
#[track_caller]
fn reaches(station: &Station, name: &str, wanted: &str) {
    let look = || {
        let run = station.engine.operations().runs.get(name)?.clone();
        Some(
            run.steps
                .iter()
                .fold(format!("{}:", run.state), |words, step| format!("{words} {}", step.state)),
        )
    };
    becomes(look, Some(wanted.to_owned()));
}

#[test]
fn a_maneuver_is_made_run_changed_and_deleted_at_a_station() {
    let (folder, mut peer) = bay(MANEUVERS);
    let mut station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    let window = &mut station.window;
    window.choose("Maneuvers", "New maneuver");
    window.fill("Maneuver name", "Mine");
    window.click("Equipment 1");
    window.loses("/bay/result");
    window.click("/bay/stuck");
    window.choose("Send 1", "Latch off");
    window.choose("If it fails 1", "Continue");
    window.fill("Message 1", "Try it");
    window.click("Add a step");
    window.choose("Equipment 2", "/bay/q8");
    window.choose("Command 2", "/bay/q8_close");
    // A look at the alarms does not cost the draft.
    window.choose("Alarms", "Maneuvers");
    window.click("Add a step");
    window.choose("Equipment 3", "/bay/q0");
    window.choose("Send 3", "Open");
    window.choose("Move step 3 up", "Save");
    window.click("Run…");
    window.answer("Start");
    window.sees("Incomplete. Started by local");
    window.sees("Failed: no feedback: /bay/stuck is Closed, not Open");
    station.journals("raised|Mine: incomplete");
    reaches(&station, "Mine", "incomplete: failed done done");
    station.journals("maneuver-step|failed; continues|local|no feedback");
    assert_eq!(peer.heard(), "12=0 11=1 13=1 13=0");

    station.window.choose("Edit the maneuver", "Remove step 1");
    station.window.click("Save");
    station.window.click("Run…");
    station.window.answer("Start");
    station.window.sees("It was so already; nothing was sent");
    reaches(&station, "Mine", "done: done done");
    assert_eq!(peer.heard(), "12=0 11=1 13=1 13=0");
    drop(station);

    let mut station = Station::start(&folder);
    station.window.choose("Maneuvers", "Mine");
    station.window.click("Delete the maneuver");
    station.window.answer("Delete");
    station.window.loses("Mine");
    assert!(station.engine.operations().maneuvers.is_empty());
}

#[test]
fn a_failure_or_a_lock_cancels_and_two_cannot_hold_the_same_equipment() {
    let (folder, mut peer) = bay(MANEUVERS);
    let mut station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    station.set("/bay/locked", true);
    station.shows("/bay/locked", "true");
    run(&station, "Slow").unwrap();
    reaches(&station, "Slow", "cancelled: failed skipped");
    station.journals("maneuver-step|failed; cancelled|test|locked by /bay/locked");
    assert_eq!((station.command("/bay/locked", false), peer.heard()), ("OK".into(), String::new()));

    run(&station, "Slow").unwrap();
    reaches(&station, "Slow", "running: done delaying");
    assert_eq!(
        run(&station, "Strict"),
        Err("the maneuver \"Slow\" is running, and holds /bay/q0".into())
    );
    assert!(run(&station, "Slow").is_err() && station.command("/bay/q0", 2).starts_with("busy"));
    assert!(station.engine.take_up(&station.engine.project()).is_err());
    run(&station, "Apart").unwrap();
    reaches(&station, "Apart", "done: done");
    station.window.choose("Maneuver running", "Abort");
    reaches(&station, "Slow", "aborted: done skipped");

    run(&station, "Strict").unwrap();
    reaches(&station, "Strict", "cancelled: failed skipped");
    assert_eq!(peer.heard(), "11=1 12=0");
    let other = Instruction::RunManeuver {
        name: "Slow".into(),
        saw: station.engine.project().settings.maneuvers["Apart"].clone(),
        password: String::new(),
    };
    assert!(station.instruct(other).unwrap_err().contains("has just been changed"));
}

#[test]
fn a_maneuver_cut_short_is_reported_and_never_resumes() {
    let (folder, mut peer) = bay(
        "maneuvers.Long.steps = [{ equipment = '/bay/stuck', send = 'Open', on_failure = 'continue' }, { equipment = '/bay/q0', send = 'Open' }]",
    );
    folder.write(
        "p/tags.toml",
        crate::support::bay::TAGS.replace("timeout_s = 0.5", "timeout_s = 600"),
    );
    let station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    run(&station, "Long").unwrap();
    becomes(|| peer.heard(), "12=0".to_owned());
    // What a crash at this moment would leave.
    let on_disk = folder.read("data/operations.json");
    drop(station);
    folder.write("data/operations.json", on_disk);

    let mut station = Station::start(&folder);
    reaches(&station, "Long", "interrupted: unknown skipped");
    station.window.sees("Long: interrupted at step 1 of 2");
    station.window.click("Maneuvers");
    station.window.sees("it will not go on by itself");
    station.shows("/bay/q0", "2");
    assert_eq!(station.command("/bay/q0", "Closed"), "OK");
    assert_eq!(
        (peer.heard(), station.engine.operations().runs["Long"].state),
        ("12=0 11=2".to_owned(), RunState::Interrupted)
    );
    assert!(
        folder
            .audit("data", &["event", "result"])
            .contains(&"maneuver-ended|interrupted at step 1 of 2".to_owned())
    );
}
