//! The replay of the past at a station.

use crate::support::api::GOOD;
use crate::support::{Api, Folder, Screen, Station, becomes};

#[test]
fn a_replay_keeps_the_live_alarm_and_sends_nothing() {
    let tags = "'/n' = { type = 'int', initial = 1, log = true, alarms = [{ when = 'high', limit = 5, message = 'Too many' }] }";
    let button = "[[object]]\nid = 1\nkind = 'rectangle'\nwidth = 1920\nheight = 1080\naction = [{ do = 'write', tag = '/n', value = '3' }]";
    let folder = Folder::with_project(&[("tags.toml", tags), ("displays/a.toml", button)]);
    let mut station = Station::start(&folder);
    station.set("/n", 7);
    station.journals("raised|7||");
    station.window.click("Replay");
    station.window.sees("REPLAY");
    station.window.sees("Too many");
    station.window.click_at(800.0, 500.0, egui::PointerButton::Primary);
    station.window.sees("cannot be done in a replay");
    assert_eq!(station.read("/n"), "7");
    station.window.click("Back to live");
    station.window.loses("REPLAY");
    station.window.click_at(800.0, 500.0, egui::PointerButton::Primary);
    station.shows("/n", "3");
}

/// Of the two busbars, by the live colour in each half. A replay tints it.
fn are_live(screen: &Screen) -> [bool; 2] {
    let picture = screen.look();
    let is_live = |x, y| matches!(picture.at(x, y).to_be_bytes(), [_, red, _, blue] if red < 60 && blue > 190);
    [300, 900].map(|x| (380..460).any(|y| (x..x + 60).all(|x| is_live(x, y))))
}

#[test]
fn a_trip_in_the_substation_darkens_its_busbar_and_is_replayed() {
    let (screen, folder) = (Screen::new(), Folder::new());
    let api = Api::start(&folder, screen.command(&folder, &["demo", "substation"]), "demo", "demo");
    becomes(|| are_live(&screen), [true, true]);
    // A replay starts five seconds before the alarm, and that must be of this run.
    std::thread::sleep(std::time::Duration::from_secs(6));
    assert_eq!(api.set("/transformers/T1/breaker", "Open"), "OK");
    api.shows("/busbars/A/live", "0", GOOD);
    becomes(|| are_live(&screen), [false, true]);

    screen.click(1235, 740, 1);
    becomes(|| are_live(&screen), [true, true]);
    let step_on = || {
        screen.click(334, -17, 1);
        are_live(&screen)
    };
    becomes(step_on, [false, true]);
    assert_eq!(api.set("/transformers/T1/breaker", "Closed"), "OK");
    api.shows("/busbars/A/live", "1", GOOD);
    assert_eq!(are_live(&screen), [false, true]);
    screen.click(1225, -17, 1);
    becomes(|| are_live(&screen), [true, true]);
}
