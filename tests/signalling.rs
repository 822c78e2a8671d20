//! The signalling check and the gate's refusals, against c104.

use mimic_engine::Plant;
use mimic_engine::operations::Instruction;
use mimic_model::alarm::AlarmState;
use serde_json::json;

use crate::support::api::{GOOD, PASSWORD};
use crate::support::bay::bay;
use crate::support::{Station, becomes, until};

#[test]
fn feedback_confirms_a_command_and_its_absence_raises_an_alarm() {
    let (folder, mut peer) = bay("");
    let mut station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    assert_eq!(station.command("/bay/q0", "Open"), "OK");
    assert_eq!([station.read("/bay/q0"), station.read("/bay/result")], ["1", "0"]);
    station.journals("commanded|Open|test|Commanded");
    station.journals("raised|Open|test|Commanded");

    assert_eq!(
        station.command("/bay/stuck", "Open"),
        "no feedback: /bay/stuck is Closed, not Open, after 0.5 s"
    );
    assert_eq!(station.read("/bay/result"), "1");
    station.window.click("Alarms");
    station.window.sees("/bay/stuck: command failed");
    assert_eq!(station.count(AlarmState::Cleared), 1);

    // A change by itself, just after, is nobody's.
    for state in [2, 1] {
        peer.ask(json!({ "do": "set", "address": 1, "type": 3, "value": state }));
        station.shows("/bay/q0", &state.to_string());
    }
    station.journals("raised|Open||");
    assert_eq!(peer.heard(), "11=1 12=0");
    assert_eq!(folder.audit("data", &["result"])[..3], ["sending", "confirmed", "signalled"]);
}

#[test]
fn a_pulse_ends_by_itself_takes_no_repeat_and_never_crosses_a_reconnection() {
    let (folder, mut peer) = bay("");
    let station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    assert_eq!(station.command("/bay/q8_close", true), "interlocked: Q0 is closed");
    assert_eq!(
        [station.command("/bay/q0", 1), station.command("/bay/q8_close", false)],
        ["OK", "this tag takes only true"]
    );
    station.set("/bay/q8_close", true);
    assert!(station.command("/bay/q8_close", true).starts_with("busy"));
    becomes(
        || folder.audit("data", &["value", "result"]).contains(&"false|confirmed".to_owned()),
        true,
    );
    assert_eq!(
        (peer.heard(), station.read("/bay/q8")),
        ("11=1 13=1 13=0".to_owned(), "true".to_owned())
    );
    drop(station);

    folder.write(
        "p/tags.toml",
        crate::support::bay::TAGS.replace("pulse_ms = 1000", "pulse_ms = 600000"),
    );
    let api = folder.serve();
    api.shows("/bay/q0", "1", GOOD);
    std::thread::scope(|scope| {
        let pulse = scope.spawn(|| {
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| api.set("/bay/q8_close", "1")))
        });
        becomes(|| peer.heard(), "11=1 13=1 13=0 13=1".to_owned());
        peer.stop();
        peer.start();
        api.shows("/bay/q0", "2", GOOD);
        // Stopping cuts the pulse short, and its connection is gone.
        api.process.signal("-TERM");
        let _ = pulse.join();
    });
    until(
        || folder.audit("p.data", &["value", "result"]),
        |lines| lines.contains(&"false|not sent: the link was lost".to_owned()),
    );
    assert_eq!(peer.heard(), "");
}

