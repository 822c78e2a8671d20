//! The bundled plants.

use crate::support::api::GOOD;
use crate::support::picture::MARK;
use crate::support::{Api, Folder, Picture, Screen, becomes};

/// Where a point of a 1920 x 1080 display is on the test screen.
fn on_screen(x: i32, y: i32) -> (i32, i32) {
    (x * 2 / 3, y * 2 / 3)
}

#[test]
fn a_click_starts_a_pump_in_the_waterworks() {
    let (screen, folder) = (Screen::new(), Folder::new());
    let api = Api::start(&folder, screen.command(&folder, &["demo", "waterworks"]), "demo", "demo");
    let (x, y) = on_screen(472, 642);
    let body = || screen.look().at(x as u32 + 4, y as u32);
    api.shows("/pumps/P-103/running", "0", GOOD);
    becomes(body, 0x6B727A);
    screen.click(x, y, 1);
    screen.confirm();
    api.shows("/pumps/P-103/speed", "80", GOOD);
    screen.xdotool(&["mousemove", "5", "700"]);
    becomes(body, 0xFFFFFF);
}

#[test]
fn a_breaker_opens_in_the_substation_and_an_interlock_holds() {
    let (screen, folder) = (Screen::new(), Folder::new());
    let api = Api::start(&folder, screen.command(&folder, &["demo", "substation"]), "demo", "demo");
    let (x, y) = on_screen(160, 720);
    let body = || screen.look().at(x as u32 - 4, y as u32 - 4);
    api.shows("/feeders/Harbour/live", "1", GOOD);
    becomes(body, 0x23282E);
    assert_eq!(api.set("/feeders/Harbour/disconnector", "Open"), "InterlockedError");
    screen.click(x, y, 1);
    screen.confirm();
    api.shows("/feeders/Harbour/power", "0", GOOD);
    becomes(body, 0xFFFFFF);
    assert_eq!(api.set("/feeders/Harbour/disconnector", "Open"), "OK");
    api.shows("/feeders/Harbour/disconnector", "1", GOOD);
}

#[test]
fn with_no_screen_the_demo_prints_live_values_and_writes_a_picture() {
    let folder = Folder::new();
    let ran = folder.run(&[]).exits(0);
    assert!(ran.stderr.contains("no screen"));
    let flows: std::collections::BTreeSet<_> = ran
        .stdout
        .lines()
        .filter(|line| line.contains("m³/h  good"))
        .map(|line| &line[8..])
        .collect();
    assert!(flows.len() > 5, "{}", ran.stdout);
    let picture = Picture::open(&folder.path("waterworks.png"));
    assert_eq!((picture.width, picture.height, picture.count(MARK)), (1920, 1080, 0));
}

#[test]
fn new_projects_pass_check_and_have_no_password() {
    let folder = Folder::new();
    folder.run(&["new", "empty"]).exits(0);
    assert_eq!(
        folder.run(&["check", "empty", "--json"]).exits(0).json()["findings"],
        serde_json::json!([])
    );
    assert!(folder.run(&["new", "empty"]).exits(1).stderr.contains("already a project"));
    for demo in ["waterworks", "substation", "gallery"] {
        folder.run(&["new", demo, "--from", demo]).exits(0);
        folder.run(&["check", demo]).exits(0);
        assert!(!folder.path(demo).join("users.toml").exists());
    }
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let folder = Folder::new();
    for command in [
        "",
        "demo",
        "new",
        "run",
        "serve",
        "render",
        "design",
        "import",
        "check",
        "tags",
        "audit",
        "device add",
        "user add",
    ] {
        let arguments: Vec<_> = command.split_whitespace().chain(["--help"]).collect();
        assert!(
            folder.run(&arguments).exits(0).stdout.contains(&format!("  mimicboard {command}")),
            "{command}"
        );
    }
}
