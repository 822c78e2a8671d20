//! Alarms, trends and lists, as an operator works them.

use egui::{Key, Modifiers};
use mimic_engine::Plant;
use mimic_model::alarm::AlarmState;

use crate::support::api::GOOD;
use crate::support::{Api, Folder, Peer, Screen, Station, becomes, until};

const ACTIVE: &str = "/$system/alarms/active";
const UNACKNOWLEDGED: &str = "/$system/alarms/unacknowledged";

#[test]
fn alarms_are_filtered_acknowledged_shelved_followed_and_exported() {
    let tags = "'/north/level' = { description = '=Level', alarms = [{ when = 'high', limit = 80, severity = 900 }] }\n\
        '/south/fault' = { type = 'bool', alarms = [{ when = 'state', message = 'Pump tripped', severity = 100 }] }";
    let list = "[[object]]\nid = 1\nkind = 'alarm-list'\nwidth = 1900\nheight = 400\nbind.filter = '`Area=\"${\"south\"}\"&MaxSeverity=\"200\"`'";
    let folder = Folder::with_project(&[
        ("tags.toml", tags),
        ("displays/a.toml", list),
        (
            "displays/tank.toml",
            "[[object]]\nid = 1\nkind = 'text'\nbind.text = '{/north/level}.alarm'",
        ),
    ]);
    let mut station = Station::start(&folder);
    station.set("/north/level", 90);
    station.set("/south/fault", true);
    station.window.sees("Active or unacknowledged: 1   Area=\"south\"");
    station.window.click_row("Pump tripped");
    station.window.choose("More for the selected alarms", "Shelve…");
    std::thread::sleep(std::time::Duration::from_millis(400));
    station.window.type_text("Being repaired");
    station.window.click("Shelve");
    station.window.sees("1 set aside");

    station.window.press(Modifiers::NONE, Key::F2);
    station.window.click_row("=Level: high, Unacknowledged, 90");
    station.window.choose("More for the selected alarms", "Acknowledge with a comment…");
    station.window.type_text("Seen it");
    station.window.press(Modifiers::NONE, Key::Enter);
    station.window.sees("local: Seen it");
    until(
        || folder.read("data/audit.jsonl"),
        |log| log.contains("/north/level {high}") && log.contains("Seen it"),
    );
    assert!(
        station
            .export(&folder)
            .contains(",'=Level: high,Acknowledged,90,north,local: Seen it,/north/level,,900")
    );
    station.window.click("=Level: high");
    station.window.sees("tank");

    station.window.click("Events");
    station.window.sees("Shelved, Pump tripped, true, local, Being repaired (for 1h)");
    assert_eq!(station.export(&folder).lines().count(), 5);
    station.window.click("Statistics");
    station.window.sees("Most frequent: Pump tripped, 1");
}

#[test]
fn a_flood_of_ten_thousand_loses_none_and_a_page_can_be_acknowledged() {
    let tags: String = (0..10_000).map(|number| format!("'/a/{number}' = {{ alarms = [{{ when = 'expression', expression = '{{/go}}' }}] }}\n")).collect();
    let folder = Folder::with_project(&[
        ("tags.toml", &format!("{tags}'/go' = {{ type = 'bool' }}")),
        ("displays/a.toml", ""),
    ]);
    let mut station = Station::start(&folder);
    [true, false, true].into_iter().for_each(|is_on| station.set("/go", is_on));
    let journal = |station: &Station| {
        station
            .engine
            .history()
            .unwrap()
            .events(jiff::Timestamp::MIN..jiff::Timestamp::MAX, 100_000, None)
            .unwrap()
            .len()
    };
    becomes(|| journal(&station), 30_000);
    station.window.click("Alarms");
    station.window.sees("Active or unacknowledged: 10000");
    let rows_laid_out =
        station.window.words().iter().filter(|words| words.contains("in alarm, ")).count();
    station.window.click("Acknowledge page");
    let acknowledged = until(|| station.count(AlarmState::Acknowledged), |&count| count > 0);
    assert!(
        rows_laid_out < 50 && (rows_laid_out - 2..=rows_laid_out).contains(&acknowledged),
        "{acknowledged} of {rows_laid_out}"
    );
    becomes(|| journal(&station), 30_000 + acknowledged);
    drop(station);
    // A memory tag starts as false again.
    assert_eq!(Station::start(&folder).count(AlarmState::Cleared), 10_000 - acknowledged);
}

