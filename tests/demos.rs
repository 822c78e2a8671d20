//! The bundled plants.

use crate::support::api::GOOD;
use crate::support::picture::MARK;
use crate::support::screen::ACCENT;
use crate::support::{Api, Folder, Picture, Process, Screen, Station, becomes, until};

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
    // The first button of its faceplate, and then the question.
    let (left, top) = until(|| screen.look().find_block(ACCENT), Option::is_some).unwrap();
    screen.click(left as i32, top as i32, 1);
    let send =
        until(|| screen.look().find_block(ACCENT), |seen| seen.is_some_and(|(x, _)| x > 640))
            .unwrap();
    screen.click(send.0 as i32, send.1 as i32, 1);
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
    let readings: std::collections::BTreeSet<_> =
        ran.stdout.lines().filter(|line| line.ends_with("  good")).map(|line| &line[8..]).collect();
    assert!(readings.len() > 6, "{}", ran.stdout);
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

#[test]
fn a_feeder_is_earthed_by_maneuver_a_trip_is_handled_and_the_audit_log_has_it_all() {
    let (folder, runtime) = (Folder::new(), tokio::runtime::Runtime::new().unwrap());
    let port = runtime.block_on(mimic_drivers::simulators::substation::start()).unwrap().port();
    folder.run(&["new", "p", "--from", "substation"]).exits(0);
    folder.write("p/devices.toml", format!("{}port = {port}", folder.read("p/devices.toml")));
    folder.add_user("shift", "operator", "secret").exits(0);
    let mut station = Station::start(&folder);
    // The page is fitted to the 1600 x 924 between the bar and the banner.
    let click = |station: &mut Station, x: f32, y: f32| {
        station.window.click_at(x / 1.2, y / 1.2 + 52.0, egui::PointerButton::Primary)
    };
    station.shows("/feeders/Harbour/live", "true");
    station.window.log_on("shift", "secret");
    station.window.loses("View only");

    click(&mut station, 160.0, 942.0);
    click(&mut station, 1260.0, 1006.0);
    station.window.answer("Start");
    station.window.sees("Done. Started by shift");
    assert_eq!(
        ["breaker", "disconnector", "earth"]
            .map(|name| station.read(&format!("/feeders/Harbour/{name}"))),
        ["1", "1", "2"]
    );
    station.journals("raised|Closed|shift|Commanded");
    station.window.click("Close Maneuvers");

    station.window.click("Home");
    click(&mut station, 360.0, 942.0);
    click(&mut station, 870.0, 950.0);
    station.window.answer("Send");
    station.window.sees("Old Town protection: Tripped");
    station.journals("raised|Tripped||");
    station.window.click("Acknowledge");
    click(&mut station, 646.0, 950.0);
    station.window.answer("Send");
    station.shows("/feeders/Old Town/trip", "false");

    station.window.choose("More", "Audit log");
    for line in [
        "shift, Log on, accepted",
        "shift, Run maneuver, Harbour: isolate and earth, started",
        "/feeders/Harbour/earth, Closed, signalled, maneuver Harbour: isolate and earth",
        "shift, Maneuver ended, Harbour: isolate and earth, done",
        "shift, Acknowledge, /feeders/Old Town/trip {state}, done",
        "/feeders/Old Town/trip_reset, Reset, signalled",
    ] {
        station.window.sees(line);
    }
    folder.run(&["audit", "p", "--data", "data"]).exits(0);
}

#[test]
fn the_designer_opens_a_copy_of_a_demo_and_keeps_what_was_drawn_in_it() {
    let (screen, folder) = (Screen::new(), Folder::new());
    let note = "home/.local/share/mimicboard/gallery/displays/mine.toml";
    for _ in 0..2 {
        let mut command = screen.command(&folder, &["demo", "gallery", "--design"]);
        let _designer = Process::start(
            command
                .env("HOME", folder.path("home"))
                .env_remove("XDG_DATA_HOME")
                .env_remove("XDG_CONFIG_HOME"),
        );
        until(|| screen.look().count(0xD9DCDF), |&ground| ground > 10_000);
        if !folder.path(note).exists() {
            folder.write(note, "width = 77");
        }
        drop(_designer);
        until(|| screen.look().count(0xD9DCDF), |&ground| ground == 0);
    }
    assert_eq!(folder.read(note), "width = 77");
    folder.run(&["check", "home/.local/share/mimicboard/gallery"]).exits(0);
}

#[test]
fn a_shell_completes_the_commands_and_each_has_a_man_page() {
    let folder = Folder::new();
    folder.write("completions", folder.run(&["completions", "bash"]).exits(0).stdout);
    let script = ". ./completions; COMP_WORDS=(mimicboard check --st); COMP_CWORD=2; _mimicboard mimicboard --st check; echo ${COMPREPLY[*]}";
    let mut bash = std::process::Command::new("bash");
    assert_eq!(
        crate::support::process::tool(bash.args(["-c", script]).current_dir(folder.path(""))),
        "--style\n"
    );
    folder.run(&["man-pages", "man"]).exits(0);
    assert!(folder.read("man/mimicboard-device-add.1").contains("mimicboard device add"));
}
