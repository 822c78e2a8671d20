//! Users: made in the designer, and at a station.

use egui::{Key, Modifiers};
use mimic_engine::Plant;
use mimic_model::store;

use crate::support::bay::bay;
use crate::support::{Folder, Station, Window, becomes};

fn project(access: &str) -> Folder {
    let settings = format!("format = 1\n[access]\n{access}");
    let folder = Folder::with_project(&[
        ("project.toml", &settings),
        ("displays/a.toml", ""),
        ("displays/setup.toml", ""),
    ]);
    folder.add_user("shift", "operator", "secret").exits(0);
    folder.add_user("eng", "engineer", "secret").exits(0);
    folder
}

fn try_log_on(station: &Station, name: &str, password: &str, origin: &str) -> Result<(), String> {
    let (sender, answer) = std::sync::mpsc::sync_channel(1);
    station.engine.log_on(
        name,
        password,
        origin,
        Box::new(move |verdict| sender.send(verdict).unwrap()),
    );
    answer.recv().unwrap().map(drop)
}

#[test]
fn a_display_needs_its_right_and_an_idle_station_gives_it_up() {
    let folder = project("idle_minutes = 0.5\ndisplays.setup = { role = 'engineer' }");
    let mut station = Station::start(&folder);
    station.window.log_on("shift", "secret");
    station.window.loses("View only");
    station.window.press(Modifiers::COMMAND, Key::F);
    station.window.fill("Find", "setup");
    station.window.sees("Nothing has these words");
    station.window.press(Modifiers::NONE, Key::Escape);
    station.window.click_row("shift");
    station.window.click("Log off");
    station.window.log_on("eng", "secret");
    station.window.loses("View only");
    station.find("setup");
    station.window.sees("setup \u{e136}");
    station.window.pass(20);
    station.window.press(Modifiers::NONE, Key::A);
    station.window.pass(20);
    station.window.sees("setup \u{e136}");
    station.window.pass(11);
    assert!(station.window.words().iter().any(|words| words.contains("View only")));
    station.window.sees("a \u{e136}");
    becomes(
        || folder.audit("data", &["event", "user", "comment"]),
        ["log-on|shift|", "log-off|shift|", "log-on|eng|", "log-off|eng|idle"]
            .map(String::from)
            .into(),
    );
}

#[test]
fn a_changed_password_lasts_until_the_project_sets_another() {
    let folder = project("");
    let mut station = Station::start(&folder);
    station.window.log_on("shift", "secret");
    station.window.loses("View only");
    station.window.click_row("shift");
    station.window.click("Change password…");
    ["New password", "New password again"]
        .into_iter()
        .for_each(|field| station.window.fill(field, "better"));
    for (old, outcome) in [("wrong", "password is wrong"), ("secret", "Done")] {
        station.window.fill("Present password", old);
        station.window.answer("Change");
        station.window.sees(outcome);
    }
    drop(station);
    let station = Station::start(&folder);
    let works = |password| try_log_on(&station, "shift", password, "test").is_ok();
    assert_eq!([works("secret"), works("better")], [false, true]);
    let mut project = store::load(&folder.path("p")).unwrap().0;
    project.users.get_mut("shift").unwrap().password_hash =
        mimic_engine::users::hash_password("reset").unwrap();
    station.engine.take_up(&project).unwrap();
    assert_eq!([works("better"), works("reset")], [false, true]);
}

#[test]
fn wrong_passwords_bring_a_wait_for_that_origin_alone() {
    let folder = project("");
    let station = Station::start(&folder);
    (0..3).for_each(|_| {
        assert!(try_log_on(&station, "shift", "guess", "afar").unwrap_err().contains("is wrong"))
    });
    assert!(try_log_on(&station, "shift", "secret", "afar").unwrap_err().contains("try again in"));
    assert_eq!(try_log_on(&station, "shift", "secret", "station"), Ok(()));
    becomes(|| try_log_on(&station, "shift", "secret", "afar"), Ok(()));
}

#[test]
fn a_removed_user_is_logged_off_and_the_keyboard_on_the_screen_logs_on() {
    let folder = project("");
    let mut station = Station::start(&folder);
    station.window.choose("More", "Keyboard on the screen");
    station.window.click_row("View only");
    for (field, text) in [("User name", "engx"), ("Password", "secret")] {
        station.window.click(field);
        text.chars().for_each(|letter| station.window.click(&format!("Key {letter}")));
        station.window.click(if field == "Password" { "Key Enter" } else { "Key Backspace" });
    }
    station.window.loses("View only");
    let mut project = store::load(&folder.path("p")).unwrap().0;
    project.users.remove("eng");
    station.engine.take_up(&project).unwrap();
    station.window.sees("View only");
}

#[test]
fn users_rights_heads_checks_and_maneuvers_are_set_up_in_the_designer() {
    let (folder, _peer) = bay("");
    let mut designer = Window::designer(&folder.path("p"));
    designer.click("Users and rights");
    designer.fill("User name", "eng");
    ["Password", "Password again"].into_iter().for_each(|field| designer.fill(field, "secret"));
    designer.click("Add the user");
    designer.choose("Role", "Engineer");
    designer.fill("Log off (min)", "15");
    designer.choose("Kiosk", "Leaving needs the role engineer");
    designer.fill("Folder", "/bay");
    designer.click("Add the folder");
    designer.choose("Users for /bay", "eng");
    designer.click("Settings");
    designer.click("Add a head");
    designer.choose("Display of head 1", "a");
    designer.fill("Monitor of head 1", "DP-2");
    designer.choose("Maneuvers", "Add a maneuver");
    designer.fill("Maneuver name", "Trip");
    designer.choose("Equipment 1", "/bay/locked");
    designer.choose("Send 1", "On");
    designer.press(Modifiers::COMMAND, Key::T);
    designer.click("/bay/locked");
    designer.click("Alarms");
    designer.choose("Operation", "Latch on");
    designer.fill("Feedback", "./q8");
    designer.sees("No problems");
    designer.save();

    let project = store::load(&folder.path("p")).unwrap().0;
    let settings = folder.read("p/project.toml");
    for line in [
        "heads = [{ display = \"a\", monitor = \"DP-2\" }]",
        "idle_minutes = 15.0\nkiosk = \"engineer\"\nfolders.\"/bay\" = { role = \"engineer\", users = [\"eng\"] }",
        "[maneuvers.Trip]\nsteps = [\n    { equipment = \"/bay/locked\", send = true },\n]",
    ] {
        assert!(settings.contains(line), "{line} is not in {settings}");
    }
    assert_eq!(
        project.feedback_of(&"/bay/locked".parse().unwrap()),
        Ok(Some("/bay/q8".parse().unwrap()))
    );
    assert!(!folder.read("p/users.toml").contains("secret"));
    assert_eq!(try_log_on(&Station::start(&folder), "eng", "secret", "test"), Ok(()));
}