#[test]
fn blocked_forced_and_unauthorised_commands_never_reach_the_wire() {
    let (folder, mut peer) = bay("access.folders.'/bay/stuck' = { role = 'engineer' }");
    let path = |text: &str| text.parse().unwrap();
    let station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    // A force cannot talk an interlock round.
    station
        .instruct(Instruction::Force {
            path: path("/bay/q0"),
            value: "Open".into(),
            reason: "Contact broken".into(),
        })
        .unwrap();
    assert!(
        station
            .command("/bay/q8_close", true)
            .contains("cannot be ruled out: its result is forced")
    );
    assert!(station.command("/bay/q0", 2).contains("is forced"));
    assert_eq!(station.engine.read_unforced(&path("/bay/q0")).unwrap().value, Some(2.into()));
    assert_eq!(
        station.instruct(Instruction::Block { path: path("/bay/q8"), reason: " ".into() }),
        Err("give a reason".into())
    );
    station
        .instruct(Instruction::Block { path: path("/bay/q8"), reason: "Permit 7".into() })
        .unwrap();
    assert!(
        station
            .instruct(Instruction::Block { path: path("/bay/stuck"), reason: "No".into() })
            .is_err()
    );
    drop(station);

    // Both outlast a restart, and the block on the equipment holds for its command tag.
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    folder.add_user("guest", "viewer", PASSWORD).exits(0);
    let serve = || folder.command(&["serve", "p", "--data", "data"]);
    let mut api = crate::support::Api::start(&folder, serve(), "shift", PASSWORD);
    api.shows("/bay/stuck", "1", GOOD);
    api.shows("/bay/q0", "1", 5);
    assert_eq!(
        [api.set("/bay/q8_close", "1"), api.set("/bay/q0", "2"), api.set("/bay/stuck", "0")],
        ["BlockedError", "BlockedError", "PermissionError"]
    );
    api.key = api.open("guest", PASSWORD);
    assert_eq!(api.set("/bay/locked", "1"), "PermissionError");
    assert_eq!(peer.heard(), "");
    drop(api);

    folder.write("data/operations.json", "{ \"blocks\": ");
    assert!(
        folder
            .run(&["serve", "p", "--data", "data"])
            .exits(1)
            .stderr
            .contains("operations.json cannot be read")
    );
}

#[test]
fn a_device_with_a_command_password_takes_nothing_without_it() {
    let (folder, mut peer) = bay("");
    let hash = mimic_engine::users::hash_password("sesame").unwrap();
    folder.write(
        "p/devices.toml",
        format!("{}password_hash = '{hash}'", folder.read("p/devices.toml")),
    );
    let mut station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    assert_eq!(station.command("/bay/q0", 1), "this device needs its command password");
    station.find("q0");
    for (typed, outcome) in [("guess", "The command password is wrong"), ("sesame", "Confirmed")] {
        assert_eq!(peer.heard(), "");
        station.window.pass(1);
        station.window.click("Open");
        station.window.sees("Open within 20 s");
        station.window.fill("Command password", typed);
        station.window.answer("Send");
        station.window.sees(outcome);
    }
    assert_eq!(peer.heard(), "11=1");
    assert!(!folder.read("data/audit.jsonl").contains("sesame"));
}

#[test]
fn a_release_waits_for_its_press_and_a_save_for_the_release() {
    let (folder, mut peer) = bay("");
    let jog = "'/jog' = { type = 'bool', device = 'rtu', write = 'single 12' }";
    folder.write("p/tags.toml", format!("{}{jog}", crate::support::bay::TAGS));
    let write = |on: &str, value| {
        format!("{{ on = '{on}', do = 'write', tag = '/jog', value = '{value}' }}")
    };
    let button = "[[object]]\nid = 1\nkind = 'button'\nwidth = 1920\nheight = 1080";
    let actions = [write("press", true), write("release", false)].join(", ");
    folder.write("p/displays/a.toml", format!("{button}\naction = [{actions}]"));
    let mut station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    [true, false].into_iter().for_each(|on| station.set("/jog", on));
    becomes(|| peer.heard(), "12=1 12=0".to_owned());

    let (project, on_it) = (station.engine.project(), egui::pos2(800.0, 500.0));
    station.window.sees("1 of 1 online");
    station.window.send(egui::Event::PointerMoved(on_it));
    station.window.button(on_it, true);
    becomes(|| peer.heard(), "12=1 12=0 12=1".to_owned());
    let refusal = station.engine.take_up(&project).err().unwrap();
    assert!(refusal.to_string().contains("held button"));

    drop(peer);
    station.window.sees("1 of 1 offline");
    station.window.button(on_it, false);
    station.window.click("Alarms");
    station.window.sees("An output may have been left on");
}

#[test]
fn a_maneuver_with_a_blocked_step_does_not_start() {
    let steps =
        "[{ equipment = '/bay/q0', send = 'Open' }, { equipment = '/bay/stuck', send = 'Open' }]";
    let (folder, mut peer) = bay(&format!("[maneuvers.Both]\nsteps = {steps}"));
    let station = Station::start(&folder);
    station.shows("/bay/stuck", "true");
    let block = Instruction::Block { path: "/bay/stuck".parse().unwrap(), reason: "Work".into() };
    station.instruct(block).unwrap();
    let saw = station.engine.project().settings.maneuvers["Both"].clone();
    let run = Instruction::RunManeuver { name: "Both".into(), saw, password: String::new() };
    assert_eq!(station.instruct(run).unwrap_err(), "step 2: /bay/stuck is blocked: Work (test)");
    assert_eq!(peer.heard(), "");
}