#[test]
fn a_trend_exports_its_samples_and_a_list_takes_values_only_as_parameters() {
    let settings = "format = 1\n[charts.Found]\nkind = 'list'\nquery = 'SELECT tag, value FROM tags WHERE description = :argument'";
    let tags = "'/flow' = { log = true, description = \"x' OR '1'='1\" }\n'/loose' = {}";
    let objects = "[[object]]\nid = 1\nkind = 'list'\nchart = 'Found'\nargument = \"x' OR '1'='1\"\ny = 600\nwidth = 900\nheight = 300\n\
        [[object]]\nid = 2\nkind = 'trend'\npens = '{/flow} {./loose}'\nwidth = 1900\nheight = 500";
    let folder = Folder::with_project(&[
        ("project.toml", settings),
        ("tags.toml", tags),
        ("displays/a.toml", objects),
    ]);
    let mut station = Station::start(&folder);
    [3, 700, 4].into_iter().for_each(|value| station.set("/flow", value));
    for words in ["Not logged: /loose, 0", "/flow, 4", "Rows: 1"] {
        station.window.sees(words);
    }
    becomes(
        || {
            station
                .engine
                .history()
                .unwrap()
                .raw("/flow", jiff::Timestamp::MIN..jiff::Timestamp::MAX, 9, None)
                .unwrap()
                .samples
                .len()
        },
        4,
    );
    let rows: Vec<_> = station
        .export(&folder)
        .lines()
        .map(|line| line.split_once(',').unwrap().1.to_owned())
        .collect();
    assert_eq!(
        rows,
        ["Tag,Value,Quality", "/flow,0,good", "/flow,3,good", "/flow,700,good", "/flow,4,good"]
    );
}

#[test]
fn a_lost_device_sounds_the_horn_until_it_is_silenced_and_its_alarm_survives_a_kill() {
    let (screen, mut peer) = (Screen::new(), Peer::modbus(Vec::new()));
    let folder = Folder::with_project(&[
        ("tags.toml", "'/a' = { device = 'plc', read = 'holding 0' }"),
        ("displays/a.toml", ""),
    ]);
    peer.add_to(&folder);
    folder.add_user("shift", "operator", "secret").exits(0);
    folder.write("bin/paplay", "#!/bin/sh\n/bin/cp \"$1\" heard.wav\n");
    std::fs::set_permissions(
        folder.path("bin/paplay"),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let mut command = screen.command(&folder, &["run", "p"]);
    command.env("PATH", folder.path("bin"));
    let api = Api::start(&folder, command, "shift", "secret");
    api.shows("/a", "0", GOOD);
    becomes(|| screen.look().at(200, 200), 0xD9DCDF);
    assert!(!folder.path("heard.wav").exists());

    peer.stop();
    api.shows(ACTIVE, "1", GOOD);
    until(
        || std::fs::read(folder.path("heard.wav")).unwrap_or_default(),
        |sound| sound.starts_with(b"RIFF"),
    );
    let sounds_again = || {
        screen.xdotool(&["key", "F9"]);
        let _ = std::fs::remove_file(folder.path("heard.wav"));
        std::thread::sleep(std::time::Duration::from_secs(2));
        folder.path("heard.wav").exists()
    };
    becomes(sounds_again, false);

    drop(api);
    peer.start();
    let api = Api::start(&folder, folder.command(&["serve", "p"]), "shift", "secret");
    api.shows(ACTIVE, "0", GOOD);
    api.shows(UNACKNOWLEDGED, "1", GOOD);
}

#[test]
fn displays_read_aggregates_and_severities_and_embed_plots_events_and_banners() {
    let tags = "'/x' = { type = 'int', log = true, alarms = [{ when = 'high', limit = 5, severity = 321 }] }\n'/y' = { log = true }";
    let rests = [
        "kind = 'alarm-list'\nbind.filter = '`Source=\"x;${ {/x}.maximum(600).to_int() }\"&MaxSeverity=\"${ {/x}.severity }\"`'",
        "kind = 'alarm-list'\nshows = 'events'",
        "kind = 'alarm-list'\nshows = 'banner'\nfilter = 'Area=\"Elsewhere\"'",
        "kind = 'xy-plot'\npens = '{/x} {/y}'",
    ];
    let objects: String = rests
        .iter()
        .enumerate()
        .map(|(at, rest)| {
            format!(
                "[[object]]\nid = {}\ny = {}\nwidth = 1900\nheight = 260\n{rest}\n",
                at + 1,
                at * 265
            )
        })
        .collect();
    let folder = Folder::with_project(&[("tags.toml", tags), ("displays/a.toml", &objects)]);
    let mut station = Station::start(&folder);
    [9, 7].into_iter().for_each(|value| station.set("/x", value));
    for words in [
        "Source=\"x;9\"&MaxSeverity=\"321\"",
        "Raised, /x: high, 9",
        "No alarms",
        "X: /x, 7",
        "Plot",
    ] {
        station.window.sees(words);
    }
}

#[test]
fn the_alarm_list_sorts_and_takes_a_filter_from_its_form() {
    let tag = |name: &str, severity: u16| {
        format!(
            "'/{name}/t' = {{ initial = 9, alarms = [{{ when = 'high', limit = 5, severity = {severity} }}] }}\n"
        )
    };
    let folder = Folder::with_project(&[
        ("tags.toml", &[tag("a", 100), tag("b", 900)].concat()),
        ("displays/a.toml", ""),
    ]);
    let mut station = Station::start(&folder);
    let order = |station: &Station| {
        station
            .window
            .words()
            .iter()
            .filter_map(|row| Some(row.split_once("/t: high, ")?.0.chars().last().unwrap()))
            .collect::<String>()
    };
    station.window.click("Alarms");
    station.window.sees("Active or unacknowledged: 2");
    assert_eq!(order(&station), "ba");
    station.window.click("Sort by Message");
    assert_eq!(order(&station), "ab");
    station.window.click("Filter");
    station.window.fill("Area", "b");
    station.window.sees("Area=\"b\"");
    assert_eq!(order(&station), "b");
}
