//! A running station takes up the project as it is saved.

use mimic_engine::Plant;
use mimic_engine::operations::Instruction;
use mimic_model::alarm::AlarmState;
use mimic_model::{Quality, store};
use serde_json::json;

use crate::support::api::{GOOD, PASSWORD};
use crate::support::bay::{TAGS, bay};
use crate::support::{Api, Screen, Station, becomes, until};

#[test]
fn a_save_changes_the_screen_keeps_the_link_and_is_refused_when_it_is_broken() {
    let (screen, (folder, mut peer)) = (Screen::new(), bay(""));
    let page = |ground: &str, tag: &str| {
        format!(
            "width = 1280\nheight = 720\nbackground = '{ground}'\n[[object]]\nid = 1\nkind = 'rectangle'\nwidth = 200\nheight = 200\n\
             bind.fill = 'iif({{{tag}}} == 2, \"#222222\", \"#111111\")'"
        )
    };
    folder.write("p/displays/a.toml", page("#AA0000", "/bay/q0"));
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    let api = Api::start(&folder, screen.command(&folder, &["run", "p"]), "shift", PASSWORD);
    let seen = || (screen.look().at(400, 400), screen.look().at(100, 100));
    becomes(seen, (0xAA0000, 0x222222));
    assert_eq!(api.set("/bay/result", "5"), "OK");

    // The new tag sorts first, so every other one moves in the table.
    folder.write("p/tags.toml", format!("{TAGS}'/a' = {{ calc = '{{/bay/q0}}' }}"));
    folder.write("p/displays/a.toml", page("#00BB00", "/a"));
    becomes(seen, (0x00BB00, 0x222222));
    api.shows("/bay/result", "5", GOOD);
    assert_eq!(api.set("/bay/q0", "Open"), "OK");
    becomes(seen, (0x00BB00, 0x111111));
    assert_eq!(peer.ask(json!({ "do": "connections" })), 1);

    folder.write("p/displays/a.toml", page("#0000CC", "/gone"));
    until(|| api.read("/$system/project/fault").0, |fault| fault.contains("there is no tag /gone"));
    assert_eq!(seen(), (0x00BB00, 0x111111));

    // Another address is another link.
    folder.write("p/tags.toml", TAGS.replace("read = '3'", "read = '2'"));
    folder.write("p/displays/a.toml", page("#0000CC", "/bay/q0"));
    api.shows("/$system/project/fault", "", GOOD);
    api.shows("/bay/q8", "1", GOOD);
    becomes(seen, (0x0000CC, 0x111111));
    assert_eq!(
        (peer.ask(json!({ "do": "connections" })), peer.heard()),
        (json!(2), "11=1".to_owned())
    );
}

#[test]
fn alarms_forces_and_blocks_go_on_and_no_change_falls_between_two_versions() {
    let (folder, _peer) = bay("");
    folder.write("p/tags.toml", format!("{TAGS}'/n' = {{ type = 'int', log = true }}"));
    folder.write("p/displays/a.toml", "on_show = 'write(\"/bay/result\", {/bay/result} + 1)'");
    let mut station = Station::start(&folder);
    let path = |text: &str| text.parse().unwrap();
    until(|| (station.window.pass(1), station.read("/bay/result")).1, |count| count == "10");
    station.shows("/bay/stuck", "true");
    station
        .instruct(Instruction::Force {
            path: path("/bay/q0"),
            value: 1.into(),
            reason: "Test".into(),
        })
        .unwrap();
    station
        .instruct(Instruction::Block { path: path("/bay/locked"), reason: "Test".into() })
        .unwrap();
    station.window.click("Acknowledge");
    becomes(|| station.count(AlarmState::Acknowledged), 1);

    let project = store::load(&folder.path("p")).unwrap().0;
    std::thread::scope(|scope| {
        let (engine, project) = (&station.engine, &project);
        let changes =
            scope.spawn(move || (0..5).all(|_| engine.take_up(project).unwrap().is_empty()));
        (1..=300).for_each(|count| assert_eq!(station.command("/n", count), "OK"));
        assert!(changes.join().unwrap());
    });
    let logged = || {
        let page = station
            .engine
            .history()
            .unwrap()
            .raw("/n", jiff::Timestamp::MIN..jiff::Timestamp::MAX, 1000, None)
            .unwrap();
        page.samples
            .iter()
            .filter_map(|sample| sample.value.as_ref()?.as_integer())
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    };
    becomes(logged, 301);
    station.window.sees("The saved version is running");
    station.window.pass(1);
    assert_eq!(
        (station.count(AlarmState::Acknowledged), station.read("/bay/result")),
        (1, "10".to_owned())
    );
    assert_eq!(station.engine.read(&path("/bay/q0")).unwrap().quality, Quality::Forced);
    station.instruct(Instruction::Release { path: path("/bay/q0") }).unwrap();
    station.shows("/bay/q0", "2");

    let mut without = project.clone();
    without.tags.remove("/bay/locked");
    assert!(
        station.engine.take_up(&without).err().unwrap().to_string().contains("which is blocked")
    );
}
